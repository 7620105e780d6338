"""What users hold in Python (NetworkX graphs, arrays, frames, lists) as graphs."""

from collections.abc import Iterable, Mapping
from typing import Any

from sdpframe.data import Graph, InputError
from sdpframe.formats.graphs import edges, plain
from sdpframe.formats.graphs.networks import is_networkx, of_networkx
from sdpframe.formats.hints import Hints
from sdpframe.formats.notices import attempt
from sdpframe.formats.objects import READINGS, matrix_of, sparse_of, table_shape
from sdpframe.formats.tables.pairs import of_items
from sdpframe.formats.tables.table import Table, is_frame


def graph_of(given: Any, hints: Hints, name: str = "The graph") -> Graph:
    if is_networkx(given):
        return of_networkx(given, name, hints)
    if hints.read_as not in (None, *READINGS):
        raise InputError(f"{name} is not a text file, so it is read as edges or as a matrix.")
    if is_frame(given):
        reading = hints.read_as or ("edges" if hints.describe_table else "")
        return plain.READERS.get(reading, plain.of_table)(Table.of_frame(given, name), hints)
    if isinstance(given, Mapping) and _lists_neighbours(given):
        return edges.graph_of(of_items(_flattened(given), hints, name, given), "adjacency list")
    if isinstance(given, Iterable) and not isinstance(given, list | tuple | Mapping):
        given = given if hasattr(given, "shape") or hasattr(given, "__array__") else list(given)

    def listed() -> Graph:
        return edges.graph_of(of_items(given, hints, name), "list of edges")

    is_list, sizes = isinstance(given, Mapping), table_shape(given)
    if sizes and hints.read_as != "matrix":
        is_list = hints.read_as == "edges" or sizes[1] in (2, 3)
        if not hints.read_as and is_list and (matrix := attempt(matrix_of, given, name)):
            # Tuples are the usual way to write edges, and lists or arrays to write a matrix.
            if not isinstance(given[0], tuple):
                return edges.of_adjacency(matrix.labels, matrix.values, name)
            is_list = plain.lists_edges(matrix, listed, name)
    return listed() if is_list else edges.of_adjacency(*sparse_of(given, name), name)


def _lists_neighbours(given: Mapping[Any, Any]) -> bool:
    """Whether the keys are nodes. If they are edges, the values are weights or attributes."""
    values = given.values()
    has_attributes = all(isinstance(x, Mapping) and not x.keys() & given.keys() for x in values)
    has_pairs = all(isinstance(key, tuple) and len(key) == 2 for key in given)
    return all(isinstance(x, Iterable) for x in values) and not (has_pairs and has_attributes)


def _flattened(neighbours: Mapping[Any, Any]) -> list[tuple[Any, ...]]:
    """From each node's list of neighbours, or its mapping from them to weights or attributes."""
    return [
        (node, other, others[other]) if isinstance(others, Mapping) else (node, other)
        for node, others in neighbours.items()
        for other in ([others] if isinstance(others, str) else others)
    ]
