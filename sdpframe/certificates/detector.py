"""When to look for a certificate of infeasibility or unboundedness."""

import time

import numpy as np

from sdpframe.arrays import Array
from sdpframe.certificates import farkas
from sdpframe.certificates.candidates import NEGLIGIBLE, InfeasibilitySearch, RaySearch
from sdpframe.point import Point
from sdpframe.presolve.dependence import NOISE, sharpened
from sdpframe.presolve.reduction import SAME_BOUND
from sdpframe.result import Certificate, Status
from sdpframe.scaling import Scaling
from sdpframe.settings import Settings
from sdpframe.solution import Solution
from sdpframe.state import Progress, State

# The rays of a method with a projection are looked at this many iterations apart, or, later in a
# solve, this share of its length apart. A look costs about as much as an iteration.
INTERVAL, INTERVAL_SHARE = 15, 0.1
# There is no look while the residuals fall to this share of their least between two looks.
CONVERGING = 0.7
# A look holds every entry of X several times over, so larger problems get none.
LARGEST_DIMENSION = 2e7


class Detector:
    def __init__(self, scaling: Scaling, settings: Settings) -> None:
        self.scaling = scaling
        deadline = time.perf_counter() + (settings.time_limit or np.inf)
        self._searches = [
            kind(scaling, lambda: time.perf_counter() >= deadline)
            for kind in (InfeasibilitySearch, RaySearch)
        ]
        self._looked, self._least, self._least_before = 0, np.inf, np.inf

    def evident(self) -> Certificate | None:
        """A certificate that needs no iteration."""
        return self._crossed_bounds() or self._empty_row() or self._conflicting_rows()

    def inspect(self, state: State, progress: Progress) -> Certificate | None:
        """A certificate from the state's rays, checked on the user's data."""
        self._least = min(self._least, max(progress.errors.primal, progress.errors.dual))
        interval = 1 if state.accuracy is None else INTERVAL
        due = progress.iteration - self._looked >= max(interval, INTERVAL_SHARE * self._looked)
        if not (due or state.stalled):
            return None
        converging = self._least < CONVERGING * self._least_before
        self._looked, self._least_before, self._least = progress.iteration, self._least, np.inf
        if converging and not state.stalled:
            return None
        if self.scaling.model.layout.dimension > LARGEST_DIMENSION:
            return None
        # The residual is a ray too: that of a multiplier step, and of rows that contradict.
        zero = Point.of_terms(self.scaling.model.layout)
        for ray in [*state.rays(), Solution(zero, -progress.residuals.primal, zero)]:
            for search in self._searches:
                if found := search.certificate(ray, progress.residuals, last=state.stalled):
                    return found
        return None

    def _crossed_bounds(self) -> Certificate | None:
        """One multiplier stands for a pair, on both bounds at once, which cancel in Z."""
        problem = self.scaling.problem
        layout, zero = problem.layout, Point.of_terms(problem.layout)
        v, S = _crossing(problem.lower, problem.upper), None
        if problem.entry_bounds and not v.any():
            S = Point(layout, _crossing(*problem.entry_bounds) / layout.multiplicity())
        if not (v.any() or (S is not None and S.values.any())):
            return None
        proof = Solution(zero, np.zeros(len(problem.b)), zero, v, S)
        return Certificate(Status.INFEASIBLE, proof, 0.0)

    def _empty_row(self) -> Certificate | None:
        problem, reduction = self.scaling.problem, self.scaling.reduction
        if not reduction.is_empty.any():
            return None
        forced = np.append(problem.b, np.clip(0, problem.lower, problem.upper))
        worst = np.abs(forced * reduction.is_empty).argmax()
        if not reduction.is_empty[worst] or abs(forced[worst]) <= NOISE * np.abs(forced).max():
            return None
        y = np.where(np.arange(len(forced)) == worst, np.sign(forced), 0.0)
        return farkas.infeasibility(problem, reduction, y)

    def _conflicting_rows(self) -> Certificate | None:
        problem, reduction = self.scaling.problem, self.scaling.reduction
        y = self.scaling.conflict
        if y is None:
            return None
        rows = reduction.rows.scaled(1 / reduction.norms)
        for share in (*NEGLIGIBLE, 0.0):
            kept = sharpened(rows, np.where(np.abs(y) > share * np.abs(y).max(), y, 0.0))
            if found := farkas.infeasibility(problem, reduction, kept / reduction.norms):
                return found
        return None


def _crossing(lower: Array, upper: Array) -> Array:
    """1 / (lower − upper) at the first place where lower exceeds upper, and 0 elsewhere."""
    multipliers = np.zeros(len(lower))
    first = np.flatnonzero(lower > upper)
    first = first[lower[first] - upper[first] > SAME_BOUND * np.abs(lower[first])][:1]
    multipliers[first] = 1 / (lower[first] - upper[first])
    return multipliers
