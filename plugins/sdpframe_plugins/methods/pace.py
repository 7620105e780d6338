"""How fast a stage is going, in modelled seconds, so that no choice hangs on the clock."""

import math

import numpy as np

from sdpframe.arrays import Array
from sdpframe.model import Model

# Seconds on two cores, for each unit of work.
CALLS = 1e-4
EIGEN_CUBE, EIGEN_SQUARE = 5e-11, 4e-8  # n³ and n² of a block, to decompose it
PRODUCT_CUBE = 1.5e-11  # n³ of a block, to apply the projection's derivative
ENTRY = 1e-8  # an entry of X or of 𝒜
FACTOR_WORK = 1.4e-10  # a multiply-add of the factored step on X
# The pace is judged on this last share of a stage's work.
WINDOW = 0.5


class Pace:
    """The least distance to the tolerance after each iteration, against the work so far."""

    def __init__(self, model: Model) -> None:
        layout = model.layout
        n = layout.sizes[layout.is_psd].astype(float)
        self._iteration = 2 * CALLS + float(n**2 @ (EIGEN_CUBE * n + EIGEN_SQUARE))
        entries = float(layout.dimension + model.A.matrix.nnz)
        stacked = EIGEN_SQUARE * 5 * float(n @ n) if len(n) > 3 else 0.0
        self._sweep = CALLS + PRODUCT_CUBE * float(n**2 @ n) + ENTRY * entries + stacked
        self.spent = 0.0  # over all stages
        self.restart()

    def restart(self) -> None:
        self._works: list[float] = []
        self._distances: list[float] = []
        self._sweeps = 0

    def __len__(self) -> int:
        return len(self._works)

    def record(self, sweeps: int, distance: float) -> None:
        self.spent += self._iteration + self._sweep * max(sweeps - self._sweeps, 0)
        self._sweeps = sweeps
        self._works.append(self.spent)
        self._distances.append(
            min([*self._distances[-1:], distance if distance > 0 else 1.0, 1e300])
        )

    def typical(self) -> float:
        """A whole solve of a well-conditioned problem."""
        return 12 * self._iteration + 100 * self._sweep

    def gain(self) -> float:
        """The factor by which the distance fell lately."""
        return self._distances[int(len(self) * (1 - WINDOW))] / self._distances[-1]

    def remaining(self) -> float:
        """The work that is left if the late pace holds."""
        work = self._works[-1] - self._works[int(len(self) * (1 - WINDOW))]
        fall = math.log(self.gain())
        return work * math.log(max(self._distances[-1], 2.0)) / fall if fall > 0 else math.inf

    def save(self) -> dict[str, Array]:
        totals = np.array([self.spent, self._sweeps])
        return {"pace": np.array([self._works, self._distances]), "totals": totals}

    def restore(self, memory: dict[str, Array]) -> None:
        self._works, self._distances = memory["pace"].tolist()
        self.spent, self._sweeps = float(memory["totals"][0]), int(memory["totals"][1])
