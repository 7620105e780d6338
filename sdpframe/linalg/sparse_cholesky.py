"""The multifrontal Cholesky factorisation of a sparse definite or quasi-definite matrix."""

import heapq
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dtrsv

from sdpframe.linalg import blas, fronts, workers
from sdpframe.linalg.elimination import Elimination
from sdpframe.linalg.front_kernels import EliminationTree, eliminate, substitute
from sdpframe.linalg.rounding import TINY, gamma
from sdpframe.linalg.routines import room, routine
from sdpframe.support import Array, check_time, require_memory

# A front of this many modelled seconds is shared among the threads.
LARGE_FRONT = 3e-3
# A subtree goes to one thread if it has at most this share of that thread's work.
SUBTREE_SHARE = 0.55
# The columns that an update reflects at once.
UPDATE_STEP = 48


class SparseCholesky:
    """M = LSLᵀ for matrices of one pattern, where S is 1, or −1 at the negative nodes."""

    def __init__(self, elimination: Elimination) -> None:
        self.elimination = e = elimination
        is_positive = np.arange(len(e.order)) < (e.columns[:-1] + e.positives)[e.front]
        self._signs = np.where(is_positive, 1.0, -1.0)
        stacks = self._plan() if len(e.parent) > 1 else 0
        require_memory(8.0 * (e.size + stacks), f"A Cholesky factor of order {len(e.order):,}")
        self.values, self._stacks = np.empty(e.size), np.empty(stacks)

    def _plan(self) -> int:
        """Deal the fronts out to workers, the last of which follows the others; size the stacks.

        Each has two stacks, so that a front can write to one while its children are on the other.
        """
        e = self.elimination
        count, below = len(e.parent), e.heights - e.widths
        with workers.sharing() as threads:
            worker, is_odd = _workers_of(e.parent.tolist(), e.seconds.tolist(), threads)
        self._batches = [np.flatnonzero(worker == number) for number in range(threads + 1)]
        stack, updates, size = 2 * worker + is_odd, np.empty(count, np.int64), 0
        leader = _leaders(e, worker)
        follows = leader != np.arange(count)
        is_popped = (e.parent >= 0) & (worker[e.parent] == worker)
        for number in np.unique(stack).tolist():
            own, areas = stack == number, below**2 * (stack == number) * ~follows
            freed = np.bincount(e.parent[is_popped], areas[is_popped], count).astype(np.int64)
            ends = size + np.cumsum(areas - freed)
            updates[own], size = (ends - areas)[own], int(ends.max())
        children = np.flatnonzero(~follows)[np.argsort(e.parent[~follows], kind="stable")]
        child_starts = np.searchsorted(e.parent[children], np.arange(count + 1))
        above = np.repeat(np.maximum(e.parent, 0), e.heights)
        depths = e.depth(above, e.rows).astype(np.uint32)
        lists = e.columns, e.positives, e.row_starts, e.starts, child_starts, children
        self._tree = EliminationTree(*lists, depths, updates[leader], follows)
        return size

    def factor(self, matrix: Array, shift: Array | float = 0, spares: Array | None = None) -> bool:
        """Factor a flat matrix plus S·Diag(shift), with the shift by columns.

        False if a pivot has the wrong sign, unless there are `spares` above 0 to raise it by.
        The matrix may be `values`, which is overwritten.
        """
        e, values = self.elimination, self.values
        self._spares = np.zeros(len(e.order)) if spares is None else spares
        if matrix is not values:
            values[:] = matrix
        values[e.diagonal] += self._signs * shift
        with workers.sharing():
            if len(e.parent) > 1:
                *first, last = self._batches
                tasks = [partial(self._work, batch) for batch in first if len(batch)]
                is_sound = all(workers.run(tasks)) and self._work(last)
            else:
                is_sound = self._eliminate_large(0, np.empty((0, 0)))
        return is_sound and bool(np.isfinite(values[e.diagonal]).all())

    def _eliminate_large(self, front: int, update: Array) -> bool:
        e = self.elimination
        shape, spares = (e.widths[front], e.heights[front]), self._spares[e.columns[front] :]
        panel = self.values[e.starts[front] : e.starts[front + 1]].reshape(shape)
        return fronts.eliminate(panel, int(e.positives[front]), update, spares)

    def _work(self, batch: Array) -> bool:
        e, tree, seconds = self.elimination, self._tree, self.elimination.seconds[batch]
        calls = routine("potrf"), routine("trsm"), routine("syrk"), routine("gemm")
        work = self.values, self._stacks, self._spares, room()
        is_large, start = seconds > LARGE_FRONT, 0
        is_cut = is_large | (np.diff(np.cumsum(seconds) // workers.LONGEST_PART, append=np.inf) > 0)
        for last in np.flatnonzero(is_cut).tolist():
            front, left_out = int(batch[last]), int(batch[last]) if is_large[last] else -1
            check_time()
            if not eliminate(batch[start : last + 1], left_out, tree, work, calls):
                return False
            start, below = last + 1, e.heights[front] - e.widths[front]
            update = self._stacks[tree.updates[front] :][: below * below].reshape(below, below)
            if is_large[last] and not self._eliminate_large(front, update):
                return False
        return True

    def rounding(self, weights: Array) -> Array:
        """A diagonal D, by nodes, such that the matrix that was factored, plus D, is PSD.

        LLᵀ misses it by γₖ|L||L|ᵀ at most, in a row of L with k entries. Gershgorin's discs, in
        the given positive weights, do the rest. The adding of a shift is covered.
        """
        e, n = self.elimination, len(weights)
        heights, ends = e.heights[e.front], np.append(e.column_starts, e.size)
        rows = e.rows[np.arange(e.size) + np.repeat(e.row_starts[e.front] - ends[:-1], heights)]
        is_lower = rows >= np.repeat(np.arange(n, dtype=rows.dtype), heights)
        L = sp.csc_array((np.where(is_lower, abs(self.values), 0.0), rows, ends), (n, n))
        counts, w = np.bincount(rows[L.data > 0], minlength=n), weights[e.order]
        lost = n * (n + 1 + L.data.max(initial=0)) * TINY * w.max(initial=0)
        return np.asarray(((gamma(counts + 4) * (L @ (w @ L)) + lost) / w)[e.place])

    def update(self, U: Array) -> None:
        """Add UUᵀ to a dense definite matrix that has been factored, without forming UUᵀ."""
        (n, rank), info = U.shape, np.zeros(1, np.int32)
        square, step = self.values.reshape(n, n), min(n, UPDATE_STEP)
        R, below, work = square.T.copy(), U[self.elimination.order], np.empty((2, n * step))
        arrays = R, n, np.ascontiguousarray(below), rank, work[0], step, work[1], info
        blas.call("tpqrt", R, rank, n, 0, step, *arrays, flops=2.0 * rank * n * n)
        square[:] = R.T

    def solve(self, rhs: Array) -> Array:
        """M⁻¹·rhs, for a vector."""
        e = self.elimination
        x = np.asarray(rhs[e.order], float)
        if len(e.parent) > 1:
            lists = e.columns, e.row_starts, e.rows, e.starts
            substitute(lists, self.values, self._signs, x, np.empty(len(x)))
        elif len(x):
            L = self.values.reshape(len(x), -1).T
            x = dtrsv(L, self._signs * dtrsv(L, x, lower=1), lower=1, trans=1)
        return np.asarray(x[e.place])


def _leaders(e: Elimination, worker: Array) -> Array:
    """For each front, the first of its worker and parent that updates the same rows.

    Those share one update. Thousands of samples in a fit then cost no more room than one.
    """
    salts = np.random.default_rng(0).integers(2**63, size=len(e.order) + 1 + worker.max())
    sums = np.append(0, np.cumsum(salts[e.rows]))
    codes = sums[e.row_starts[1:]] - sums[e.row_starts[:-1] + e.widths] + salts[-1 - worker]
    _, first, group = np.unique(codes, return_index=True, return_inverse=True)
    is_alike = (e.parent[first[group]] == e.parent) & (e.parent >= 0)
    return np.where(is_alike, first[group], np.arange(len(worker)))


def _workers_of(parent: list[int], seconds: list[float], threads: int) -> tuple[Array, Array]:
    """The worker of each front, and whether its distance from the root is odd."""
    count, totals = len(parent), [*seconds, 0.0]
    for front, above in enumerate(parent):
        totals[above] += totals[front]
    most = SUBTREE_SHARE * totals[-1] / threads if totals[-1] > 3 * workers.WORTH_SHARING else 0
    roots = [s for s in range(count) if totals[s] <= most < totals[parent[s]]]
    worker, is_odd = [threads] * (count + 1), [False] * (count + 1)
    loads = [(0.0, number) for number in range(threads)]
    for root in sorted(roots, key=totals.__getitem__, reverse=True):
        load, worker[root] = loads[0]
        heapq.heapreplace(loads, (load + totals[root], worker[root]))
    for front in reversed(range(count)):
        is_odd[front] = not is_odd[parent[front]]
        if worker[front] == threads:
            worker[front] = worker[parent[front]]
    return np.array(worker[:-1]), np.array(is_odd[:-1])
