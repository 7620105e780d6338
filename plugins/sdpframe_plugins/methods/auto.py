"""The default method."""

from sdpframe.context import Context
from sdpframe.parts import Recipe


def Auto(context: Context) -> Recipe:
    """Chooses and switches parts by structure, rank and progress."""
    return Recipe(accelerator="anderson", sigma="mprw")
