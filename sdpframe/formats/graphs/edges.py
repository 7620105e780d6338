"""From pairs or a matrix to a graph: numbering, loops and repeats."""

from collections.abc import Hashable, Sequence

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Graph, InputError, Sparse
from sdpframe.data.intake import SYMMETRY_TOLERANCE
from sdpframe.formats.entries import ordering
from sdpframe.formats.hints import option
from sdpframe.formats.notices import notify
from sdpframe.formats.source import require_room
from sdpframe.formats.tables.pairs import Pairs
from sdpframe.formats.text import quoted


def graph_of(pairs: Pairs, format: str, first: int | None = None) -> Graph:
    """Where the nodes are counted, their numbers begin at `first`, or else at 0 or 1."""
    labels, i, j = _nodes(pairs, first)
    if not labels:
        raise InputError(f"{pairs.name} has no nodes. Give at least one.")
    low, high = np.minimum(i, j), np.maximum(i, j)
    weights = np.ones(len(low)) if pairs.weights is None else pairs.weights
    if (weights == weights[:1]).all():  # nothing to carry along, so sort the pairs themselves
        edges = _sorted(low, high, len(labels))
    else:
        order = ordering(low, high)
        edges, weights = np.column_stack([low[order], high[order]]), weights[order]
    kept = edges[:, 0] != edges[:, 1]
    loops = len(kept) - int(np.count_nonzero(kept))
    again = np.flatnonzero((edges[1:, 0] == edges[:-1, 0]) & (edges[1:, 1] == edges[:-1, 1]))
    if len(again := again[kept[again]]):
        source, kept[again] = np.arange(len(i))[ordering(low, high)], False
        for k in again[weights[again] != weights[again + 1]][:1]:
            ends = " and ".join(quoted(str(labels[node])) for node in edges[k])
            there = f"{weights[k]:.15g} at {pairs.unit} {pairs.line_of(source[k])}"
            cause = f"has two different weights, {weights[k + 1]:.15g} here and {there}"
            raise pairs.error(source[k + 1], f"the edge between {ends} {cause}. Give it one.")
        if (i[source[again]] == i[source[again + 1]]).any():
            notify(f"{pairs.name}: an edge that is listed again counts once.")
    _check_count(pairs, int(np.count_nonzero(kept)), loops, "DIMACS" in format)
    if loops:
        notify(f"{pairs.name}: {loops:,} loop{'s were' if loops > 1 else ' was'} dropped.")
    edges, weights = (edges, weights) if kept.all() else (edges[kept], weights[kept])
    return Graph(labels, edges, weights, origin={"format": format, **pairs.origin})


def _sorted(low: Array, high: Array, count: int) -> Array:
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


def _nodes(pairs: Pairs, first: int | None) -> tuple[Sequence[Hashable], Array, Array]:
    if not pairs.counts:
        labels, i, j = pairs.labelled()
        numbers = np.array(labels if pairs.labels is None else [0])
        if 0 < (gaps := int(np.ptp(numbers)) + 1 - len(numbers)) < len(numbers):
            remedy = "To count them, begin the file with a line of: nodes, edges."
            notify(f"{pairs.name}: {gaps:,} numbers are on no edge, and are no nodes. {remedy}")
        return labels, i, j
    n, where = pairs.counts.nodes, f"{pairs.name}, line {pairs.counts.line}"
    if pairs.labels is not None:
        words = [k for k, label in enumerate(pairs.labels) if not str(label).isdecimal()]
        if 0 < len(words) < len(pairs.labels):
            word = quoted(str(pairs.labels[words[0]]))
            raise pairs.error(pairs.first_with(words[0]), f"{word} is no node's number.")
        if len(pairs.labels) != n:
            raise InputError(f"{where}: {n:,} nodes are declared, but {len(pairs.labels):,} named.")
        return pairs.labelled()
    require_room(n, where, "nodes")
    ends = (pairs.tails, pairs.heads) if len(pairs.tails) else (np.ones(1),)
    least, most = min(int(end.min()) for end in ends), max(int(end.max()) for end in ends)
    first = int(least != 0) if first is None else first
    if len(pairs.tails) and (least < first or most >= first + n):
        node = least if least < first else most
        among = f"the {n:,} nodes, {first} to {first + n - 1}, of line {pairs.counts.line}"
        raise pairs.error(pairs.first_with(node), f"node {node} is not among {among}.")
    return range(first, first + n), pairs.tails - first, pairs.heads - first


def _check_count(pairs: Pairs, edges: int, loops: int, is_marked: bool) -> None:
    """Published files count their lines, their edges, or each edge in both directions."""
    if not pairs.counts or (count := pairs.counts.edges) is None:
        return
    if count not in (listed := len(pairs.tails), listed - loops, edges, edges + loops, 2 * edges):
        remark = f"line {pairs.counts.line}: it promises {count:,} edges, but {listed:,} follow"
        if count > listed or not is_marked:  # unmarked counts may be a damaged edge
            raise InputError(
                f"{pairs.name}, {remark}. The file is cut short, or the count is wrong."
            )
        notify(f"{pairs.name}, {remark}. All are read.")


def of_adjacency(labels: Sequence[Hashable], matrix: Array | Sparse, name: str) -> Graph:
    """The graph of a symmetric or triangular matrix of weights."""
    arcs = sp.coo_array(matrix)
    if (arcs.row < arcs.col).any() and (arcs.row > arcs.col).any():
        skew = sp.coo_array(abs(arcs / 2 - arcs.T / 2))
        for k in np.flatnonzero(skew.data > SYMMETRY_TOLERANCE * np.abs(arcs.data).max() / 2)[:1]:
            u, v = labels[skew.row[k]], labels[skew.col[k]]
            other = f" For a list of edges, give {option('read_as', 'edges')}." * (len(labels) < 5)
            raise InputError(
                f"{name}: the matrix is not symmetric: entries ({u!r}, {v!r}) and ({v!r}, {u!r}) "
                f"differ. Give a symmetric one or a triangle, or order it by `sdpframe lop`.{other}"
            )
        arcs = sp.triu(arcs, format="coo")
    pairs = Pairs(name, arcs.row.astype(np.int64), arcs.col.astype(np.int64), arcs.data, labels)
    return graph_of(pairs, "adjacency matrix")
