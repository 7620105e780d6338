"""σ for a step that solves the whole inner problem."""

from sdpframe.api import Progress, State
from sdpframe.linalg import norm

from .natural import Natural
from .paper import RANGE, natural_sigma

# The first σ over the natural one, and the factor of each change.
START = 10.0
FACTOR = 2.0
# σ falls once the relative primal residual is this many times the dual one.
OVERREACH = 3.0


class Rising(Natural):
    """A larger σ speeds the multipliers up, so it rises for as long as the step keeps pace."""

    def initial(self, state: State) -> float:
        return START * super().initial(state)

    def adapt(self, state: State, progress: Progress) -> float:
        residuals = progress.residuals
        natural = natural_sigma(residuals.x_norm, residuals.z_norm)
        primal, dual = norm(residuals.primal), natural * residuals.dual
        if primal < dual:
            return min(FACTOR * state.sigma, RANGE * natural)
        return max(state.sigma / FACTOR, natural) if primal > OVERREACH * dual else state.sigma
