"""What a solve turns to where float64 stops short or leaves doubt."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from sdpframe.api import InputError, Recipe, Reduced, Settings, name_of, quickest_plan, require_memory
from sdpframe.data import Certificate, PrimalDual, Problem, SlackForm, Solution, Statement, Status
from sdpframe.data.components import Part
from sdpframe.data.statements import OwnStatement, can_state, slack_point, statement_of
from sdpframe.engine.history import History
from sdpframe.engine.presolve import Presolve
from sdpframe.engine.scaling import Scaling, Unscaled
from sdpframe.judges.confirmation.piece import Piece
from sdpframe.linalg import wide

# Modelled seconds for an iteration in double-double. Up to the first it comes as soon as an
# interior-point method has stalled, and up to the second once all else has failed.
READILY, AT_LAST = 0.1, 2.0
# A problem with more entries than this is not even priced.
MOST_ENTRIES = 2e6
# float64 is not tried on a tolerance below this.
FINEST = 1e-13


@dataclass(eq=False)
class _Stated(Reduced):
    """The problem's statement, as a reduction that rounds nothing."""

    statement: Statement

    def backward(self, solution: Solution) -> Solution:
        program = self.statement.program
        limbs = (slack_point(program, own, program.sign) for own in solution.limbs)
        return self.statement.solution(PrimalDual(*map(np.array, zip(*limbs, strict=True))))

    def forward(self, solution: Solution) -> None:
        """The path begins at its centre."""


@dataclass(eq=False)
class _Apart(Reduced):
    """The rest of a problem, whose other components are `known`."""

    rest: Part
    known: Solution

    def backward(self, solution: Solution) -> Solution:
        return self.rest.embedded(solution) + self.known

    def backward_ray(self, ray: Solution) -> Solution:
        return self.rest.embedded(ray)

    def forward(self, solution: Solution) -> Solution:
        return self.rest.restricted(solution)


class _Given:
    """A reduction that has been worked out already."""

    restates = takes_any_objective = True

    def __init__(self, name: str, reduced: Reduced) -> None:
        self.__name__, self._reduced = name, reduced

    def apply(self, problem: Problem) -> Reduced:
        return self._reduced


class Escalation:
    """It serves a method whose factory names the recipe `with_more_digits`, if no part is named."""

    def __init__(self, history: History, factory: Any) -> None:
        self._history, self._audit, settings = history, history.audit, history.settings
        self._recipe: Recipe | None = getattr(factory, "with_more_digits", None)
        self.is_on = bool(self._recipe) and not (settings.named_parts or self._audit.is_off)
        self.first: list[Any] = []  # reductions that go before the usual ones
        self._has_looked = self.is_hopeless = False  # the second, once no verdict could stand
        if settings.limbs > 1:
            self._require_digits(settings)

    def _require_digits(self, settings: Settings) -> None:
        if not self._recipe or settings.named_parts:
            raise InputError(
                f"{settings.precision} is for the methods auto and interior-point with their own "
                f"parts, not for {name_of(settings.method)!r} with {[*settings.named_parts] or 'its'} parts."
            )
        if not can_state(self._history.problem):
            raise InputError(f"{settings.precision} takes the built-in cones, and no log_det.")
        if not wide.is_available():
            raise InputError(f"{settings.precision} needs compiled kernels. Unset NUMBA_DISABLE_JIT.")

    @property
    def begins_with_digits(self) -> bool:
        settings = self._history.settings
        is_fine = min(settings.tol, settings.gap_tolerance) < FINEST and not settings.precision
        return settings.limbs > 1 or (is_fine and self.affords(AT_LAST))

    @cached_property
    def _statement(self) -> Statement:
        return statement_of(self._history.problem)

    @cached_property
    def _seconds(self) -> float:
        problem = self._history.problem
        if problem.layout.dimension + problem.A.matrix.nnz > MOST_ENTRIES or not wide.is_available():
            return np.inf
        return quickest_plan(self._statement.program).seconds_with(2)

    def affords(self, seconds: float) -> bool:
        """Whether double-double may take over by itself."""
        return self.is_on and self._seconds <= seconds

    def precise_settings(self) -> Settings:
        settings = self._history.settings
        precision = settings.precision if settings.limbs > 1 else "double-double"
        return settings.changed(method=self._recipe, precision=precision)

    def precise_scaling(self) -> Scaling:
        problem, statement = self._history.problem, self._statement
        plan = quickest_plan(statement.program)
        require_memory(32.0 * plan.numbers, "A solve with more digits")
        if isinstance(statement, OwnStatement):
            return Unscaled(Presolve(problem, [], id))
        stated = _Stated(SlackForm.of_entries(statement.program), statement, is_dual=statement.is_dual)
        return Unscaled(Presolve(problem, [_Given("exact-form", stated)], lambda given: given))

    def can_help(self, doubted: Solution | None, is_interior: bool) -> bool:
        """Whether to end a round that is in trouble: in doubt, stalled or slow."""
        if self.is_on and not self._has_looked:
            if self._audit.whole or (self._doubtful(doubted) if doubted else self._audit.has_hard_part):
                return True
        return is_interior and self.affords(READILY)

    def _doubtful(self, solution: Solution) -> list[Piece]:
        return self._audit.doubtful(solution, self._history.settings.tol, with_numbers=True)

    def settle(self, best: Callable[[], Solution | None]) -> Certificate | Solution | None:
        """Take the small components from their second opinions, the first time that it is asked.

        If anything is left of the problem, that is what the `first` reduction makes of it.
        """
        audit, problem = self._audit, self._history.problem
        if not self.is_on or self._has_looked or not audit.has_small_part:
            return None
        self._has_looked = True
        pieces = audit.doubtful(None if audit.whole else best(), self._history.settings.tol, with_numbers=True)
        if found := [piece.certificate for piece in pieces if piece.certificate]:
            infeasible = Status.UNBOUNDED if problem.is_dual else Status.INFEASIBLE
            return min(found, key=lambda certificate: certificate.status != infeasible)
        open_ = (piece.opinion for piece in pieces if not piece.solution)
        self.is_hopeless = not all(own.is_easy or own.is_near_a_ray for own in open_)
        if self.is_hopeless or not (pieces := [piece for piece in pieces if piece.solution]):
            return None
        known: Solution = reduce(add, (piece.solution for piece in pieces))
        if not (rest := audit.rest(pieces)):
            return known
        rest.offset = problem.offset + sum(piece.optimum for piece in pieces)
        apart = _Apart(rest.problem, rest, known, keeps_invariants=False)
        self.first.append(_Given("components", apart))
        return None
