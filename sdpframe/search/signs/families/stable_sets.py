"""Stable sets and cliques."""

from typing import Any

import numpy as np

from sdpframe.data import Array
from sdpframe.families.stable_sets import Theta
from sdpframe.search.signs.encoding import Encoding, linear_terms, members
from sdpframe.search.signs.exhaustion.colouring import Colouring
from sdpframe.search.whole_numbers import whole_numbers


class StableSetEncoding(Encoding):
    """A node is in the set if its sign is that of s₀, so an edge and s₀ make a clause."""

    def __init__(self, problem: Theta) -> None:
        (i, j), (w, unit) = problem.conflicts(), whole_numbers(problem.weights)
        clauses = 2 * np.column_stack([0 * i, i + 1, j + 1])
        self._pose(len(w) + 1, linear_terms(w), unit / 2, unit * int(w.sum()), clauses=clauses)
        self._weights = problem.weights
        self.start[1:], self.exhaustion = -1, Colouring(i, j, w, self.program.step)
        self._labels, self.rounding = problem.labels, _StableSetRounding(i, j, problem.weights)

    def solution(self, signs: Array) -> Any:
        return [self._labels[node] for node in np.flatnonzero(signs[1:] > 0).tolist()]

    def factor(self, signs: Array) -> tuple[Array, Array]:
        w = self._weights * (signs[1:] > 0)
        return np.sqrt(w)[:, None], np.full(1, 1 / (w.sum() or 1))

    def _signs(self, solution: Any) -> Array:
        return np.append(1, members(solution, self._labels))


class _StableSetRounding:
    def __init__(self, i: Array, j: Array, w: Array) -> None:
        self._i, self._j, self._w = i, j, w / (w.max() or 1.0)

    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        from sdpframe.families.heuristics.stable_sets import heavy_stable_set

        R, signs = np.sqrt(self._w)[:, None] * (V[1:] + V[0]) / 2, np.full(len(V), -1)
        signs[0] = signs[1 + heavy_stable_set(self._i, self._j, self._w, R, random)] = 1
        return signs
