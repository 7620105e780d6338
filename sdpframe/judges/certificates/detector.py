"""When to look for a certificate of infeasibility or unboundedness."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sdpframe.api import Model, Progress, State
from sdpframe.data import Certificate, Point, Solution
from sdpframe.judges.certificates.candidates import Check, InfeasibilitySearch, RaySearch

# The rays of a method with a projection are looked at this many iterations apart, or, later in a
# solve, this share of its length apart. A look costs about as much as an iteration.
INTERVAL, INTERVAL_SHARE = 15, 0.1
# There is no look while the residuals fall to this share of their least between two looks.
CONVERGING = 0.7
# A look holds every entry of X several times over, so larger problems get none.
LARGEST_DIMENSION = 2e7


class Detector:
    def __init__(self, model: Model, check: Check, expired: Callable[[], bool]) -> None:
        self.model, self._given = model, (model, check, expired)
        self._looked, self._least, self._least_before = 0, np.inf, np.inf

    @cached_property
    def _searches(self) -> tuple[InfeasibilitySearch, RaySearch]:
        return InfeasibilitySearch(*self._given), RaySearch(*self._given)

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
        if self.model.layout.dimension > LARGEST_DIMENSION:
            return None
        # The residual is a ray too: that of a multiplier step, and of rows that contradict.
        rays = state.rays()
        if not self.model.program:
            zero = Point.of_terms(self.model.layout)
            rays = [*rays, Solution(zero, -progress.residuals.primal, zero)]
        for ray in rays:
            for search in self._searches:
                if found := search.certificate(ray, progress.residuals, last=state.stalled):
                    return found
        return None
