"""Mehrotra's predictor and corrector on the homogeneous self-dual embedding.

The iterate is rescaled to τ = 1 after every step. With t = dτ, the embedding's direction is
(v + tx, u + ty, w + tz), where (v, u, w) solves a Newton system of the problem itself:

    A·v = (η + t)·r,    Aᵀu + w = (η + t)·d,    v + H·w = R − 2tx,    (x·z + κ)·t = d·v − r·u.

r and d are the primal and dual residuals, η the share of them to remove, and R the centring term.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.solution import Solution
from sdpframe.state import Residuals, State
from sdpframe_plugins.steps.interior_point.newton import Newton
from sdpframe_plugins.steps.interior_point.standard import StandardForm

norm = np.linalg.norm
STALL_ITERATIONS = 8
STALL_GAIN = 0.9
REFINEMENTS = 6
RAY_QUALITY = 1e-2


class InteriorState(State):
    """A point of the standard form. Its arrays are replaced, never written to."""

    def __init__(self, form: StandardForm, x: Array, z: Array, kappa: float) -> None:
        self.form, model = form, form.model
        self._unscaling = None
        if model.entry_scale is not None:
            scale = np.pad(model.entry_scale, (0, len(form.bounded)), constant_values=1)
            self._unscaling = 1 / scale[form.source]
        self.move_to(x, np.zeros(len(form.b)), z, kappa)

    def move_to(self, x: Array, y: Array, z: Array, kappa: float) -> None:
        form = self.form
        self.x, self.y, self.z, self.kappa = x, y, z, kappa
        self.r, self.d = form.b - form.apply(x), form.c - form.adjoint(y)
        self.d -= z
        self.gap = float(x @ z) + kappa

    def residuals(self) -> Residuals:
        form, m = self.form, len(self.form.model.b)
        return Residuals(
            primal=-self.r[:m],
            dual=float(norm(self.d)),
            objective=float(form.c @ self.x) + form.offset,
            dual_objective=float(form.b @ self.y) + form.offset,
            x_norm=float(norm(self.x)),
            z_norm=float(norm(self.z)),
            entry=float(norm(self.r[m : form.rows])),
            unscaled_dual=None
            if self._unscaling is None
            else float(norm(self.d * self._unscaling)),
        )

    def solution(self) -> Solution:
        return self.snapshot()()

    def snapshot(self) -> Callable[[], Solution]:
        return partial(self.form.solution, self.x, self.y, self.z)

    def rays(self) -> list[Solution]:
        """The iterate itself, once its objective dwarfs what keeps it from being a ray."""
        form = self.form
        infeasible = norm(form.c - self.d) < RAY_QUALITY * (form.b @ self.y)
        unbounded = norm(form.b - self.r) < -RAY_QUALITY * (form.c @ self.x)
        rays = [form.solution(self.x, self.y, self.z, ray=True)] if infeasible or unbounded else []
        return rays + form.free_rays()

    def save(self) -> dict[str, Array]:
        return {"x": self.x, "y": self.y, "z": self.z, "kappa": np.array(self.kappa)}

    def restore(self, memory: dict[str, Array]) -> None:
        self.move_to(memory["x"], memory["y"], memory["z"], float(memory["kappa"]))


@dataclass
class Move:
    v: Array
    u: Array
    w: Array
    t: float
    share: float  # η + t
    d_kappa: float = 0.0


class InteriorPoint:
    def __init__(self, context: Context) -> None:
        self._form = StandardForm(context.model)
        self._newton, self._tol = Newton(self._form), context.settings.tol
        self._prepared: Array | None = None
        self._best, self._idle = np.inf, 0

    def start(self, solution: Solution | None) -> InteriorState:
        """A central point. Another method's iterate lies on the boundary, and is of no use."""
        form = self._form
        e = self._newton.joined([cone.identity() for cone in self._newton.cones])
        self._degree = float(e.sum()) + 1
        primal, dual = 1, 1
        x, z = primal * e, dual * e
        distances = np.maximum(primal, np.abs(form.origins))
        distances[form.ranged] = np.minimum(distances[form.ranged], form.widths / 2)
        x[form.nonnegative] = np.append(distances, form.widths - distances[form.ranged])
        z[form.nonnegative] = primal * dual / x[form.nonnegative]
        return InteriorState(form, x, z, primal * dual)

    def improve(self, state: InteriorState) -> None:
        try:
            self._iterate(state)
        except np.linalg.LinAlgError:
            state.stalled = True
            return
        size = 1 + norm(state.x) + norm(state.z)
        merit = max(state.gap / size**2, norm(state.r) / size)
        self._idle += 1
        if merit < STALL_GAIN * self._best:
            self._best, self._idle = merit, 0
        state.stalled = self._idle >= STALL_ITERATIONS or merit < 1e-40

    def _iterate(self, state: InteriorState) -> None:
        form, newton = self._form, self._newton
        x, r, d, kappa, free = state.x, state.r, state.d, state.kappa, form.free
        if self._prepared is not x:
            newton.move_to(x, state.z)
        newton.factor()
        Hd = newton.scale(d)
        AHd, dHd = form.apply(Hd), float(d @ Hd)
        none = np.zeros_like(d[free])

        def gauged(u: Array, f: Array, direct: float) -> tuple[Array, Array, float]:
            return u, f, direct + float((AHd - r) @ u + d[free] @ f)

        # The answers to the residuals and to R = −x, each with its d·v − r·u. Free x cancels.
        feasible = gauged(*newton.solve(r + AHd, d[free]), -dHd)
        affine = gauged(*newton.solve(form.b - r, none), -float(d @ x))
        pivot = max(state.gap - feasible[2] - 2 * affine[2], kappa)

        def direction(
            eta: float, R: Array, centring: tuple[Array, Array, float], rk: float
        ) -> Move:
            t = (eta * feasible[2] + centring[2]) / pivot
            u, f = ((eta + t) * feasible[k] + 2 * t * affine[k] + centring[k] for k in (0, 1))
            w = form.adjoint(-u)
            w += (eta + t) * d
            w[free] = 0
            v = R - newton.scale(w)
            v -= 2 * t * x
            v[free] += f
            return Move(v, u, w, t, eta + t, rk - kappa * t)

        predictor = direction(1.0, -x, affine, -kappa)
        a = min(self._lengths(state, predictor, 1.0))
        sigma = max((1 - a) ** 2, 0)
        mu = sigma * state.gap / self._degree
        dx = predictor.v + predictor.t * x
        R = mu * newton.joined([cone.inverse for cone in newton.cones])
        R -= x
        R -= newton.curvature(dx)
        R -= predictor.t * dx
        R[free] = 0
        centring = gauged(*newton.solve(-form.apply(R), none), float(d @ R))
        move = direction(1 - sigma, R, centring, mu - kappa - predictor.t * predictor.d_kappa)
        self._refine(state, move)
        self._advance(state, move, 0.9 + 0.09 * a)

    def _refine(self, state: InteriorState, move: Move) -> None:
        """Remove what rounding and shifts left of the equations, by minimal residual steps."""
        form, newton, free, m = self._form, self._newton, self._form.free, len(state.r)
        error = np.append(
            move.share * state.r - form.apply(move.v),
            move.share * state.d[free] - (form.adjoint(move.u)[free] if len(state.d[free]) else 0),
        )
        enough = 1e-3 * norm(np.append(state.r, state.d[free]))
        earlier: list[tuple[Array, ...]] = []
        for _ in range(REFINEMENTS):
            if norm(error) <= enough:
                break
            u, f = newton.solve(error[:m], error[m:])
            w = form.adjoint(u)
            v = newton.scale(w)
            v[free] = f
            image = np.append(form.apply(v), w[free])
            w[free] = 0
            for old in earlier:
                overlap = image @ old[0]
                image, u, v, w = (
                    a - overlap * b for a, b in zip((image, u, v, w), old, strict=True)
                )
            if not (size := norm(image)) > 0:
                break
            image, u, v, w = image / size, u / size, v / size, w / size
            earlier.append((image, u, v, w))
            weight = error @ image
            error -= weight * image
            move.u += weight * u
            move.v += weight * v
            move.w -= weight * w

    def _lengths(self, state: InteriorState, move: Move, share: float) -> tuple[float, float]:
        """Primal and dual step lengths in the embedding, this share of the way to the boundary."""
        rates = self._newton.approach(move.v, move.w) - move.t
        if not np.all(rates < np.inf):
            raise np.linalg.LinAlgError("the direction is not finite")
        floor = max(share, -move.t, -move.d_kappa / state.kappa)
        primal, dual = share / np.maximum(rates, floor)
        return float(primal), float(dual)

    def _advance(self, state: InteriorState, move: Move, share: float) -> None:
        primal, dual = self._lengths(state, move, share)
        primal = dual = min(primal, dual)
        for cut in (1.0, 0.9, 0.7, 0.4, 0.1):
            a, b, both = (
                cut * s / (1 + cut * s * move.t) for s in (primal, dual, min(primal, dual))
            )
            x, z = state.x + a * move.v, state.z + b * move.w
            try:
                self._newton.move_to(x, z)
            except np.linalg.LinAlgError:
                continue
            kappa = state.kappa + both * (move.d_kappa - move.t * state.kappa)
            state.move_to(x, state.y + b * move.u, z, kappa)
            self._prepared = x
            return
        raise np.linalg.LinAlgError("no step stays inside the cones")
