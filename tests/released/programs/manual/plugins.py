import numpy as np
import sdpframe
from sdpframe import families


class Momentum:
    """The H-scaled gradient, plus half of the last direction."""

    def __init__(self, context):
        self.reset()

    def reset(self):
        self.last = None

    def ascent(self, subproblem):
        D = subproblem.gradient / subproblem.scaling()
        if self.last is not None and np.vdot(subproblem.gradient, D + self.last / 2) > 0:
            D += self.last / 2
        self.last = D
        return D


problem = families.theta(families.random_graph(40, 200, seed=1))
assert sdpframe.solve(problem, method="dadal", direction=Momentum).status == "optimal"


from sdpframe.testing import check_part

check_part("direction", Momentum)


from sdpframe.api import Recipe


def heavy_ball(context):
    """DADAL with momentum, four inner steps, and σ to match."""
    return Recipe(step="dual-factor", direction="momentum", sigma="effort", inner_steps=4)


@sdpframe.hookimpl
def sdpframe_directions():
    return {"momentum": Momentum}


@sdpframe.hookimpl
def sdpframe_methods():
    return {"heavy-ball": heavy_ball}
