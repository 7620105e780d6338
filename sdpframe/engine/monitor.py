"""Watches a solve: measures each iterate, reports it, and decides when to stop."""

import weakref
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from sdpframe.api import Array, OutOfTime, Progress, State, residuals_of
from sdpframe.data import Answer, Certificate, Iterate, Record, ReducedIterate, Solution, Status
from sdpframe.data.solution import DeferredSolution
from sdpframe.engine.equivalents import Equivalents
from sdpframe.engine.estimates import Estimator
from sdpframe.engine.history import History
from sdpframe.engine.messages import DRIFTS, MESSAGES
from sdpframe.engine.progress import Best, ProgressTracker
from sdpframe.engine.refinement import Refinement
from sdpframe.engine.scaling import Scaling
from sdpframe.engine.trend import Mark, Trend
from sdpframe.judges.certificates.detector import Detector
from sdpframe.judges.errors import Assessment
from sdpframe.judges.verdict import Verdict
from sdpframe.support.deadline import ends_after, expired, supervised, unhurried, until

# A stage hands on the best iterate so far where its last is this many times as far off.
DIVERGED = 30.0

# After so many iterations of a round, a small component may be what holds it back.
LONG = 200

# After a stop, a solution that takes longer than this to complete is returned as a draft.
COMPLETING_SECONDS = 0.15

# Looks at an iterate, and returns the reason to stop, if any.
Watcher = Callable[[Iterate], str | None]


class Monitor:
    def __init__(self, scaling: Scaling, history: History, equivalents: Equivalents) -> None:
        self.equivalents = equivalents
        self.scaling, self.history, self.settings = scaling, history, history.settings
        self.watchers: list[Watcher] = []
        # Given each iterate once the parts have adapted to it, so that a resumed run skips nothing.
        self.keeper: Callable[[Iterate], None] | None = None
        self.memory: Callable[[], dict[str, Array]] = dict
        self._estimator, self._tracker = Estimator(scaling), ProgressTracker()
        self._refinement = Refinement(self.settings)
        self._detector = Detector(scaling.model, partial(_certified, scaling, history), expired)
        self._last: Callable[[], Solution] | None = None  # the iterate that ended the solve
        self._final: Solution | None = None  # the user's solution, once it is optimal
        self._verdict: Verdict | None = None
        self._trend, self._first, self._drifts = Trend(), len(history.records), False
        self.is_lost = False  # whether a reduction's way back has failed
        self.doubted: Solution | None = None  # the last, if its residuals hide a fault
        # Whether something else could do better, given this and the interior steps spent in vain.
        self.can_be_helped: Callable[[Monitor, int], bool] = lambda *_: False

    def announce(self, parts: dict[str, str], memory: Callable[[], dict[str, Array]]) -> None:
        self.memory = memory
        self.history.switch(parts)
        self._trend = Trend()
        self._tracker.begin_stage(len(self.history.records))

    def before_start(self, start: Solution | None) -> Status | None:
        """A verdict that needs no iteration: from presolve, or because the start is optimal."""
        history = self.history
        history.certificate = next(
            filter(history.audit.confirms, self.scaling.presolve.certificates()), None
        )
        if history.certificate:
            return history.certificate.status
        if start is not None:
            residuals = residuals_of(self.scaling.model, start)
            _, estimate = self._estimator.estimate(residuals, self.settings)
            self._tracker.best = Best((True, estimate), lambda: start)
            if estimate <= self._refinement.near and self._judged(start) <= 1:
                return Status.OPTIMAL
        return self._limit()

    def close(self) -> None:
        """Let go of what refers back to it, so that the solve's arrays are freed at once."""
        self.watchers, self.keeper, self.memory = [], None, dict

    def _judged(self, solution: Solution) -> float:
        """The distance of a solution of the model on the user's data: the one road to `optimal`."""
        solution = self.scaling.to_user(solution)
        if self._trend.may_straddle_a_gap:
            self.history.audit.widen()
        verdict = self.history.verdict(solution, hasty=True)
        if hanging := self.history.audit.hanging(solution, verdict.assessment.objective):
            verdict = verdict.with_faults(hanging)
        if verdict.distance <= 1 and self.history.audit.needs_a_trend:
            faults = self._trend.faults(self.settings.gap_tolerance) or self.equivalents.faults(
                self.scaling.presolve, solution, verdict.assessment.objective
            )
            verdict = verdict.with_faults(faults)
        self.doubted = solution if verdict.is_in_doubt else None
        if verdict.distance <= 1:
            self._final, self._verdict = solution, verdict
        elif verdict.faults and self.history.log.is_on:
            fault = verdict.faults[0]
            text = f"Not yet optimal: {fault.text}, {fault.ratio:.2g} times too much."
            self.history.log.say(text, table=True)
        return verdict.distance

    def measure(self, state: State) -> Progress:
        residuals, history, tracker = state.residuals(), self.history, self._tracker
        errors, estimate = self._estimator.estimate(residuals, self.settings)
        iteration, (x_rank, z_rank) = len(history.records) + 1, state.ranks or (-1, -1)
        values = *self._estimator.objectives(residuals), errors.primal, errors.dual, errors.gap
        if self.scaling.presolve.is_dual:
            values = values[1], values[0], errors.dual, errors.primal, errors.gap
        record = Record(iteration, history.seconds(), *values, state.sigma, x_rank, z_rank)
        history.add(record)
        self._trend.note(Mark(estimate, record.objective, residuals.x_norm, residuals.z_norm))
        distance, refinement = estimate * tracker.correction, self._refinement
        try:
            if refinement.is_on:
                if not refinement.goes_on(estimate, state):
                    self._settle()
            elif tracker.deserves_a_verdict(iteration, estimate, state):
                distance = self._judged(state.solution())
                tracker.correct(iteration, estimate, distance)
                self.is_lost = any(distance > r.largest_miss for r in self.scaling.presolve.stack)
        finally:  # an iterate that is good enough for a verdict must outlive the time for one
            if not self._verdict:
                tracker.note(record, estimate, distance, state)
        state.distance = distance / refinement.aim
        return Progress(iteration, residuals, errors, state.distance)

    def _settle(self) -> None:
        """End the refinement, at the best of its iterates that is optimal."""
        for solution in self._refinement.end():
            if self._judged(solution) <= 1:
                return

    def verdict(self, state: State, progress: Progress) -> Status | None:
        if self._refinement.solutions and self._limit():
            self._settle()
        if not (np.isfinite(progress.distance) or self._verdict):
            return self._limit()
        reason, history = self._report(state, progress), self.history
        if self._verdict:
            return Status.OPTIMAL
        inspect = partial(self._detector.inspect, state, progress)
        history.certificate = supervised(inspect, history.is_large)
        if history.certificate:
            status: Status | None = history.certificate.status
        else:
            history.reason, status = reason, Status.INTERRUPTED if reason else self._limit()
        if status not in (None, Status.TIME_LIMIT):
            self._last = state.snapshot()
        return status

    def _report(self, state: State, progress: Progress) -> str | None:
        if not self.watchers:
            return None
        iterate = self.iterate(state, progress)
        reasons = [watch(iterate) for watch in self.watchers]
        reference = weakref.ref(iterate)
        del iterate
        if kept := reference():
            kept.solution  # noqa: B018 - someone kept the iterate: build it before the state moves on
        return next(filter(None, reasons), None)

    def _limit(self) -> Status | None:
        max_iter = self.settings.max_iter
        if max_iter is not None and len(self.history.records) >= max_iter:
            return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT if expired() else None

    def gives_way(self, state: State, progress: Progress) -> bool:
        """Whether to end this round: for more digits, or to go on without a reduction."""
        self._drifts = state.drifts and not self.can_be_helped(self, LONG)
        if self.obstacle or self.is_lost:
            return True
        is_long = progress.iteration - self._first == LONG
        presolve, is_second_order = self.scaling.presolve, state.complementarity is not None
        steps = (progress.iteration - self.history.switches[-1][0]) * is_second_order
        is_short = is_second_order and (state.stalled or steps == LONG)
        if (self.doubted or is_short or is_long) and self.can_be_helped(self, steps * is_short):
            return True
        self.doubted = None
        patience = min((reduced.patience for reduced in presolve.stack), default=np.inf)
        has_relapsed = is_second_order and self._tracker.has_relapsed(progress, patience)
        return (state.stalled or has_relapsed) and bool(presolve.withdrawals)

    @property
    def obstacle(self) -> str | None:
        """What no later iterate or round can overcome."""
        known = self.equivalents.obstacle or self.history.audit.obstacle
        return known or (DRIFTS if self._drifts else None)

    @property
    def is_stopped(self) -> bool:
        """Whether a watcher has chosen the iterate to end with."""
        return self._last is not None

    def rank(self) -> tuple[bool, float]:
        """That of its best iterate."""
        return self._tracker.best.rank if self._tracker.best else (True, np.inf)

    def latest(self) -> Solution | None:
        """The user's solution from which to go on."""
        if self.doubted:
            return self.doubted
        return (best := self.best_reduced()) and self.scaling.presolve.backward(best)

    def best_reduced(self) -> Solution | None:
        best = self._tracker.best
        return best and self.scaling.to_reduced((best.draft or best.build)())

    def adopt(self, found: Solution | Certificate) -> Status | None:
        """A verdict from outside the run, if it stands."""
        if isinstance(found, Certificate):
            self.history.certificate = found
            return found.status
        if (verdict := self.history.verdict(found)).distance > 1:
            return None
        self._final, self._verdict = found, verdict
        return Status.OPTIMAL

    def handover(self, state: State, progress: Progress) -> Solution | None:
        """Where the next stage starts."""
        best = self._tracker.best
        if best is None:
            return None
        has_diverged = state.stalled or not progress.distance <= DIVERGED * best.rank[1]
        return (best.draft or best.build)() if has_diverged else state.draft()

    def answer(self, status: Status, is_hurried: bool) -> Answer:
        """The iterate that ended the solve, or else the best one."""
        best = self._tracker.best
        if self._verdict:
            return self.history.close(status, self._final, self._verdict, None)
        if self._last:
            best = Best((True, 0.0), self._last, None, self.history.records[-1])
        if best is None:
            return self.history.close(status, None, None, None)
        build = partial(_users_solution, best, self.scaling, is_hurried)
        whole = partial(unhurried, build)
        solution = DeferredSolution(whole) if self.history.is_large else whole()
        return self.history.close(status, solution, None, best.record)

    def checkpoint(self, iterate: Iterate) -> Answer:
        """A result from which another process can go on after this iterate."""
        status = Status.INTERRUPTED
        assessment = Assessment(iterate.errors, iterate.objective, iterate.dual_objective)
        answer = self.history.answer(status, MESSAGES[status], iterate.solution, assessment)
        return replace(answer, memory=self.memory())

    def iterate(self, state: State, progress: Progress, *, draft: bool = False) -> Iterate:
        """The last iteration, whose solution must be built before the state moves on."""
        scaling, own = self.scaling, state.draft if draft else state.solution
        gap, (x_unit, z_unit, *_) = state.complementarity, scaling.model.units
        promise = state.accuracy, state.in_cones, gap and gap * x_unit * z_unit
        reduced = ReducedIterate(lambda: scaling.to_reduced(own()), *promise)
        is_kept = all(step.keeps_invariants for step in scaling.presolve.stack)
        record, way_back = self.history.records[-1], scaling.presolve.backward
        accuracy = state.accuracy if is_kept else None
        return Iterate(record, progress.errors, progress.distance, reduced, accuracy, way_back)


def _certified(scaling: Scaling, history: History, ray: Solution) -> Certificate | None:
    found = scaling.presolve.certificate(scaling.to_reduced(ray.head()))
    return found if found and history.audit.confirms(found) else None


def _users_solution(best: Best, scaling: Scaling, is_hurried: bool) -> Solution:
    try:
        with until(*ends_after(COMPLETING_SECONDS if is_hurried and best.draft else None)):
            solution = best.build()
    except (OutOfTime, MemoryError):
        solution = (best.draft or best.build)()
    return scaling.to_user(solution)
