"""The linear ordering problem, lifted to the products of its variables yᵢⱼ = ±1."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sdpframe.cones import PSD, Layout
from sdpframe.data import Array, InputError, LabelledMatrix, Point, Rows
from sdpframe.data.intake import numbers
from sdpframe.families.inputs import Labels, as_matrix, is_path
from sdpframe.families.linear_inputs import places_of
from sdpframe.families.relaxation import Relaxation, unit_diagonal
from sdpframe.formats.hints import Hints
from sdpframe.formats.reading import read_table
from sdpframe.support import require_memory


def lop(weights: Any, *, quadratic: Any = None, **hints: Any) -> Relaxation:
    """A bound on the profit of an ordering, which gains weights[i, j] where i comes before j.

    The diagonal is ignored. X has a first row and then one for each pair i < j. A table may list
    winners and losers instead, with the `hints` of `formats.read_graph`.

    It also gains quadratic[a, b, c, d] where a comes before b, and c before d. That is a dict with
    such keys, an array with four axes, or a file with the four objects and the gain in each row.
    """
    matrix = as_matrix(weights, "weights", **hints)
    return LinearOrdering(matrix, *_products({} if quadratic is None else quadratic, matrix.labels))


def _products(given: Any, labels: Labels) -> tuple[Array, Array]:
    """The four objects of each term, in four rows, and its gain."""
    if is_path(given):
        table = read_table(given, Hints(), "Begin the file with the names of its five columns.")
        if len(table.columns) != 5:
            raise table.error(None, "give five columns: four objects, and then the gain.")
        keys, gains = list(zip(*map(table.cells, range(4)), strict=True)), table.numbers([4])
    elif isinstance(given, Mapping):
        keys, gains = list(given), numbers(list(given.values()), "quadratic")
    elif (gains := numbers(given, "quadratic")).shape == (len(labels),) * 4:
        return np.array(gains.nonzero()), gains[gains != 0]
    else:
        raise InputError(f"quadratic has shape {gains.shape}; give four axes of {len(labels)}.")
    if not all(isinstance(key, tuple) and len(key) == 4 for key in keys):
        raise InputError("Each key of quadratic must be (a, b, c, d), with four objects.")
    objects = places_of([item for key in keys for item in key], labels, "quadratic")
    return objects.reshape(-1, 4).T, gains.ravel()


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
    """It gains each of `gains` too, where both pairs in that column of `objects` are in order."""

    def __init__(self, weights: LabelledMatrix, objects: Array, gains: Array) -> None:
        N, layout = len(weights.values), ordering_layout(len(weights.values))
        w, is_met = (
            np.where(np.eye(N, dtype=bool), 0.0, weights.values),
            objects[::2] != objects[1::2],
        )
        self.objects, self.gains = objects[:, is_met.all(axis=0)], gains[is_met.all(axis=0)]
        i, j, values, constant = self.terms(w, self.gains)
        C = Point.of_entries(layout, layout.index(0, i, j), values / 8)
        super().__init__(N, C, constant / 4)
        self.labels, self.weights = weights.labels, w
        self.origin = {**weights.origin, "rows": N}
        self._note_data(w, self.gains)

    def terms(self, w: Array, gains: Array) -> tuple[Array, Array, Array, Any]:
        """Four times the profit for these numbers is the constant and Σ value·sᵢsⱼ, with i ≠ j."""
        (a, b, c, d), pair, upper = self.objects, _pair_rows(len(w)), np.triu_indices(len(w), 1)
        one, other, sign, other_sign = pair[a, b], pair[c, d], np.sign(b - a), np.sign(d - c)
        i = np.concatenate([0 * pair[upper], 0 * one, 0 * one, np.minimum(one, other)])
        j = np.concatenate([pair[upper], one, other, np.maximum(one, other)])
        signs = sign, other_sign, sign * other_sign
        values = np.concatenate([2 * (w - w.T)[upper], *(gains * own for own in signs)])
        kept = (i != j) & (values != 0)
        return i[kept], j[kept], values[kept], 2 * w.sum() + gains.sum() + values[i == j].sum()

    def described(self, order: Array) -> tuple[Any, float]:
        a, b, c, d = np.argsort(order)[self.objects]
        profit = np.triu(self.weights[np.ix_(order, order)]).sum() + self.gains @ (
            (a < b) & (c < d)
        )
        return [self.labels[item] for item in order], profit
