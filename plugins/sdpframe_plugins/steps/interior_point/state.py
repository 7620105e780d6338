"""The interior-point iterate."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.linalg import norm

from sdpframe.api import Array, Residuals, State, residuals_of
from sdpframe.data import Solution

from .standard import StandardForm

# The iterate is offered as a ray from this relative error on. A mere large solution meets a looser
# one, and then costs a search for a certificate.
RAY_QUALITY = 1e-8
# So is a step that multiplies the iterate's size by LEAP, from this relative error on.
LEAP, LEAP_QUALITY = 5.0, 1e-6


class InteriorState(State):
    """A point of the standard form. Its arrays are replaced, never written to.

    r and d are the primal and dual residuals. κ is the homogeneous embedding's, and 0 outside it.
    """

    def __init__(self, form: StandardForm, x: Array, y: Array, z: Array, kappa: float) -> None:
        self.form, model = form, form.model
        self._unscaling = None
        if model.index_scale is not None:
            is_own, self._unscaling = form.source < model.layout.dimension, np.ones(len(z))
            scales = model.layout.entry_scale(model.index_scale, form.source[is_own])
            self._unscaling[is_own] /= scales
        self.move_to(x, y, z, kappa)

    def move_to(self, x: Array, y: Array, z: Array, kappa: float) -> None:
        form = self.form
        self.x, self.y, self.z, self.kappa = x, y, z, kappa
        self._leap: tuple[Array, Array, Array] | None = None
        self.r, self.d = form.b - form.apply(x), form.c - form.adjoint(y)
        self.d -= z
        self.sampled, self.conic = form.sampled(x), form.conic(x)
        self._residuals: Residuals | None = None
        self.cost = float(form.c @ self.sampled)
        self.gap = self.complementarity = self.gap_at(x, z) + kappa

    def gap_at(self, x: Array, z: Array) -> float:
        """x·z over the cones, beyond what the objective's logarithms ask of it."""
        form, weights = self.form, self.form.log_weights
        x = form.sampled(form.conic(x))
        if weights is None or not form.model.log_det:
            return float(x @ z)
        products, is_weighted = x * z, form.sampled(weights) > 0
        excess = products[is_weighted].sum() + form.model.log_det.weights.sum()
        return float(products[~is_weighted].sum() + abs(excess))

    def step_to(self, x: Array, y: Array, z: Array, kappa: float) -> None:
        """A leap far out is a purer ray than the iterate, which also holds a feasible point."""
        form, old, r, d, cost = self.form, (self.x, self.y, self.z), self.r, self.d, self.cost
        self.move_to(x, y, z, kappa)
        is_primal = norm(r - self.r) < LEAP_QUALITY * (cost - self.cost)
        is_dual = norm(d - self.d) < LEAP_QUALITY * (form.b @ (y - old[1]))
        grows = [norm(now) > LEAP * norm(then) for now, then in ((x, old[0]), (y, old[1]))]
        if (is_primal and grows[0]) or (is_dual and grows[1]):
            self._leap = x - old[0], y - old[1], z - old[2]

    def residuals(self) -> Residuals:
        form, m = self.form, len(self.form.model.b)
        entry = float(norm(self.r[m : form.rows]))
        if not form.model.is_linear:  # the gradient at X itself may differ from that in z
            own = self._residuals or residuals_of(form.model, self.solution())
            self._residuals = replace(own, entry=entry)
            return self._residuals
        dual, x, z = (float(norm(v)) for v in (self.d, self.x, self.z))
        objectives = self.cost + form.offset, float(form.b @ self.y) + form.offset
        found = Residuals(-self.r[:m], dual + form.unmet_cost, *objectives, x, z, entry)
        if self._unscaling is None:
            return found
        return replace(found, unscaled_dual=float(norm(self.d * self._unscaling)) + form.unmet_cost)

    def solution(self) -> Solution:
        return self.snapshot()()

    def snapshot(self) -> Callable[[], Solution]:
        return partial(self.form.solution, self.x, self.y, self.z)

    def rays(self) -> list[Solution]:
        """The iterate itself, once its objective dwarfs what keeps it from being a ray."""
        form = self.form
        infeasible = norm(form.c - self.d) < RAY_QUALITY * (form.b @ self.y)
        unbounded = norm(form.b - self.r) < -RAY_QUALITY * self.cost
        offered = infeasible or unbounded or self.stalled
        rays = [form.solution(self.x, self.y, self.z, ray=True)] if offered else []
        rays += [form.solution(*self._leap, ray=True)] if self._leap else []
        return rays + form.free_rays()

    def save(self) -> dict[str, Array]:
        return {"primal": self.x, "y": self.y, "slack": self.z, "kappa": np.array(self.kappa)}

    def restore(self, memory: dict[str, Array]) -> None:
        point = memory["primal"], memory["y"], memory["slack"]
        if [len(part) for part in point] != [len(self.x), len(self.y), len(self.z)]:
            raise ValueError("the saved iterate has another shape")
        self.move_to(*point, float(memory["kappa"]))
