"""Solutions with more digits than float64 holds, as arrays of `Decimal`."""

import decimal
from collections.abc import Iterable
from contextlib import AbstractContextManager
from decimal import Decimal
from typing import Any

import numpy as np

from sdpframe.cones import Layout
from sdpframe.data.point import Point
from sdpframe.data.problem import Problem
from sdpframe.data.solution import Solution
from sdpframe.support import Array, Sparse

# Sums of products of quad-doubles lose nothing that matters with so many digits.
DIGITS = 100

_decimals = np.frompyfunc(Decimal, 1, 1)


def precisely() -> AbstractContextManager[Any]:
    """The context for all arithmetic on these arrays, whatever the user's own may be."""
    return decimal.localcontext(decimal.Context(DIGITS, traps=[]))


def decimals(*limbs: Array) -> Array:
    """The sum of arrays of floats."""
    with precisely():
        return np.asarray(sum(_decimals(limb.astype(float)) for limb in limbs), object)


def limbs_of(numbers: Array, count: int) -> Array:
    """The inverse of `decimals`, for `Decimal`s or `Fraction`s."""
    limbs, exact = np.zeros((count, len(numbers))), np.frompyfunc(lambda a, b: a - type(a)(b), 2, 1)
    with precisely():
        for limb in limbs:
            limb[:] = numbers
            numbers = exact(numbers, limb)
    return limbs


def packed(points: Iterable[Point | None]) -> Array:
    return decimals(*(point.packed() for point in points if point))


def blocks(layout: Layout, numbers: Array) -> Any:
    """One array for a single block, and a list for several."""
    places = Point(layout, np.arange(layout.dimension, dtype=float)).blocks()
    arrays = [numbers[place.astype(int)] for place in places]
    return arrays[0] if len(arrays) == 1 else arrays


def product(matrix: Sparse, vector: Array, *, transposed: bool = False) -> Array:
    rows, columns = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)), matrix.indices
    source, target = (rows, columns) if transposed else (columns, rows)
    out = np.full(matrix.shape[transposed], Decimal(0))
    with precisely():
        np.add.at(out, target, decimals(matrix.data) * vector[source])
    return out


class Digits:
    """X, Z and S are packed. The objectives leave out the offset."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        limbs, self._times = solution.limbs, problem.layout.multiplicity().astype(object)
        self.X, self.Z = packed(own.X for own in limbs), packed(own.Z for own in limbs)
        self.y = decimals(*(np.append(own.y, own.v) for own in limbs))
        self.S = packed(own.S for own in limbs) if solution.S and problem.entry_bounds else None
        self.C, self._sign = decimals(problem.C.packed()), int(problem.sign)
        with precisely():
            Q = problem.quadratic
            self.slope = product(Q.matrix, self.X) / self._times if Q else 0 * self.C
            half = self.dot(self.slope, self.X) / 2
            self.objective = self.dot(self.C, self.X) + half
            sides = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
            self.y, value = self._priced(self.y, *sides, 1)
            if self.S is not None and problem.entry_bounds:
                self.S, more = self._priced(self.S, *problem.entry_bounds, self._times)
                value += more
            self.dual_objective = value - half

    def dot(self, u: Array, v: Array) -> Decimal:
        with precisely():
            return Decimal((u * self._times) @ v)

    def _priced(self, y: Array, lower: Array, upper: Array, times: Any) -> tuple[Array, Decimal]:
        """The multipliers, less those that point at no bound, and their value."""
        sides = np.where(self._sign * y.astype(float) > 0, lower, upper)
        y = y * np.isfinite(sides).astype(object)
        return y, Decimal((y * times) @ decimals(np.nan_to_num(sides, posinf=0, neginf=0)))
