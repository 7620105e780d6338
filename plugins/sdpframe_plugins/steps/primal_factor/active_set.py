"""Entry bounds, of which only those near to binding are kept as rows."""

import numpy as np

from sdpframe.api import Array, kernel
from sdpframe.linalg import blas

from .structure import Structure

# Distances from a bound are in units of √(XᵢᵢXⱼⱼ). An entry is active from the first on, and until
# it is beyond the second. Wider margins make the sweeps dearer, and change the rows less often.
NEAR, FAR = 0.03, 0.1
# The rows change once an entry that is not active has come this close.
URGENT = 0.01
# The most entries added at once, for each index: early iterates violate many that will not bind.
MOST_ADDED = 3
# The verdict lets an entry miss its bound by about this many tolerances, in the units above.
ENTRY_ALLOWANCE = 2.0
# Rows of RRᵀ that are formed at a time.
STRIP = 128


@kernel
def _scan(
    strip: Array, first: int, start: int, sides: tuple[Array, Array], lengths: Array, depths: Array
) -> float:
    """From row `first` on: how far each entry is past its bound, and the squared total."""
    squares = 0.0
    for own in range(len(strip)):
        i = first + own
        span = slice(start, start + len(lengths) - i)
        x, lower, upper, out = strip[own, own:], sides[0][span], sides[1][span], depths[span]
        others = lengths[i:]
        for k in range(len(x)):
            past = max(lower[k] - x[k], x[k] - upper[k])
            out[k] = past / (lengths[i] * others[k])
            squares += 2 * max(past, 0.0) ** 2
        squares -= max(lower[0] - x[0], x[0] - upper[0], 0.0) ** 2
        start += len(x)
    return squares


class Survey:
    """All entries of RRᵀ beside their bounds."""

    def __init__(self, structure: Structure, R: Array) -> None:
        assert structure.entry_bounds
        self._structure, n, squares = structure, len(R), 0.0
        self._depths = np.empty(len(structure.entry_bounds[0]), np.float32)
        lengths = np.linalg.norm(R, axis=1).clip(1e-100)
        for first in range(0, n, STRIP):
            strip = blas.matmul(R[first : first + STRIP], R[first:].T)
            start = first * (2 * n - first + 1) // 2
            squares += _scan(strip, first, start, structure.entry_bounds, lengths, self._depths)
        self.violation = float(np.sqrt(max(squares, 0.0)))

    def error(self, misses: Array, x_norm: float) -> float:
        """The distance from the bounds, or from those that the multipliers point at.

        The verdict also judges each entry on its own, and the worst counts for as much here.
        """
        worst = float(self._depths.max()) * x_norm / ENTRY_ALLOWANCE
        return max(self.violation, float(np.linalg.norm(misses)), worst)

    def wanted(self, y: Array) -> Array | None:
        """The active positions from now on, in ascending order; None to keep the present ones."""
        structure, active = self._structure, self._structure.active
        own = slice(len(y) - len(active), None)
        near = np.setdiff1d(np.flatnonzero(self._depths > -NEAR), active, assume_unique=True)
        if self._depths[near].max(initial=-np.inf) < -URGENT:
            return None
        if len(near) > (most := MOST_ADDED * structure.order):
            near = near[np.argpartition(-self._depths[near], most)[:most]]
        return np.union1d(near, active[(y[own] != 0) | (self._depths[active] > -FAR)])
