"""The limited-memory BFGS direction."""

from collections import deque

from sdpframe.api import Array, Context, Subproblem
from sdpframe.linalg import combine, dot

from .gradient import scaled

# Pairs kept: more give a better direction, and each costs four passes over the factor.
MEMORY = 5


class Lbfgs:
    """Limited-memory BFGS, starting from the H scaling.

    A direction is not told how far the linesearch went. It recovers the length from the slope that
    was lost and the curvature along its last direction, at the price of one Hessian product.
    """

    def __init__(self, context: Context) -> None:
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=MEMORY)
        self.reset()

    def reset(self) -> None:
        self._pairs.clear()
        self._last: tuple[Array, Array, float] | None = None  # direction, gradient, curvature

    def ascent(self, subproblem: Subproblem) -> Array:
        shape, gradient = subproblem.gradient.shape, subproblem.gradient.flatten()
        H = subproblem.scaling().flatten()
        self._learn(gradient)
        direction, weights = gradient.copy(), []
        for step, fall, product in reversed(self._pairs):
            weights.append(dot(step, direction) / product)
            combine(1.0, direction, -weights[-1], fall, direction)
        direction = scaled(direction, H)
        if self._pairs:
            _, fall, product = self._pairs[-1]
            direction *= product / dot(fall, scaled(fall, H))
        for (step, fall, product), weight in zip(self._pairs, reversed(weights), strict=True):
            combine(1.0, direction, weight - dot(fall, direction) / product, step, direction)
        if not dot(gradient, direction) > 0:
            self.reset()
            direction = scaled(gradient, H)
        curvature = -dot(direction, subproblem.hessian_product(direction.reshape(shape)).ravel())
        self._last = direction, gradient, curvature
        return direction.reshape(shape)

    def _learn(self, gradient: Array) -> None:
        if self._last is None or len(self._last[1]) != len(gradient):
            self._pairs.clear()
            return
        direction, old_gradient, curvature = self._last
        fall = old_gradient - gradient
        lost_slope = dot(direction, fall)
        if lost_slope > 0 and curvature > 0:
            length = lost_slope / curvature
            step = direction * direction.dtype.type(length)
            self._pairs.append((step, fall, length * lost_slope))
