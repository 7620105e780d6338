"""Graphs with a line for each node: METIS, adjacency lists and the Trivial Graph Format."""

import re
from dataclasses import replace

import numpy as np

from sdpframe.data import Array, Graph, InputError
from sdpframe.formats.edges import Header, Listed, of_pairs, typed_labels
from sdpframe.formats.hints import Hints
from sdpframe.formats.sheet import Sheet
from sdpframe.formats.source import require_room
from sdpframe.formats.text import Text, number, quoted

# Nodes, edges, three digits for what each line holds, and the number of weights of a node.
_METIS_HEADER = re.compile(r"(\d{1,15})\s+(\d{1,15})(?:\s+0*([01]{1,3})(?:\s+(\d{1,4}))?)?")
_COLON = re.compile(r"(?m)^([^\s:]+)[ \t]*(?::|->)(?=\s|$)")
_TGF_MARK = re.compile(r"(?m)^[ \t]*#[ \t]*$")


def _promised_nodes(text: Text) -> int:
    found = _METIS_HEADER.fullmatch(next(text.without_lines("%").lines(), (0, "", 0))[1])
    return int(found[1]) if found else 0


def may_be_metis(text: Text) -> bool:
    """Whether there is a line of counts, and no more lines than nodes after it."""
    return (n := _promised_nodes(text)) > 0 and text.without_lines("%").count_lines() <= n + 1


def has_metis_shape(text: Text) -> bool:
    """Whether, besides, most nodes have a line, and the lines differ in length."""
    widths = [len(row.cells) for row in Sheet(text).head[1:]] if may_be_metis(text) else []
    return len(set(widths)) > 1 and 2 * text.count_lines() > _promised_nodes(text)


def read_metis(text: Text, hints: Hints = Hints()) -> Graph:
    """Line k lists the neighbours of node k, so a blank line is a node too."""
    numbered = enumerate(text.content.split("\n"), text.first)
    lines = [(k, words.split()) for k, words in numbered if not words.lstrip().startswith("%")]
    filled = [entry for entry in lines if entry[1]]
    top, counts = filled[0] if filled else (text.first, [])
    if not (found := _METIS_HEADER.fullmatch(" ".join(counts))):
        raise text.error(top, "expected METIS's line of nodes, edges and perhaps a code like 011.")
    n, m, code = int(found[1]), int(found[2]), (found[3] or "").zfill(3)
    require_room(n, f"{text.name}, line {top}", "nodes")
    body = filled[1:] if len(filled) == n + 1 else [entry for entry in lines if entry[0] > top]
    for line, _ in [entry for entry in body[n:] if entry[1]][:1]:
        raise text.error(line, f"line {top} promises {n:,} nodes, but more lines follow.")
    own = int(code[0]) + int(code[1]) * max(int(found[4] or 1), 1)
    step, arcs, node_weights = 1 + int(code[2]), [], np.ones(n)
    for node, (line, words) in enumerate(body[:n]):
        if len(words) < own or (len(words) - own) % step:
            raise text.error(line, f"a number is missing, for the code {code} of line {top}.")
        if code[1] == "1":
            node_weights[node] = text.value(line, words[int(code[0])])
        for k in range(own, len(words), step):
            weight = text.value(line, words[k + 1]) if step == 2 else 1.0
            arcs.append((node + 1, text.whole(line, words[k]), weight))
    tails, heads, weights = np.reshape(arcs, (-1, 3)).T
    i, j = tails.astype(np.int64), heads.astype(np.int64)
    listed = Listed(text.name, i, j, weights, lambda k: body[i[k] - 1][0])
    graph = listed.numbered(Header(top, n), 1)
    for k in np.flatnonzero(~np.isin(j * (n + 1) + i, i * (n + 1) + j))[:1]:
        raise listed.error(k, f"node {i[k]} lists {j[k]}, but {j[k]} does not list {i[k]}.")
    if not len(arcs) == 2 * m == 2 * len(graph.edges):
        cause = f"{m:,} edges call for {2 * m:,} distinct neighbours, but {len(arcs):,} follow."
        raise text.error(top, cause)
    if own - int(code[0]) > 1:
        text.warn(top, "of each node's several weights, the first is read.")
    weighted = node_weights if code[1] == "1" else None
    return replace(graph, node_weights=weighted, origin={"format": "METIS graph"})


def has_adjacency_marks(text: Text) -> bool:
    """NetworkX's comment with the time of writing, or a colon after each line's node."""
    if re.match(r"#.*\n# GMT ", text.content):
        return True
    lines = text.without_lines("#")
    has_colon = _COLON.match(next(lines.lines(), (0, "", 0))[1])
    return bool(has_colon) and len(_COLON.findall(lines.content)) == lines.count_lines()


def read_adjacency(text: Text, hints: Hints = Hints()) -> Graph:
    """Each line is a node and then its neighbours."""
    rows = _adjacency_rows(text, hints)
    if not rows:
        raise InputError(f"{text.name} lists no nodes. Check the file.")
    if any(name.startswith(("{", "(", "[")) for _, names in rows for name in names):
        cause = "is an adjacency list with attributes, or with tuples for nodes"
        raise InputError(f"{text.name} {cause}, which is not read. Write it as GML or GraphML.")
    edges = [(line, names[0], other) for line, names in rows for other in names[1:]]
    graph = _named(text, [names[0] for _, names in rows], edges, None)
    return replace(graph, origin={"format": "adjacency list"})


def is_adjacency(text: Text, hints: Hints) -> bool:
    """Whether each node has one line, and the edges all stand once or all stand twice."""
    head = Sheet(text, hints.comments).head
    if len({row.cells[0] for row in head}) < len(head):
        return False
    rows = _adjacency_rows(text, hints)
    nodes = {names[0] for _, names in rows}
    arcs = [(names[0], other) for _, names in rows for other in names[1:]]
    known = set(arcs)
    if len(nodes) < len(rows) or len(known) < len(arcs):
        return False
    has_lines = all(head in nodes and head != tail for tail, head in arcs)
    return has_lines and len({(head, tail) in known for tail, head in arcs}) == 1


def _adjacency_rows(text: Text, hints: Hints) -> list[tuple[int, list[str]]]:
    plain = Sheet(text, hints.comments).text
    content = re.sub(r"[,;\t]", " ", _COLON.sub(r"\1 ", plain.content))
    rows = Sheet(replace(plain, content=content), comments=False).rows()
    return [(row.line, row.cells) for row in rows]


def is_tgf(text: Text) -> bool:
    """Whether a lone # parts lines of nodes from lines of edges between them."""
    if "#" not in text.content or not (mark := _TGF_MARK.search(text.content)):
        return False
    nodes = [words.split()[0] for _, words, _ in text.between(0, mark.start()).lines()]
    ends = {end for _, words, _ in text.between(mark.end()).lines() for end in words.split()[:2]}
    is_listing = len(set(nodes)) == len(nodes) and not any(node[0] in "#%" for node in nodes)
    return bool(ends) and is_listing and ends <= set(nodes)


def tgf_could_be_edges(text: Text) -> bool:
    """Whether a line that names a node would as well join it to another."""
    rows = [words.split() for _, words, _ in Text("", _TGF_MARK.split(text.content)[0]).lines()]
    nodes = {row[0] for row in rows}
    return all(len(row) > 1 for row in rows) and any(r[0] != r[1] in nodes for r in rows)


def read_tgf(text: Text, hints: Hints = Hints()) -> Graph:
    """Lines of an id and a label, a line with #, then lines of two ids and a label."""
    if not (mark := _TGF_MARK.search(text.content)):
        raise InputError(f"{text.name} has no line with # between its nodes and its edges.")
    labels: dict[str, str] = {}
    for line, words, _ in text.between(0, mark.start()).lines():
        node, *label = words.split(maxsplit=1)
        if node in labels:
            raise text.error(line, f"two nodes have the id {quoted(node)}.")
        labels[node] = label[0] if label else node
    edges, notes = [], []
    for line, words, _ in text.between(mark.end()).lines():
        tail, head, *note = *words.split(maxsplit=2), ""
        if not {tail, head} <= labels.keys():
            raise text.error(line, f"expected the ids of two nodes, not {quoted(words)}.")
        edges.append((line, tail, head))
        notes.append(number(note[0]) if note else None)
    if not labels:
        raise InputError(f"{text.name} lists no nodes. Check the file.")
    weights = None
    if hints.weight is None and any(note is not None for note in notes):
        weights = np.array([1.0 if note is None else note for note in notes])
        doubt = "labels of edges that are numbers are read as weights, and the others as 1"
        text.warn(edges[0][0], f"{doubt}. For no weights, give --no-weight (weight=False).")
    graph, names = _named(text, list(labels), edges, weights), list(labels.values())
    shown = typed_labels(names) if len(set(names)) == len(names) else graph.labels
    return replace(graph, labels=shown, origin={"format": "TGF graph"})


def _named(
    text: Text, nodes: list[str], edges: list[tuple[int, str, str]], weights: Array | None
) -> Graph:
    pairs = [edge[1:] for edge in edges]
    graph = of_pairs(text.name, "line", pairs, weights, nodes, lambda k: edges[k][0])
    return replace(graph, labels=typed_labels(list(map(str, graph.labels))))
