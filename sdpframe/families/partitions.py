"""Cuts of a graph into k parts: the heaviest of all, and the lightest with parts of given sizes."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Layout
from sdpframe.data import Array, Graph, InputError, Point, Rows, Term
from sdpframe.data.intake import numbers
from sdpframe.families.inputs import as_count, as_graph
from sdpframe.families.relaxation import Relaxation, adjacency, grouped, unit_diagonal

# Up to this many nodes every pair has its bound. Beyond, only the edges do, which is a little
# weaker and keeps the problem sparse.
MOST_PAIRED = 4000


def maxkcut(graph: Any, k: int, **hints: Any) -> Relaxation:
    """Frieze and Jerrum's bound on the weight of the edges between up to k parts of any sizes."""
    k, held = as_count(k, "k", 2), as_graph(graph, **hints)
    return Partition(held, min(k, max(len(held), 2)), None)


def bisection(graph: Any, **hints: Any) -> Relaxation:
    """A bound on the weight of the edges between two halves. An odd node joins the first."""
    return partition(graph, 2, **hints)


def partition(graph: Any, k: int | None = None, *, sizes: Any = None, **hints: Any) -> Relaxation:
    """A bound on the weight of the edges between parts: k of equal size, or parts of these `sizes`.

    Where k does not divide the number of nodes, the first parts have one node more.
    """
    if k is None and sizes is None:
        raise InputError("Give the number of parts, k, or their sizes.")
    k = None if k is None else as_count(k, "k", 2)
    held = as_graph(graph, **hints)
    n = len(held)
    if sizes is None:
        assert k
        if k > n:
            raise InputError(f"The graph has too few nodes, {n:,}, for {k:,} parts. Ask for fewer.")
        return Partition(held, k, n // k + (np.arange(k) < n % k))
    counts = numbers(sizes, "sizes")
    if counts.ndim != 1 or len(counts) < 2 or (counts < 1).any() or (counts % 1).any():
        raise InputError(
            f"sizes is {sizes!r:.60}. Give two or more whole numbers, each at least 1."
        )
    if k not in (None, len(counts)):
        raise InputError(f"k is {k}, but there are {len(counts)} sizes. Give only one of the two.")
    if counts.sum() != n:
        raise InputError(f"The sizes add up to {counts.sum():,.0f}, but the graph has {n:,} nodes.")
    return Partition(held, len(counts), counts.astype(np.int64))


class Partition(Relaxation):
    """Xᵢⱼ stands for k − 1 where i and j share a part, and for −1 elsewhere.

    In this scale the constraints hold only whole numbers, which no rounding can tighten.
    """

    kind = "partition"

    def __init__(self, graph: Graph, k: int, sizes: Array | None) -> None:
        n, layout, W = len(graph), Layout([PSD(len(graph))]), adjacency(graph)
        upper = sp.triu(sp.diags_array(W.sum(axis=1), dtype=float) - W, format="coo")
        C = Point.of_entries(layout, layout.index(0, upper.row, upper.col), upper.data / (2 * k))
        A, b, bounds = unit_diagonal(layout), np.full(n, k - 1.0), dict[str, Any]()
        if sizes is not None:
            ones = Term(0, np.ones((n, 1)), np.ones(1))
            A = A.stacked(Rows(layout, sp.csr_array((1, layout.dimension)), ((0, ones),)))
            b = np.append(b, k * (sizes @ sizes) - n * n)
        if k > 2 and n <= MOST_PAIRED:
            bounds["entry_bounds"] = -1.0, None
        elif k > 2:
            m, index = len(graph.edges), layout.index(0, *graph.edges.T)
            B = Rows.of_entries(layout, m, np.arange(m), index, np.full(m, 0.5))
            bounds["inequalities"] = B, -1.0, None
        super().__init__(C, A, b, maximize=sizes is None, **bounds)
        self.graph, self.k, self.sizes, self.origin = graph, k, sizes, graph.facts()
        self._note_data(graph.weights)

    def _search(self, R: Array, random: np.random.Generator) -> tuple[Any, float]:
        from sdpframe.families.heuristics.partitions import lightest_cut

        W = self.sign * adjacency(self.graph)
        return self.described(lightest_cut(W, self.k, self.sizes, R, random))

    def described(self, parts: Array) -> tuple[Any, float]:
        graph = self.graph
        value = graph.weights[parts[graph.edges[:, 0]] != parts[graph.edges[:, 1]]].sum()
        if self.sizes is None or np.ptp(self.sizes) == 0:
            return grouped(graph.labels, parts), value
        return dict(zip(graph.labels, parts.tolist(), strict=True)), value
