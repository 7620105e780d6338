"""The time and memory of an interior-point solve, from the structure of the data."""

from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Model, costs, fits_in_memory
from sdpframe.data import Problem
from sdpframe.linalg import Elimination

from .bounding_rows import BoundingRows
from .factors import factored
from .pattern import MANY_FREE, Pattern, cheapest
from .psd_blocks import DENSE, SMALL, SMALL_ORDER, PSDBlocks
from .scalars import curved_in_cones
from .schur import HEAVY
from .standard import Entries

Interior = costs.Interior
ITERATIONS = 22
# Vectors as long as X that are alive at once, and the bytes of set-up for an entry of 𝒜.
VECTORS, ENTRY_BYTES = 18, 400
# A block's pattern is looked at if the data has at most this many entries for each of its indices.
SPARSE_INDEX = 30
# From so many rows in one dense block, of this mean length at most, only the sizes are looked at.
MANY_ROWS, SHORT_ROW = 2000, 8
# The order of elimination is not sought where a factorisation would take more operations.
MOST_FLOPS = 3e12
# Up to this order, the search for it is never cut short: its answer then serves later questions.
QUICK_ORDER = 3000


class Workload:
    """What a solve has to do, found without a look at every entry of the blocks."""

    is_exact = False  # whether the Newton matrix was ordered, and so has its true price

    def __init__(self, source: Model | Problem) -> None:
        self._layout, bounds, box = source.layout, source.entry_bounds, source.layout.box
        self._rows, self._C = source.A, source.C
        if isinstance(source, Model):
            bounding = BoundingRows(source)
            box, self._rows = bounding.box, bounding.emptied(factored(source))
        else:
            self._rows = source.A.stacked(source.B)
        free = box.positions[np.isinf(box.lower) & np.isinf(box.upper)]
        self._free = source.layout.indices_of(free)[0]
        self._bounded = np.flatnonzero(np.isfinite(bounds).any(axis=0)) if bounds else free[:0]
        if isinstance(source, Model) and source.curvature is not None:
            self._free = self._free[source.curvature[source.layout.diagonal[self._free]] == 0]
            self._bounded = np.append(self._bounded, curved_in_cones(source))
        self._count = len(self._rows) + len(self._bounded)
        self._orders, self._kinds, self._block = self._blocks()

    def _blocks(self) -> tuple[Array, Array, Array]:
        """The order and kind of each block, and the block of each index, or −1."""
        layout, rows, C = self._layout, self._rows, self._C
        count = rows.matrix.nnz + len(self._bounded) + np.count_nonzero(C.values)
        is_matrix = layout.is_psd & (layout.sizes > 1)
        orders = layout.sizes[is_matrix]
        if orders.max(initial=0) <= SMALL_ORDER or count > SPARSE_INDEX * len(layout.diagonal):
            block = np.where(is_matrix, np.cumsum(is_matrix) - 1, -1)[layout.block_of_index]
            return orders, np.where(orders <= SMALL_ORDER, SMALL, DENSE), block
        used = np.concatenate([rows.matrix.indices, C.nonzeros()[0], self._bounded])
        whole = {term.block for term in (*C.terms, *(term for _, term in rows.terms))}
        blocks = PSDBlocks.of(layout, *layout.indices_of(used), whole)
        block = np.full(len(layout.diagonal), -1)
        block[blocks.indices] = blocks.of_index[0]
        return blocks.orders, blocks.kinds, block

    @property
    def memory(self) -> float:
        """Bytes, but for the Newton matrix."""
        length = float(np.sum(self._orders**2.0)) + len(self._block) + len(self._bounded)
        stored = self._rows.matrix.nnz + 2 * len(self._bounded)
        written = self._layout.dimension * bool(self._C.terms)
        return float(8 * (VECTORS * length + written) + ENTRY_BYTES * stored)

    def cone_seconds(self) -> float:
        """In an iteration: the products and factors of the blocks, and all that is linear."""
        factors = sum(t.factor.size * (len(t.factor) + self._count) for _, t in self._rows.terms)
        scalars = np.count_nonzero(self._block < 0) + len(self._bounded)
        blocks = _block_seconds(self._orders, self._kinds)
        rows = Interior.entry * self._rows.matrix.nnz + 8 * Interior.term * factors
        return float(Interior.calls + blocks + Interior.scalar * scalars + rows)

    def newton_seconds(self, most: float) -> float:
        """To form and factor the Newton matrix once. Above `most`, it counts as dense."""
        order, flops = (
            self._count + len(self._free),
            min(MOST_FLOPS, most / (Interior.factor * costs.Factor.flop)),
        )
        if self._is_one_dense_block():
            fits = fits_in_memory(self.memory + 8.0 * order**2)
            return self._dense_newton_seconds() if fits else np.inf
        plain = self._pattern() if most > 0 else None
        flops = MOST_FLOPS if order <= QUICK_ORDER else flops
        if not (plain and (found := cheapest(plain, plain.signs >= 0, flops))):
            fits = fits_in_memory(self.memory + 8.0 * order**2)
            return Interior.factor * Elimination.dense_seconds(order) if fits else np.inf
        (pattern, e), self.is_exact = found, True
        if not fits_in_memory(self.memory + 8.0 * e.size * (1 + (len(e.parent) > 1))):
            return np.inf
        factoring = Interior.factor * float(e.seconds.sum()) + Interior.stored * e.size
        return assembly_seconds(pattern, self._orders) + factoring

    def _is_one_dense_block(self) -> bool:
        """With many short rows. Its Newton matrix is then dense, and needs no closer look."""
        count, is_alone = len(self._rows), len(self._layout.cones) == 1
        is_short = self._rows.matrix.nnz <= SHORT_ROW * count and self._count >= MANY_ROWS
        return is_alone and is_short and self._kinds.tolist() == [DENSE]

    def _dense_newton_seconds(self) -> float:
        m, n = float(self._count), float(self._orders[0])
        stored = self._rows.matrix.nnz + len(self._bounded)
        entries = min(stored, n * n / 2)
        assembly = 2 * stored * min(
            Interior.sample * entries, Interior.term * n * n
        ) + Interior.pair * m * (m + entries / 4)
        return float(assembly + _dense_factor_seconds(m))

    def _pattern(self) -> Pattern:
        """Each cone of vectors gets one more column, which meets all its rows."""
        layout, rows, block = self._layout, self._rows, self._block
        i, j = layout.indices_of(np.append(rows.matrix.indices, self._bounded))
        row = np.append(rows.row_of_entries(), np.arange(len(rows), self._count))
        is_matrix, indices = block[i] >= 0, np.argsort(block, kind="stable")
        local = np.empty_like(block)
        local[indices] = np.arange(len(block)) - np.searchsorted(block[indices], block[indices])
        parts = row, block[i], local[i], local[j], np.ones(len(i))
        owners: dict[int, list[int]] = {}
        for number, term in rows.terms:
            owner = max(int(block[layout.index_offsets[term.block]]), 0)
            owners.setdefault(owner, []).append(number)
        row, index = row[~is_matrix], i[~is_matrix]
        cone = layout.group_of_index[index]
        in_cone = ~(layout.is_scalar | layout.is_psd)[layout.block_of_index[index]]
        used, column = np.unique(np.append(index, len(block) + cone[in_cone]), return_inverse=True)
        listed = np.ones(len(column)), (column, np.append(row, row[in_cone]))
        entries = Entries(*(part[is_matrix] for part in parts))
        terms = {k: np.array(numbers) for k, numbers in owners.items()}
        columns = sp.csr_array(listed, (len(used), self._count))
        is_hasty = len(self._free) > MANY_FREE
        signs = np.where(np.isin(used, self._free), 0.0, 1.0)
        return Pattern(entries, terms, columns, signs, np.zeros(len(used), bool), is_hasty)


def _block_seconds(orders: Array, kinds: Array) -> float:
    small = Interior.small, Interior.small_square, Interior.small_cube
    dense = Interior.dense, Interior.dense_square, Interior.dense_cube
    sparse = Interior.sparse, Interior.sparse_square, Interior.sparse_cube
    n, (each, square, cube) = orders.astype(float), np.array([small, dense, sparse])[kinds].T
    return float(np.sum(each + n * n * (square + n * cube)))


def _dense_factor_seconds(order: float) -> float:
    return Interior.factor * Elimination.dense_seconds(order) + Interior.stored * order**2


def seconds_from_sizes(orders: Array, rows: int, entries: int) -> float:
    """A solve of a problem that is not built yet, with dense matrices, and without its calls."""
    n = orders[orders > 1].astype(float)
    cones = float(
        np.sum(Interior.small + n * n * (Interior.dense_square + n * Interior.dense_cube))
    )
    linear = Interior.scalar * (len(orders) - len(n)) + Interior.entry * entries
    return ITERATIONS * (cones + linear + _dense_factor_seconds(float(rows)))


def assembly_seconds(pattern: Pattern, orders: Array) -> float:
    """The time to form the Newton matrix, on two cores."""
    n, (row, block, p, q, _), m = orders.astype(float), pattern.entries, pattern.rows
    pieces = np.pad(np.diff(pattern.block_rows().indptr), (0, len(n)))[: len(n)].astype(float)
    ends = (np.cumsum(orders) - orders)[np.tile(block, 2)] + np.append(p, q)
    meetings = np.ones(len(ends), bool), (np.tile(row, 2), ends)
    indices = sp.csr_array(meetings, (m, int(orders.sum())))
    terms = np.bincount(np.repeat(np.arange(len(n)), orders)[indices.indices], minlength=len(n))
    # A heavy row goes first, so that no other has to find the positions that it uses.
    sizes = np.bincount(row, minlength=m)
    is_heavy = sizes > HEAVY * len(row) / (int(np.count_nonzero(sizes)) or 1)
    entries = np.bincount(block, ~is_heavy[row], len(n))
    products = terms * np.minimum(
        Interior.sample * np.minimum(entries, n * n / 2), Interior.term * n * n
    )
    sums = Interior.pair * pieces * (pieces + np.minimum(entries, n * n / 2 + entries / 8) / 4)
    lengths = np.diff(pattern.columns.indptr)[~pattern.is_long].astype(float)
    return float(
        np.sum(products + sums)
        + lengths**2 @ np.maximum(Interior.pair / (1 + lengths / 20), Interior.term)
    )


_known: WeakKeyDictionary[Model | Problem, float] = WeakKeyDictionary()


def estimated_seconds(source: Model | Problem, most: float = np.inf) -> float:
    """A whole solve on two cores, to within a factor of about 3; inf if memory would not do.

    A caller that only asks whether it is below `most` says so, and is answered sooner.
    """
    known = _known.get(source)
    if known is None:
        work = Workload(source)
        if not fits_in_memory(work.memory):
            return np.inf
        cones = work.cone_seconds()
        known = ITERATIONS * (cones + work.newton_seconds(most / ITERATIONS - cones))
        if work.is_exact and known < np.inf:
            _known[source] = known
    return known
