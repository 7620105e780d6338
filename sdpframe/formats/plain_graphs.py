"""Graphs in text that does not declare its format: which reading fits, and which others would."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sdpframe.data import Graph, InputError
from sdpframe.formats import columns, edgelist, matrices, neighbours, networks
from sdpframe.formats.edges import of_adjacency
from sdpframe.formats.hints import Hints, option
from sdpframe.formats.notices import attempt, notify
from sdpframe.formats.sheet import SAMPLE, Sheet, SheetRow, is_numbering
from sdpframe.formats.text import Text, is_numeric

# Beyond this many characters a file that reads as a list of edges is not tried as anything else.
LARGEST_RIVAL = 1 << 18
# Up to this many rows, with a title and a header, a table may be a matrix of order 2 or 3.
SMALL_TABLE = 5


def _matrix(text: Text, hints: Hints = Hints()) -> Graph:
    return of_adjacency(matrices.read_matrix(text), text.name)


READERS: dict[str, Callable[..., Graph]] = {
    "edges": edgelist.read,
    "matrix": _matrix,
    "metis": neighbours.read_metis,
    "adjacency": neighbours.read_adjacency,
    "tgf": neighbours.read_tgf,
    "graph6": networks.read_graph6,
}
_NAMES = {"metis": "a METIS graph", "adjacency": "an adjacency list", "tgf": "a TGF graph"}


def read(text: Text, hints: Hints = Hints()) -> Graph:
    if hints.read_as:
        return READERS[hints.read_as](text, hints)
    if hints.describe_table:
        return edgelist.read(text, hints)
    if marked := _marked(text):
        return READERS[marked](text, hints)
    try:
        graph = _table(text, hints)
    except InputError as error:
        return _other(text, hints, error)
    if len(text.content) <= LARGEST_RIVAL and (rival := _rival(text, hints)):
        other = attempt(partial(READERS[rival], hints=hints), text)
        if other and _edges(other) != _edges(graph):
            remark, kind = "%s is read as an %s, but is also %s. For that, give %s.", _NAMES[rival]
            notify(remark, text.name, graph.origin["format"], kind, option("read_as", rival))
    return graph


def _edges(graph: Graph) -> tuple[int, set[tuple[frozenset[str], float]]]:
    pairs = (frozenset(str(graph.labels[end]) for end in edge) for edge in graph.edges.tolist())
    return len(graph), set(zip(pairs, graph.weights.tolist(), strict=True))


def _marked(text: Text) -> str | None:
    """The reading that is certain, if it is not a table."""
    if networks.is_graph6(text):
        return "graph6"
    if neighbours.is_tgf(text) and not neighbours.tgf_could_be_edges(text):
        return "tgf"
    if neighbours.has_adjacency_marks(text):
        return "adjacency"
    is_named = text.name.lower().removesuffix(".gz").endswith((".graph", ".metis"))
    return "metis" if is_named and _is_metis(text) else None


def _is_metis(text: Text) -> bool:
    return neighbours.may_be_metis(text) and attempt(neighbours.read_metis, text) is not None


def _rival(text: Text, hints: Hints) -> str | None:
    """A reading other than a table's that all of the text fits."""
    if neighbours.is_tgf(text):
        return "tgf"
    if _is_metis(text):
        return "metis"
    return "adjacency" if attempt(partial(neighbours.is_adjacency, hints=hints), text) else None


def _other(text: Text, hints: Hints, error: InputError) -> Graph:
    """The graph in a text that is no table, or else the refusal that is most to the point."""
    rival = _rival(text, hints)
    widths = [len(words.split()) for _, words, _ in text.lines()] if rival == "adjacency" else []
    if len(widths) > 2 and len(set(widths[:-1])) == 1 and widths[-1] < widths[0]:
        doubt = "is read as an adjacency list. If it is a list of edges, its last line is cut short"
        notify("%s %s. %s confirms the reading.", text.name, doubt, option("read_as", "adjacency"))
    if rival:
        return READERS[rival](text, hints)
    if neighbours.has_metis_shape(text):
        try:
            neighbours.read_metis(text)
        except InputError as cause:
            reason = str(cause).removeprefix(f"{text.name}, ")
            raise InputError(f"{error} Nor is it a METIS graph: {reason}") from None
    if len({len(row.cells) for row in attempt(lambda t: Sheet(t).head, text) or ()}) > 2:
        flag = option("read_as", "adjacency")
        advice = f"If each line is a node and its neighbours, give {flag}."
        raise InputError(f"{error} {advice}") from None
    raise error


def _table(text: Text, hints: Hints) -> Graph:
    """A square matrix or a list of edges."""
    head = [] if edgelist.has_attributes(text) else attempt(lambda t: Sheet(t).head, text) or []
    if len(head) < 2:
        return edgelist.read(text, hints)
    if any(_labels_rows(row, head[k + 1 :]) for k, row in enumerate(head[:SMALL_TABLE])):
        return _matrix(text)
    if any(columns.named_ends(row.cells, columns.ENDS[:2]) for row in head[:SMALL_TABLE]):
        return edgelist.read(text, hints)
    if sum(map(is_numeric, head[len(head) // 2].cells[:SAMPLE])) > 3:
        return edgelist.read(text, hints) if _is_wide_list(text, head) else _matrix(text)
    matrix = attempt(matrices.read_matrix, text) if len(head) <= SMALL_TABLE else None
    if matrix and len(values := matrix.values) > 1 and attempt(_matrix, text):
        if not np.diag(values).any() or not attempt(partial(edgelist.read, hints=hints), text):
            return _matrix(text)
        remark = (
            "%s is read as a list of edges, but is also a matrix of order %d. For that, give %s."
        )
        notify(remark, text.name, len(values), option("read_as", "matrix"))
    return edgelist.read(text, hints)


def _is_wide_list(text: Text, head: list[SheetRow]) -> bool:
    """Whether a table with over three numbers in a row lists edges all the same."""
    names, width = head[0].cells, len(head[-1].cells)
    if columns.named_ends(names) or columns.twins(names) or "weight" in names:
        return attempt(_matrix, text) is None
    has_words = not all(is_numeric(name) for name in names if name)
    has_index = len(head) < width and is_numbering([row.cells[0] for row in head if row.cells[0]])
    is_tall = len(names) == width and (has_index or len(head) > width + has_words)
    return is_tall and attempt(matrices.read_matrix, text) is None


def _labels_rows(header: SheetRow, below: list[SheetRow]) -> bool:
    """Whether the rows begin with the names that head the columns, and go on with numbers."""
    names = header.cells[1:] if below and len(header.cells) == len(below[0].cells) else header.cells
    rows = below[: len(names)]
    is_whole = len(below) == len(names) or len(names) > len(below) > SMALL_TABLE
    has_names = len(names) > 1 and not all(map(is_numeric, header.cells))
    is_square = has_names and is_whole
    if not (is_square and len({row.cells[0] for row in rows} & set(names)) == len(rows)):
        return False
    is_index = header.cells[0] == "" and names == [str(k) for k in range(len(names))]
    is_numbers = all(is_numeric(cell) for row in rows for cell in row.cells[1:SAMPLE] if cell)
    return is_numbers and not (is_index and len(names) < 4)
