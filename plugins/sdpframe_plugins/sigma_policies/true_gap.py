"""The penalty rule of the factored step on X."""

import math

import numpy as np

from sdpframe.api import Progress, Stateless
from sdpframe_plugins.steps.primal_factor import FactorState
from sdpframe_plugins.steps.primal_factor.structure import row_dots

# σ at the start, where the rows of C are alike. Inequalities alone take a larger one.
FIRST, FIRST_FOR_INEQUALITIES = 0.7, 1.4
# The bounds of single entries take a larger one still. Their error is mostly the worst entry's,
# which a stiffer penalty hardly lessens, so only this share of it counts.
FIRST_FOR_ENTRIES, ENTRY_SHARE = 4.0, 0.03
# σ moves by at most this factor in one iteration; more would unsettle the multipliers.
FACTOR = 1.1
# It rests while neither error is this many times the other.
BAND = 5.0
# The same once only the rows are left to meet. A larger factor sets degenerate problems circling.
LAST_FACTOR, LAST_BAND = 1.2, 2.0
# That ends at this share of the first σ: below it, the slack would stop improving.
LAST_SHARE = 0.5
LOWEST, HIGHEST = 0.02, 300.0


class TrueGap(Stateless):
    """Balances the primal residual against the gap that the slack's negative eigenvalues leave."""

    state_type = FactorState

    def initial(self, state: FactorState) -> float:
        """The penalty must not drown a typical index's cost, however heavy a few others are."""
        n, operators = state.structure.order, state.operators
        i, j, cost = operators.cost_entries
        squares = np.bincount(np.append(i, j), np.tile(cost**2 * (i != j), 2), n)
        if operators.dense is not None:
            squares = squares + row_dots(operators.dense, operators.dense)
        first = FIRST if state.structure.has_soft_equalities else FIRST_FOR_INEQUALITIES
        if state.model.entry_bounds:
            first = FIRST_FOR_ENTRIES
        if not squares.any():
            return first
        return min(first / math.sqrt(n * np.median(squares[squares > 0])), HIGHEST)

    def adapt(self, state: FactorState, progress: Progress) -> float:
        residuals = progress.residuals
        primal = math.hypot(float(np.linalg.norm(residuals.primal)), ENTRY_SHARE * residuals.entry)
        dual = max(residuals.cone, residuals.dual)
        if not len(state.structure.soft):
            return state.sigma
        is_last = state.is_settled and primal > LAST_BAND * residuals.dual
        if is_last and state.sigma > LAST_SHARE * self.initial(state):
            return max(state.sigma / LAST_FACTOR, LOWEST)
        if dual > BAND * primal:
            return min(state.sigma * FACTOR, HIGHEST)
        return max(state.sigma / FACTOR, LOWEST) if primal > BAND * dual else state.sigma
