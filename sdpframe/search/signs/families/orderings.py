"""Orderings."""

from typing import Any

import numpy as np

from sdpframe.data import Array, Point
from sdpframe.families.orderings import LinearOrdering, Ordering
from sdpframe.search.signs.encoding import Encoding
from sdpframe.search.whole_numbers import whole_numbers


class OrderEncoding(Encoding):
    """There is a sign for each pair of objects, and a clause for each cycle of three."""

    def __init__(self, problem: Ordering) -> None:
        pair, n = problem.pair, int(problem.layout.sizes[0])
        before = ~np.tri(len(pair), dtype=bool)
        i, j, k = np.nonzero(before[:, :, None] & before[None])
        clauses = np.column_stack([2 * pair[i, j], 2 * pair[j, k], 2 * pair[i, k] + 1])
        if isinstance(problem, LinearOrdering):
            multiples, unit = whole_numbers(np.append(problem.weights, problem.gains))
            w, gains = np.split(multiples, [pair.size])
            i, j, values, constant = problem.terms(w.reshape(pair.shape), gains)
            at_ones = unit * int(constant + values.sum()) / 4
            common = 1 if len(gains) else 2  # stored searches know the program by its numbers
            self._pose(n, (i, j, values // common), unit / 4 * common, at_ones, clauses=clauses)
        else:
            rows, columns = np.triu_indices(n)
            w, unit = whole_numbers(problem.C.blocks()[0][rows, columns])
            at_ones = unit * int(w.sum() + w[rows != columns].sum())
            self._pose(n, (rows, columns, w), 2 * unit, at_ones, clauses=clauses)
        self._problem, self.rounding = problem, _OrderRounding(problem.C, pair)

    def solution(self, signs: Array) -> Any:
        N = len(self._problem.pair)
        i, j = np.triu_indices(N, 1)
        places = np.bincount(np.where(signs[1:] > 0, j, i), minlength=N)
        return self._problem.described(np.argsort(places))[0]

    def _signs(self, solution: Any) -> Array:
        labels = self.solution(np.ones(self.program.n))
        places = np.array([list(solution).index(label) for label in labels])
        i, j = np.triu_indices(len(solution), 1)
        return np.append(1, np.sign(places[j] - places[i]))


class _OrderRounding:
    def __init__(self, C: Point, pair: Array) -> None:
        self._C, self._pair = C, pair

    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        from sdpframe.families.heuristics.orderings import best_order

        place = np.argsort(best_order(self._C, self._pair, V, random))
        i, j = np.triu_indices(len(place), 1)
        return np.append(1, np.sign(place[j] - place[i]))
