"""The augmented Lagrangian in R, climbed by any direction and linesearch."""

import math
from functools import cached_property

import numpy as np

from sdpframe.api import Array, Context, Direction, Linesearch, Quartic, reset

from .state import FactorState
from .structure import row_dots

# The multipliers move once the gradient is below this share of the change that they would make in
# it. A smaller share spends more steps on each subproblem.
FORCING = 0.3
# A step that the quartic overrated is halved, this often at most.
HALVINGS = 12
# No index's scaling is below this share of the mean.
SCALING_FLOOR = 0.05


class Lagrangian:
    """Minus the augmented Lagrangian at one R on the manifold, as a `Subproblem`.

    It is divided by `unit`, so that a step of length near 1 suits the plain gradient too.
    """

    def __init__(self, state: FactorState, R: Array, y: Array, unit: float | None = None) -> None:
        self._state, self.R, self.y, self._rho = state, R, y, 1 / state.sigma
        structure, operators = state.structure, state.operators
        image = operators.image(R, R)
        shifted = image - y / self._rho
        self.estimate = self._rho * (np.clip(shifted, structure.lower, structure.upper) - shifted)
        self.estimate[structure.spheres] = 0
        self._active = (self.estimate != 0) | (structure.lower == structure.upper)
        self._active[structure.spheres] = False
        self._slack = operators.slack(self.estimate)
        self._pull = self._slack @ R
        cost = np.vdot(self._pull, R) + self.estimate @ image
        self._normals = structure.weight[:, None] * R
        fitted = structure.group_sums(row_dots(self._pull, R)) / structure.sizes
        self._slack.sparse.data[operators.diagonal] -= structure.by_index(fitted) * structure.weight
        self._normal_squares = structure.group_sums(row_dots(self._normals, self._normals))
        self.unit = unit or float(self._curvatures.mean())
        self.value = -float(cost + self.estimate @ self.estimate / (2 * self._rho)) / self.unit
        self.gradient = self.tangent(-2 / self.unit * self._pull)

    def tangent(self, D: Array) -> Array:
        structure = self._state.structure
        shares = structure.group_sums(row_dots(D, self._normals)) / self._normal_squares
        return np.asarray(D - structure.by_index(shares)[:, None] * self._normals)

    @cached_property
    def _curvatures(self) -> Array:
        """For each index: the diagonal of M, and the penalty's mean over the columns."""
        (row, i, j, a), (n, width) = self._state.structure.entries, self.R.shape
        squares, weights = row_dots(self.R, self.R), self._active[row] * a * a
        penalty = np.bincount(i, weights * squares[j], n) + np.bincount(j, weights * squares[i], n)
        diagonal = self._slack.sparse.data[self._state.operators.diagonal]
        for term in self._slack.terms:
            diagonal = diagonal + term.factor**2 @ term.weights
        H = 2 * np.abs(diagonal) + 4 * self._rho * penalty / min(width, n)
        return np.asarray(np.maximum(H, SCALING_FLOOR * H.mean() or 1.0))

    def scaling(self) -> Array:
        return np.repeat(self._curvatures[:, None] / self.unit, self.R.shape[1], axis=1)

    def hessian_product(self, D: Array) -> Array:
        operators, D = self._state.operators, self.tangent(D)
        change = 2 * self._rho * self._active * operators.image(self.R, D)
        product = self._slack @ D + operators.slack(-change, cost=0.0) @ self.R
        return self.tangent(-2 / self.unit * product)

    def gain(self, D: Array) -> Quartic:
        """Along a tangent D: exact without spheres while no inequality changes sides.

        On spheres it is right to second order, and the quartic term stands for their bending.
        """
        structure, operators, rho = self._state.structure, self._state.operators, self._rho
        linear = 2 * self._active * operators.image(self.R, D)
        square = self._active * operators.image(D, D)
        lengths = row_dots(D, D)
        bending = structure.group_sums(structure.weight * lengths) / structure.sizes
        curvature = np.vdot(self._slack @ D, D) + rho / 2 * linear @ linear
        bent = structure.by_index(bending) * lengths @ self._curvatures / 8
        losses = curvature, rho * linear @ square, rho / 2 * square @ square + bent
        slope = float(np.vdot(self.gradient, D))
        return Quartic(slope, *(-float(loss) / self.unit for loss in losses))

    def moved(self, D: Array, alpha: float) -> "Lagrangian":
        """The function after a step, shortened until it is no worse."""
        rounding = 1e-14 * (abs(self.value) + 1 / self.unit)
        for halvings in range(HALVINGS):
            R = self.R + alpha / 2**halvings * D
            self._state.structure.retract(R)
            after = Lagrangian(self._state, R, self.y, self.unit)
            if after.value >= self.value - rounding:
                return after
        return self

    def is_solved(self) -> bool:
        """Whether the error in R is small beside the step that the multipliers would take."""
        change = np.linalg.norm(self.estimate - self.y) * np.linalg.norm(self.R)
        typical = 2 * change / math.sqrt(len(self.R))
        return bool(self.unit * np.linalg.norm(self.gradient) < FORCING * typical)


def search_once(state: FactorState, linesearch: Linesearch) -> None:
    """One step along the scaled gradient. Sweeps have no other use for a linesearch."""
    function = Lagrangian(state, state.R, state.y)
    D = function.tangent(function.gradient / function.scaling())
    state.move(function.moved(D, linesearch.length(function.gain(D))).R, state.y)


class Ascent:
    """Steps along the recipe's direction, always in float64."""

    copies = 26  # of the factor, alive at once

    def __init__(self, context: Context, state: FactorState) -> None:
        self._expired = context.expired
        self._direction: Direction = context.part("direction")
        self._linesearch: Linesearch = context.part("linesearch")
        operators, n = state.operators, state.structure.order
        dense = 0 if operators.dense is None else n * n / 2
        self.column_work = 200 * n + 30 * len(state.structure.entries[0]) + dense
        self.column_work += 30 * len(operators.cost_entries[0])

    def run(self, state: FactorState, count: int, period: int, precision: str) -> None:
        y = state.y.copy()
        y[state.structure.spheres] = 0
        function, waited = Lagrangian(state, state.R, y), 0
        reset(self._direction)
        for _ in range(count):
            D = function.tangent(self._direction.ascent(function))
            length = self._linesearch.length(function.gain(D))
            before, function = function, function.moved(D, length)
            state.steps, waited = state.steps + 1, waited + 1
            if function is before:
                reset(self._direction)
            if self._expired():
                break
            if waited >= period and function.is_solved():
                function, waited = Lagrangian(state, function.R, function.estimate), 0
                reset(self._direction)
        state.move(function.R, function.estimate if waited else function.y)
