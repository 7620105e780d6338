"""The record of a solve, from which its answer is made."""

import math
from collections import defaultdict
from contextlib import suppress
from functools import partial

import numpy as np

from sdpframe.api import OutOfTime, Settings, name_of
from sdpframe.data import Answer, Certificate, Errors, Point, Problem, Record, Solution, Status
from sdpframe.engine.log import Log
from sdpframe.engine.messages import ON_A_FACE, UNMEASURED, WITH_TAILS, message_for
from sdpframe.judges.confirmation.audit import Audit
from sdpframe.judges.errors import Assessment
from sdpframe.judges.verdict import Judge, Verdict
from sdpframe.support import clock
from sdpframe.support.deadline import supervised

# Above this many entries, a single pass over them may be too long to wait for at a deadline.
LARGE = 2.5e6


def is_large(problem: Problem) -> bool:
    return bool(problem.layout.dimension + problem.A.matrix.nnz + problem.B.matrix.nnz > LARGE)


class _Timer:
    """A generator would cost a small problem as much as its iterations do."""

    def __init__(self, timings: dict[str, float], phase: str) -> None:
        self._timings, self._phase = timings, phase

    def __enter__(self) -> None:
        self._start = clock.now()

    def __exit__(self, *_: object) -> None:
        self._timings[self._phase] += clock.now() - self._start


class History:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self.settings, self.started = problem, settings, clock.now()
        self.log, self.judge = Log(settings.verbose), Judge(problem, settings)
        self.audit = Audit(problem, settings)
        self.records: list[Record] = []
        self.switches: list[tuple[int, dict[str, str]]] = []
        self.timings: defaultdict[str, float] = defaultdict(float)
        self.reductions: list[str] = []
        self.certificate: Certificate | None = None
        self.reason: str | None = None  # for a stop that its status does not explain
        self.is_large, self._earlier_seconds = is_large(problem), 0.0

    def resume(self, earlier: Answer) -> None:
        self.records, self.switches = list(earlier.history), list(earlier.switches)
        self.timings.update(earlier.timings)
        self._earlier_seconds = earlier.seconds
        self.log.say(f"Resuming after iteration {earlier.iterations}.")

    def seconds(self) -> float:
        return self._earlier_seconds + clock.now() - self.started

    def timed(self, phase: str) -> "_Timer":
        return _Timer(self.timings, phase)

    def switch(self, parts: dict[str, str]) -> None:
        self.switches.append((len(self.records), parts))
        self.log.parts(parts)

    def add(self, record: Record) -> None:
        self.records.append(record)
        self.log.iteration(record)

    def verdict(self, solution: Solution, *, hasty: bool = False) -> Verdict:
        """The judge's, and then the audit's if the judge has seen nothing or cannot see all."""
        verdict = self.judge.verdict(solution, hasty=hasty)
        if verdict.distance > 1 and not verdict.is_in_doubt:
            return verdict
        errors, value, _ = verdict.assessment
        error = max(errors.primal, errors.dual, errors.x_cone, errors.z_cone)
        rest = {"with_numbers": verdict.is_in_doubt}
        return verdict.with_faults(
            self.audit.faults(solution, error, value - self.problem.offset, **rest)
        )

    def close(
        self, status: Status, found: Solution | None, verdict: Verdict | None, last: Record | None
    ) -> Answer:
        """The answer at what was `found`, or else at 0. `last` has its errors if time runs out."""
        problem, zero = self.problem, Point.of_terms(self.problem.layout)
        y, v = np.zeros(len(problem.b)), np.zeros(len(problem.B))
        solution = found or Solution(zero, y, zero, v)
        with self.timed("measure"), suppress(OutOfTime, MemoryError):
            verdict = verdict or supervised(
                partial(self.verdict if status == Status.STALLED else self.judge.verdict, solution),
                self.is_large,
            )
        if self.records:
            self.log.iteration(self.records[-1], last=True)
        faults = verdict.faults if verdict else []
        message = self.reason or message_for(status, self.settings, problem.names, faults)
        if status == Status.OPTIMAL and solution.faces:
            message += ON_A_FACE
        if status == Status.OPTIMAL and solution.tails and self.settings.limbs == 1:
            message += WITH_TAILS
        if verdict:
            return self.answer(status, message, solution, verdict.assessment)
        known = last or Record._make([0, *[math.nan] * 7, -1, -1])
        errors = Errors(known.primal, known.dual, known.gap, math.nan, math.nan, math.nan)
        assessment = Assessment(errors, known.objective, known.dual_objective)
        return self.answer(status, message + UNMEASURED, solution, assessment)

    def answer(
        self, status: Status, message: str, solution: Solution, assessment: Assessment
    ) -> Answer:
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            value = self.problem.sign * (np.inf if status == Status.INFEASIBLE else -np.inf)
            assessment = assessment._replace(objective=value, dual_objective=value)
        parts = self.switches[-1][1] if self.switches else {}
        if status == Status.OPTIMAL and solution.tails:
            parts = parts | {"precision": "quad-double" if solution.tails[1:] else "double-double"}
        return Answer(
            problem=self.problem,
            status=status,
            message=message,
            solution=solution,
            objective=assessment.objective,
            dual_objective=assessment.dual_objective,
            errors=assessment.errors,
            iterations=len(self.records),
            seconds=self.seconds(),
            timings=dict(self.timings),
            parts={"method": name_of(self.settings.method), **parts},
            switches=tuple(self.switches),
            history=tuple(self.records),
            certificate=self.certificate,
            trace_bound=self.settings.trace_bound,
            reductions=list(self.reductions),
        )
