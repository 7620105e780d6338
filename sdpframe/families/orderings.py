"""The linear ordering problem, lifted to the products of its variables yᵢⱼ = ±1."""

from typing import Any

import numpy as np

from sdpframe.cones import PSD, Layout
from sdpframe.data import Array, LabelledMatrix, Point, Rows
from sdpframe.families.inputs import as_matrix
from sdpframe.families.relaxation import Relaxation, unit_diagonal
from sdpframe.support import require_memory


def lop(weights: Any, **hints: Any) -> Relaxation:
    """A bound on the profit of an ordering, which gains weights[i, j] where i comes before j.

    The diagonal is ignored. X has a first row and then one for each pair i < j. A table may list
    winners and losers instead, with the `hints` of `formats.read_graph`.
    """
    return LinearOrdering(as_matrix(weights, "weights", **hints))


def ordering_layout(N: int) -> Layout:
    require_memory(30.0 * N**3, f"The relaxation of an ordering of {N:,} objects")
    return Layout([PSD(1 + N * (N - 1) // 2)])


def _pair_rows(N: int) -> Array:
    """The row of X for each pair, in either order; 0 on the diagonal."""
    rows = np.zeros((N, N), dtype=np.int64)
    rows[np.triu_indices(N, 1)] = np.arange(1, 1 + N * (N - 1) // 2)
    return rows + rows.T


class Ordering(Relaxation):
    """diag X = 1, and yᵢⱼyⱼₖ − yᵢⱼyᵢₖ − yᵢₖyⱼₖ = −1 for i < j < k, which rules out cycles.

    The profit is sᵀCs + offset, where s = (1, y).
    """

    kind = "ordering"

    def __init__(self, N: int, C: Point, offset: float = 0.0) -> None:
        layout, pair, before = C.layout, _pair_rows(N), ~np.tri(N, dtype=bool)
        i, j, k = np.nonzero(before[:, :, None] & before[None])
        ij, ik, jk, count = pair[i, j], pair[i, k], pair[j, k], len(i)
        index = layout.index(0, np.concatenate([ij, ij, ik]), np.concatenate([jk, ik, jk]))
        row, values = np.tile(np.arange(count), 3), np.repeat([0.5, -0.5, -0.5], count)
        A = unit_diagonal(layout).stacked(Rows.of_entries(layout, count, row, index, values))
        b = np.repeat([1.0, -1.0], [len(A) - count, count])
        super().__init__(C, A, b, maximize=True, offset=offset)
        self.pair = pair

    def _search(self, R: Array, random: np.random.Generator) -> tuple[Any, float]:
        from sdpframe.families.heuristics.orderings import best_order

        return self.described(best_order(self.C, self.pair, R, random))

    def described(self, order: Array) -> tuple[Any, float]:
        place, (i, j) = np.argsort(order), np.triu_indices(len(order), 1)
        s = np.append(1.0, np.sign(place[j] - place[i]))
        return order.tolist(), float(s @ self.C.blocks()[0] @ s)


class LinearOrdering(Ordering):
    def __init__(self, weights: LabelledMatrix) -> None:
        N = len(weights.values)
        w = np.where(np.eye(N, dtype=bool), 0.0, weights.values)
        slopes = (w - w.T)[np.triu_indices(N, 1)] / 4
        C = Point(ordering_layout(N), slopes[slopes != 0], 1 + np.flatnonzero(slopes))
        super().__init__(N, C, w.sum() / 2)
        self.labels, self.weights = weights.labels, w
        self.origin = {**weights.origin, "rows": N}
        self._note_data(w)

    def described(self, order: Array) -> tuple[Any, float]:
        profit = np.triu(self.weights[np.ix_(order, order)]).sum()
        return [self.labels[item] for item in order], profit
