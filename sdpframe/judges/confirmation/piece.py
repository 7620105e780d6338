"""Small components of a problem, with the second opinion on them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from sdpframe.data import Array, Certificate, Problem, Solution, Status
from sdpframe.data.components import Part
from sdpframe.data.digits import Digits
from sdpframe.judges.certificates.evident import NOISE
from sdpframe.judges.verdict import Fault, Judge
from sdpframe.settings import Settings

from .opinion import Opinion

# An opinion's relative accuracy is the gap's tolerance, within these limits.
ACCURACIES = 1e-7, 1e-3
# The objective may lie this many times the gap's tolerance from either end of an opinion, and
# the second many times from those of feasible points nearby, which are further off than it is.
LEEWAY, LOOSENESS = 2.0, 2.0
# The ratio of a fault that has no size.
UNSETTLED = 1e9
# Towards a target, each solution that is sought is this many times finer than the last.
STRIDE = 1e-3


class Piece:
    """The components with these `labels`. Without a `part` it is all of the problem."""

    def __init__(
        self, whole: Problem, settings: Settings, part: Part | None, labels: Array | None
    ) -> None:
        self._whole, self._settings, self._part, self.labels = whole, settings, part, labels
        self.problem = part.problem if part else whole
        accuracy = min(max(settings.gap_tolerance, ACCURACIES[0]), ACCURACIES[1])
        self.opinion = Opinion(self.problem, accuracy, wants_digits=settings.limbs > 1)

    def _valued(self, solution: Solution) -> tuple[Solution, float, float]:
        """Its share of a solution, the value of that, and how far this may be from the optimum."""
        own, problem = self._part.restricted(solution) if self._part else solution, self.problem
        if own.tails:
            precise = Digits(problem, own)
            value = float(precise.dual_objective if problem.is_dual else precise.objective)
        else:
            value = (
                problem.slack(own)[1] if problem.is_dual else problem.value(own.X) - problem.offset
            )
        size = 1 + 2 * min(abs(value), abs(value + problem.offset))
        return own, value, LEEWAY * max(self._settings.gap_tolerance, ACCURACIES[0]) * size

    def is_enclosed(self, solution: Solution, error: float) -> bool:
        """Whether feasible points near the solution confirm its value: the usual, cheap case."""
        own, value, room = self._valued(solution)
        ends = self.opinion.ends_near(own, error, room := LOOSENESS * room)
        return ends is not None and max(value - ends[0], ends[1] - value) <= room

    @property
    def _subject(self) -> str:
        whole, part = self._whole, self._part
        return "the objective" + (whole.names.part(whole.layout, part.indices) if part else "")

    @property
    def obstacle(self) -> str:
        return f"{self._subject} {self.opinion.obstacle}"

    def faults(self, solution: Solution, least_room: float) -> list[Fault]:
        opinion, (_, value, room) = self.opinion, self._valued(solution)
        if not opinion.ends:
            return [Fault(UNSETTLED, self.obstacle, True)] * (not opinion.is_void)
        doubt, room = (
            max(value - opinion.ends[0], opinion.ends[1] - value),
            max(room, least_room) + opinion.doubt,
        )
        text = f"{self._subject} is off by {doubt:.1e}, as a second solve shows"
        return [Fault(doubt / room, text, True)] * (doubt > room)

    @cached_property
    def is_noise(self) -> bool:
        """Whether its certificate rests on numbers that are rounding beside the whole's."""
        if not (self._part and (found := self.opinion.certificate)):
            return False
        both = self.problem, self._whole
        if found.status == Status.UNBOUNDED:
            own, largest = (problem.C.norm() for problem in both)
        else:
            own, largest = (np.abs(problem.b).max(initial=0) for problem in both)
        return bool(0 < own <= NOISE * min(largest, 1e3) and not len(self.problem.B))

    @property
    def optimum(self) -> float:
        return sum(self.opinion.ends or ()) / 2

    @cached_property
    def solution(self) -> Solution | None:
        """The opinion's, in the whole's shapes, with tails only if they are needed or asked for."""
        settings, best, share = self._settings, None, 1.0
        # The other components may have smaller data, and so make the judge stricter.
        target = min(settings.target, settings.tol * (STRIDE**2 if self._part else 1))
        while found := self._solution_within(share, may_widen=not best or settings.limbs > 1):
            best, reached, share = found, share, share * STRIDE
            if reached * settings.tol <= 2 * target:
                break
        if best and best.tails and settings.limbs == 1:
            rounded = replace(best, tails=())
            best = rounded if self._passes(rounded, reached if self._part else 1.0) else best
        return best and self._outward(best)

    def _solution_within(self, share: float, *, may_widen: bool) -> Solution | None:
        tol = share * min(self._settings.tol, self._settings.gap_tolerance)
        found = self.opinion.solutions(tol, may_widen=may_widen)
        return next((solution for solution in found if self._passes(solution, share)), None)

    def _passes(self, solution: Solution, share: float) -> bool:
        tol, gap_tol = share * self._settings.tol, share * self._settings.gap_tolerance
        judge = Judge(self.problem, Settings(tol=tol, gap_tol=gap_tol))
        return judge.verdict(solution, hasty=True).distance <= 1

    def _outward(self, solution: Solution) -> Solution:
        return self._part.embedded(solution) if self._part else solution

    @property
    def certificate(self) -> Certificate | None:
        found = self.opinion.certificate
        return found and replace(found, solution=self._outward(found.solution))
