"""An sdpframe plugin: a direction with momentum, and a method that uses it."""

import numpy as np

import sdpframe
from sdpframe.api import Array, Context, Direction, Factories, Recipe, Subproblem, parts


class Momentum:
    """The H-scaled gradient, plus half of the last direction."""

    def __init__(self, context: Context) -> None:
        self.reset()

    def reset(self) -> None:
        self.last: Array | None = None

    def ascent(self, subproblem: Subproblem) -> Array:
        D: Array = subproblem.gradient / subproblem.scaling()
        if self.last is not None and np.vdot(subproblem.gradient, D + self.last / 2) > 0:
            D += self.last / 2
        self.last = D
        return D


def heavy_ball(context: Context) -> Recipe:
    """DADAL with momentum, four inner steps, and σ to match."""
    return Recipe(step="dual-factor", direction="momentum", sigma="effort", inner_steps=4)


@sdpframe.hookimpl
def sdpframe_directions() -> Factories[Direction]:
    return {"momentum": Momentum}


@sdpframe.hookimpl
def sdpframe_methods() -> Factories[parts.Method]:
    return {"heavy-ball": heavy_ball}
