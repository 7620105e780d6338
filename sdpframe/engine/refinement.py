"""Going on past the tolerance, towards `target_tol`, for as long as that is cheap."""

import math

from sdpframe.api import Settings, State
from sdpframe.data import Solution

# It gets so many iterations. So many of an interior-point method's may gain nothing.
MOST_ITERATIONS, MOST_IDLE = 300, 2
# An iterate is kept when it is this many times nearer than the last that was.
GAIN = 10.0
# A start within this factor of the target is kept, as its own solve may have ended there.
START_SLACK = 100.0


class Refinement:
    """Distances are ratios of an estimated error to its tolerance, and `aim` is the target's."""

    def __init__(self, settings: Settings) -> None:
        self.aim = settings.target / settings.tol
        self.is_on, self.near = self.aim < 1, min(START_SLACK * self.aim, 1.0)
        # With more digits, a path may have a long way to go before it gains again.
        self._most_idle = MOST_IDLE if settings.limbs == 1 else math.inf
        self.solutions: list[Solution] = []
        self._least, self._wanted, self._iterations, self._idle = math.inf, 1.0, 0, 0

    def goes_on(self, distance: float, state: State) -> bool:
        if distance <= max(self._wanted, self.aim):
            self.solutions.append(state.solution())
            self._wanted = distance / GAIN
        if not self.solutions:
            return True
        self._idle += state.accuracy is None and not distance < self._least
        self._least, self._iterations = min(self._least, distance), self._iterations + 1
        is_dear = self._idle > self._most_idle or self._iterations > MOST_ITERATIONS
        return distance > self.aim and not (is_dear or state.stalled)

    def end(self) -> list[Solution]:
        """The iterates that were kept, the best first."""
        solutions, self.solutions, self.is_on, self.aim = self.solutions, [], False, 1.0
        return solutions[::-1]
