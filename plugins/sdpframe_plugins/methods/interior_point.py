"""The interior-point method, and what a solve with it will cost."""

from sdpframe.context import Context
from sdpframe.parts import Recipe
from sdpframe_plugins.steps.interior_point.cost import estimated_seconds

__all__ = ["RECIPE", "estimated_seconds", "interior_point"]

RECIPE = Recipe(step="interior-point", projection="none", accelerator="none", sigma="fixed")


def interior_point(context: Context) -> Recipe:
    return RECIPE
