"""What a solve turns to where float64 stops short or leaves doubt."""

from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any

import numpy as np

from sdpframe.api import InputError, Recipe, Reduced, Settings, quickest_plan, require_memory
from sdpframe.data import Certificate, PrimalDual, Problem, SlackForm, Solution, Statement, Status
from sdpframe.data.components import Part
from sdpframe.data.statements import OwnStatement, can_state, slack_point, statement_of
from sdpframe.engine.history import History
from sdpframe.engine.monitor import LONG, Monitor
from sdpframe.engine.presolve import Presolve
from sdpframe.engine.scaling import Scaling, Unscaled
from sdpframe.judges.confirmation.rounding import pruned
from sdpframe.linalg import wide
from sdpframe.support import costs

# Modelled seconds for an iteration in double-double. Up to the first it comes as soon as an
# interior-point method has stalled, and up to the second after a long failure.
READILY, AT_LAST = 0.1, 1.0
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
        self.first: list[Any] = []  # reductions that go before the usual ones
        self._has_looked = False
        self.found: Certificate | Solution | None = None  # for the whole problem
        self.obstacle: str | None = None  # to any verdict
        if settings.limbs > 1:
            self._require_digits(settings)

    @property
    def is_on(self) -> bool:
        return bool(self._recipe) and not (self._history.settings.named_parts or self._audit.is_off)

    def _require_digits(self, settings: Settings) -> None:
        if not self._recipe or settings.named_parts:
            raise InputError(
                f"{settings.precision} is for the methods auto and interior-point, with their own "
                "parts. Leave out the other method or part, or the precision."
            )
        if not can_state(self._history.problem):
            raise InputError(
                f"{settings.precision} takes the built-in cones but the quantum entropy's, and no "
                "log_det."
            )
        if not wide.is_available():
            raise InputError(
                f"{settings.precision} needs compiled kernels. Unset NUMBA_DISABLE_JIT."
            )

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
        if (
            problem.layout.dimension + problem.A.matrix.nnz > MOST_ENTRIES
            or not wide.is_available()
        ):
            return np.inf
        return costs.Compact.work * quickest_plan(self._statement.program).work_with(2)

    def affords(self, seconds: float) -> bool:
        """Whether double-double may take over by itself."""
        is_tried = self._has_looked and self._audit.whole
        return self.is_on and not is_tried and self._seconds <= seconds

    def precise_settings(self) -> Settings:
        settings = self._history.settings
        precision = settings.precision if settings.limbs > 1 else "double-double"
        return settings.changed(method=self._recipe, precision=precision)

    def precise_scaling(self) -> Scaling:
        problem, statement = self._history.problem, pruned(self._statement)
        plan = quickest_plan(statement.program)
        require_memory(32.0 * plan.numbers, "A solve with more digits")
        if isinstance(statement, OwnStatement):
            return Unscaled(Presolve(problem, [], id))
        stated = _Stated(
            SlackForm.of_entries(statement.program), statement, is_dual=statement.is_dual
        )
        return Unscaled(Presolve(problem, [_Given("exact-form", stated)], lambda given: given))

    def can_help(self, monitor: Monitor, vain_steps: int) -> bool:
        """Whether to end a round that is in trouble: in doubt, stalled or slow."""
        audit = self._audit
        if (
            self.is_on
            and not self._has_looked
            and (monitor.doubted or audit.whole or audit.has_hard_part)
        ):
            self.look(monitor)
            if self.found or self.obstacle or self.first:
                return True
        return bool(vain_steps) and self.affords(READILY if vain_steps < LONG else AT_LAST)

    def look(self, monitor: Monitor) -> None:
        """Take the small components from their second opinions, unless that has been tried.

        What is left of the problem, if anything, is what the `first` reduction makes of it.
        """
        audit, problem, tol = self._audit, self._history.problem, self._history.settings.tol
        if not self.is_on or self._has_looked or not audit.has_small_part:
            return
        pieces = audit.doubtful(None if audit.whole else monitor.latest(), tol, with_numbers=True)
        self._has_looked = bool(pieces)
        if found := [piece.certificate for piece in pieces if piece.certificate]:
            infeasible = Status.UNBOUNDED if problem.is_dual else Status.INFEASIBLE
            self.found = min(found, key=lambda certificate: certificate.status != infeasible)
            return
        self.obstacle = next(
            (piece.obstacle for piece in pieces if piece.opinion.is_hopeless), None
        )
        if self.obstacle or not (pieces := [piece for piece in pieces if piece.solution]):
            return
        known = reduce(add, (piece.solution for piece in pieces if piece.solution))
        if rest := audit.rest(pieces):
            rest.offset = problem.offset + sum(piece.optimum for piece in pieces)
            apart = _Apart(rest.problem, rest, known, keeps_invariants=False)
            self.first.append(_Given("components", apart))
        else:
            self.found = known
