"""From the edges that a file lists to a graph: numbering, loops and repeats."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sdpframe.data import Array, Graph, InputError, LabelledMatrix
from sdpframe.data.intake import SYMMETRY_TOLERANCE
from sdpframe.formats.entries import ordering
from sdpframe.formats.hints import option
from sdpframe.formats.notices import notify
from sdpframe.formats.source import require_room
from sdpframe.formats.text import quoted

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


def sorted_pairs(low: Array, high: Array, count: int) -> Array:
    """Pairs of numbers below `count`, in order."""
    bits = count.bit_length()
    if bits > 31:
        return np.column_stack([low, high])[np.lexsort((high, low))]
    key: Array = low.astype(np.int32 if bits < 16 else np.int64)
    key <<= bits
    key |= high
    key.sort()
    pairs = np.empty((len(key), 2), np.int64)
    pairs[:, 0], pairs[:, 1] = key >> bits, key & ((1 << bits) - 1)
    return pairs


def typed_labels(names: Sequence[str]) -> Sequence[Hashable]:
    """Integers if all the names are."""
    return [int(name) for name in names] if all(map(_INTEGER.fullmatch, names)) else list(names)


@dataclass(frozen=True)
class Header:
    """What line `line` promises."""

    line: int
    nodes: int
    edges: int | None = None


@dataclass(frozen=True)
class Listed:
    """Edges as the file `name` lists them; `line_of` gives the line of the k-th."""

    name: str
    tails: Array
    heads: Array
    weights: Array | None
    line_of: Callable[[int], int]
    unit: str = "line"  # what `line_of` counts

    def error(self, k: int, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.unit} {self.line_of(k)}: {cause}")

    def warn(self, k: int, doubt: str) -> None:
        notify("%s, %s %d: %s", self.name, self.unit, self.line_of(k), doubt)

    def numbered(self, header: Header | None, first: int | None = None) -> Graph:
        """The graph whose nodes are numbers; with a header, from `first`, or from 0 or 1."""
        if header is None:
            return self._uncounted()
        n = header.nodes
        if n < 1:
            raise InputError(f"{self.name}, line {header.line}: a graph needs at least one node.")
        require_room(n, f"{self.name}, line {header.line}", "nodes")
        least, most = self._extremes()
        first = int(least != 0) if first is None else first
        if len(self.tails) and (least < first or most >= first + n):
            node = least if least < first else most
            raise self.error(
                int(np.argmax((self.tails == node) | (self.heads == node))),
                f"node {node} is not among the {n:,} nodes, {first} to {first + n - 1}, of line "
                f"{header.line}. Correct either line.",
            )
        return self.graph(range(first, first + n), self.tails - first, self.heads - first, header)

    def _extremes(self) -> tuple[int, int]:
        ends = (self.tails, self.heads) if len(self.tails) else (np.ones(1),)
        return min(int(end.min()) for end in ends), max(int(end.max()) for end in ends)

    def _uncounted(self) -> Graph:
        least, most = self._extremes()
        span = most - least + 1
        if span <= 8 * len(self.tails):
            i, j, used = self.tails - least, self.heads - least, np.zeros(span, bool)
            used[i] = used[j] = True
            labels, places = np.flatnonzero(used) + least, np.cumsum(used) - 1
            i, j = (i, j) if used.all() else (places[i], places[j])
        else:
            labels, nodes = np.unique(np.append(self.tails, self.heads), return_inverse=True)
            i, j = np.split(nodes, 2)
        if len(labels) < span < 2 * len(labels):
            remark = (
                "%s: %d of the numbers from %d to %d are on no edge, and are not taken as nodes."
            )
            remedy = "To count them, begin the file with a line of: nodes, edges."
            notify(f"{remark} {remedy}", self.name, span - len(labels), least, least + span - 1)
        return self.graph(labels.tolist(), i, j)

    def graph(
        self, labels: Sequence[Hashable], i: Array, j: Array, header: Header | None = None
    ) -> Graph:
        """The graph in which the k-th edge joins the nodes at places i[k] and j[k] of `labels`."""
        low, high = np.minimum(i, j), np.maximum(i, j)
        weights = np.ones(len(low)) if self.weights is None else self.weights
        if (weights == weights[:1]).all():  # nothing to carry along, so sort the pairs themselves
            edges = sorted_pairs(low, high, len(labels))
        else:
            order = ordering(low, high)
            edges, weights = np.column_stack([low[order], high[order]]), weights[order]
        low, high = edges.T
        again = np.flatnonzero((low[1:] == low[:-1]) & (high[1:] == high[:-1]))
        kept = low != high
        loops = len(kept) - int(np.count_nonzero(kept))
        if len(again := again[kept[again]]):
            source = np.arange(len(i))[ordering(np.minimum(i, j), np.maximum(i, j))]
            self._check_repeats(labels, source, again, low, high, weights)
            kept[again] = False
        self._check_count(header, int(np.count_nonzero(kept)), loops)
        if loops:
            notice = "1 loop was" if loops == 1 else f"{loops:,} loops were"
            notify("%s: %s dropped.", self.name, notice)
        if not kept.all():
            edges, weights = edges[kept], weights[kept]
        return Graph(labels, edges, weights)

    def _check_repeats(
        self, labels: Sequence[Hashable], source: Array, again: Array, *edges: Array
    ) -> None:
        low, high, weights = edges
        for k in again[weights[again] != weights[again + 1]][:1]:
            ends = " and ".join(quoted(str(labels[node[k]])) for node in (low, high))
            raise self.error(
                source[k + 1],
                f"the edge between {ends} has weight {weights[k + 1]:.15g} here and "
                f"{weights[k]:.15g} on {self.unit} {self.line_of(source[k])}. Give it one weight.",
            )
        parallel = again[self.tails[source[again]] == self.tails[source[again + 1]]]
        if self.weights is not None and len(parallel):
            self.warn(source[parallel[0] + 1], "a repeated edge counts once.")

    def _check_count(self, header: Header | None, edges: int, loops: int) -> None:
        listed = len(self.tails)
        # Published files count their lines, their edges, or each edge in both directions.
        if not header or header.edges in (None, listed, listed - loops, edges, edges + loops):
            return
        promise = f"{self.name}, line {header.line}: the header promises {header.edges:,} edges"
        if header.edges == 2 * edges:
            notify("%s, twice the %d that follow; each is taken to count twice.", promise, edges)
        elif (header.edges or 0) < listed:
            notify("%s, but %d follow; all are read.", promise, listed)
        else:
            raise InputError(
                f"{promise}, but {listed:,} follow. The file is cut short, or the header is wrong."
            )


def of_adjacency(matrix: LabelledMatrix, name: str) -> Graph:
    """The graph of a symmetric or triangular matrix of weights."""
    values, labels = matrix.values, matrix.labels
    if not np.triu(values, 1).any():
        values = values.T
    elif np.tril(values, -1).any():
        allowed = SYMMETRY_TOLERANCE * np.abs(values).max() / 2
        for i, j in np.argwhere(np.abs(values / 2 - values.T / 2) > allowed)[:1]:
            raise InputError(
                f"{name}: the matrix is not symmetric, so it is no undirected graph: row {i + 1}, "
                f"column {j + 1} differs from its mirror image. To order it, use `sdpframe lop`."
                + f" If it lists edges, give {option('read_as', 'edges')}."
                * (len(values) < 5)
            )
    i, j = np.nonzero(np.triu(values))
    graph = Listed(name, i, j, values[i, j], lambda k: int(i[k]) + 1).graph(labels, i, j)
    return replace(graph, origin={"format": "adjacency matrix"})


def places_of(
    pairs: Sequence[Sequence[Hashable]], nodes: Iterable[Hashable] = ()
) -> tuple[list[Hashable], Array, Array]:
    """The `nodes` and then the other labels as they appear, and the two places of each pair."""
    place = {node: k for k, node in enumerate(dict.fromkeys(nodes))}
    ends = np.array([place.setdefault(end, len(place)) for pair in pairs for end in pair], np.int64)
    return list(place), ends[::2], ends[1::2]


def of_pairs(
    name: str,
    unit: str,
    pairs: Sequence[Sequence[Hashable]],
    weights: Array | None,
    nodes: Iterable[Hashable] = (),
    line_of: Callable[[int], int] = lambda k: k + 1,
) -> Graph:
    """The graph with an edge for each pair of labels."""
    labels, i, j = places_of(pairs, nodes)
    if not labels:
        raise InputError(f"{name} has no nodes. Give at least one.")
    if weights is not None and weights.shape != i.shape:
        raise InputError(f"{name}: an edge has several weights. Give it one.")
    return Listed(name, i, j, weights, line_of, unit).graph(labels, i, j)
