"""The Lovász theta number, which bounds stable sets and cliques."""

from typing import Any

import numpy as np

from sdpframe.cones import PSD, Layout
from sdpframe.data import Array, Graph, InputError, Point, Rows, Term
from sdpframe.families.inputs import as_graph, as_vector
from sdpframe.families.relaxation import Relaxation
from sdpframe.formats.graphs.networks import is_networkx
from sdpframe.support import require_memory


def theta(
    graph: Any,
    *,
    complement: bool = False,
    nonnegative: bool = False,
    weights: Any = None,
    **hints: Any,
) -> Relaxation:
    """max ⟨J, X⟩ subject to tr X = 1 and Xᵢⱼ = 0 on the edges: a bound on the stable sets.

    `complement` takes the graph's complement, and so bounds its cliques; `nonnegative` adds X ≥ 0.
    `weights` are those of the nodes, and turn J into √w√wᵀ: a sequence, a mapping from labels, or
    the name of a NetworkX attribute. By default they are the file's, if it has any. The `hints` are
    those of `formats.read_graph`, without `weight`: the weights of edges play no part.
    """
    if hints.get("weight", False) is not False:
        raise InputError("theta takes no weights of edges. For those of nodes, give weights=.")
    if isinstance(weights, str) and is_networkx(graph):
        weights = {node: data[weights] for node, data in graph.nodes(data=True) if weights in data}
    graph = as_graph(graph, **hints | {"weight": False})
    weights = graph.node_weights if weights is None else weights
    w = np.ones(len(graph)) if weights is None else as_vector(weights, graph.labels, "weights")
    if (w < 0).any():
        label = graph.labels[int(w.argmin())]
        raise InputError(f"Node {label!r} has a negative weight. Give it 0, or remove the node.")
    return Theta(graph, w, complement=complement, nonnegative=nonnegative)


class Theta(Relaxation):
    def __init__(self, graph: Graph, w: Array, *, complement: bool, nonnegative: bool) -> None:
        n, layout = len(graph), Layout([PSD(len(graph))])
        zeros = layout.index(0, graph.edges[:, 0], graph.edges[:, 1])
        if complement:
            require_memory(60.0 * layout.dimension, f"The complement of a graph of {n:,} nodes")
            absent = np.ones(layout.dimension, dtype=bool)
            absent[zeros] = absent[layout.diagonal] = False
            zeros = np.flatnonzero(absent)
        m = 1 + len(zeros)
        row = np.concatenate([np.zeros(n, dtype=int), np.arange(1, m)])
        index = np.concatenate([layout.diagonal, zeros])
        C = Point.of_terms(layout, Term(0, np.sqrt(w)[:, None], np.ones(1)))
        A = Rows.of_entries(layout, m, row, index, np.where(row, 0.5, 1.0))
        bounds = (0.0, None) if nonnegative else None
        super().__init__(C, A, np.arange(m) == 0, maximize=True, entry_bounds=bounds)
        self.kind = "clique" if complement else "stable set"
        self.labels, self.weights = graph.labels, w
        self.origin = graph.facts() | {"weighted": bool((w != 1).any())}
        self._note_data(w)

    def conflicts(self) -> tuple[Array, Array]:
        """The pairs of nodes that exclude each other."""
        _, i, j = self.layout.locate(self.A.matrix.indices[len(self.labels) :])
        return i, j

    def _search(self, R: Array, random: np.random.Generator) -> tuple[Any, float]:
        from sdpframe.families.heuristics.stable_sets import heavy_stable_set

        chosen = heavy_stable_set(*self.conflicts(), self.weights, R, random)
        return [self.labels[node] for node in chosen], self.weights[chosen].sum()
