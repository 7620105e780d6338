"""What is proven about an optimum, and how close a rounded solution comes."""

import reprlib
from dataclasses import dataclass, field
from typing import Any

from sdpframe.support import Array


@dataclass(frozen=True)
class Proof:
    """No feasible X has a better objective than `value`; where that is None, `reason` says why.

    For each block, tr X ≤ its trace bound, and the slack of `y` plus its shift times I is in the
    cone. `margin` is how much of the distance from the dual objective is owed to rounding.
    """

    value: float | None
    reason: str
    trace_bounds: tuple[float, ...] = field(default=(), repr=False)
    shifts: tuple[float, ...] = field(default=(), repr=False)
    margin: float = 0.0
    y: Array | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True, repr=False)
class Rounded:
    """A solution of the combinatorial problem, its value, and a proven bound on the best value."""

    kind: str
    solution: Any
    value: float
    bound: float | None

    @property
    def gap(self) -> float | None:
        """The most by which any solution can be better, in the units of `value`."""
        return None if self.bound is None else abs(self.bound - self.value)

    @property
    def proven_optimal(self) -> bool:
        return self.bound == self.value

    def __repr__(self) -> str:
        if self.bound is None:
            verdict = "no proven bound"
        elif self.proven_optimal:
            verdict = "proven optimal"
        else:
            verdict = f"bound {self.bound:.12g}, gap {self.gap:.6g}"
        return f"<{self.kind} of value {self.value:.12g}, {verdict}: {reprlib.repr(self.solution)}>"
