"""Alternating steps with the projection replaced by its derivative."""

import numpy as np

from sdpframe.api import Accelerator, Array, Context, DenseState
from sdpframe.linalg import combine, norm
from sdpframe_plugins.projections.derivative import Derivative
from sdpframe_plugins.projections.small_cones import project_small_cones

from .alternating import Alternating

# The inner steps double while the true projection leaves W moving at most this many times as far
# as the linearised one did, and halve otherwise.
TRUST = 2.0
# The inner steps end once W's move has shrunk by this many times what the tolerance asks.
MARGIN = 1.3
# A cutoff can end the solve only at a projection, so with one the inner steps stay below this
# number, or this share of all so far. More frequent projections would cost more than they save.
ACTIVE_STEPS, ACTIVE_SHARE = 4, 0.15


class Linearised(Alternating):
    """Accelerated alternating steps on the projection's derivative: Newton-Krylov on W.

    The eigenvectors of W barely move between iterations. In the last ones, a few thin matrix
    products give W₊ to second order at a fraction of the cost of a new decomposition.
    """

    vectors = 8

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.accelerator: Accelerator[DenseState] = context.part("accelerator")
        # The kink makes early bounds several times as tight, and a whole solve a tenth slower.
        self._is_watched = context.settings.cutoff is not None
        self.derivative = Derivative(self.space, kinked=self._is_watched)
        self._previous, self._steps, self._promised = self.space.zeros(), 2, np.inf
        self._has_begun = False

    def improve(self, state: DenseState) -> None:
        if state.spectra and not self._has_begun:  # a warm start, which has no W yet
            combine(1 / state.sigma, state.x, -1.0, state.z, state.w)
            self.accelerator.accelerate(state)  # so that it learns from the first move
        self._has_begun = True
        move = self._advance(state)
        proximal = self.space.proximal
        if not state.spectra and (not proximal or proximal.bases is None):
            return
        is_trusted = move <= TRUST * self._promised
        most = self.context.recipe.inner_steps
        if self._is_watched:
            most = min(most, max(ACTIVE_STEPS, int(ACTIVE_SHARE * state.sweeps)))
        self._steps = min(2 * self._steps, most) if is_trusted else max(self._steps // 2, 1)
        if skip := getattr(self.accelerator, "skip", None):
            skip()
        self.derivative.linearise(state)
        goal = move / (MARGIN * state.distance)
        for _ in range(self._steps):
            self.accelerator.accelerate(state)
            project_small_cones(self.space, state.w, state.sigma, state.x)
            # The projection is homogeneous, so its derivative maps W itself to W₊.
            self.derivative.apply(state.w, state.x)
            state.settle(roughly=True)
            self._promised = self._advance(state)
            if self._promised <= goal or self.context.expired():
                break

    def _advance(self, state: DenseState) -> float:
        """One alternating step, and how far it moves W."""
        self._previous, state.w = state.w, self._previous
        super().improve(state)
        return norm(np.subtract(state.w, self._previous, out=self._previous))

    def save(self) -> dict[str, Array]:
        return {"steps": np.array(self._steps), "promised": np.array(self._promised)}

    def restore(self, memory: dict[str, Array]) -> None:
        self._steps, self._promised = int(memory["steps"]), float(memory["promised"])
