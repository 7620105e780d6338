"""Drops the rows that say nothing new."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sdpframe.api import Array, Reduced, Settings
from sdpframe.data import SAME_BOUND, Point, Problem, Rows, Solution

from .dependence import Dependence, sharpened

# A certificate needs exact zeros: multipliers below each of these shares are left out in turn.
NEGLIGIBLE = (1e-14, 1e-10, 1e-7, 1e-4, 0.0)


class DependentRows:
    """Keeps independent equalities, and the inequalities that can bind.

    An inequality whose bounds are equal becomes an equality.
    """

    priority, structural = 50, False
    takes_any_objective = True

    def __init__(self, settings: Settings) -> None:
        self._examined: tuple[Rows, Dependence] | None = None
        self._kept: tuple[Rows, Rows, Rows, Rows] | None = None

    def apply(self, problem: Problem) -> Reduced | None:
        A, B, m, lower, upper = problem.A, problem.B, len(problem.b), problem.lower, problem.upper
        is_fixed = np.isfinite(lower) & (upper - lower <= SAME_BOUND * np.abs(lower))
        binds = (B.norms() > 0) & (np.isfinite(lower) | np.isfinite(upper))
        fixed, ranged = np.flatnonzero(binds & is_fixed), np.flatnonzero(binds & ~is_fixed)
        equalities = A.stacked(B.take(fixed)) if len(fixed) else A
        if not (self._examined and self._examined[0] is equalities):
            self._examined = equalities, Dependence(equalities.scaled(1 / equalities.divisors()))
        dependence = self._examined[1]
        if not len(dependence.dropped) and len(ranged) == len(B):
            return None
        kept = np.delete(np.arange(len(equalities)), dependence.dropped)
        if not (self._kept and self._kept[0] is A and self._kept[1] is B):
            self._kept = A, B, equalities.take(kept), B.take(ranged)
        b, (_, _, new_A, new_B) = np.append(problem.b, lower[fixed]), self._kept
        sides = {"b": b[kept], "lower": lower[ranged], "upper": upper[ranged]}
        reduced = problem.restated(A=new_A, B=new_B, **sides)
        equal = np.append(np.arange(m), m + fixed)
        remaining = np.append(equal[kept], m + ranged)
        return _FewerRows(reduced, problem, equalities, dependence, equal, remaining)


@dataclass(eq=False)
class _FewerRows(Reduced):
    """The original rows are numbered through: 𝒜, then ℬ."""

    original: Problem
    equalities: Rows
    dependence: Dependence
    equal: Array  # the numbers of `equalities`
    kept: Array

    def _spread(self, solution: Solution, rows: Array, multipliers: Array) -> Solution:
        m = len(self.original.b)
        full = np.zeros(m + len(self.original.B))
        full[rows] = multipliers
        return replace(solution, y=full[:m], v=full[m:])

    def backward(self, solution: Solution) -> Solution:
        return self._spread(solution, self.kept, np.append(solution.y, solution.v))

    def forward(self, solution: Solution) -> Solution:
        full, norms = np.append(solution.y, solution.v), self.equalities.divisors()
        full[self.equal] = self.dependence.folded(full[self.equal] * norms) / norms
        y, v = np.split(full[self.kept], [len(self.problem.b)])
        return replace(solution, y=y, v=v)

    def rays(self) -> Iterator[Solution]:
        """Multipliers whose rows cancel while their right-hand sides do not."""
        original, norms = self.original, self.equalities.divisors()
        b = np.append(original.b, original.lower)[self.equal] / norms
        b[self.dependence.empty] = 0
        if (y := self.dependence.conflict(b)) is not None:
            rows, zero = self.equalities.scaled(1 / norms), Point.of_terms(original.layout)
            for share in NEGLIGIBLE:
                kept = sharpened(rows, np.where(np.abs(y) > share * np.abs(y).max(), y, 0.0))
                multipliers = original.sign * kept / norms
                yield self._spread(Solution(zero, y, zero), self.equal, multipliers)


REDUCTIONS = {"dependent-rows": DependentRows}
