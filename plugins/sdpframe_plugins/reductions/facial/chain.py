"""Several steps of facial reduction as one."""

from collections.abc import Sequence
from dataclasses import dataclass

from sdpframe.api import Reduced
from sdpframe.data import Solution

from .dual import DualFace
from .primal import PrimalFace

Chain = Sequence[PrimalFace | DualFace]

# A lift that exists misses the verdict narrowly at worst. One that does not misses it by far.
LARGEST_MISS = 100.0


@dataclass(eq=False)
class ChainedFaces(Reduced):
    """The way back works where the other side's optimum is attained, which only a trial shows."""

    steps: Chain

    @classmethod
    def of(cls, steps: Chain) -> "ChainedFaces":
        return cls(steps[-1].problem, steps, keeps_invariants=False, largest_miss=LARGEST_MISS)

    def forward(self, solution: Solution) -> Solution:
        for step in self.steps:
            solution = step.forward(solution)
        return solution

    def backward(self, solution: Solution) -> Solution:
        for step in reversed(self.steps):
            solution = step.backward(solution)
        return solution

    def backward_ray(self, ray: Solution) -> Solution:
        for step in reversed(self.steps):
            ray = step.backward_ray(ray)
        return ray
