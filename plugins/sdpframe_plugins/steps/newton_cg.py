"""Semismooth Newton-CG on the augmented Lagrangian, with Z eliminated."""

import numpy as np

from sdpframe.api import Array, Context, DenseState, InputError, Projection
from sdpframe.linalg import combine, conjugate_gradients, dot, norm
from sdpframe_plugins.projections.derivative import Derivative

from .alternating import Alternating

# Newton steps end once the relative primal residual is this share of the dual one.
INNER_SHARE = 0.5
# CG ends at this relative residual or after this many products.
FORCING = 0.05
MOST_PRODUCTS = 200
# The Hessian may be singular; this times the relative gradient is added to it.
DAMPING = 1.0
ARMIJO, HALVINGS = 1e-4, 12


class NewtonCG(Alternating):
    """Maximise L over y and Z together, by Newton's method on y with CG for each step."""

    vectors = 10

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        if self.space.entry_bounds:
            raise InputError("The step 'newton-cg' takes no entry bounds. Use method='auto'.")
        self.projection: Projection[DenseState] = context.part("projection")
        self.derivative = Derivative(self.space)
        self._centre, self._h, self._image = (self.space.zeros() for _ in range(3))

    def improve(self, state: DenseState) -> None:
        space, self._centre[:] = self.space, state.x
        combine(1.0, state.dual_residual(state.w), 1 / state.sigma, state.x, state.w)
        state.w -= state.z
        value = self._value(state)
        for step in range(self.context.recipe.inner_steps):
            gradient = space.b - space.A.apply(state.x)
            primal = norm(gradient) / max(norm(state.x), 1e-3)
            move = norm(np.subtract(state.x, self._centre, out=self._h))
            dual = move / state.sigma / max(norm(state.z), 1e-3)
            if (step and primal <= INNER_SHARE * dual) or self.context.expired():
                break
            direction = self._direction(state, gradient, DAMPING * min(primal, 1e-2))
            value, before = self._search(state, direction, value, dot(gradient, direction)), value
            if not value > before:
                break

    def _value(self, state: DenseState) -> float:
        """L at the best Z for the state's y, up to a constant. Sets x and z to match."""
        self.projection.project(state)
        x, value = state.x, state.nonlinear_objectives()[0] + dot(self.space.b, state.y)
        return value - dot(x, state.w) + dot(x, x) / (2 * state.sigma)

    def _direction(self, state: DenseState, gradient: Array, damping: float) -> Array:
        space, h, image, sigma = self.space, self._h, self._image, state.sigma
        self.derivative.linearise(state)
        box, w = space.model.box, state.w
        is_inside = (box.lower < sigma * w[box.positions]) & (sigma * w[box.positions] < box.upper)
        small = [(b.positions, b.derivative(w[b.positions])) for b in space.groups.batches]
        complete = space.proximal and space.proximal.derivative(w, sigma)

        def curvature(v: Array) -> Array:
            state.sweeps += 1
            h[:] = 0
            space.A.add_adjoint(v, h)
            image[box.positions] = is_inside * h[box.positions]
            for positions, derivative in small:
                image[positions] = derivative(h[positions])
            self.derivative.apply(h, image)
            if complete:
                complete(h, image)
            return np.asarray(sigma * (space.A.apply(image) + damping * v))

        def precondition(residual: Array) -> Array:
            return self.y_solver.solve(residual, 1e-6) / sigma

        return conjugate_gradients(curvature, precondition, gradient, FORCING, MOST_PRODUCTS)[0]

    def _search(self, state: DenseState, direction: Array, value: float, slope: float) -> float:
        """Backtrack from the full step, and give L where it ends."""
        taken, length, rounding = 0.0, 1.0, 1e-14 * abs(value)
        for _ in range(HALVINGS):
            change = (length - taken) * direction
            np.add(state.y, change, out=state.y)
            self.space.A.add_adjoint(change, state.w)
            reached = self._value(state)
            if reached >= value + ARMIJO * length * slope - rounding:
                break
            taken, length = length, length / 2
        return reached
