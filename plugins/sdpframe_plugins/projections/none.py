"""For steps that keep X and Z in their cones themselves."""

from sdpframe.context import Context
from sdpframe.errors import InputError
from sdpframe.packed import PackedState
from sdpframe.state import State


class NoProjection:
    """Leave X and Z as the step made them."""

    def __init__(self, context: Context) -> None:
        pass

    def project(self, state: State) -> None:
        if isinstance(state, PackedState):
            raise InputError("This step leaves X to the projection. Use 'full' in place of 'none'.")
