"""A primal and dual point of a problem, in packed form."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import starmap, zip_longest
from typing import Any

import numpy as np

from sdpframe.data.point import Point
from sdpframe.support import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """X, y and Z, with the multipliers v of the inequalities and S of the entry bounds.

    The dual equation is Z = sign·(C − 𝒜ᵀy − ℬᵀv − S), where sign is −1 when maximising. So each
    multiplier is the rate at which the optimum moves with its right-hand side or bound.
    The gradient of a quadratic or log det objective at X counts as part of C.

    A solution with more digits than float64 has is the sum of this one and its `tails`. If it
    has `faces`, they are a chain of rays that confines each feasible X to a face of its cones, and
    Z need be semidefinite on that face alone.
    """

    X: Point
    y: Array
    Z: Point
    v: Array = field(default_factory=lambda: np.zeros(0))
    S: Point | None = None
    tails: tuple["Solution", ...] = ()
    faces: tuple["Solution", ...] = ()

    @property
    def limbs(self) -> tuple["Solution", ...]:
        return self, *self.tails

    def mapped(self, linear: Callable[["Solution"], "Solution"]) -> "Solution":
        """Each limb under a map that rounds nothing."""
        return replace(linear(self), tails=tuple(map(linear, self.tails)), faces=self.faces)

    def with_multipliers_times(self, scale: float) -> "Solution":
        S = self.S and self.S.scaled(scale)
        return Solution(self.X, scale * self.y, self.Z, scale * self.v, S)

    def __add__(self, other: "Solution") -> "Solution":
        """For two that share no entry, so that nothing is rounded."""

        def total(a: Solution | None, b: Solution | None) -> Solution:
            if not (a and b):
                return a or b  # type: ignore[return-value]
            S = a.S + b.S if a.S and b.S else a.S or b.S
            return Solution(a.X + b.X, a.y + b.y, a.Z + b.Z, a.v + b.v, S)

        head, *tails = starmap(total, zip_longest(self.limbs, other.limbs))
        return replace(head, tails=tuple(tails), faces=self.faces + other.faces)

    def head(self) -> "Solution":
        """What a method in float64 can start from."""
        return replace(self, tails=(), faces=()) if self.tails or self.faces else self


class DeferredSolution(Solution):
    """A solution that is built when it is first looked at, so that a stop returns at once."""

    def __new__(cls, build: Callable[[], Solution] | None = None, **fields: Any) -> Any:
        return super().__new__(cls) if build else Solution(**fields)  # `replace` gives fields

    def __init__(self, build: Callable[[], Solution]) -> None:
        vars(self).update(_build=build, _lock=threading.Lock())

    def __getattribute__(self, name: str) -> Any:
        own = super().__getattribute__("__dict__")
        if name in ("X", "y", "Z", "v", "S", "tails", "faces") and name not in own:
            with own["_lock"]:
                if name not in own:
                    own.update(vars(own["_build"]()), _build=None)
        return super().__getattribute__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.X, self.y, self.Z, self.v, self.S, self.tails, self.faces)
