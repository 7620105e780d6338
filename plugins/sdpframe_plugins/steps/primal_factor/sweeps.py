"""Over-relaxed Gauss-Seidel sweeps over the rows of R, where the diagonal of X is fixed."""

import math
from typing import Any

import numpy as np

from sdpframe.api import Array, Context, kernel

from .simd import SIMD_WIDTH, load, spread, store, total
from .state import FactorState

# Rows whose product with a dense C is one BLAS call: more suits BLAS, and costs more corrections.
CHUNK_SHARE, SMALLEST_CHUNK = 0.02, 32
# Multiply-adds between two looks at the clock.
BATCH_WORK = 5e8
# With soft rows, a stronger over-relaxation than this unsettles their multipliers. With
# inequalities alone that takes a while, and about the first EARLY_STEPS sweeps gain from an excess.
SOFT_RELAXATION, EARLY_EXCESS, EARLY_STEPS = 1.2, 0.5, 150
# Without them it is 2 − SLOPE / (sweeps + DELAY), since a long solve is an ill-conditioned one.
SLOPE, DELAY = 12.0, 30.0

# A low-rank equality's penalty, in typical eigenvalues of the slack: stiffer holds it better, and
# slows the sweeps. After each, its multiplier takes this share of a full step, times 2 − ω: the
# more the sweeps overshoot, the sooner the two would swing up.
STIFFNESS, DAMPING = 2.0, 1.0
# An index that has no cost would leap at the least pull, so its curvature counts as at least this
# share of such an eigenvalue. A larger share slows the indices of small cost.
LEAST_CURVATURE = 0.3

Arrays = tuple[Array, ...]


@kernel
def _sweep(R: Array, data: Any, rows: Arrays, work: Any, equality: Any, rates: Any) -> None:
    """Move each row r of R in turn along its sphere, down the augmented Lagrangian.

    A link is a soft row k that the index takes part in; V holds each link's (AₖR)[i]. G holds a
    chunk's gradients, and each gives way to the row's change once it has moved. P holds the
    equality's Λ plus its penalty's gradient, which grows by `stiff`ᵀ times the change in R.
    """
    (squares, (cost_start, cost_index, cost_value), dense, links), (rho, omega) = data, rates
    link_start, link_row, entry_start, entry_index, entry_value = links
    image, y, lower, upper = rows
    G, V, pulls, along_step, along_index = work
    Q, stiff, P, least = equality
    (n, width), zero, sigma = R.shape, spread(R, 0.0), 1 / rho
    for first in range(0, n, len(G)):
        last = min(n, first + len(G))
        if len(dense):
            np.dot(dense[first:last], R, G[: last - first])
        for i in range(first, last):
            own, base = i - first, np.int64(link_start[i])
            count = np.int64(link_start[i + 1]) - base
            for link in range(count):
                k = link_row[base + link]
                shifted = image[k] - sigma * y[k]
                pulls[link] = rho * (shifted - min(max(shifted, lower[k]), upper[k]))

            gr = gg = rr = zero
            for c in range(0, width, SIMD_WIDTH):
                g = zero
                if len(dense):
                    g = load(G, own, c)
                    for j in range(own):
                        g += spread(R, dense[i, first + j]) * load(G, j, c)
                for e in range(cost_start[i], cost_start[i + 1]):
                    g += spread(R, cost_value[e]) * load(R, cost_index[e], c)
                for link in range(count):
                    v = zero
                    for e in range(entry_start[base + link], entry_start[base + link + 1]):
                        v += spread(R, entry_value[e]) * load(R, entry_index[e], c)
                    store(V, link, c, v)
                    g += spread(R, pulls[link]) * v
                for a in range(len(P)):
                    g += spread(R, Q[i, a]) * load(P, a, c)
                store(G, own, c, g)
                r = load(R, i, c)
                gr, gg, rr = gr + g * r, gg + g * g, rr + r * r

            row_square, dd = total(rr), zero
            radial = spread(R, total(gr) / row_square)
            for c in range(0, width, SIMD_WIDTH):
                d = radial * load(R, i, c) - load(G, own, c)
                store(G, own, c, d)
                dd += d * d
            step_square, penalty = total(dd), 0.0
            for link in range(count):
                vd = vr = zero
                for c in range(0, width, SIMD_WIDTH):
                    v = load(V, link, c)
                    vd, vr = vd + v * load(G, own, c), vr + v * load(R, i, c)
                along_step[link], along_index[link] = total(vd), total(vr)
                penalty += along_step[link] ** 2

            # The sphere's curvature is at most ‖g‖/‖r‖; that makes length 1 exact without links.
            length = 0.0
            if step_square > 1e-36:
                curvature = math.sqrt(total(gg) / squares[i]) + 2 * rho * penalty / step_square
                for a in range(len(P)):
                    curvature = max(curvature + Q[i, a] * stiff[i, a], least[0])
                length = omega / curvature
            shrink = math.sqrt(squares[i] / (row_square + length * length * step_square))
            for c in range(0, width, SIMD_WIDTH):
                r = load(R, i, c)
                change = spread(R, shrink - 1) * r + spread(R, shrink * length) * load(G, own, c)
                store(R, i, c, r + change)
                store(G, own, c, change)
                for a in range(len(P)):
                    store(P, a, c, load(P, a, c) + spread(R, stiff[i, a]) * change)
            for link in range(count):
                moved = (shrink - 1) * along_index[link] + shrink * length * along_step[link]
                image[link_row[base + link]] += 2 * moved


@kernel
def _update_multipliers(rows: Arrays, rho: float) -> None:
    image, y, lower, upper = rows
    for k in range(len(y)):
        shifted = image[k] - y[k] / rho
        y[k] = rho * (min(max(shifted, lower[k]), upper[k]) - shifted)


def _aligned(rows: int, width: int, dtype: np.dtype[np.floating]) -> Array:
    """A matrix whose SIMD vectors do not straddle cache lines."""
    memory = np.empty(rows * width + 64 // dtype.itemsize, dtype)
    skipped = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skipped : skipped + rows * width].reshape(rows, width)


def _by_index(i: Array, j: Array, *data: Array) -> list[Array]:
    """The entries off the diagonal and their mirrors, sorted by index and else left in order."""
    off = np.flatnonzero(i != j)
    indices, others = np.column_stack([i[off], j[off]]), np.column_stack([j[off], i[off]])
    order = np.argsort(indices.ravel(), kind="stable")
    own = (part[off[order // 2]] for part in data)
    return [indices.ravel()[order], others.ravel()[order], *own]


class _Pull:
    """A low-rank equality's penalty and multiplier during one run of sweeps, if there is one."""

    def __init__(self, state: FactorState, R: Array) -> None:
        self._equality = equality = state.structure.equality
        Q, self._rho = equality.Q if equality else np.zeros((len(R), 0)), 0.0
        self._P = _aligned(Q.shape[1], R.shape[1], R.dtype)
        least = np.zeros(1)
        if equality:
            M = state.pair.off_face
            typical = M.norm() / math.sqrt(len(R)) or 1.0
            least[0] = LEAST_CURVATURE * typical
            self._rho = STIFFNESS * (np.linalg.norm(M @ Q) + typical)
            # Where a few indices have most of Q, the others must still feel the penalty.
            shares = np.sort((Q * Q).sum(axis=1)) / Q.shape[1]
            self._rho /= min(1.0, 4 * shares[: -1 - len(R) // 100].sum()) or 1.0
            self._aim(Q.T @ state.R, state.pair.pull)
        self.arrays = Q.astype(R.dtype), (self._rho * Q).astype(R.dtype), self._P, least

    def _aim(self, U: Array, pull: Array) -> None:
        assert self._equality
        self._pull, self._target = pull, self._equality.nearest(U + pull / self._rho)
        self._P[:] = pull + self._rho * (U - self._target)

    def update(self, omega: float) -> None:
        if self._equality:
            miss = (self._P - self._pull) / self._rho
            self._aim(self._target + miss, self._pull + DAMPING * (2 - omega) * self._rho * miss)


class Sweeps:
    """The multipliers are updated every `period` sweeps, and follow R closely while that is 1."""

    copies = 6  # of the factor, alive at once

    def __init__(self, context: Context, state: FactorState) -> None:
        structure, n = state.structure, state.structure.order
        self._expired, self._dense = context.expired, state.operators.dense
        self._squares = structure.by_index(structure.sizes) / structure.weight
        self._is_plain = not len(structure.soft)
        self._excess = 0.0 if structure.has_soft_equalities else EARLY_EXCESS
        row, i, j, a = structure.entries
        index, other, row, a = _by_index(i, j, row, a)
        heads = np.flatnonzero(np.diff(index * len(state.y) + row, prepend=-1))
        link_start = np.searchsorted(index[heads], np.arange(n + 1))
        soft_row = np.searchsorted(structure.soft, row[heads])
        self._links = link_start, soft_row, np.append(heads, len(index)), other, a
        self._most_links = int(np.diff(link_start).max())
        index, other, cost = _by_index(*state.operators.cost_entries)
        self._cost = np.searchsorted(index, np.arange(n + 1)), other, cost
        self._data: dict[str, tuple[Arrays, Array, Arrays]] = {}
        dense = 0 if self._dense is None else n * n / 6
        self.column_work = 8 * n + len(cost) + 4 * len(a) + dense

    def _in_precision(self, dtype: np.dtype[np.floating]) -> tuple[Arrays, Array, Arrays]:
        def cast(arrays: Arrays) -> Arrays:
            # Unsigned indices spare Numba its check for negative ones.
            return (*(index.astype(np.uint32) for index in arrays[:-1]), arrays[-1].astype(dtype))

        if dtype.name not in self._data:
            dense = np.zeros((0, 0)) if self._dense is None else self._dense
            data = cast(self._cost), dense.astype(dtype, copy=False), cast(self._links)
            self._data = {dtype.name: data}
        return self._data[dtype.name]

    def _relaxation(self, steps: float) -> float:
        if self._is_plain:
            return 2 - SLOPE / (steps + DELAY)
        return SOFT_RELAXATION + self._excess / (1 + (steps / EARLY_STEPS) ** 2)

    def run(self, state: FactorState, count: int, period: int, precision: str) -> None:
        structure, dtype, (n, width) = state.structure, np.dtype(precision), state.R.shape
        data = self._squares, *self._in_precision(dtype)
        R, soft = _aligned(n, width, dtype), structure.soft
        R[:] = state.R
        image = state.operators.image(state.R, state.R)[soft] if len(soft) else np.zeros(0)
        rows = image, state.y[soft], structure.lower[soft], structure.upper[soft]
        chunk, most = max(SMALLEST_CHUNK, int(CHUNK_SHARE * n)), self._most_links
        G, V = _aligned(chunk, width, dtype), _aligned(most, width, dtype)
        work = G, V, *np.empty((3, most), dtype)
        rho, batch = 1 / state.sigma, math.ceil(BATCH_WORK / (self.column_work * width))
        pull = _Pull(state, R)
        for done in range(1, count + 1):
            omega = self._relaxation(min(state.steps, state.calm))
            _sweep(R, data, rows, work, pull.arrays, (rho, omega))
            pull.update(omega)
            state.steps += 1
            if not self._is_plain and state.steps % period == 0:
                _update_multipliers(rows, rho)
            if done % batch == 0 and self._expired():
                break
        factor, y = R.astype(float), state.y.copy()
        structure.retract(factor)
        y[soft] = rows[1]
        state.move(factor, y)
