"""The plain iteration."""

from sdpframe.context import Context
from sdpframe.state import State


class NoAccelerator:
    """Project the point that the step proposes."""

    def __init__(self, context: Context) -> None:
        pass

    def accelerate(self, state: State) -> None:
        pass
