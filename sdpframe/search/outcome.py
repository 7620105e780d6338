"""What a branch and bound reports, on its way and at its end."""

import reprlib
from dataclasses import dataclass
from typing import Any

from sdpframe.data import Status


@dataclass(frozen=True)
class SearchProgress:
    """The state of a search. `value` is None until a feasible solution is known."""

    nodes: int
    open_nodes: int
    value: float | None
    bound: float | None
    seconds: float
    nodes_left: float | None  # these two are rough estimates
    seconds_left: float | None

    @property
    def gap(self) -> float | None:
        return _gap(self.value, self.bound)

    def __str__(self) -> str:
        facts = [f"{self.seconds:.1f} s", _nodes(self.nodes), f"{self.open_nodes:,} open"]
        facts.append("no solution" if self.value is None else f"best {self.value:.10g}")
        if self.gap is not None:
            facts.append(f"gap {self.gap:.4g}")
        if self.nodes_left and self.seconds_left is not None:
            rounded = float(f"{self.nodes_left:.2g}")
            nodes = f"{rounded:,.0f}" if rounded < 1e7 else f"{rounded:.0e}"
            facts.append(f"about {nodes} nodes and {_duration(self.seconds_left)} left")
        return ", ".join(facts)


@dataclass(frozen=True, repr=False)
class ExactResult:
    """The best solution that a search found, and a proven bound on the value of any.

    `solution` and `value` are None where no feasible solution was found, and so is `bound` where
    it is proven that there is none. `nodes` and `seconds` include those before a checkpoint.
    """

    kind: str
    solution: Any
    value: float | None
    bound: float | None
    status: Status
    message: str
    nodes: int
    seconds: float
    is_rigorous: bool = True  # or else the bound holds to the tolerance

    @property
    def proven_optimal(self) -> bool:
        return self.status == Status.OPTIMAL and self.bound == self.value

    @property
    def gap(self) -> float | None:
        """The most by which any solution can be better, in the units of `value`."""
        return _gap(self.value, self.bound)

    def __repr__(self) -> str:
        if self.value is None:
            return f"<no {self.kind} after {_nodes(self.nodes)}: {self.status}>"
        verdict = "proven optimal" if self.proven_optimal else f"bound {self.bound:.12g}"
        return (
            f"<{self.kind} of value {self.value:.12g}, {verdict} after {_nodes(self.nodes)}: "
            f"{reprlib.repr(self.solution)}>"
        )


def _nodes(count: int) -> str:
    return "1 node" if count == 1 else f"{count:,} nodes"


def _gap(value: float | None, bound: float | None) -> float | None:
    return None if value is None or bound is None else abs(bound - value)


def _duration(seconds: float) -> str:
    for name, length in (("years", 3.156e7), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {name}" if seconds < 1e11 else "ages"
    return f"{seconds:.0f} s"
