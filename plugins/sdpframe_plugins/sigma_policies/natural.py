"""σ from the sizes of X and Z, and from the balance of their errors."""

import math

import numpy as np

from sdpframe.api import Array, Context, Progress, State
from sdpframe.linalg import norm

from .paper import RANGE, first_natural_sigma, natural_sigma

# σ leans this far above ‖X‖/‖Z‖, since r_D is the slower error on most problems.
LEAN = 1.5
# Each change restarts the accelerator, so smaller factors are not worth making.
SMALLEST_CHANGE = 1.5
LARGEST_CHANGE = 10.0
# σ is reviewed after this many updates of y, and never before they have grown by this factor.
REVIEW_SWEEPS = 20
REVIEW_GROWTH = 1.15
# After this many updates the sizes have had their say, and the errors alone move σ, by this power
# of their ratio: a higher one leaves plateaus sooner, and overshoots more.
SETTLING_SWEEPS = 60
LATE_POWER = 0.65


class Natural:
    """σ near ‖X‖/‖Z‖ at first, then toward the value at which the relative residuals are equal."""

    state_type = State

    def __init__(self, context: Context) -> None:
        self._context, self._lean = context, LEAN
        self._reviewed, self._imbalances = 0, np.zeros(2)  # the sum of logarithms, and the count

    def initial(self, state: State) -> float:
        return self._lean * first_natural_sigma(self._context, state)

    def adapt(self, state: State, progress: Progress) -> float:
        residuals = progress.residuals
        natural = natural_sigma(residuals.x_norm, residuals.z_norm)
        primal = math.hypot(norm(residuals.primal), residuals.entry)
        if 0 < primal < math.inf and 0 < residuals.dual < math.inf:
            self._imbalances += math.log(natural * residuals.dual / primal), 1
        work, (total, count) = state.sweeps or progress.iteration, self._imbalances
        if work < max(self._reviewed + REVIEW_SWEEPS, REVIEW_GROWTH * self._reviewed) or not count:
            return state.sigma
        self._reviewed, self._imbalances = work, np.zeros(2)
        imbalance = LEAN * math.exp(total / count)
        factor = imbalance**LATE_POWER
        if work < SETTLING_SWEEPS:
            factor = math.sqrt(self._lean * natural / state.sigma) * imbalance**0.25
        factor = min(max(factor, 1 / LARGEST_CHANGE), LARGEST_CHANGE)
        if 1 / SMALLEST_CHANGE < factor < SMALLEST_CHANGE:
            return state.sigma
        return min(max(factor * state.sigma, 1 / RANGE), RANGE)

    def save(self) -> dict[str, Array]:
        return {"reviewed": np.array(self._reviewed), "imbalances": self._imbalances.copy()}

    def restore(self, memory: dict[str, Array]) -> None:
        self._reviewed, self._imbalances = int(memory["reviewed"]), memory["imbalances"].copy()


class Effort(Natural):
    """The natural σ times twice the inner steps: ascent on V pays only with a larger σ."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._lean = LEAN * 2 * context.recipe.inner_steps
