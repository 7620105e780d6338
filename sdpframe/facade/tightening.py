"""Rounds of cutting planes, each solved from the solution of the one before."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sdpframe.api.parts import Separator
from sdpframe.data import Array, InputError, Problem, Record, Status
from sdpframe.engine.log import Log
from sdpframe.engine.messages import MESSAGES
from sdpframe.engine.registry import Registry
from sdpframe.facade.result import Result
from sdpframe.facade.solver import Solver
from sdpframe.families.inputs import as_count
from sdpframe.families.relaxation import Relaxation
from sdpframe.settings import Settings
from sdpframe.support import clock

# A cut is dropped when it is this far from binding, in units of a typical entry of X. Dropping
# sooner keeps the problem small, but lets the same cuts be violated again.
SLACK = 0.02
# Rounds with cuts are solved to this tolerance, which is enough to find more. Only the best of
# them is then taken to the user's.
ROUGH = 1e-4


def tighten(
    problem: Problem, *, separators: Sequence[Any] | None = None, rounds: int = 10, **settings: Any
) -> Result:
    """Solve `problem`, then add violated cuts and solve again, up to `rounds` times.

    Each separator is a name, a factory or an object; the default is "triangle". The settings are
    those of `solve`, and `time_limit` and `max_iter` hold for all rounds together. The result is
    that of the round with the best proven bound, and its `problem` holds that round's cuts.
    """
    solver, chosen = Solver(problem, **settings), Settings().changed(**settings)
    if chosen.checkpoint is not None:
        raise InputError("A checkpoint holds one problem, and cuts change it. Leave it out.")
    if problem.integers is not None:
        raise InputError("Cuts tighten a relaxation, and this problem has integers. Just solve it.")
    choices = ["triangle"] if separators is None else separators
    parts = Registry(chosen.plugins).make_all("separator", choices, problem)
    return _Rounds(solver, chosen, parts).run(as_count(rounds, "rounds", 0))


class _Rounds:
    def __init__(self, solver: Solver, settings: Settings, separators: list[Separator]) -> None:
        self.solver, self.settings, self.separators = solver, settings, separators
        self.problem, self.log = solver.problem, Log(settings.verbose)
        self.started = clock.now()
        self.history: list[Record] = []
        self.switches: list[tuple[int, dict[str, str]]] = []
        self.timings: Counter[str] = Counter()

    def run(self, rounds: int) -> Result:
        best = last = first = self._solve()
        try:
            for number in range(rounds + 1):
                best = last if _strength(last) >= _strength(best) else best
                cuts = len(last.problem.B) - len(self.problem.B)
                self.log.say(f"Round {number}: {cuts:,} cuts, proven bound {best.bound}.")
                if last.status not in (Status.OPTIMAL, Status.STALLED):
                    return self._total(best, last.status, last.message)
                if reason := self._reason_to_stop(best, last, is_final=number == rounds):
                    break
                last = self._solve(tol=max(self.settings.tol, ROUGH))
            if best.status == Status.OPTIMAL and best is not first:
                best = self._finished(best)
        except KeyboardInterrupt:
            return self._total(best, Status.INTERRUPTED, MESSAGES[Status.INTERRUPTED])
        return self._total(best, best.status, f"{best.message} {reason}")

    def _reason_to_stop(self, best: Result, last: Result, *, is_final: bool) -> str | None:
        """Why no round follows; if one does, the solver now holds its cuts."""
        problem, cutoff = self.problem, self.settings.cutoff
        if is_final:
            return "All rounds of cuts are done; more may tighten the bound."
        if cutoff is not None and _strength(best) >= problem.sign * cutoff:
            return "The proven bound has passed the cutoff."
        if isinstance(problem, Relaxation):
            with suppress(InputError):  # one whose C or b was changed cannot round
                if problem.round(best, self.settings.seed).proven_optimal:
                    return f"The {problem.kind} is proven optimal."
        found = [cuts for part in self.separators if (cuts := part.separate(last)) is not None]
        self.solver.remove_inequalities(_slack_cuts(last, len(problem.B)))
        added = sum(len(self.solver.add_inequalities(*_checked(cuts))) for cuts in found)
        return None if added else "No violated cut is left."

    def _finished(self, rough: Result) -> Result:
        """The same round at the user's tolerance, with the better of the two proofs."""
        self.solver = Solver(rough.problem, **vars(self.settings) | {"start": rough})
        result = self._solve()
        if _strength(rough) > _strength(result):
            vars(result)["proof"] = rough.proof
        return result

    def _solve(self, **overrides: Any) -> Result:
        """One solve, with what is left of the limits."""
        elapsed, done = clock.now() - self.started, len(self.history)
        time_limit, max_iter = self.settings.time_limit, self.settings.max_iter
        time_limit = time_limit and max(time_limit - elapsed, 0.0)
        max_iter = max_iter and max(max_iter - done, 0)
        result = self.solver.solve(time_limit=time_limit, max_iter=max_iter, **overrides)
        for r in result.history:
            self.history.append(
                r._replace(iteration=done + r.iteration, seconds=elapsed + r.seconds)
            )
        self.switches += [(done + iteration, parts) for iteration, parts in result.switches]
        self.timings.update(result.timings)
        return result

    def _total(self, best: Result, status: Status, message: str) -> Result:
        seconds = clock.now() - self.started
        timings = {**self.timings, "cuts": max(seconds - sum(self.timings.values()), 0.0)}
        total = replace(best, status=status, message=message, seconds=seconds, timings=timings)
        history, switches = tuple(self.history), tuple(self.switches)
        total = replace(total, iterations=len(history), switches=switches, history=history)
        if "proof" in vars(best):  # spare the user a second factorisation
            vars(total)["proof"] = best.proof
        return total


def _strength(result: Result) -> float:
    """Larger is tighter. Without proofs, the latest round wins unless it was cut short."""
    if result.certificate:
        return np.inf
    if result.bound is None:
        return -np.finfo(float).max if result.status == Status.OPTIMAL else -np.inf
    return result.problem.sign * result.bound


def _slack_cuts(result: Result, own: int) -> Array:
    """The numbers of the inequalities far from binding, but for the user's `own` first ones."""
    problem, X = result.problem, result.solution.X
    image, typical_entry = problem.B.apply(X), X.norm() / np.sqrt(2 * problem.layout.dimension)
    slack = np.minimum(image - problem.lower, problem.upper - image)
    return own + np.flatnonzero((slack > SLACK * typical_entry * problem.B.norms())[own:])


def _checked(cuts: Any) -> tuple[Any, Any, Any]:
    if not isinstance(cuts, tuple | list) or len(cuts) != 3:
        raise InputError("A separator must return (B, lower, upper), or None if it finds no cut.")
    return cuts[0], cuts[1], cuts[2]
