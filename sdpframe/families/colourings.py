"""Graph colouring, bounded by the Lovász number of the complement."""

import math
from typing import Any

import numpy as np

from sdpframe.cones import PSD, Layout
from sdpframe.data import Array, Graph, InputError, Point, Rows
from sdpframe.families.inputs import as_graph
from sdpframe.families.relaxation import Relaxation, adjacency, grouped

# The search stops at X₀₀ colours, less this share, as X₀₀ is only near the bound.
DOUBT = 0.01


def colouring(graph: Any, *, nonnegative: bool = False, **hints: Any) -> Relaxation:
    """A bound on the colours that the nodes need, if no edge may join two of one colour.

    `nonnegative` adds X ≥ 0, which gives Szegedy's tighter bound. The `hints` are those of
    `formats.read_graph`, without `weight`.
    """
    if hints.get("weight", False) is not False:
        raise InputError("colouring takes no weights of edges. Leave weight out.")
    return Colouring(as_graph(graph, **hints | {"weight": False}), nonnegative=nonnegative)


class Colouring(Relaxation):
    """X stands for the sum of (1, x)(1, x)ᵀ over the colours, where x marks a colour's nodes."""

    kind = "colouring"

    def __init__(self, graph: Graph, *, nonnegative: bool) -> None:
        n, layout, corner = len(graph), Layout([PSD(1 + len(graph))]), np.zeros(1, dtype=np.int64)
        nodes, (tails, heads) = np.arange(1, n + 1), 1 + graph.edges.T
        i, j = np.concatenate([nodes, 0 * nodes, tails]), np.concatenate([nodes, nodes, heads])
        rows, values = np.arange(len(i)), np.where(i == j, 1.0, 0.5)
        # One more colour than the largest degree always suffices. That bounds the trace, as the
        # proof needs, and another keeps the inequality from binding.
        enough = 2.0 + np.bincount(graph.edges.ravel(), minlength=1).max()
        A = Rows.of_entries(layout, len(i), rows, layout.index(0, i, j), values)
        B = Rows.of_entries(layout, 1, corner, corner, np.ones(1)), None, enough
        C, bounds = Point(layout, np.ones(1), corner), (0.0, None) if nonnegative else None
        super().__init__(C, A, rows < 2 * n, inequalities=B, entry_bounds=bounds)
        self.graph, self.origin = graph, graph.facts()
        self._integral = True

    def _search(self, R: Array, random: np.random.Generator) -> tuple[Any, float]:
        from sdpframe.families.heuristics.colourings import few_colours

        fewest = math.ceil((1 - DOUBT) * min(float(R[0] @ R[0]), len(self.graph)))
        colours = few_colours(adjacency(self.graph), R[1:], fewest, random)
        return grouped(self.graph.labels, colours), len(np.unique(colours))
