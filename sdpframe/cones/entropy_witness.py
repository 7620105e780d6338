"""The search for a Y that shows (1, V, W) to lie in the dual of the relative entropy's cone.

For a given Y the best X is exp(log Y − V − I). That leaves f(Y) = ⟨W, Y⟩ − tr X, which is convex
and homogeneous. A Y with a semidefinite gradient is a witness, and one with f < 0 rules all out.
"""

import math
from contextlib import suppress

import numpy as np
from numpy.linalg import LinAlgError, eigh, eigvalsh, norm
from scipy.linalg import cho_factor, cho_solve

from sdpframe.linalg.hermitians import Hermitians
from sdpframe.linalg.logarithm import Logarithm, adjoint, bent
from sdpframe.support import Array, check_time

POWER_STEPS, NEWTON_STEPS = 40, 150
# Newton's method holds squares of this many coordinates at most.
MOST_COORDINATES = 2500


class _Trial:
    def __init__(self, V: Array, W: Array, y: Logarithm) -> None:
        self._given, self.y = (V, W), y
        self.logs, self.vectors = eigh(y.of(y.logs - 1) - V)
        if not self.logs[-1] < 200:
            raise LinAlgError("the exponential overflows")
        self.turned = y.turned((self.vectors * np.exp(self.logs)) @ adjoint(self.vectors))
        self.image = y.restored(y.first * self.turned)
        self.value = float(y.turned(W).diagonal().real @ y.values - np.exp(self.logs).sum())
        self.shortfall = float(eigvalsh(self.image - W)[-1])

    @property
    def potential(self) -> float:
        return len(self.logs) * math.log(max(self.value, 1e-300)) - float(self.y.logs.sum())

    def after_power_step(self, aim: Logarithm) -> "_Trial":
        y, pull = self.y, Logarithm(self.image, 1e-12 * norm(self.image) + 1e-100)
        logs, vectors = eigh(y.of(y.logs) + pull.of(pull.logs) - aim.of(aim.logs))
        Y = (vectors * np.exp(logs - logs[-1])) @ adjoint(vectors)
        return _Trial(*self._given, Logarithm(Y, 1e-9))

    def after_newton_step(self, space: Hermitians) -> "_Trial":
        """On f/μ − log det Y, in Y's basis and scaled by its roots, so that Y is the identity."""
        y, mu, logs = self.y, self.value / space.n, self.logs
        roots, U = np.sqrt(np.outer(y.values, y.values)), adjoint(y.vectors) @ self.vectors
        units = space.unpack(np.eye(space.width)) * roots
        apart = abs(logs[:, None] - logs) + 1e-100
        of_exp = np.exp(np.maximum.outer(logs, logs)) * -np.expm1(-apart) / apart
        moved = U @ (of_exp * (adjoint(U) @ (y.first * units) @ U)) @ adjoint(U)
        curved = space.pack(roots * (y.first * moved + bent(y.second * self.turned, units)))
        slope = space.pack(roots * y.turned(self._given[1] - self.image)) / mu - space.identity
        step = cho_solve(cho_factor(np.eye(space.width) - curved / mu), slope)
        change = y.restored(roots * space.unpack(step))
        for length in 4 * 0.5 ** np.arange(14):
            with suppress(LinAlgError):
                trial = _Trial(*self._given, Logarithm(y.of(y.values) - length * change))
                if trial.potential < self.potential - 0.1 * length * (slope @ step):
                    return trial
        raise LinAlgError("no step gains")


def shortfall(V: Array, W: Array, Y: Array, space: Hermitians) -> float:
    """The least multiple of the identity that a witness asks W to gain.

    A Y that is given is taken to be near to one. Without it, Newton's method has the last word.
    """
    aim, least = Logarithm(W, 1e-12 * norm(W) + 1e-100), math.inf
    is_thorough = not Y.any() and space.width <= MOST_COORDINATES
    with suppress(LinAlgError):
        trial = _Trial(
            V, W, Logarithm(Y, 4e-15 * norm(Y)) if Y.any() else Logarithm(np.eye(len(W)))
        )
        for count in range(POWER_STEPS + NEWTON_STEPS * is_thorough):
            if (least := min(least, trial.shortfall)) <= 0:
                return 0.0
            if count < POWER_STEPS:
                trial = trial.after_power_step(aim)
            elif trial.value > 0:
                check_time()
                trial = trial.after_newton_step(space)
    return least
