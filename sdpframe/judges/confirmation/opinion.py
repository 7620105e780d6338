"""A second opinion on a small problem: its value or its certificate, whatever a solve has said."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from sdpframe.data import Array, Certificate, PrimalDual, Problem, Solution, Status, digits
from sdpframe.data.statements import Statement, statement_of, users_statement
from sdpframe.judges.certificates.farkas import BACKWARD_LIMIT, Limits, certified
from sdpframe.judges.faces import contradiction
from sdpframe.linalg.rational import TooLong

from . import rounding
from .descent import ROUNDED, Descent, Outcome, Rounding
from .restriction import Restriction, plain_variables
from .rounding import has_rounded_data, has_rounded_face, is_rounded, pruned

# Feasible points are sought at a given solution, and after each of so many iterations from it.
WARM_ITERATIONS = 3
# The solution is first mixed with at least this share of the centre, to be well inside the cones.
LEAST_SHARE = 1e-10
# Quad-double is used while an iteration has at most so many multiply-adds: the second
# where double-double has gone far and left the matter open.
PATIENCE = 2e8, 2e9
# The path has shown how large a solution would have to be, so a ray need only not be rounding.
DEEP_RAY = Limits(BACKWARD_LIMIT, 1e-4)
# Where rounded data ends a ray early, its smallest entries are no more exact than this.
SHORT_RAY = Limits(1e-4, 1e-8)
# Faces are sought in exact numbers for at most so many coefficients, zeros included.
MOST_ENTRIES = 1.5e5
# The check of a certificate needs exact zeros: entries below each of these shares are tried as 0.
NEGLIGIBLE = 1e-20, 1e-11, 1e-6
HANGS = "hangs on the last digits of the data"


class Opinion:
    """Values are the problem's own, without its offset. `accuracy` is relative."""

    def __init__(self, problem: Problem, accuracy: float, *, wants_digits: bool = False) -> None:
        self._wants_digits = wants_digits
        self.problem, self._accuracy, self._statement = problem, accuracy, statement_of(problem)
        self._descent = Descent(self._statement.program, accuracy)
        self._restriction: Restriction | None = None
        self._certificate: Certificate | None = None
        self._is_feasible = False  # in spite of a rough ray
        self.is_near_a_ray = False  # so near that the rounding of the data decides

    def ends_near(
        self, solution: Solution, error: float, width: float
    ) -> tuple[float, float] | None:
        """An enclosure by feasible points near a solution that has this relative error."""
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
        patience = PATIENCE[self._descent.is_telling]
        return 4 if self._descent.path.plan.work_with(4) <= patience else 2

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
    def allows_a_ray(self) -> bool:
        """A logarithm that grows without end has no ray that the path could follow."""
        is_excused = self._is_rounded or self.problem.logarithmic_gain()
        is_open = self.is_void or self.is_near_a_ray or (is_excused and not self.ends)
        return bool(self.certificate or (is_open and not self._is_feasible))

    @property
    def doubt(self) -> float:
        """In the ends, where rounded data leaves any."""
        return self._descent.doubt

    @property
    def is_hopeless(self) -> bool:
        """Whether no other solve could bring a verdict that this opinion would let stand."""
        return self._outcome == Outcome.LEFT or not (self.ends or self.allows_a_ray)

    @property
    def is_void(self) -> bool:
        """Whether its path failed too soon to show anything."""
        return self._outcome == Outcome.OPEN and not self._descent.is_telling

    @property
    def obstacle(self) -> str:
        """Why there are no ends, in words that follow "the objective"."""
        if self._outcome != Outcome.LEFT:
            return (
                "has no optimum" if self.certificate else "comes to no rest, even with more digits"
            )
        found = self._descent.path.measures
        return (
            f"{HANGS}: it moves on for solutions of size "
            f"{max(found.s_norm, found.z_norm):.0e}, which precision='quad-double' would follow"
        )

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
        """Double-double comes next. Exact faces come last if the data is rounded."""
        if self.is_easy:
            return Outcome.ENCLOSED
        if self._descent.high < np.inf and self._try(self._on_plain_faces) == Outcome.ENCLOSED:
            return Outcome.ENCLOSED
        fewer = pruned(self._statement) if self._is_rounded else self._statement
        if fewer.program.G.shape != self._statement.program.G.shape:
            self._statement, self._descent = fewer, Descent(fewer.program, self._accuracy)
        outcome = self._run(2)
        ways: list[Callable[[], Outcome]] = [partial(self._try, self._on_faces), self._go_deeper]
        outcome = self._past_a_ray(outcome)
        for way in ways[::-1] if self._is_rounded else ways:
            outcome = self._past_a_ray(way()) if outcome == Outcome.OPEN else outcome
        return outcome

    def _past_a_ray(self, outcome: Outcome) -> Outcome:
        """A solution behind a ray of float64 counts only if it is not owed to rounded data."""
        ray = self._descent.rough_ray
        if outcome == Outcome.RAY or not (ray and self._is_rounded) or self._fits_float64(outcome):
            return outcome
        descent = self._descent
        is_near = self._is_modest(ray, descent.path.point)
        feasible = descent.feasible[rounding.rules_out_multipliers(self._statement.program, ray)]
        if (is_near and outcome == Outcome.RESTED) or any(
            self._is_modest(ray, p) for p in feasible
        ):
            self._is_feasible = True
            return outcome if self._wants_digits else Outcome.LEFT
        if is_near and outcome == Outcome.OPEN and self.limbs < self._limbs:
            return outcome
        self._certificate = self._certified(ray)
        if self.is_near_a_ray and not self._certificate:  # and no more digits have helped
            self._certificate = self._certified(ray, SHORT_RAY)
        self.is_near_a_ray = True
        return Outcome.RAY if self._certificate else Outcome.OPEN

    @cached_property
    def _is_rounded(self) -> bool:
        return has_rounded_data(self._statement.program)

    def _is_modest(self, ray: PrimalDual, point: Array) -> bool:
        """Whether the side of it that the ray rules out has a size that may be meant."""
        program = self._statement.program
        of_z = rounding.rules_out_multipliers(program, ray)
        return rounding.is_modest(program, self._descent.path.plain(point), of_z=of_z)

    def _fits_float64(self, outcome: Outcome) -> bool:
        """Whether the user's variables have feasible values that do not hang on their last digits.

        Otherwise an unstable system would have a Lyapunov matrix, of size 1e17.
        """
        statement, descent, witness = self._statement, self._descent, self._descent.witness
        program, ray, last = (
            statement.program,
            descent.rough_ray,
            descent.path.plain(descent.path.point),
        )
        # An open path may yet run out to where rounding decides, if it can get more digits.
        is_telling = outcome != Outcome.OPEN or self.limbs < self._limbs
        if (
            ray
            and is_telling
            and rounding.escapes_by_more_than_rounding(program, ray, witness or last)
        ):
            return True
        if outcome != Outcome.ENCLOSED or not witness or statement.is_dual != self.problem.is_dual:
            return False
        return rounding.stays_feasible(program, witness.x[0], self._accuracy)

    @cached_property
    def _rounding(self) -> Rounding:
        if not self._is_rounded:
            return Rounding.NONE
        return (
            Rounding.BLURS_A_FACE if has_rounded_face(self._statement.program) else Rounding.PRESENT
        )

    def _run(self, limbs: int) -> Outcome:
        """Whoever asks for more digits wants the optimum, even one that hangs on the last."""
        outcome = self._descent.run(limbs, self._rounding)
        if outcome == Outcome.LEFT and self._wants_digits:
            outcome = self._descent.run(limbs)
        return self._checked(outcome)

    def _go_deeper(self) -> Outcome:
        outcome = self._run(self._limbs)
        return Outcome.RESTED if outcome == Outcome.OPEN and self._settles() else outcome

    @property
    def _is_blurred(self) -> bool:
        """Whether any of its numbers are rounded, the constants included."""
        program = self._statement.program
        return self._is_rounded or bool(is_rounded(np.append(program.h, program.c)).any())

    def _settles(self) -> bool:
        return self._descent.settles_at_its_plateau(may_contradict=self._is_blurred)

    def _try(self, on_faces: Callable[[], Outcome]) -> Outcome:
        first, outcome = (self._statement, self._descent), Outcome.OPEN
        with suppress(TooLong):
            if self.problem.layout.is_psd.any() and not self.is_near_a_ray:
                outcome = on_faces()
        if outcome == Outcome.OPEN:
            (self._statement, self._descent), self._restriction, self._certificate = (
                first,
                None,
                None,
            )
        return outcome

    def _descend(self, statement: Statement, limbs: int) -> Outcome:
        program = self._restriction.reduced() if self._restriction else statement.program
        self._statement, self._descent = statement, Descent(program, self._accuracy)
        return self._run(limbs)

    def _checked(self, outcome: Outcome) -> Outcome:
        if outcome == Outcome.RAY and self._descent.path.kappa > ROUNDED:
            self._certificate = self._certified(self._descent.path.plain(self._descent.path.point))
        if outcome == Outcome.RAY and not self._certificate:
            return Outcome.RESTED if self._settles() else Outcome.OPEN
        return outcome

    def _certified(self, point: PrimalDual, limits: Limits = DEEP_RAY) -> Certificate | None:
        point = self._restriction.given_point(point) if self._restriction else point
        for share in NEGLIGIBLE:
            x, s, z = (np.where(abs(w[0]) > share * abs(w[0]).max(), w[0], 0) for w in point)
            for ray in PrimalDual(0 * x, 0 * s, z), PrimalDual(x, s, 0 * z):
                if found := certified(self.problem, self._statement.solution(ray), None, limits):
                    return found
        return None

    def _on_plain_faces(self) -> Outcome:
        """Where x has an interior there is no gap, so the side of z alone may give the value."""
        program = self._statement.program
        variables = plain_variables(program)
        if not len(variables) or len(program.c) * len(program.h) > MOST_ENTRIES:
            return Outcome.OPEN
        self._restriction = faces = Restriction(program, 1)
        is_enclosed = (
            faces.confine_plainly(variables)
            and self._descend(self._statement, 1) == Outcome.ENCLOSED
        )
        return Outcome.ENCLOSED if is_enclosed else Outcome.OPEN

    def _on_faces(self) -> Outcome:
        """The user's own side is confined first, which leaves its feasible points as they are."""
        problem, statement = self.problem, self._statement
        if statement.is_dual != problem.is_dual:
            statement = users_statement(problem)
        if len(statement.program.c) * len(statement.program.h) > MOST_ENTRIES:
            raise TooLong
        is_cheap = self._descent.path.plan.work_with(4) <= PATIENCE[0]
        is_rough = self._is_rounded or (self._is_blurred and not is_cheap)
        self._restriction = faces = Restriction(statement.program, 2 if is_rough else self._limbs)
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
        return (
            self._descend(statement, self._limbs)
            if faces.chain or faces.directions
            else Outcome.OPEN
        )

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
                    solution = self._statement.solution(
                        faces.given_point(point) if faces else point
                    )
                    yield replace(solution, faces=chain)
