"""The plain multiplier update, in place of a projection."""

import numpy as np

from sdpframe.api import Array, DenseState

from .full import Full


class Multiplier(Full):
    """X ← X + σ(Z − C + 𝒜ᵀy), keeping the step's Z. X may become indefinite."""

    def project(self, state: DenseState) -> None:
        super().project(state)
        state.accuracy = state.ranks = None
        state.in_cones = "" if state.space.faces else "Z"  # off a face, Z is not held

    def _split(self, state: DenseState, block: int, w: Array, out: Array) -> tuple[int, int]:
        if block in state.space.faces or state.space.curvature_of(block):
            return super()._split(state, block, w, out)
        np.add(w, state.z[state.space.layout.span(block)], out=out)
        return 0, 0
