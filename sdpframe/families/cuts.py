"""Max-cut, and the quadratic problems in binary variables that reduce to it."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Layout
from sdpframe.data import Array, Graph, InputError, Point, Sparse
from sdpframe.data.graph import Conditions, Quadratic
from sdpframe.data.intake import numbers
from sdpframe.families.constraints import SignConstraints
from sdpframe.families.inputs import Labels, as_graph, as_quadratic, as_vector, is_keyed
from sdpframe.families.linear_inputs import as_ranges
from sdpframe.families.quadrics import SignQuadrics, as_conditions
from sdpframe.families.relaxation import Relaxation, unit_diagonal
from sdpframe.formats.notices import notify
from sdpframe.formats.qubos.lists import OR_LIBRARY

Terms = tuple[Sparse, Array, float]
# Walks for signs that meet quadratic constraints: for a relaxation, and at a node of a search.
WALKS, BRIEF_WALKS = 40, 4


def maxcut(graph: Any, **hints: Any) -> Relaxation:
    """max ⟨L/4, X⟩ subject to diag X = 1, where L is the Laplacian. Weights may be negative.

    The `hints` are those of `formats.read_graph`, and hold for frames and lists too.
    """
    return MaxCut(as_graph(graph, **hints))


def qubo(
    Q: Any,
    linear: Any = None,
    *,
    values: tuple[int, int] | None = None,
    maximize: bool | None = None,
    offset: float = 0.0,
    equalities: Any = None,
    inequalities: Any = None,
    quadratic_constraints: Any = (),
    **hints: Any,
) -> Relaxation:
    """The max-cut relaxation of min xᵀQx + linearᵀx + offset; Q need not be symmetric.

    Q is a matrix, a file, a dict {(i, j): q}, a table of entries or dimod's model. Each variable
    takes one of `values`: (0, 1) or (-1, 1). By default they are the model's, or else (0, 1).
    Unless `maximize` says otherwise, only a file of OR-Library is maximised.
    `equalities=(A, b)` asks for Ax = b, and `inequalities=(G, h)` for Gx ≤ h; either may be a file.
    Each of `quadratic_constraints` is (Q, linear, sense, rhs), with the sense "<=", ">=" or "==".
    An LP or MPS file, or dimod's constrained model, brings its own sense and constraints.
    The `hints` are those of `formats.read_graph`, with `read_as` "matrix", "biqmac" or "entries".
    """
    given = as_quadratic(Q, **hints)
    is_list, low = "entries" in given.origin, _lower_value(values, given)
    if (
        is_list and is_keyed(linear) and not given.conditions
    ):  # like the entries, it names only what is not 0
        labels: Labels = list(dict.fromkeys([*given.labels, *linear.keys()]))
        linear = [linear.get(label, 0.0) for label in labels]
    else:
        labels = given.labels
    if not labels:
        raise InputError("Q has no entries. Give at least one variable.")
    c = np.zeros(len(labels)) if linear is None else as_vector(linear, labels, "linear")
    c[: len(given.labels)] += 0.0 if given.linear is None else given.linear
    constant = numbers(offset, "offset")
    if constant.ndim:
        raise InputError(f"offset has shape {constant.shape}; give one number.")
    if is_list and low and given.Q.diagonal().any():
        notify("With spins, the entries on the diagonal only add a constant. They are not fields.")
    if maximize is None:
        maximize = given.maximize or given.origin["format"] == OR_LIBRARY
    elif given.maximize not in (None, maximize):
        raise InputError("The model states the opposite sense. Leave maximize out, or change that.")
    matrix = sp.csr_array((given.Q.data, given.Q.coords), (len(labels),) * 2).tocoo()
    ranges = Conditions.linear(*as_ranges(equalities, inequalities, labels))
    stated = given.conditions or Conditions.none(len(labels))
    conditions = Conditions.joined([stated, ranges, as_conditions(quadratic_constraints, labels)])
    terms = matrix, c, float(constant) + given.offset
    problem = Qubo(labels, terms, conditions, low=low, maximize=maximize)
    problem.origin = {**given.origin, "variables": len(labels)}
    if count := len(conditions.lower):
        problem.origin = {**problem.origin, "constraints": count}
    return problem


def _lower_value(values: Any, given: Quadratic) -> int:
    if values is None:
        return given.low or 0
    pair = sorted(numbers(values, "values").ravel())
    if pair not in ([0, 1], [-1, 1]):
        raise InputError(f"values is {values!r}. Give (0, 1) or (-1, 1).")
    if given.low not in (None, pair[0]):
        raise InputError(f"Q states that its variables are {given.low} or 1. Ask for no others.")
    return int(pair[0])


class _OverSigns(Relaxation):
    """The relaxation of optimising sᵀMs + offset over the s ∈ {−1, 1}ⁿ that meet `constraints`."""

    def __init__(
        self,
        M: Sparse,
        maximize: bool,
        offset: float,
        constraints: SignConstraints | None = None,
        quadrics: SignQuadrics | None = None,
    ) -> None:
        layout, upper = Layout([PSD(M.shape[0])]), sp.triu((M + M.T) / 2, format="coo")
        C = Point.of_entries(layout, layout.index(0, upper.row, upper.col), upper.data)
        A, B, self.constraints = unit_diagonal(layout), None, constraints
        if constraints:
            A, B = A.stacked(constraints.equality_rows(layout)), constraints.inequality_rows(layout)
        self.quadrics = quadrics
        if quadrics:
            rows, *sides = quadrics.rows(layout)
            B = (B[0].stacked(rows), *map(np.append, B[1:], sides)) if B else (rows, *sides)  # type: ignore[assignment]
        b = np.arange(len(A)) < M.shape[0]
        super().__init__(C, A, b, maximize=maximize, offset=offset, inequalities=B)

    @abstractmethod
    def described(self, s: Array) -> tuple[Any, float]:
        """The solution that s or −s stands for, in the user's labels, and its value."""

    @property
    def _gains(self) -> Sparse:
        assert self.C.index is not None
        (_, i, j), n = self.layout.locate(self.C.index), self.cones[0].order
        upper = sp.csr_array((self.C.values[i < j], (i[i < j], j[i < j])), (n, n))
        return -self.sign * (upper + upper.T)

    def walk(self, R: Array, random: np.random.Generator, *, is_brief: bool) -> Array:
        """Good signs, which meet all constraints if it finds any that do."""
        from sdpframe.families.heuristics.quadrics import best_signs_within

        assert self.quadrics
        rows, starts = (
            self.quadrics.with_linear(self.constraints),
            BRIEF_WALKS if is_brief else WALKS,
        )
        return best_signs_within(self._gains, rows, R, starts, random)

    def _search(self, R: Array, random: np.random.Generator) -> tuple[Any, float]:
        from sdpframe.families.heuristics.constrained_signs import best_feasible_signs
        from sdpframe.families.heuristics.signs import best_signs

        s: Array | None
        if self.quadrics:
            s = self.walk(R, random, is_brief=False)
            s = (
                s
                if self.quadrics.hold(s) and (not self.constraints or self.constraints.hold(s))
                else None
            )
        elif self.constraints:
            s = best_feasible_signs(self._gains, self.constraints, R, random)
        else:
            s = best_signs(self._gains, R, random)
        return (None, self.sign * math.inf) if s is None else self.described(s)


class MaxCut(_OverSigns):
    kind = "cut"

    def __init__(self, graph: Graph) -> None:
        n, ends = len(graph), tuple(graph.edges.T)
        weights = numbers(graph.weights, "An edge's weight")
        degrees = sum(np.bincount(end, weights / 4, n) for end in ends)
        M = sp.diags_array(degrees, dtype=float) - sp.coo_array((weights / 2, ends), (n, n))
        super().__init__(M, maximize=True, offset=0.0)
        self.graph, self.origin = graph, graph.facts()
        self._note_data(weights)

    def described(self, s: Array) -> tuple[Any, float]:
        graph = self.graph
        is_cut = s[graph.edges[:, 0]] != s[graph.edges[:, 1]]
        side = [graph.labels[node] for node in np.flatnonzero(s == s[0]).tolist()]
        return side, graph.weights[is_cut].sum()


class Qubo(_OverSigns):
    """`terms` is (Q, linear, constant)."""

    kind = "vector"

    def __init__(
        self, labels: Labels, terms: Terms, conditions: Conditions, low: int, maximize: bool
    ) -> None:
        (Q, c, constant), ((A, _, lower, upper), curved) = terms, conditions.split()
        equal, below = np.flatnonzero(lower == upper), np.flatnonzero(lower < upper)
        sides = np.where(np.isfinite(upper[below]), 1.0, -1.0)
        self.equalities = A[equal], upper[equal]
        h = np.where(sides > 0, upper[below], -lower[below])
        self.inequalities = sp.diags_array(sides) @ A[below], h
        constraints = SignConstraints.of_ranges(A, lower, upper, low) or None
        # x = centre + radius·s, and one more sign in front makes the linear term quadratic.
        centre, radius = (1 + low) / 2, (1 - low) / 2
        slope = radius * (c + centre * (Q.sum(axis=0) + Q.sum(axis=1)))
        first_row = [sp.coo_array((1, 1)), sp.coo_array(slope[None])]
        M = sp.block_array([first_row, [None, radius**2 * Q]])
        offset = constant + centre * c.sum() + centre**2 * Q.data.sum()
        quadrics = SignQuadrics.of_conditions(curved, low) if len(curved.lower) else None
        super().__init__(M, maximize, offset, constraints, quadrics)
        self.labels, self.low, self.terms = labels, low, (Q.tocsr(), c, constant)
        self._note_data(Q.data, c, np.array(constant))

    def described(self, s: Array) -> tuple[Any, float]:
        Q, c, constant = self.terms
        x = np.where(s[1:] == s[0], 1, self.low)
        return dict(zip(self.labels, x.tolist(), strict=True)), x @ (Q @ x + c) + constant
