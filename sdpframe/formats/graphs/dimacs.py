"""DIMACS graphs, as text (p, e and n lines) and in the challenge's binary form."""

import re
from dataclasses import replace

import numpy as np

from sdpframe.data import Graph, InputError
from sdpframe.formats.graphs.edges import graph_of
from sdpframe.formats.hints import Hints
from sdpframe.formats.tables.headers import Counts
from sdpframe.formats.tables.pairs import Pairs, below
from sdpframe.formats.tables.sheet import Sheet
from sdpframe.formats.text import Text, quoted
from sdpframe.support import require_memory

FORMAT = "DIMACS graph"
_NODE_LINE = re.compile(r"\n[ \t]*n[ \t].*")


def read_binary(data: bytes, name: str) -> Graph:
    count, _, rest = data.partition(b"\n")
    preamble = Text(name, rest[: int(count)].decode("latin-1"), 2)
    header, end = _header(preamble)
    n, bits = header.nodes, np.frombuffer(rest[int(count) :], np.uint8)
    needed = n + 4 * (n // 8) * (n // 8 - 1) + (n % 8) * (n // 8)  # row i takes i // 8 + 1 bytes
    if len(bits) != needed:
        raise InputError(
            f"{name}: {n:,} nodes take {needed:,} bytes of adjacency bits, but {len(bits):,} "
            "follow. The file is cut short, or was changed by a transfer in text mode."
        )
    require_memory(80.0 * int(np.bitwise_count(bits).sum()), f"The list of edges in {name}")
    starts = 8 * np.concatenate([[0], np.cumsum(np.arange(n) // 8 + 1)])
    position = np.flatnonzero(np.unpackbits(bits))
    i = np.searchsorted(starts, position, side="right") - 1
    pairs = Pairs(name, i + 1, position - starts[i] + 1, None, unit="edge", counts=header)
    return _with_node_weights(graph_of(pairs, "binary DIMACS graph", 1), preamble.between(end))


def read(text: Text, _: Hints = Hints()) -> Graph:
    header, end = _header(text)
    body = text.between(end)
    if pairs := _tidy(body, header):
        return graph_of(pairs, FORMAT)
    body = body.without_lines("c").without_lines("C").spaced(",;")
    edges = _NODE_LINE.sub("\n", body.content) if "n" in body.content else body.content
    for mark in "dvx":  # the geometry and parameters that the graph was made from
        edges = re.sub(rf"\n{mark}\s.*", "\n", edges) if mark in edges else edges
    plain = re.sub(r"\n[ \t]*[eEa][ \t]", "\n", edges)
    if "p" in plain and (again := re.search(r"\n[ \t]*p\s+[a-z]+\s+\d+\s+\d", plain)):
        line = body.first + plain.count("\n", 0, again.start() + 1)
        raise text.error(
            line, f"a second p line, after line {header.line}. Keep one graph in a file."
        )
    pairs = below(Sheet(replace(body, content=plain), has_titles=False), 0, None, header, Hints())
    return _with_node_weights(graph_of(replace(pairs, origin={}), FORMAT), body)


def _tidy(body: Text, counts: Counts) -> Pairs | None:
    """The edges, at C speed, where there are only e lines."""
    width = len(next(body.lines(), (0, "", 0))[1].split())
    table = body.tidy_columns("Siif"[:width], None) if width in (3, 4) else None
    if not table or (table[0].view("<u8") != ord("e")).any():
        return None
    weights = table[3] if width == 4 else None
    return Pairs(body.name, table[1], table[2], weights, line_of=body.line_of, counts=counts)


def _header(text: Text) -> tuple[Counts, int]:
    for line, content, end in text.lines():
        words = re.split(r"[\s,;]+", content.rstrip(",;"))
        if words[0] in ("p", "P"):
            if len(words) != 4 or words[1].lower() in ("cnf", "wcnf", "sat", "qubo"):
                raise text.error(line, f"expected `p edge NODES EDGES`, not {quoted(content)}.")
            return Counts(line, text.whole(line, words[2]), text.whole(line, words[3])), end
        if words[0] in ("e", "n"):
            raise text.error(line, "an edge or node comes before the p line. Put that first.")
    raise InputError(f"{text.name} has no line `p edge NODES EDGES`. Add one.")


def _with_node_weights(graph: Graph, body: Text) -> Graph:
    if "n" not in body.content or not _NODE_LINE.search(body.content):
        return graph
    weights, seen = np.ones(len(graph)), dict[int, int]()
    labels = graph.labels
    places = None if isinstance(labels, range) else {label: k for k, label in enumerate(labels)}
    for line, content, _ in body.lines():
        mark, *words = content.split()
        if mark != "n":
            continue
        if len(words) != 2:
            raise body.error(line, f"expected `n NODE WEIGHT`, not {quoted(content)}.")
        label = words[0] if places else body.whole(line, words[0])
        if label not in (places or labels):
            raise body.error(
                line, f"node {quoted(words[0])} is not in the graph. Correct the line."
            )
        node = places[label] if places else labels.index(label)
        if seen.setdefault(node, line) != line:
            raise body.error(line, f"this node has a weight on line {seen[node]} already.")
        weights[node] = body.value(line, words[1])
    return replace(graph, node_weights=weights)
