"""How near a solve has come: its best iterate, and whether it still gains."""

import math
from collections.abc import Callable
from typing import NamedTuple

from sdpframe.api import Progress, State
from sdpframe.data import Record, Solution

# A stage has stalled when its best error has not fallen by STALL_GAIN for this many iterations,
# and for twice as many as it took to get there.
STALL_ITERATIONS, STALL_GAIN = 3000, 0.9
# From this many iterations on it has also stalled if, at its pace over their last half, they would
# have to double more than DOUBLINGS times. So every solve ends.
LONG_RUN, DOUBLINGS = 2**14, 6
# A failed verdict corrects the estimates by at most this factor, since its error may be fleeting.
LARGEST_CORRECTION = 10.0
# While only that correction holds the verdict back, it is tried when the iterations have so grown.
RETRY_GROWTH = 1.2
# A stage that came this near, and is this many times as far off again, has run out of digits.
RELAPSE = 1e3


class Best(NamedTuple):
    rank: tuple[bool, float]  # whether even the estimate misses the tolerance, and the distance
    build: Callable[[], Solution]  # the model's solution
    draft: Callable[[], Solution] | None = None  # a quicker one
    record: Record | None = None


class ProgressTracker:
    """Distances are ratios of an error to its tolerance. The cheap estimate may understate the
    verdict's, which is worked out only when the estimate is 1 or less."""

    def __init__(self) -> None:
        self.best: Best | None = None
        self.begin_stage(0)

    def begin_stage(self, iteration: int) -> None:
        self.correction, self._began, self._judged = 1.0, iteration, 0
        self._milestone = iteration, math.inf  # the iteration and distance of the last real gain
        self._least = self._halfway = math.inf

    def deserves_a_verdict(self, iteration: int, estimate: float, state: State) -> bool:
        """Each step of a method without a projection may be its last good one."""
        is_due = state.accuracy is None or state.stalled or iteration >= RETRY_GROWTH * self._judged
        return estimate * self.correction <= 1 or (estimate <= 1 and is_due)

    def has_relapsed(self, progress: Progress, patience: float) -> bool:
        is_idle = progress.iteration - self._milestone[0] >= patience
        is_far = progress.distance > RELAPSE * max(self._least, 1)
        return self._least <= RELAPSE and (is_far or is_idle)

    def correct(self, iteration: int, estimate: float, distance: float) -> None:
        self._judged = iteration
        if estimate > 0:
            self.correction = min(distance / estimate, LARGEST_CORRECTION * self.correction)

    def note(self, record: Record, estimate: float, distance: float, state: State) -> None:
        """Keep the iterate if it is the best, and mark the state as stalled if it gains no more."""
        iteration, rank = record.iteration, (estimate > 1, distance)
        if math.isfinite(distance) and (self.best is None or rank < self.best.rank):
            self.best = Best(rank, state.snapshot(), state.rough_snapshot(), record)
        if estimate < STALL_GAIN * self._milestone[1]:
            self._milestone = iteration, estimate
        idle, length = iteration - self._milestone[0], iteration - self._began
        patience = max(STALL_ITERATIONS, 2 * self._milestone[0])
        state.stalled |= not math.isfinite(estimate) or idle > patience
        self._least = min(self._least, distance)
        if length.bit_count() == 1:
            gain, self._halfway = self._halfway / (self._least or 1e-300), self._least
            would_end = min(gain, 1e9) ** DOUBLINGS >= max(self._least, 2)
            state.stalled |= length >= LONG_RUN and not would_end
