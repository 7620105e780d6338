"""Newton directions for the problem, or for its homogeneous self-dual embedding.

The embedding's iterate is rescaled to τ = 1 after every step. With t = dτ, its direction is
(v + tx, u + ty, w + tz), where

    A·v = (η + t)·r,    Aᵀu + w = (η + t)·d,    v + H·w = R − 2tx,    (x·z + κ)·t = d·v − r·u.

η is the share of the residuals to remove and R the centring term. For the problem itself, t = 0.
For a variable with a quadratic cost, v + H·w = 0, and x·z leaves it out.
"""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from sdpframe.api import Array

from .newton import NewtonSystem
from .state import InteriorState

# A dual residual below this share of ‖z‖ is rounding, which H would only blow up.
NOISE = 1e-15
# Refinement, by conjugate residuals, ends at this share of the residual or after so many rounds.
REFINED = 1e-2
REFINEMENTS = 20, 60
# The second number is for a factor in float64, and while the rounds keep at most so many entries.
KEPT_ENTRIES = 2e7
# It also ends once so many rounds have not lowered the error to this share.
PATIENCE, GAIN = 4, 0.8
# With a rough solver, each direction is refined as for a residual of this share of its right side.
ROUGH = 0.1
# A direction that misses its equations by this share of the residual calls for a better factor.
BLURRED = 0.3


@dataclass
class Move:
    v: Array
    u: Array
    w: Array
    t: float
    d_kappa: float
    removed: tuple[float, float]  # η + t, for r and for d


class Moves:
    """Those at one iterate, from one factorisation."""

    def __init__(self, newton: NewtonSystem, state: InteriorState) -> None:
        self._newton, self._state, self._form = newton, state, state.form
        newton.factor()
        self.is_spoilt = False  # by a rough solver, beyond what refinement could mend
        self.is_rounded = False  # whether the last one would add to the residuals
        r, d, form = state.r, state.d, state.form
        self._has_d = bool(state.kappa) or norm(d) > NOISE * norm(state.z)
        self._AHd: Array = np.zeros_like(r)
        self._dHd = 0.0
        if self._has_d:
            Hd = newton.cones.scale(d)
            self._AHd, self._dHd = form.apply(Hd), float(d @ form.sampled(Hd))
        if state.kappa:
            twice = r + 2 * form.apply(state.conic) if len(form.curvature) else 2 * form.b - r
            self._unit = newton.solve(self._AHd + twice, d[form.free])
            slope = self._imbalance(*self._unit, 1.0, -2 * state.conic)
            self._pivot = max(state.gap - slope, state.kappa)

    def _imbalance(self, u: Array, f: Array, eta: float, R: Array) -> float:
        """d·v − r·u, without forming v."""
        r, d = self._state.r, self._state.d
        known = d @ self._form.sampled(R) - eta * self._dHd
        return float(known + (self._AHd - r) @ u[: len(r)] + d[self._form.free] @ f)

    def toward(self, R: Array, kappa_term: float, primal: float, dual: float) -> Move:
        """The direction for the centring terms of x and κ, with an η for each residual."""
        state, form, free, t = self._state, self._form, self._form.free, 0.0
        rhs = primal * state.r + dual * self._AHd - form.apply(R)
        u, f = self._newton.solve(rhs, dual * state.d[free])
        if state.kappa:
            t = self._imbalance(u, f, dual, R) / self._pivot
            u, f, R = u + t * self._unit[0], f + t * self._unit[1], R - 2 * t * state.conic
        w = self._newton.adjoint(-u)
        if self._has_d:
            w += (dual + t) * state.d
        w[free] = 0
        v = self._newton.cones.scale(w)
        np.subtract(R, v, out=v)
        v[free] += f
        move = Move(v, u, w, t, kappa_term - state.kappa * t, (primal + t, dual + t))
        if self._newton.is_rough and not self.is_spoilt:
            self.refine(move, ROUGH * float(norm(rhs)), 0.0)
        return move

    def refine(self, move: Move, floor: float, negligible: float) -> bool:
        """Remove what rounding and shifts left of the equations; tell whether there was any.

        A residual counts as at least `floor`.
        """
        state, form, newton, free = self._state, self._form, self._newton, self._form.free
        m, residual = len(state.r), np.append(state.r, state.d[free])
        error = np.append(move.removed[0] * state.r - form.apply(move.v), -newton.free_part(move.u))
        error[m : len(residual)] += move.removed[1] * state.d[free]
        goal = REFINED * max(float(norm(residual)), floor) + negligible
        earlier: list[list[Array]] = []
        sizes = [np.inf] * PATIENCE + [float(norm(error))]
        is_ample = not newton.is_rough and REFINEMENTS[1] * len(move.v) <= KEPT_ENTRIES
        rounds = REFINEMENTS[is_ample]
        while len(earlier) < rounds and goal < sizes[-1] < GAIN * sizes[-1 - PATIENCE]:
            u, v, w = newton.correction(error[:m], error[m:])
            image = np.append(form.apply(v), newton.free_part(u))
            w[free] = 0
            fresh = [image, u, v, w]
            for old in earlier:
                overlap = (image @ old[0]) / (old[0] @ old[0])
                for mine, theirs in zip(fresh, old, strict=True):
                    mine -= overlap * theirs
            if not image @ image > 0:
                break
            earlier.append(fresh)
            weight = (error @ image) / (image @ image)
            error -= weight * image
            sizes.append(float(norm(error)))
            move.u += weight * u
            move.v += weight * v
            move.w -= weight * w
        self.is_spoilt |= newton.is_rough and not sizes[-1] <= goal
        self.is_rounded = REFINED * sizes[-1] > BLURRED * goal
        return bool(earlier)
