"""Reductions: changes to a problem before it is solved, each with its way back."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from sdpframe.api.model import Face
from sdpframe.data import Array, Problem, Solution


@dataclass(eq=False)
class Reduced:
    """A reduction's `problem`, and the maps between its solutions and the original's.

    Subclass it. As it stands, the two problems have the same solutions.
    """

    problem: Problem
    # Where entry (i, j) of the original X is index_scale[i]·index_scale[j] times the new one.
    index_scale: Array | None = field(default=None, kw_only=True)
    # The rows of `problem` that confine a block to a face, by block.
    faces: dict[int, Face] = field(default_factory=dict, kw_only=True)
    # False where X, Z ⪰ 0 and ZX = 0 come back only once the iterate is feasible.
    keeps_invariants: bool = field(default=True, kw_only=True)
    # Whether `problem` is the original's dual, so that X and the multipliers change places.
    is_dual: bool = field(default=False, kw_only=True)
    # For a reduction that buys speed with accuracy. If a step stalls, this is called to make it
    # decline or do better from then on, and the solve starts again.
    withdraw: Callable[[], None] | None = field(default=None, kw_only=True)
    # Near the end, so many interior-point iterations without a gain count as a stall.
    patience: float = field(default=math.inf, kw_only=True)
    # So does an iterate that is optimal for `problem`, and misses the verdict by more than this.
    largest_miss: float = field(default=math.inf, kw_only=True)
    # Whether `problem` is as small and as well scaled as it can be, so that no other is tried.
    is_last: bool = field(default=False, kw_only=True)

    def learn(self, solution: Solution) -> None:
        """Before `withdraw`, it is shown the best iterate of its problem."""

    def backward(self, solution: Solution) -> Solution:
        """The original problem's solution, from any iterate of this one."""
        return solution

    def forward(self, solution: Solution) -> Solution | None:
        """A start for this problem from a solution of the original; None starts cold."""
        return solution

    def backward_ray(self, ray: Solution) -> Solution:
        """`backward` for a certificate, which is a direction: b and C have no part in it."""
        return self.backward(ray)

    def rays(self) -> Iterator[Solution]:
        """Would-be certificates for the original problem that turned up on the way."""
        return iter(())


class Standby(NamedTuple):
    """A reduction that has declined in favour of a method which may be quicker, and may not."""

    price: Callable[[float], float]  # modelled seconds of a solve with it; inf if above these
    call_up: Callable[[], None]  # makes it apply from then on


class Reduction(Protocol):
    """A `Solver` keeps each one from solve to solve, so it may remember what it found.

    After it has declined, it may hold a `Standby` in its attribute `standby`.
    """

    def apply(self, problem: Problem) -> Reduced | None:
        """A smaller or better scaled problem, or None to decline."""
