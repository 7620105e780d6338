"""The penalty rule of the factored step on X."""

import numpy as np

from sdpframe.context import Context
from sdpframe.state import Progress, State

# σ moves by at most this factor in one iteration; more would unsettle the multipliers.
FACTOR = 1.3
# It rests while neither error is this many times the other.
BAND = 3.0
LOWEST, HIGHEST = 0.02, 100.0


class TrueGap:
    """Balances the primal residual against the gap that S's negative eigenvalues leave."""

    def __init__(self, context: Context) -> None:
        pass

    def initial(self, state: State) -> float:
        return 1.0

    def adapt(self, state: State, progress: Progress) -> float:
        residuals = progress.residuals
        primal, dual = float(np.linalg.norm(residuals.primal)), max(residuals.cone, residuals.dual)
        if primal < 1e-13:
            return state.sigma
        if dual > BAND * primal:
            return min(state.sigma * FACTOR, HIGHEST)
        return max(state.sigma / FACTOR, LOWEST) if primal > BAND * dual else state.sigma
