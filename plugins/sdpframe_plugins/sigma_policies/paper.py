"""The paper's σ⁰, kept fixed or adapted by the paper's rule."""

import numpy as np

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.packed import norm
from sdpframe.state import Progress, State

FACTOR = 1.3
# The paper's "several iterations": fewer follow the errors sooner, and unsettle them more.
PATIENCE = 5
# σ stays within this factor of 1, its natural size on the scaled problem.
RANGE = 1e6


def natural_sigma(x_norm: float, z_norm: float) -> float:
    """‖X‖/‖Z‖, which weighs both equally in W; 1 while either is 0."""
    return min(max(x_norm / z_norm, 1 / RANGE), RANGE) if x_norm > 0 and z_norm > 0 else 1.0


class Fixed:
    """The paper's σ⁰ throughout."""

    def __init__(self, context: Context) -> None:
        self._model = context.model

    def initial(self, state: State) -> float:
        """From a warm start both errors are near 0, and their ratio means nothing."""
        residuals = state.residuals()
        primal, dual = norm(residuals.primal), residuals.dual
        if residuals.x_norm > 0 or residuals.z_norm > 0 or not (primal > 0 and dual > 0):
            return natural_sigma(residuals.x_norm, residuals.z_norm)
        r_P, r_D = primal / (1 + norm(self._model.b)), dual / (1 + self._model.C.norm())
        return r_P / r_D * primal / dual

    def adapt(self, state: State, progress: Progress) -> float:
        return state.sigma


class Balance(Fixed):
    """The paper's rule: σ × 1.3 while 2·r_D > r_P, and σ ÷ 1.3 while 100·r_D < r_P."""

    _streak = 0  # iterations in a row that asked for more (positive) or less

    def adapt(self, state: State, progress: Progress) -> float:
        r_P, r_D = progress.errors.primal, progress.errors.dual
        wish = 1 if 2 * r_D > r_P else -1 if 100 * r_D < r_P else 0
        self._streak = self._streak + wish if wish * self._streak > 0 else wish
        if abs(self._streak) < PATIENCE:
            return state.sigma
        self._streak = 0
        return min(max(state.sigma * FACTOR**wish, 1 / RANGE), RANGE)

    def save(self) -> dict[str, Array]:
        return {"streak": np.array(self._streak)}

    def restore(self, memory: dict[str, Array]) -> None:
        self._streak = int(memory["streak"])
