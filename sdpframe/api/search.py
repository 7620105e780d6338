"""What the parts of a branch and bound are given, and what they must do.

Each problem is stated as: maximise sᵀCs over s ∈ {−1, 1}ⁿ with s₀ = 1. A *literal* is a variable or
its negative, written 2i for sᵢ and 2i + 1 for −sᵢ. A *cut* is an odd number of literals, in a row
that is filled up with −1. The square of their sum is at least 1.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from sdpframe.support import Array


class Quadrics(NamedTuple):
    """Constraints: for each row, its constant and its entries' value·sᵢsⱼ add up to at least 0."""

    rows: Array
    i: Array
    j: Array  # above i
    values: Array
    constants: Array
    ids: Array  # the numbers that the rows have in every node


class Multipliers(NamedTuple):
    """A dual point. With M = C + Σ λbbᵀ + Σ (gqᵀ + qgᵀ)/2, its bound is Σy + tr M − Σλ.

    Each cut or clause has a vector b and a multiplier λ, and each form g a vector q. With y as its
    diagonal, −M should be PSD. Nothing here is trusted: a poor point only gives a poor bound.
    """

    y: Array
    cuts: Array
    of_cuts: Array  # at least 0
    of_clauses: Array
    of_forms: Array  # a row q for each form, with q₀ ≥ |q₁| + … + |qₙ₋₁|
    # Signs σ that are offered and then left out: (σᵀs)² ≤ (n − 2)², with a multiplier μ ≥ 0.
    # M loses μσσᵀ, and the bound gains μ(n − 2)².
    avoided: Array | None = None
    of_avoided: float = 0.0
    # For each quadric, ν ≥ 0. Then sᵀMs gains ν times its entries, and the bound its constant.
    of_quadrics: Array | None = None


class Node(Protocol):
    """What is left of the problem after some variables have been tied to others."""

    C: Array  # symmetric, with a zero diagonal and entries up to 1 in size
    scale: int  # C times this is in the same units at every node
    clauses: Array  # rows of three ascending literals, which may not all be equal
    forms: Array  # rows g with gᵀs ≥ 0
    quadrics: Quadrics
    clause_ids: Array  # the numbers that these have in every node
    form_ids: Array
    image: Array  # for each variable of the whole problem, the literal that it equals here
    variables: Array  # for each variable here, the first of the whole problem that it stands for
    depth: int
    random: np.random.Generator

    @property
    def target(self) -> float:
        """A bound on sᵀCs below this closes the node. It rises as better solutions are found."""

    @property
    def is_closed(self) -> bool:
        """Whether it is proven that no better solution lies here."""

    def expired(self) -> bool:
        """Whether the search is ending; a bounder should then prove what it has, and return."""

    def offer(self, signs: Array) -> None:
        """Propose a solution. It is checked and valued exactly."""

    def round(self, V: Array) -> bool:
        """Offer what the family's own heuristic makes of X = VVᵀ. False if it has none."""

    def exhaust(self, work: float) -> None:
        """Close the node by the family's combinatorial bound, if so many operations can do it."""

    def close(self, multipliers: Multipliers) -> bool:
        """Whether one factorisation proves that the node is closed."""

    def prove(self, multipliers: Multipliers) -> None:
        """Lower the node's bound to what these prove, which takes a few factorisations."""

    def prove_linear(self, of_clauses: Array) -> None:
        """The same from multipliers of −1 ≤ bᵀs ≤ 1, which may also fix variables."""


class Relaxed(NamedTuple):
    """The solution of a node's relaxation."""

    X: Array  # estimates of sᵢsⱼ: the whole matrix, or its first rows. At a `BoxNode`, x
    memory: Any = None  # the children get it back; it must not be changed afterwards
    nbytes: int = 0  # the size of `memory`
    is_final: bool = False  # whether to branch without asking further bounders


class Bounder(Protocol):
    def bound(self, node: Node, memory: Any) -> Relaxed | None:
        """Prove a bound and offer solutions, or decline. Several threads may call it at once.

        One whose attribute `takes_boxes` is true is given each `BoxNode` instead.
        """


class BranchingRule(Protocol):
    def pair(self, node: Node, X: Array) -> tuple[int, int]:
        """Two different variables: one child has them equal, and the other has them opposite.

        For a `BoxNode` a rule needs `merits(node, x)`: the integer with the most is split.
        """


class Waiting(NamedTuple):
    """An open node, as an order sees it."""

    bound: float  # its parent's, on a scale on which larger is better
    depth: int
    lean: float  # from −1 to 1: how well its branch agrees with the parent's relaxation


class NodeOrder(Protocol):
    def key(self, node: Waiting) -> tuple[float, ...]:
        """The open node with the least key comes next."""
