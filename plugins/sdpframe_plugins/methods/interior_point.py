"""The interior-point method, and what a solve with it will cost."""

from dataclasses import replace

from sdpframe.api import Context, Model, Progress, Recipe, State
from sdpframe_plugins.steps.interior_point.cost import estimated_seconds

from .costs import dense_cost

__all__ = ["RECIPE", "estimated_seconds", "suits"]

RECIPE = Recipe(step="interior-point", projection="none", accelerator="none", sigma="fixed")
COMPACT_RECIPE = replace(RECIPE, step="compact")
# A first-order method that converges quickly takes `dense_cost`, but it often does not converge.
# This method is the better bet up to so many times that cost.
# It is the second number where the data had to be equilibrated.
RISKS = 4.0, 12.0


def applies(model: Model) -> bool:
    """Whether every cone has a barrier."""
    return all(cone.has_barrier for cone in model.layout.cones)


def suits(model: Model) -> bool:
    """Whether a solve should begin with this method, without a trial of the others."""
    most = RISKS[model.index_scale is not None] * dense_cost(model).solve
    return estimated_seconds(model, most) <= most


class InteriorPointMethod:
    recipe, with_more_digits = RECIPE, COMPACT_RECIPE

    def __init__(self, context: Context) -> None:
        pass

    def review(self, state: State, progress: Progress) -> None:
        pass
