"""What the families share: a problem that can round its own solutions."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Layout
from sdpframe.data import Answer, Array, Graph, InputError, Problem, Rounded, Rows, Sparse, Status
from sdpframe.data.intake import numbers
from sdpframe.families.guides import guide
from sdpframe.families.inputs import Labels, as_generator
from sdpframe.support.deadline import ends_after, until

# After a solve that was cut short, no search starts later than this, or than the solve took.
HURRIED_SECONDS = 2.0


class NoneFound(Rounded):
    """The search met no feasible point: `solution` is None, and `value` is the worst infinity."""

    def __repr__(self) -> str:
        verdict = "no proven bound" if self.bound is None else f"bound {self.bound:.12g}"
        return f"<no feasible {self.kind} was found, {verdict}>"


class Relaxation(Problem, ABC):
    """The semidefinite relaxation of a combinatorial problem."""

    kind: str  # the word for one of its solutions
    origin: Mapping[str, Any] = MappingProxyType({"format": "generated"})  # how its data was read
    _integral = False
    _forming_error = 0.0
    is_restated = False

    def __init__(self, *data: Any, **keywords: Any) -> None:
        super().__init__(*data, **keywords)
        self.own_inequalities = len(self.B)  # cuts come after these

    def round(self, result: Answer, seed: int = 0) -> Rounded:
        """A good solution, found by local search from any iterate, beside the proven bound."""
        if self.is_restated:
            raise InputError(
                "C or b was changed, so this no longer relaxes the data that it was built from. "
                "Build the problem again from the new data to round it."
            )
        if not self._is_stated_by(getattr(result, "problem", None)):
            raise InputError("That is not a result of this problem. Pass sdpframe.solve(problem).")
        is_hurried = getattr(result, "status", None) in (Status.TIME_LIMIT, Status.INTERRUPTED)
        limit = max(HURRIED_SECONDS, result.seconds) if is_hurried else None
        # Only the search heeds the limit, so that there is always a solution.
        with until(ends_after(limit)[0], math.inf):
            solution, value = self._search(guide(result, is_hurried=is_hurried), as_generator(seed))
        if solution is None:
            return NoneFound(self.kind, None, value, self._carried_over(result.bound))
        value = int(value) if self._integral else float(value)
        return Rounded(self.kind, solution, value, self._carried_over(result.bound))

    def updated(self, *, C: Any = None, b: Any = None) -> Self:
        changed = super().updated(C=C, b=b)
        changed.is_restated = self.is_restated or C is not None or b is not None
        return changed

    @abstractmethod
    def _search(self, R: Array, random: np.random.Generator) -> tuple[Any, float]:
        """A solution in the user's labels and its value, guided by X = RRᵀ; or None and ±∞."""

    def _note_data(self, *terms: Array) -> None:
        """Record the numbers of which the value of any solution is a signed partial sum."""
        with np.errstate(over="ignore"):
            magnitude = sum(float(np.abs(part).sum()) for part in terms)
        if not math.isfinite(4 * magnitude):
            raise InputError("The weights overflow when added up. Scale them down.")
        self._integral = magnitude < 2.0**50 and all((part % 1 == 0).all() for part in terms)
        # No entry of C, nor the offset, took more roundings than this to form from the data.
        roundings = 2 * int(self.layout.sizes[0]) + 64
        self._forming_error = roundings * math.ulp(1.0) * magnitude

    def _carried_over(self, bound: float | None) -> float | None:
        """From a bound on the stated SDP to one on the user's data."""
        if bound is None or not math.isfinite(bound):
            return None
        lower = self.sign * bound - self._forming_error
        return int(self.sign) * (math.ceil(lower) if self._integral else lower)

    def _is_stated_by(self, other: Any) -> bool:
        """Whether `other` is this problem, perhaps loaded from a file or with cuts added."""
        if not isinstance(other, Problem):
            return False
        if other.C is self.C and other.A is self.A and other.b is self.b:
            return True
        has_rows = np.array_equal(other.b, self.b) and other.cones == self.cones
        has_rows = has_rows and not (other.A.matrix != self.A.matrix).nnz
        has_sense = (other.maximize, other.offset) == (self.maximize, self.offset)
        return has_rows and has_sense and (other.C - self.C).norm() <= 1e-14 * self.C.norm()


def unit_diagonal(layout: Layout) -> Rows:
    """The rows of diag X."""
    n = len(layout.diagonal)
    return Rows.of_entries(layout, n, np.arange(n), layout.diagonal, np.ones(n))


def adjacency(graph: Graph) -> Sparse:
    """The symmetric matrix of the edges' weights, in CSR form."""
    weights = numbers(graph.weights, "An edge's weight")
    upper = sp.csr_array((weights, tuple(graph.edges.T)), (len(graph),) * 2)
    return sp.csr_array(upper + upper.T)


def grouped(labels: Labels, groups: Array) -> dict[Hashable, int]:
    """Each label's group, with the groups numbered from 0 in the order of their first members."""
    _, first, group = np.unique(groups, return_index=True, return_inverse=True)
    return dict(zip(labels, np.argsort(np.argsort(first))[group].tolist(), strict=True))
