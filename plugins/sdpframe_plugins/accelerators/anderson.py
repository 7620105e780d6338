"""Anderson acceleration of the map from one W to the next."""

import numpy as np
from numpy.typing import DTypeLike

from sdpframe.api import Array, Context, DenseState, kernel

# More past moves save iterations, and cost two vectors and two passes each. Where memory
# is short, fewer are kept.
MEMORY = 10
# For each entry, left free for the verdict, which is reached while the past moves are held.
JUDGE_BYTES = 40
# An extrapolated point is given up if its residual is this many times the last one.
SAFEGUARD = 2.0
# Relative to the squared residual and its changes: larger is safer, and extrapolates less.
REGULARISATION = 1e-7
# Entries handled at a time, so that the newest vectors stay in the cache.
CHUNK = 2048


@kernel
def _record(
    point: Array, last: Array, residual: Array, changes: Array, slot: int, dots: Array
) -> float:
    """Update the residual, store its change, and add their products with all changes to dots."""
    zero, size = point.dtype.type(0), 0.0
    for start in range(0, len(point), CHUNK):
        part = slice(start, start + CHUNK)
        new, old, g = point[part], last[part], residual[part]
        change, squares = changes[slot, part], zero
        for k in range(len(g)):
            value = new[k] - old[k]
            change[k], g[k] = value - g[k], value
            squares += value * value
        size += squares
        for past in range(dots.shape[1]):
            other, with_change, with_residual = changes[past, part], zero, zero
            for k in range(len(g)):
                with_change += other[k] * change[k]
                with_residual += other[k] * g[k]
            dots[0, past] += with_change
            dots[1, past] += with_residual
    return size


@kernel
def _mix(point: Array, image: Array, moves: Array, slot: int, weights: Array) -> None:
    """Store the move from the last image to the point, then subtract the weighted moves from it."""
    total = np.empty(CHUNK, moves.dtype)
    for start in range(0, len(point), CHUNK):
        part = slice(start, start + CHUNK)
        out, kept, move = point[part], image[part], moves[slot, part]
        for k in range(len(out)):
            move[k], kept[k], total[k] = out[k] - kept[k], out[k], 0
        for past in range(len(weights)):
            other, weight = moves[past, part], moves.dtype.type(weights[past])
            for k in range(len(out)):
                total[k] += weight * other[k]
        for k in range(len(out)):
            out[k] -= total[k]


class _Track:
    """The past of one vector: what the step last made of it, and how that moved."""

    def __init__(self, like: Array, dtype: DTypeLike, depth: int, *, measured: bool) -> None:
        self.image = np.zeros_like(like)
        self.moves = np.zeros((depth + 1, len(like)), dtype)
        if measured:
            self.last, self.residual = np.zeros_like(like), np.zeros_like(like)
            self.changes = np.zeros(self.moves.shape, dtype)


class Anderson:
    """Safeguarded Anderson acceleration (type II) of W and the entry bounds' multiplier."""

    state_type = DenseState

    def __init__(self, context: Context) -> None:
        self._tracks: list[_Track] = []
        self._gram = np.zeros((MEMORY, MEMORY))
        self.reset()

    def reset(self) -> None:
        self._count, self._sigma = 0, np.nan
        self.skip()

    def skip(self) -> None:
        """The map has shifted a little: keep the past moves, but learn nothing from the next."""
        self._size = np.inf

    def accelerate(self, state: DenseState) -> None:
        points = [state.w] if state.s is None else [state.w, state.s]
        if not self._tracks:
            # Each past move takes two vectors, and five are needed whatever their number.
            spare = state.space.spare_bytes - JUDGE_BYTES * len(state.w)
            room = spare / (len(points) * state.w.nbytes + state.y.nbytes / 4)
            self._depth = int(min(MEMORY, (room - 5) / 2))
            if self._depth < 1:
                return
            self._tracks = [_Track(v, v.dtype, self._depth, measured=True) for v in points]
            # y is carried along, so that the dual residual belongs to the extrapolated point.
            self._tracks.append(_Track(state.y, state.w.dtype, self._depth, measured=False))
        if state.sigma == self._sigma:
            self._extrapolate([*points, state.y])
        else:  # another σ is another map
            self.reset()
            self._sigma = state.sigma
        for track, point in zip(self._tracks, points, strict=False):
            track.last[:] = point

    def _extrapolate(self, points: list[Array]) -> None:
        learns = self._size < np.inf
        slot = self._count % self._depth if learns else self._depth  # the last slot is for discards
        used = min(self._count + learns, self._depth)
        dots, size, pairs = np.zeros((2, used)), 0.0, list(zip(self._tracks, points, strict=True))
        for track, point in pairs[:-1]:
            size += _record(point, track.last, track.residual, track.changes, slot, dots)
        if self._count and not size <= SAFEGUARD**2 * self._size:
            for track, point in pairs:
                point[:] = track.image
            self._count, self._size = 0, np.inf
            return
        if learns:
            self._gram[slot, :used] = self._gram[:used, slot] = dots[0]
        self._count, self._size = self._count + learns, size
        gram = self._gram[:used, :used]
        ridge = REGULARISATION * (10 * gram.diagonal() + size) + 1e-300
        weights = np.linalg.solve(gram + np.diag(ridge), dots[1]) if size < np.inf else dots[1, :0]
        for track, point in pairs:
            _mix(point, track.image, track.moves, slot, weights)
