"""Nonlinear conjugate gradients."""

from sdpframe.api import Array, Context, Subproblem
from sdpframe.linalg import combine, dot

from .gradient import scaled


class Conjugate:
    """Conjugate H-scaled directions, by Polak and Ribière's rule."""

    def __init__(self, context: Context) -> None:
        self.reset()

    def reset(self) -> None:
        self._last: tuple[Array, Array, float] | None = None  # direction, scaled gradient, slope

    def ascent(self, subproblem: Subproblem) -> Array:
        gradient = subproblem.gradient.ravel()
        steepest = scaled(gradient, subproblem.scaling())
        slope, direction = dot(gradient, steepest), steepest.copy()
        if self._last and len(self._last[0]) == len(gradient) and self._last[2] > 0:
            last_direction, last_steepest, last_slope = self._last
            beta = (slope - dot(gradient, last_steepest)) / last_slope
            if beta > 0 and slope + beta * dot(gradient, last_direction) > 0:
                combine(1.0, steepest, beta, last_direction, direction)
        self._last = direction, steepest, slope
        return direction.reshape(subproblem.gradient.shape)
