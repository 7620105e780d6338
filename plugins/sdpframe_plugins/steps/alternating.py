"""The step of the alternating direction method: the best y for the present X and Z."""

import numpy as np

from sdpframe.api import Array, Context, DenseState, Space, YSolver, kernel
from sdpframe.data import Solution
from sdpframe.linalg import combine

# An iterative y-solver need only cut the error of the last y by this factor. That error shrinks
# with the iterates' moves, so the inexactness is summable.
Y_TOLERANCE = 0.05


@kernel
def _update_entry_multiplier(r: Array, s: Array, lower: Array, upper: Array, scale: float) -> None:
    shrink = r.dtype.type(scale)
    for k in range(len(r)):
        free = r[k] - s[k]
        r[k] = min(max(free, shrink * lower[k]), shrink * upper[k])
        s[k] = r[k] - free


class Alternating:
    """Maximise the augmented Lagrangian over y.

    With entry bounds the sweep is y, S, y: this symmetric Gauss-Seidel order makes (y, S) one
    block, so that the two-block convergence proof holds.
    """

    vectors = 0  # that the step holds besides the state

    def __init__(self, context: Context) -> None:
        self.context = context
        self.space = Space(context.model, context.recipe.precision, self.vectors)
        self.y_solver: YSolver = context.part("y_solver")

    def start(self, solution: Solution | None) -> DenseState:
        return DenseState(self.space, solution)

    def improve(self, state: DenseState) -> None:
        self.sweep(state, state.w, Y_TOLERANCE)
        state.w -= state.z

    def sweep(self, state: DenseState, r: Array, tolerance: float) -> None:
        """Update y and s, and leave x/σ + z − c + 𝒜ᵀy + s in r."""
        state.count_sweep()
        combine(1.0, state.dual_residual(r), 1 / state.sigma, state.x, r)
        self._update_y(state, r, tolerance)
        if self.space.entry_bounds and state.s is not None:
            _update_entry_multiplier(r, state.s, *self.space.entry_bounds, 1 / state.sigma)
            self._update_y(state, r, tolerance)

    def _update_y(self, state: DenseState, r: Array, tolerance: float) -> None:
        rhs = self.space.A.apply(r)
        combine(1 / state.sigma, self.space.b, -1.0, rhs, rhs)
        change = self.y_solver.solve(rhs, tolerance)
        state.work += getattr(self.y_solver, "work", 0.0)
        np.add(state.y, change, out=state.y)
        self.space.A.add_adjoint(change, r)
