"""Graphs with a line for each node: METIS, adjacency lists and the Trivial Graph Format."""

import re
from dataclasses import replace

import numpy as np

from sdpframe.data import Graph, InputError
from sdpframe.formats.graphs.edges import graph_of
from sdpframe.formats.graphs.networks import is_graph6
from sdpframe.formats.hints import Hints
from sdpframe.formats.notices import attempt
from sdpframe.formats.source import check_count
from sdpframe.formats.tables.headers import Counts
from sdpframe.formats.tables.pairs import Pairs
from sdpframe.formats.tables.sheet import Sheet
from sdpframe.formats.text import Text, number, quoted, typed_labels

# Nodes, edges, three digits for what each line holds, and the number of weights of a node.
_METIS_HEADER = re.compile(r"(\d{1,15})\s+(\d{1,15})(?:\s+0*([01]{1,3})(?:\s+(\d{1,4}))?)?")
_COLON = re.compile(r"(?m)^([^\s:]+)[ \t]*(?::|->)(?=\s|$)")
_TGF_MARK = re.compile(r"(?m)^[ \t]*#[ \t]*$")


def declared(text: Text) -> str | None:
    """The reading that the text's own marks make certain, or its name and its content together."""
    if is_graph6(text):
        return "graph6"
    lines = text.without_lines("#")
    has_colon = _COLON.match(next(lines.lines(), (0, "", 0))[1])
    has_colons = has_colon and len(_COLON.findall(lines.content)) == lines.count_lines()
    if has_colons or re.match(r"#.*\n# GMT ", text.content):  # NetworkX notes the time
        return "adjacency"
    graph = attempt(read_tgf, text) if "#" in text.content else None
    if graph and len(graph.edges):
        ids = {words.split()[0] for _, words, _ in text.lines()}
        return None if ids >= set(map(str, graph.labels)) else "tgf"
    is_named = text.name.lower().removesuffix(".gz").endswith((".graph", ".metis"))
    return "metis" if is_named and attempt(read_metis, text) is not None else None


def fitting(text: Text, hints: Hints) -> str | None:
    """The reading, other than a table's, that all of the text fits."""
    strict = {"tgf": read_tgf, "metis": read_metis, "adjacency": _is_adjacency}
    return next((name for name, fits in strict.items() if attempt(fits, text, hints)), None)


def read_metis(text: Text, hints: Hints = Hints()) -> Graph:
    """Line k lists the neighbours of node k, so a blank line is a node too."""
    top, counts, _ = next(text.without_lines("%").lines(), (text.first, "", 0))
    if not (found := _METIS_HEADER.fullmatch(counts)):
        raise text.error(top, "expected METIS's line of nodes, edges and perhaps a code like 011.")
    n, m, code = int(found[1]), int(found[2]), (found[3] or "").zfill(3)
    check_count(max(n, text.content.count("\n")), text.name, "lines")
    numbered = enumerate(text.content.split("\n"), text.first)
    lines = [(k, words.split()) for k, words in numbered if not words.lstrip().startswith("%")]
    filled = [entry for entry in lines if entry[1]]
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
    listed = Pairs(text.name, i, j, weights, line_of=lambda k: body[i[k] - 1][0])
    graph = graph_of(replace(listed, counts=Counts(top, n)), "METIS graph", 1)
    for k in np.flatnonzero(~np.isin(j * (n + 1) + i, i * (n + 1) + j))[:1]:
        raise listed.error(k, f"node {i[k]} lists {j[k]}, but {j[k]} does not list {i[k]}.")
    if not len(arcs) == 2 * m == 2 * len(graph.edges):
        cause = f"{m:,} edges call for {2 * m:,} distinct neighbours, but {len(arcs):,} follow."
        raise text.error(top, cause)
    if own - int(code[0]) > 1:
        text.warn(top, "of each node's several weights, the first is read.")
    weighted = node_weights if code[1] == "1" else None
    return replace(graph, node_weights=weighted)


def read_adjacency(text: Text, hints: Hints = Hints()) -> Graph:
    """Each line is a node and then its neighbours."""
    rows = _adjacency_rows(text, hints)
    if any(name.startswith(("{", "(", "[")) for names in rows for name in names):
        cause = "is an adjacency list with attributes, or with tuples for nodes"
        raise InputError(f"{text.name} {cause}, which is not read. Write it as GML or GraphML.")
    ends = ((names[0], other) for names in rows for other in names[1:])
    graph = graph_of(Pairs.of(text.name, ends, (names[0] for names in rows)), "adjacency list")
    return replace(graph, labels=typed_labels(list(map(str, graph.labels))))


def _is_adjacency(text: Text, hints: Hints) -> bool:
    """Whether each node has one line, and the edges all stand once or all stand twice."""
    rows = _adjacency_rows(text, hints)
    nodes, arcs = {names[0] for names in rows}, [(x[0], other) for x in rows for other in x[1:]]
    # A list of edges whose last line is cut short would pass for one.
    is_cut = len(rows) > 2 and len({*map(len, rows[:-1])}) == 1 and len(rows[-1]) < len(rows[0])
    if is_cut or len(nodes) < len(rows) or len(known := set(arcs)) < len(arcs):
        return False
    has_lines = all(head in nodes and head != tail for tail, head in arcs)
    return has_lines and len({(head, tail) in known for tail, head in arcs}) == 1


def _adjacency_rows(text: Text, hints: Hints) -> list[list[str]]:
    plain = Sheet(text, hints.comments).text
    content = re.sub(r"[,;\t]", " ", _COLON.sub(r"\1 ", plain.content))
    return [row.cells for row in Sheet(replace(plain, content=content), False).all_rows()]


def read_tgf(text: Text, hints: Hints = Hints()) -> Graph:
    """Lines of an id and a label, a line with #, then lines of two ids and a label."""
    if not (mark := _TGF_MARK.search(text.content)):
        raise InputError(f"{text.name} has no line with # between its nodes and its edges.")
    labels: dict[str, str] = {}
    for line, words, _ in text.between(0, mark.start()).lines():
        node, *label = words.split(maxsplit=1)
        if node in labels or node[0] in "#%":
            raise text.error(line, f"{quoted(node)} is no new id of a node.")
        labels[node] = label[0] if label else node
    rows = {line: x.split(maxsplit=2) for line, x, _ in text.between(mark.end()).lines()}
    notes = [number("".join(row[2:])) if hints.weight is None else None for row in rows.values()]
    for (line, row), note in zip(rows.items(), notes, strict=True):
        if len(row) < 2 or not {*row[:2]} <= labels.keys() or (note is None) != (notes[0] is None):
            raise text.error(
                line, "expected the ids of two nodes, and a weight if others have one."
            )
    weights = None if None in notes else np.array(notes)
    pairs = Pairs.of(text.name, (row[:2] for row in rows.values()), labels, weights=weights)
    graph = graph_of(replace(pairs, line_of=list(rows).__getitem__), "TGF graph")
    shown = labels.values() if len({*labels.values()}) == len(labels) else labels
    return replace(graph, labels=typed_labels(list(shown)))
