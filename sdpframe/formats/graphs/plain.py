"""Graphs in text that does not declare its format. Two readings that differ are a refusal."""

from collections.abc import Callable
from functools import partial
from itertools import islice

from sdpframe.data import Graph, InputError, LabelledMatrix
from sdpframe.formats.graphs import neighbours, networks
from sdpframe.formats.graphs.edges import graph_of, of_adjacency
from sdpframe.formats.hints import Doubt, Hints, option, two_readings
from sdpframe.formats.notices import attempt
from sdpframe.formats.tables import matrices, pairs
from sdpframe.formats.tables.sheet import SAMPLE
from sdpframe.formats.tables.table import Table
from sdpframe.formats.text import Text

# Beyond this many characters a file that reads as a list of edges is not tried as anything else.
LARGEST_RIVAL = 1 << 18


def _listed(given: Text | Table, hints: Hints = Hints()) -> Graph:
    found = pairs.read(given, hints)
    format = "edge list" + " with counts" * bool(found.counts)
    return graph_of(found, format if isinstance(given, Text) else "frame of edges")


def _matrix(given: Text | Table, hints: Hints = Hints()) -> Graph:
    matrix = matrices.read(given)
    return of_adjacency(matrix.labels, matrix.values, given.name)


READERS: dict[str, Callable[..., Graph]] = {
    "edges": _listed,
    "matrix": _matrix,
    "metis": neighbours.read_metis,
    "adjacency": neighbours.read_adjacency,
    "tgf": neighbours.read_tgf,
    "graph6": networks.read_graph6,
}


def read(text: Text, hints: Hints = Hints()) -> Graph:
    if reading := hints.read_as or ("edges" if hints.describe_table else neighbours.declared(text)):
        return READERS[reading](text, hints)
    try:
        graph = of_table(text, hints)
    except InputError as error:
        if (rival := neighbours.fitting(text, hints)) and not isinstance(error, Doubt):
            return READERS[rival](text, hints)
        widths = {len(words.split()) for _, words, _ in islice(text.lines(), SAMPLE)}
        advice = f" For neighbours, give {option('read_as', rival or 'adjacency')} or metis."
        raise type(error)(f"{error}{advice * (len(widths) > 2 or bool(rival))}") from None
    rival = neighbours.fitting(text, hints) if len(text.content) <= LARGEST_RIVAL else None
    if rival and _edges(READERS[rival](text, hints)) != _edges(graph):
        raise two_readings(text.name, "edges" if "source" in graph.origin else "matrix", rival)
    return graph


def of_table(given: Text | Table, hints: Hints) -> Graph:
    """A square matrix or a list of edges."""
    has_dicts = isinstance(given, Text) and pairs.has_attributes(given)
    matrix = None if has_dicts else matrices.unless_list(given, hints)
    if not matrix or lists_edges(matrix, partial(_listed, given, hints), given.name):
        return _listed(given, hints)
    return of_adjacency(matrix.labels, matrix.values, given.name)


def lists_edges(matrix: LabelledMatrix, edges: Callable[[], Graph], name: str) -> bool:
    """Whether two or three rows do, though they are square. A reading with loops is not meant."""
    if (order := len(matrix.labels)) not in (2, 3):
        return False
    is_graph = attempt(of_adjacency, matrix.labels, matrix.values, name)
    if is_graph and not matrix.values.diagonal().any():
        return False
    listed = attempt(edges, passing=Doubt)
    if listed and is_graph and not len(listed.edges) >= order == 2:
        raise two_readings(name, "edges", "matrix")
    return bool(listed) or not (is_graph or isinstance(matrix.labels[0], str))


def _edges(graph: Graph) -> tuple[int, set[tuple[frozenset[str], float]]]:
    pairs = (frozenset(str(graph.labels[end]) for end in edge) for edge in graph.edges.tolist())
    return len(graph), set(zip(pairs, graph.weights.tolist(), strict=True))
