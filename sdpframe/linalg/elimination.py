"""Where the Cholesky factor of a sparse matrix has entries, found before any number is known."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.linalg.ordering import fill_reducing_order, index_lists
from sdpframe.support import Array, Sparse, costs, kernel

# Up to this order, or with one clique of this share of the nodes, a matrix is taken as dense.
DENSE_ORDER, DENSE_SHARE = 200, 0.75


@dataclass(frozen=True, eq=False)
class Elimination:
    """A tree of *fronts*, children first. Each eliminates some consecutive columns at once.

    Columns are numbered by their `place` in the order of elimination. A front has the rows
    `rows[row_starts[s] : row_starts[s + 1]]`, its own columns first. A matrix or its factor is one
    flat array, in which each column has an entry for each row of its front.
    """

    order: Array  # the node of each column
    columns: Array  # where each front's columns start
    positives: Array  # how many of them have a positive pivot; these come first
    parent: Array  # −1 for a root
    row_starts: Array
    rows: Array

    @classmethod
    def dense(cls, negative: Array) -> "Elimination":
        n, positives = len(negative), np.array([np.count_nonzero(~negative)])
        order, ends = np.argsort(negative, kind="stable"), np.array([0, n])
        return cls(order, ends, positives, np.array([-1]), ends, np.arange(n, dtype=np.uint32))

    @classmethod
    def of_cliques(
        cls, cliques: Sparse, negative: Array, late: Array, most_flops: float
    ) -> "Elimination | None":
        """For a matrix with a dense part on the nodes in each row of the CSR array `cliques`.

        A `negative` node has a negative pivot. If it is `late`, it waits for its
        other neighbours, so its diagonal may be 0. None if it takes over about `most_flops`.
        """
        n = cliques.shape[1]
        if n <= DENSE_ORDER or np.diff(cliques.indptr).max(initial=0) >= DENSE_SHARE * n:
            return cls.dense(negative) if n**3 / 3 <= most_flops else None
        if (order := fill_reducing_order(cliques, late, most_flops)) is None:
            return None
        of_node = cliques.tocsc()[:, order]
        tree = np.zeros((8, n + 1), np.int64)
        prices = np.array([costs.Factor.front, costs.Factor.entry, costs.Factor.flop])
        _grow_tree(*index_lists(of_node), np.full((2, cliques.shape[0]), -1), tree, prices)
        above, below, top, rank = tree[:4, :n]
        tops = np.flatnonzero(top == np.arange(n))
        tops = tops[np.argsort(rank[tops])]
        front = np.full(n + 1, -1)
        front[tops] = np.arange(len(tops))
        front[:n] = front[top]
        regrouped = np.argsort(2 * front[:n] + negative[order], kind="stable")
        order, of_node, widths = order[regrouped], of_node[:, regrouped], np.bincount(front[:n])
        row_starts, parent = np.append(0, np.cumsum(widths + below[tops])), front[above[tops]]
        rows, front = np.empty(row_starts[-1], np.uint32), front[regrouped]
        lists = *index_lists(of_node), np.full(cliques.shape[0], -1)
        _list_rows(lists, front, parent, row_starts.copy(), rows)
        positives = np.bincount(front[~negative[order]], minlength=len(tops))
        found = cls(order, np.append(0, np.cumsum(widths)), positives, parent, row_starts, rows)
        if found.flops > most_flops:
            return None
        return found if found.seconds.sum() < cls.dense_seconds(n) else cls.dense(negative)

    @staticmethod
    def dense_seconds(n: float) -> float:
        """The modelled time for a dense matrix of this order, on one core."""
        return costs.Factor.flop * n**3 / 3 + costs.Factor.entry * n * n

    @classmethod
    def of(cls, matrix: Sparse, most_flops: float = np.inf) -> "Elimination | None":
        """For a symmetric matrix with both triangles stored."""
        upper = sp.triu(matrix, 1, format="coo")
        ends = np.column_stack([upper.row, upper.col]).ravel()
        edges = np.ones(len(ends), dtype=bool), ends, np.arange(0, len(ends) + 1, 2)
        none = np.zeros(matrix.shape[0], dtype=bool)
        return cls.of_cliques(sp.csr_array(edges, (upper.nnz, len(none))), none, none, most_flops)

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.columns)

    @cached_property
    def heights(self) -> Array:
        return np.diff(self.row_starts)

    @cached_property
    def starts(self) -> Array:
        """Where each front begins in a flat matrix."""
        return np.append(0, np.cumsum(self.widths * self.heights))

    @property
    def size(self) -> int:
        """The length of a flat matrix."""
        return int(self.starts[-1])

    @cached_property
    def _flops(self) -> Array:
        return np.asarray((self.heights**3.0 - (self.heights - self.widths) ** 3.0) / 3)

    @property
    def flops(self) -> float:
        return float(self._flops.sum())

    @cached_property
    def seconds(self) -> Array:
        """The modelled time of each front, on one core."""
        return np.asarray(
            costs.Factor.front
            + costs.Factor.entry * self.heights**2.0
            + costs.Factor.flop * self._flops
        )

    @property
    def solve_seconds(self) -> float:
        return costs.Solve.front * len(self.parent) + costs.Solve.entry * self.size

    @cached_property
    def place(self) -> Array:
        """The column of each node."""
        place = np.empty(len(self.order), np.int64)
        place[self.order] = np.arange(len(place))
        return place

    @cached_property
    def front(self) -> Array:
        """The front of each column."""
        return np.repeat(np.arange(len(self.widths)), self.widths)

    @cached_property
    def column_starts(self) -> Array:
        """Where each column begins in a flat matrix."""
        within = np.arange(len(self.order)) - self.columns[self.front]
        return np.asarray(self.starts[self.front] + within * self.heights[self.front])

    @cached_property
    def diagonal(self) -> Array:
        """Where each column's diagonal entry lies in a flat matrix."""
        return self.column_starts + np.arange(len(self.order)) - self.columns[self.front]

    @cached_property
    def _keys(self) -> Array:
        fronts = np.repeat(np.arange(len(self.heights)), self.heights)
        return np.asarray(fronts * len(self.order) + self.rows)

    def depth(self, fronts: Array, rows: Array) -> Array:
        """How far down each of these fronts has each of these rows."""
        if len(self.parent) == 1:
            return rows
        found = np.searchsorted(self._keys, fronts * len(self.order) + rows)
        return np.asarray(found - self.row_starts[fronts])

    def slots(self, i: Array, j: Array) -> Array:
        """Where the entries between the nodes i and j lie in a flat matrix."""
        i, j = self.place[i], self.place[j]
        column, row = np.minimum(i, j), np.maximum(i, j)
        return np.asarray(self.column_starts[column] + self.depth(self.front[column], row))

    def flat(self, matrix: Sparse) -> Array:
        """A symmetric sparse matrix, with both triangles stored, as a flat one."""
        upper = sp.triu(matrix, format="coo")
        return np.bincount(self.slots(upper.row, upper.col), upper.data, self.size).astype(float)


@kernel
def _grow_tree(starts: Array, cliques: Array, ends: Array, tree: Array, prices: Array) -> None:
    """For each column: its parent, its rows below the diagonal, the last column of its front, and
    its rank in an order that keeps each subtree together. n is the parent of the roots."""
    n, first, latest = len(starts) - 1, ends[0], ends[1]
    parent, below, top, rank = tree[0], tree[1], tree[2], tree[3]
    ancestor, seen, width, waste = tree[4], tree[5], tree[6], tree[7]
    for i in range(n):
        parent[i], ancestor[i], seen[i], width[i], rank[i] = n, n, i, 1, 1
        for k in range(starts[i], starts[i + 1]):
            clique = cliques[k]
            j, latest[clique] = latest[clique], i
            if j < 0:
                first[clique] = i
                continue
            while j < i:
                ancestor[j], above = i, ancestor[j]
                if above == n:
                    parent[j] = i
                j = above
        for k in range(starts[i], starts[i + 1]):
            j = first[cliques[k]]
            while seen[j] != i:
                seen[j], below[j], j = i, below[j] + 1, parent[j]
    # Children that have all of their parent's rows may share a front with each other, too.
    sibling, latest_child = ancestor, seen
    latest_child[:] = n
    for i in range(n - 1, -1, -1):
        sibling[i] = n
        if parent[i] < n and below[i] > below[parent[i]]:
            sibling[i], latest_child[parent[i]] = latest_child[parent[i]], i
    # A front joins the next while the work on the zeros that this adds is less than it saves.
    front, entry, flop = prices[0], prices[1], prices[2]
    for i in range(n):
        top[i] = i
        for above in (sibling[i], parent[i]):
            if above < n and top[i] == i:
                height = width[above] + below[above]
                zeros = waste[i] + waste[above] + width[i] * (height - below[i])
                price = zeros * (2 * flop * (height + width[i]) + 4 * entry)
                if height == below[i] or price < front + entry * below[i] * below[i] / 2:
                    top[i], parent[i], waste[above] = above, above, zeros
                    width[above] += width[i]
        rank[parent[i]] += rank[i]
    seen[n] = n
    for i in range(n - 1, -1, -1):
        top[i], seen[i] = top[top[i]], seen[parent[i]] - 1
        seen[parent[i]], rank[i] = seen[parent[i]] - rank[i], seen[i]


@kernel
def _list_rows(lists: Any, front: Array, parent: Array, ends: Array, rows: Array) -> None:
    """Each row is in the fronts on the way up from the first front of each of its cliques."""
    (starts, cliques, first), seen = lists, np.empty(len(parent), np.int64)
    for i in range(len(front)):
        own = front[i]
        rows[ends[own]], ends[own], seen[own] = i, ends[own] + 1, i
        for k in range(starts[i], starts[i + 1]):
            if first[cliques[k]] < 0:
                first[cliques[k]] = own
            s = first[cliques[k]]
            while seen[s] != i:
                rows[ends[s]], ends[s], seen[s], s = i, ends[s] + 1, i, parent[s]
