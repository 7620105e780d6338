"""Anderson acceleration of the map from one W to the next."""

import numpy as np

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.jit import kernel
from sdpframe.packed import PackedState

# More past iterates save iterations, and cost two vectors and two passes each.
MEMORY = 10
# An extrapolated point is given up if its residual is this many times the last one.
SAFEGUARD = 2.0
# Relative to the squared differences of residuals: larger is safer, and extrapolates less.
REGULARISATION = 1e-9
# Entries handled at a time, so that the newest vector stays in the cache.
CHUNK = 2048


@kernel
def _record(
    point: Array, last: Array, image: Array, residuals: Array, slot: int, dots: Array
) -> None:
    """Store the point and its residual, and add the residual's products with all others to dots."""
    for start in range(0, len(point), CHUNK):
        part = slice(start, start + CHUNK)
        new, old, kept, residual = point[part], last[part], image[part], residuals[slot, part]
        for k in range(len(new)):
            kept[k] = new[k]
            residual[k] = new[k] - old[k]
        for past in range(len(dots)):
            other, total = residuals[past, part], point.dtype.type(0)
            for k in range(len(new)):
                total += other[k] * residual[k]
            dots[past] += total


@kernel
def _mix(images: Array, weights: Array, slot: int, point: Array) -> None:
    """point ← Σ weights·images, as differences from the newest so that no digits cancel."""
    change = np.empty(CHUNK, point.dtype)
    for start in range(0, len(point), CHUNK):
        part = slice(start, start + CHUNK)
        newest, out = images[slot, part], point[part]
        change[:] = 0
        for past in range(len(weights)):
            other, weight = images[past, part], point.dtype.type(weights[past])
            for k in range(len(out)):
                change[k] += weight * (other[k] - newest[k])
        for k in range(len(out)):
            out[k] = newest[k] + change[k]


class Anderson:
    """Safeguarded Anderson acceleration (type II) of W and the entry bounds' multiplier."""

    state_type = PackedState

    def __init__(self, context: Context) -> None:
        self._images: list[Array] = []  # for y, w and s: what the step made of past points
        self._residuals: list[Array] = []  # for w and s
        self._last: list[Array] = []
        self._gram = np.zeros((MEMORY, MEMORY))
        self.reset()

    def reset(self) -> None:
        self._count, self._sigma = 0, np.nan
        self.residual = np.inf  # how far the step last moved W

    def accelerate(self, state: PackedState) -> None:
        points = [state.w] if state.s is None else [state.w, state.s]
        if not self._images:
            self._images = [np.empty((MEMORY, len(p)), p.dtype) for p in (state.y, *points)]
            self._residuals = [np.empty((MEMORY, len(p)), p.dtype) for p in points]
            self._last = [np.empty_like(p) for p in points]
        if state.sigma == self._sigma:
            self._extrapolate(state.y, points)
        else:  # another σ is another map
            self.reset()
            self._sigma = state.sigma
        for last, point in zip(self._last, points, strict=True):
            last[:] = point

    def _extrapolate(self, y: Array, points: list[Array]) -> None:
        slot, used = self._count % MEMORY, min(self._count + 1, MEMORY)
        dots = np.zeros(used)
        self._images[0][slot] = y
        for k, point in enumerate(points):
            _record(point, self._last[k], self._images[k + 1][slot], self._residuals[k], slot, dots)
        self._gram[slot, :used] = self._gram[:used, slot] = dots
        residual = float(np.sqrt(dots[slot]))
        if self._count > 1 and not residual <= SAFEGUARD * self.residual:
            for images, point in zip(self._images, (y, *points), strict=True):
                point[:] = images[(self._count - 1) % MEMORY]
            self._count = 0
            return
        self._count, self.residual = self._count + 1, residual
        if used > 1 and 0 < residual < np.inf:
            weights = _weights(self._gram[:used, :used], slot, np.finfo(points[0].dtype).eps)
            for images, point in zip(self._images, (y, *points), strict=True):
                _mix(images, weights, slot, point)


def _weights(gram: Array, slot: int, rounding: float) -> Array:
    """The γ that make g + Σ γₖ(gₖ − g) least, where g is the newest residual."""
    slopes = gram[slot] - gram[slot, slot]
    differences = gram - gram[slot][:, None] - slopes
    ridge = REGULARISATION * differences.diagonal() + 10 * rounding * gram.diagonal()
    return np.asarray(np.linalg.solve(differences + np.diag(ridge + 1e-300), -slopes))
