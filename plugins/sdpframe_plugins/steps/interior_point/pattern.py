"""The shape of the Newton matrix.

Its first nodes are the rows of A. The rows that meet one PSD block, or one column of the other
cones, form a clique. A free column adds a node of its own. So does a *long* column, in place of its
clique. A *wide* block, one with far more rows than entries, is cut loose: the rows meet a free copy
of each of its entries, and a new row ties that copy to the block.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, check_time
from sdpframe.linalg import Elimination

from .standard import Entries

# A clique is avoided if it has more rows than this, and than WIDE times its block's entries.
LONG, WIDE = 100, 3
# That costs accuracy, so it must save this factor in operations.
SAVING = 3.0
# Long columns cannot save that once they have this many entries for each of the matrix.
FILLING = 0.4
# Where the nodes of over so many free columns wait for their rows, they add much fill.
MANY_FREE = 500
# Planning costs as much for an entry of the columns as this many operations in each iteration.
PLANNING = 150
# Rows that this share of the columns above that length meet are multiplied by BLAS, zeros and all.
THICK_SHARE, THICK_LENGTH = 0.15, 20


@dataclass(frozen=True, eq=False)
class Pattern:
    entries: Entries
    owners: dict[int, Array]  # by block, the rows that have low-rank terms in it
    columns: Sparse  # in the rows of a CSR array: those given, and then the copies'
    signs: Array  # of each column's share; 0 for a free one
    is_long: Array
    is_hasty: bool = False  # whether a short free column's node may precede its rows

    @property
    def rows(self) -> int:
        return int(self.columns.shape[1])

    @property
    def has_node(self) -> Array:
        return np.asarray(self.is_long | (self.signs == 0))

    @property
    def negative(self) -> Array:
        """For each node, whether its pivot is."""
        return np.append(np.zeros(self.rows, bool), self.signs[self.has_node] >= 0)

    def block_rows(self) -> Sparse:
        """For each PSD block, its rows."""
        blocks = [self.entries.block, *(np.full(len(rows), k) for k, rows in self.owners.items())]
        block = np.concatenate(blocks)
        row = np.concatenate([self.entries.row, *self.owners.values()])
        shape = block.max(initial=0) + 1, self.rows
        return sp.csr_array((np.ones(len(row), bool), (block, row)), shape)

    def eliminated(self, blocks: Sparse, most_flops: float) -> Elimination | None:
        check_time()
        m, columns, is_long, has_node = self.rows, self.columns, self.is_long, self.has_node
        node, lengths = m + np.cumsum(has_node) - 1, np.diff(columns.indptr)
        negative = self.negative
        if len(negative) <= 2 * LONG:
            return Elimination.dense(negative)
        is_free, column = (self.signs == 0) & ~is_long, np.repeat(np.arange(len(lengths)), lengths)
        apart = is_long[column]
        ends = np.cumsum(lengths * ~is_long)[is_free]
        links = np.column_stack([columns.indices[apart], node[column[apart]]]).ravel()
        members = [blocks.indices, np.insert(columns.indices[~apart], ends, node[is_free]), links]
        sizes = [np.diff(blocks.indptr), (lengths + is_free)[~is_long], np.full(apart.sum(), 2)]
        for is_chosen in (is_free, ~has_node):
            members.append(thick_part(columns[is_chosen])[1])
            sizes.append(np.array([len(members[-1])]))
        starts = np.append(0, np.cumsum(np.concatenate(sizes)))
        listed = np.ones(starts[-1], bool), np.concatenate(members), starts
        cliques = sp.csr_array(listed, (len(starts) - 1, len(negative)))
        late = negative & ~np.append(np.zeros(m, bool), self.is_hasty & is_free[has_node])
        return Elimination.of_cliques(cliques, negative, late, most_flops)

    def loosened(self, blocks: Sparse, may_be_long: Array) -> "Pattern | None":
        """With its long columns and wide blocks set apart; None if there is no use in that."""
        entries, m, counts = self.entries, self.rows, np.diff(blocks.indptr)
        is_long = may_be_long & (np.diff(self.columns.indptr) > LONG)
        if np.diff(self.columns.indptr) @ is_long > FILLING * m * m:
            return None
        is_wide = counts > LONG
        is_wide[list(self.owners)] = False
        order = np.zeros(len(counts), np.int64)
        np.maximum.at(order, entries.block, entries.q + 1)
        is_wide &= counts > WIDE * order * (order + 1) / 2
        if not is_wide.any():
            return replace(self, is_long=is_long) if is_long.any() else None
        is_cut, n = is_wide[entries.block], order[is_wide].max()
        row, block, p, q, value = (part[is_cut] for part in entries)
        _, first, copy = np.unique((block * n + p) * n + q, return_index=True, return_inverse=True)
        count, ties = len(first), m + np.arange(len(first))
        tied = ties, block[first], p[first], q[first], np.ones(count)
        kept = Entries(*map(np.append, (part[~is_cut] for part in entries), tied))
        places = np.append(copy, ties - m), np.append(row, ties)
        listed = np.append(value, -np.ones(count)), places
        copies, old = sp.csr_array(listed), self.columns
        old = sp.csr_array((old.data, old.indices, old.indptr), (old.shape[0], m + count))
        signs = np.pad(self.signs, (0, count))
        is_long = np.append(is_long, np.ones(count, bool))
        columns = sp.vstack([old, copies], "csr")
        return Pattern(kept, self.owners, columns, signs, is_long, self.is_hasty)


def cheapest(
    plain: Pattern, may_be_long: Array, most_flops: float = np.inf
) -> tuple[Pattern, Elimination] | None:
    """The pattern as it is, or loosened. None if both take over `most_flops` to factor."""
    blocks, best, negative = plain.block_rows(), None, plain.negative
    if len(negative) ** 3 / 3 <= min(PLANNING * plain.columns.nnz, most_flops):
        return plain, Elimination.dense(negative)
    if plain.rows > 2 * LONG and (loose := plain.loosened(blocks, may_be_long)):
        dense = (plain.rows + float(plain.has_node.sum())) ** 3 / 3
        if elimination := loose.eliminated(loose.block_rows(), min(most_flops, dense / SAVING)):
            best, most_flops = (loose, elimination), min(most_flops, SAVING * elimination.flops)
    elimination = plain.eliminated(blocks, most_flops)
    return (plain, elimination) if elimination else best


def thick_part(columns: Sparse) -> tuple[Array, Array]:
    """The columns, and the rows, that hold a fairly dense part of them."""
    lengths = np.diff(columns.indptr)
    is_thick = lengths > THICK_LENGTH
    counts = np.bincount(columns.indices[np.repeat(is_thick, lengths)])
    return is_thick, np.flatnonzero(counts > max(THICK_SHARE * is_thick.sum(), 2))
