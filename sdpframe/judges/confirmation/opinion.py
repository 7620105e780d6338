"""A second opinion on a small problem: its value or its certificate, whatever a solve has said."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from sdpframe.data import Array, Certificate, PrimalDual, Problem, Solution, Status, digits
from sdpframe.data.statements import DualStatement, PrimalStatement, Statement, statement_of
from sdpframe.judges.certificates.farkas import certified
from sdpframe.judges.faces import contradiction
from sdpframe.linalg.rational import TooLong

from .descent import Descent, Outcome
from .restriction import Restriction

# Feasible points are sought at a given solution, and after each of so many iterations from it.
WARM_ITERATIONS = 3
# The solution is first mixed with at least this share of the centre, to be well inside the cones.
LEAST_SHARE = 1e-10
# Quad-double is used while an iteration has at most these modelled seconds.
PATIENCE = 0.1
# The check of a certificate needs exact zeros: entries below each of these shares are tried as 0.
NEGLIGIBLE = 1e-20, 1e-11, 1e-6


class Opinion:
    """Values are the problem's own, without its offset. `accuracy` is relative."""

    def __init__(self, problem: Problem, accuracy: float) -> None:
        self.problem, self._accuracy, self._statement = problem, accuracy, statement_of(problem)
        self._descent = Descent(self._statement.program, accuracy)
        self._restriction: Restriction | None = None
        self._certificate: Certificate | None = None

    def ends_near(self, solution: Solution, error: float, width: float) -> tuple[float, float] | None:
        """The optimum's enclosure by feasible points near a solution that has this relative error."""
        if "is_easy" in vars(self):
            return None
        descent, path = self._descent, self._descent.path
        path.start_near(self._statement.point(solution), max(error, LEAST_SHARE))
        for _ in range(WARM_ITERATIONS):
            if descent.enclose(width):
                return self._ends()
            if not path.advance():
                break
        return self._ends() if descent.enclose(width) else None

    @property
    def _limbs(self) -> int:
        return 4 if self._descent.path.plan.seconds_with(4) <= PATIENCE else 2

    def _ends(self) -> tuple[float, float]:
        low, high, sign = self._descent.low, self._descent.high, self._statement.program.sign
        return (low, high) if sign > 0 else (-high, -low)

    @property
    def ends(self) -> tuple[float, float] | None:
        """Between which the optimum lies, if it has been found."""
        return self._ends() if self._outcome in (Outcome.ENCLOSED, Outcome.RESTED) else None

    @property
    def certificate(self) -> Certificate | None:
        return self._certificate if self._outcome == Outcome.RAY else None

    @property
    def limbs(self) -> int:
        """The floats to a number that it has taken."""
        return self._descent.path.limbs

    @cached_property
    def is_easy(self) -> bool:
        """Whether float64 encloses the optimum, from the centre."""
        self._descent = Descent(self._statement.program, self._accuracy)
        return self._descent.run(1) == Outcome.ENCLOSED

    @cached_property
    def _outcome(self) -> Outcome:
        """Double-double comes next, then facial reduction, and quad-double last."""
        outcome = Outcome.ENCLOSED if self.is_easy else self._checked(self._descent.run(2))
        if outcome == Outcome.OPEN:
            first = self._statement, self._descent
            with suppress(TooLong):
                outcome = self._on_faces()
            if outcome == Outcome.OPEN:
                (self._statement, self._descent), self._restriction = first, None
                outcome = self._checked(self._descent.run(self._limbs))
        return outcome

    def _descend(self, statement: Statement, limbs: int) -> Outcome:
        program = self._restriction.reduced() if self._restriction else statement.program
        self._statement, self._descent = statement, Descent(program, self._accuracy)
        return self._checked(self._descent.run(limbs))

    def _checked(self, outcome: Outcome) -> Outcome:
        if outcome == Outcome.RAY:
            rays = (certified(self.problem, ray) for ray in self._rays())
            self._certificate = next(filter(None, rays), None)
        if outcome in (Outcome.RAY, Outcome.OPEN) and not self._certificate:
            return Outcome.RESTED if self._descent.rests_by_rounding() else Outcome.OPEN
        return outcome

    def _rays(self) -> Iterator[Solution]:
        point = self._descent.path.plain(self._descent.path.point)
        point = self._restriction.given_point(point) if self._restriction else point
        x, s, z = (limbs[0] for limbs in point)
        for share in NEGLIGIBLE:
            cleaned = [np.where(abs(w) > share * abs(w).max(), w, 0) for w in (x, s, z)]
            yield self._statement.solution(PrimalDual(0 * x, 0 * s, cleaned[2]))
            yield self._statement.solution(PrimalDual(*cleaned[:2], 0 * z))

    def _on_faces(self) -> Outcome:
        """The user's own side is confined first, which leaves its feasible points as they are."""
        problem, statement = self.problem, self._statement
        if statement.is_dual != problem.is_dual:
            statement = (DualStatement if problem.is_dual else PrimalStatement)(problem)
        self._restriction = faces = Restriction(statement.program, self._limbs)
        self._statement = statement
        while faces.confine_slack():
            pass
        if faces.is_infeasible:
            *earlier, last = chain = self._chain()
            status = Status.UNBOUNDED if problem.is_dual else Status.INFEASIBLE
            self._certificate = Certificate(status, replace(last, faces=tuple(earlier)), 0.0)
            return Outcome.RAY if contradiction(problem, chain) > 0 else Outcome.OPEN
        if faces.chain and (outcome := self._descend(statement, 2)) != Outcome.OPEN:
            return outcome
        while faces.confine_multipliers():
            pass
        return self._descend(statement, self._limbs) if faces.chain or faces.directions else Outcome.OPEN

    def _chain(self) -> list[Solution]:
        assert self._restriction
        return [self._link(z) for z in self._restriction.chain]

    def _link(self, z: Array) -> Solution:
        """In a minimisation's signs, and with as many limbs as make it exact."""
        if (bits := int(np.abs(z).max()).bit_length()) > 900:
            raise TooLong
        limbs = digits.limbs_of(z * Fraction(1, 2**bits), bits // 52 + 1)
        zeros = np.zeros((len(limbs), len(self._statement.program.c)))
        link = self._statement.solution(PrimalDual(zeros, 0 * limbs, limbs))
        return link.mapped(lambda own: own.with_multipliers_times(self.problem.sign))

    def solutions(self, tol: float, *, may_widen: bool) -> Iterator[Solution]:
        """Ever better ones, if the optimum has been found."""
        if not self.ends:
            return
        faces, descent = self._restriction, self._descent
        chain = tuple(self._chain()) if faces else ()
        finest = descent.finest() if faces and faces.directions else ()
        with suppress(TooLong):
            for points in (finest, descent.points(tol, self._limbs if may_widen else self.limbs)):
                for point in points:
                    solution = self._statement.solution(faces.given_point(point) if faces else point)
                    yield replace(solution, faces=chain)
