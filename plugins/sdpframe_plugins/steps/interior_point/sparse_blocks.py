"""Large PSD blocks in which Z, and so each of its directions W, is sparse."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError

from sdpframe.api import Array, costs, kernel
from sdpframe.linalg import Elimination, SparseCholesky, symmetrise, workers
from sdpframe_plugins.steps.primal_factor.simd import SIMD_WIDTH, load, spread, store

from .matrix_cones import LargeBlock, factor

# Z's factor is used as a sparse matrix if it fills less than this share of the block.
FACTOR_SHARE = 0.13
# Columns in a strip, which stays in the cache.
WIDTH = 2 * SIMD_WIDTH

Program = tuple[Array, Array, Array, Array]


def sparse_block(inverse: Array, n: int, picks: Array) -> LargeBlock:
    """The barrier of a block in which z has the entries `picks` of the square."""
    pattern = sp.csr_array((np.ones(len(picks)), np.divmod(picks, n)), (n, n))
    elimination = Elimination.of(pattern, FACTOR_SHARE * n**3 / 3)
    if elimination and elimination.size < FACTOR_SHARE * n * n:
        return SparseFactorBlock(inverse, n, picks, elimination)
    return SparseBlock(inverse, n, picks)


class SparseBlock(LargeBlock):
    """Products with W are sparse.

    They are *programs*: each step sets one row of a workspace to a combination of others.
    """

    def __init__(self, inverse: Array, n: int, picks: Array) -> None:
        super().__init__(inverse, n)
        self._picks, (self._rows, self._columns) = picks, np.divmod(picks, n)
        self._starts = np.searchsorted(self._rows, np.arange(n + 1))
        self._place = np.arange(n)

    def _factor_z(self, z: Array) -> None:
        self._z_factor.fill(0)
        self._z_factor.ravel()[self._picks] = z
        factor(self._z_factor, self._z_factor)

    def _times(self, w: Array) -> Program:
        """Rows n and on become W times those before."""
        n = len(self._place)
        targets, sources = n + self._place, self._place[self._columns]
        return _program(targets, self._starts, sources, w)

    def _run(self, program: Program, source: Array, out: Array) -> None:
        n = len(out)
        totals = (
            costs.Blocks.sparse_entry * (len(program[3]) + 10 * n) * np.arange(1, n // WIDTH + 1)
        )
        workers.over(totals, lambda *part: _run_on_strips(program, self._place, source, out, part))

    def _take(self, w: Array) -> None:
        self._run(self._times(w), self.inverse.reshape(self._shape), self._ratio)

    def _whitened(self, dz: Array) -> Callable[[Array], Array]:
        self._direction = np.zeros(self._shape)
        self._direction.ravel()[self._picks] = dz
        return super()._whitened(self._direction)


class SparseFactorBlock(SparseBlock):
    """Products with Z⁻¹ are sparse too, as solves with its factor."""

    def __init__(self, inverse: Array, n: int, picks: Array, elimination: Elimination) -> None:
        super().__init__(inverse, n, picks)
        e = elimination
        self._cholesky, self._place = SparseCholesky(e), e.place
        self._slots = e.slots(self._rows, self._columns)
        self.seconds = costs.Blocks.sparse_entry * 2 * e.size * n / WIDTH
        lengths = e.heights[e.front] - (e.diagonal - e.column_starts)
        column, starts = np.repeat(np.arange(n), lengths), np.append(0, np.cumsum(lengths))
        self._stored = np.arange(starts[-1]) + (e.diagonal - starts[:-1])[column]
        row = e.rows[self._stored + (e.row_starts[e.front] - e.column_starts)[column]]
        numbered = sp.csr_array((np.arange(len(row)), row, starts), (n, n))
        self._sweeps = sp.csr_array(numbered.T), numbered[::-1]

    def _factor_z(self, z: Array) -> None:
        values, n = self._cholesky.values, len(self._place)
        values.fill(0)
        values[self._slots] = z
        if not self._cholesky.factor(values):
            raise LinAlgError("a block is not positive definite")
        pivots, L = values[self._cholesky.elimination.diagonal], values[self._stored]
        programs = []
        for sweep, targets in zip(self._sweeps, (np.arange(n), np.arange(n)[::-1]), strict=True):
            own = np.repeat(targets, np.diff(sweep.indptr))
            weights = np.where(own == sweep.indices, 1.0, -L[sweep.data]) / pivots[own]
            kept = np.flatnonzero(weights)
            starts = np.searchsorted(kept, sweep.indptr)
            programs.append(_program(n + targets, starts, n + sweep.indices[kept], weights[kept]))
        self._forward, self._backward = programs

    def _invert(self, Zi: Array) -> None:
        self._run(_joined(self._forward, self._backward), Zi[:0], Zi)

    def _take(self, w: Array) -> None:
        self._over_z = _joined(self._times(w), self._forward, self._backward)

    def _symmetric_product(self, left: Array, out: Array) -> None:
        self._run(self._over_z, left, out)
        symmetrise(out[None])

    def _whitened(self, dz: Array) -> Callable[[Array], Array]:
        n, (targets, starts, sources, weights) = len(self._place), self._backward
        backward = _program(targets - n, starts, sources - n, weights)
        program = _joined(backward, self._times(dz), self._forward)

        def whitened(q: Array) -> Array:
            work = np.append(q, q)
            _run_on_vector(program, work)
            return work[n:]

        return whitened


def _program(targets: Array, starts: Array, sources: Array, weights: Array) -> Program:
    return targets.astype(np.uint32), starts.astype(np.uint64), sources.astype(np.uint32), weights


def _joined(*programs: Program) -> Program:
    targets, starts, sources, weights = zip(*programs, strict=True)
    ends = np.cumsum(np.concatenate([np.zeros(1, np.uint64), *map(np.diff, starts)]))
    return np.concatenate(targets), ends, np.concatenate(sources), np.concatenate(weights)


@kernel
def _run_on_strips(program: Program, place: Array, matrix: Array, out: Array, strips: Any) -> None:
    """Row i of the matrix goes to row place[i], and that of `out` is n rows on.

    Without a matrix, the rows of `out` begin as the identity.
    """
    (targets, starts, sources, weights), (first, last), n = program, strips, len(out)
    spare = np.empty(2 * n * WIDTH + 8)
    skipped = -np.int64(spare.ctypes.data) // 8 % 8  # each load stays within a cache line
    work = spare[skipped : skipped + 2 * n * WIDTH].reshape(2 * n, WIDTH)
    for strip in range(first, last + (last == n // WIDTH and n % WIDTH > 0)):
        left = min(strip * WIDTH, n - WIDTH)
        for i in range(n):
            for k in range(0, WIDTH, SIMD_WIDTH):
                if len(matrix):
                    store(work, place[i], k, load(matrix, i, left + k))
                else:
                    store(work, n + place[i], k, spread(work, 0))
            if not len(matrix) and left <= i < left + WIDTH:
                work[n + place[i], i - left] = 1
        for step in range(len(targets)):
            low = high = spread(work, 0)
            for e in range(starts[step], starts[step + 1]):
                weight = spread(work, weights[e])
                low += weight * load(work, sources[e], 0)
                high += weight * load(work, sources[e], SIMD_WIDTH)
            store(work, targets[step], 0, low)
            store(work, targets[step], SIMD_WIDTH, high)
        for i in range(n):
            for k in range(0, WIDTH, SIMD_WIDTH):
                store(out, i, left + k, load(work, n + place[i], k))


@kernel
def _run_on_vector(program: Program, work: Array) -> None:
    targets, starts, sources, weights = program
    for step in range(len(targets)):
        total = 0.0
        for e in range(starts[step], starts[step + 1]):
            total += weights[e] * work[sources[e]]
        work[targets[step]] = total
