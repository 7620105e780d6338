"""A primal and dual point of a problem, in packed form."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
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
    """

    X: Point
    y: Array
    Z: Point
    v: Array = field(default_factory=lambda: np.zeros(0))
    S: Point | None = None


class DeferredSolution(Solution):
    """A solution that is built when it is first looked at, so that a stop returns at once."""

    def __new__(cls, build: Callable[[], Solution] | None = None, **fields: Any) -> Any:
        return super().__new__(cls) if build else Solution(**fields)  # `replace` gives fields

    def __init__(self, build: Callable[[], Solution]) -> None:
        vars(self).update(_build=build, _lock=threading.Lock())

    def __getattribute__(self, name: str) -> Any:
        own = super().__getattribute__("__dict__")
        if name in ("X", "y", "Z", "v", "S") and name not in own:
            with own["_lock"]:
                if name not in own:
                    own.update(vars(own["_build"]()), _build=None)
        return super().__getattribute__(name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.X, self.y, self.Z, self.v, self.S)
