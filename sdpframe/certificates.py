"""Certificates of infeasibility and unboundedness."""

from sdpframe.result import Certificate
from sdpframe.scaling import Scaling
from sdpframe.settings import Settings
from sdpframe.state import Progress, State


class Detector:
    def __init__(self, scaling: Scaling, settings: Settings) -> None:
        self.scaling, self.settings = scaling, settings

    def evident(self) -> Certificate | None:
        """A certificate that needs no iteration."""
        return None

    def inspect(self, state: State, progress: Progress) -> Certificate | None:
        """A certificate from the state's rays, checked on the user's data."""
        return None
