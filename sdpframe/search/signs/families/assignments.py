"""Quadratic assignments."""

from fractions import Fraction
from typing import Any

import numpy as np

from sdpframe.data import Array
from sdpframe.families.assignments import Assignment
from sdpframe.search.signs.encoding import Encoding, sums_to
from sdpframe.search.signs.exhaustion.gilmore_lawler import GilmoreLawler
from sdpframe.search.whole_numbers import whole_numbers


class AssignmentEncoding(Encoding):
    """There is a sign for each facility at each location."""

    def __init__(self, problem: Assignment) -> None:
        given = problem.flow.values, problem.distance.values
        (F, flow_unit), (D, distance_unit) = (whole_numbers(M.ravel()) for M in given)
        n, self._labels = len(given[0]), (problem.flow.labels, problem.distance.labels)
        kind = object if int(abs(F).sum()) * int(abs(D).sum()) >= 2**50 else np.int64
        F, D = (M.astype(kind).reshape(n, n) for M in (F, D))
        same, ones = np.eye(n, dtype=bool), np.ones((1, n), int)
        # Two facilities never share a location, and one is never at two.
        products = np.kron(F * ~same, D * ~same)
        i, j = np.nonzero(upper := np.triu(products + products.T))
        forms = sums_to(np.vstack([np.kron(same, ones), np.kron(ones, same)]), 1)
        costs, unit = np.kron(F.diagonal(), D.diagonal()), flow_unit * distance_unit
        self._pose_binary((i, j, -upper[i, j]), -costs, -unit, Fraction(0), forms=forms)
        self.start, self.rounding = _signs_of(np.arange(n)), _AssignmentRounding(*given)
        self.exhaustion = GilmoreLawler(F, D, int(self._constant / unit * 4), self.program.step)

    def solution(self, signs: Array) -> Any:
        facilities, locations = self._labels
        place = signs[1:].reshape(len(facilities), -1).argmax(axis=1)
        return {facilities[i]: locations[k] for i, k in enumerate(place.tolist())}

    def factor(self, signs: Array) -> tuple[Array, Array]:
        return signs[:, None] > 0, np.ones(1)

    def _signs(self, solution: Any) -> Array:
        facilities, locations = self._labels
        return _signs_of(np.array([list(locations).index(solution[own]) for own in facilities]))


def _signs_of(place: Array) -> Array:
    return np.append(1, 2 * np.eye(len(place), dtype=np.int64)[place] - 1)


class _AssignmentRounding:
    def __init__(self, flow: Array, distance: Array) -> None:
        self._matrices = flow, distance

    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        from sdpframe.families.heuristics.assignments import cheap_assignment

        return _signs_of(cheap_assignment(*self._matrices, (V + V[0]) / 2, random))
