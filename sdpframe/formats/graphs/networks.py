"""NetworkX's graphs, and the formats that it reads for us: GraphML, GML, Pajek and others."""

import io
import json
import re
import warnings
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Graph, InputError, Sparse
from sdpframe.data.intake import numbers
from sdpframe.formats.graphs.edges import graph_of
from sdpframe.formats.hints import Hints
from sdpframe.formats.source import check_count
from sdpframe.formats.tables.columns import weight_attribute
from sdpframe.formats.tables.pairs import Pairs
from sdpframe.formats.text import Text, typed_labels

# A short line of sparse6 may declare any number, and NetworkX makes each.
MOST_NODES = 5e5
_BARE_EXPONENT = re.compile(r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][-+]?\d)')
_GRAPH6 = re.compile(r"(?:>>(?:graph|sparse)6<<)?(:?)(~~[?-~]{6}|~[?-~]{3}|[?-}])([?-~]*)")


@contextmanager
def _networkx(text: Text, format: str) -> Iterator[Any]:
    import networkx

    if "<!ENTITY" in text.content:
        raise InputError(f"{text.name} declares XML entities, which are not read. Write them out.")
    try:
        yield networkx
    except (InputError, MemoryError):
        raise
    except Exception as error:  # its parsers meet damage with errors of every kind
        cause = (str if isinstance(error, networkx.NetworkXError) else repr)(error)[:200]
        raise InputError(f"{text.name} is not valid {format}: {cause}. Check the file.") from None


def read_gml(text: Text, hints: Hints) -> Graph:
    with _networkx(text, "GML") as nx:
        # igraph writes parallel edges unannounced, and 1e-05, which NetworkX cuts in two.
        content = _BARE_EXPONENT.sub(lambda x: x[1] or f"{x[2]}.0", text.content)
        content = re.sub(r"(?m)^\s*multigraph\s+\d", "", content)
        content = re.sub(r"\bgraph(\s*)\[", r"graph\1[ multigraph 1 ", content, count=1)
        return converted(nx.parse_gml(content, label=None), text.name, hints, "GML")


def read_graphml(text: Text, hints: Hints) -> Graph:
    with _networkx(text, "GraphML") as nx, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="networkx")  # of what does not concern us
        if len(re.findall(r"<(\w+:)?graph[\s>]", text.content)) > 1:
            raise nx.NetworkXError("nested or further graphs are not supported")
        if re.search(r'<key(?![^>]*for="(node|edge|graph))[^>]*>\s*<default', text.content):
            raise nx.NetworkXError('a key with a default must be for="node" or for="edge"')
        graph = nx.parse_graphml(text.content.lstrip(), force_multigraph=True)
    for owner, items in ("node", graph.nodes), ("edge", graph.edges):
        for *_, data in items(data=True):
            data |= graph.graph[f"{owner}_default"] | data
    return converted(graph, text.name, hints, "GraphML")


def read_gexf(text: Text, hints: Hints) -> Graph:
    with _networkx(text, "GEXF") as nx:
        content = text.content[text.content.index("<gexf") :]
        return converted(nx.read_gexf(io.BytesIO(content.encode())), text.name, hints, "GEXF")


def read_pajek(text: Text, hints: Hints) -> Graph:
    """NetworkX passes over much of this format in silence, so only its plain core is let in."""
    text = text.without_lines("%")
    lines = [words for _, words, _ in text.lines()]
    marks = [k for k, words in enumerate(lines) if words.startswith("*")]
    used = [k for k, end in zip(marks, [*marks[1:], len(lines)], strict=True) if end > k + 1]
    sections = [lines[k].split()[0].lower() for k in used]
    with _networkx(text, "Pajek") as nx:
        if sections not in (["*vertices", "*edges"], ["*vertices", "*arcs"]):
            raise nx.NetworkXError("only a list of *Vertices, then of *Edges or *Arcs, is read")
        nodes, edges = lines[used[0] : used[1]], lines[used[1] :]
        nodes, edges = ([part[0], *(x for x in part if x[0] != "*")] for part in (nodes, edges))
        graph = nx.parse_pajek(nodes + edges)
        rows = [words.split() for words in edges[1:]]
        weights = sum(weight is not None for *_, weight in graph.edges(data="weight"))
        found = len(graph), graph.number_of_edges(), weights
        if found != (len(nodes) - 1, len(rows), sum(len(row) > 2 for row in rows)):
            raise nx.NetworkXError("two nodes have one label, or a line of an edge is broken")
        return converted(graph, text.name, hints, "Pajek")


def read_json(text: Text, hints: Hints) -> Graph:
    with _networkx(text, "node-link JSON") as nx:
        data = json.loads(text.content)
        if not isinstance(data, dict) or "nodes" not in data or not {"links", "edges"} & {*data}:
            raise nx.NetworkXError("it needs a list of nodes, and one of edges or links")
        edges = data.get("edges", data.get("links"))
        # NetworkX has changed which of the two names it looks for.
        graph = nx.node_link_graph(data | {"links": edges, "edges": edges, "multigraph": True})
        if len(graph) != len(data["nodes"]):
            raise nx.NetworkXError("an edge names a node that is not listed, or an id is repeated")
        return converted(graph, text.name, hints, "node-link JSON")


def _graph6_order(found: re.Match[str]) -> int:
    digits = found[2] if len(found[2]) == 1 else found[2][1 + (len(found[2]) > 4) :]
    return sum((ord(digit) - 63) << 6 * k for k, digit in enumerate(reversed(digits)))


def is_graph6(text: Text) -> bool:
    """Whether the first line has the length that its first characters call for, or a mark."""
    words = next(text.lines())[1]
    if words.startswith((">>graph6<<", ">>sparse6<<")):
        return True
    if not (found := _GRAPH6.fullmatch(words)) or re.search(r"\S[ \t,;]+\S", text.content):
        return False
    n = _graph6_order(found)
    return bool(found[1]) or len(found[3]) == -(-n * (n - 1) // 12)


def read_graph6(text: Text, hints: Hints) -> Graph:
    lines = list(text.lines())
    line, words, _ = lines[(instance := hints.chosen(len(lines), text.name))]
    if not (found := _GRAPH6.fullmatch(words)):
        raise text.error(line, "this is not graph6 or sparse6, whose characters run from ? to ~.")
    check_count(_graph6_order(found), f"{text.name}, line {line}", "nodes", MOST_NODES)
    check_count(len(words), f"{text.name}, line {line}", "characters")
    format = "sparse6" if found[1] else "graph6"
    with _networkx(text, format) as nx:
        parse: Callable[[bytes], Any] = nx.from_sparse6_bytes if found[1] else nx.from_graph6_bytes
        graph = converted(parse("".join(found.groups()).encode()), text.name, hints, format)
    return replace(graph, origin={"format": f"{format} graph", "instance": instance + 1})


def is_networkx(given: Any) -> bool:
    return hasattr(given, "is_multigraph")


def arcs_of(graph: Any, weight: Hashable, name: str) -> Sparse:
    """In COO form. The weights of parallel edges add up."""
    place, edges = {label: k for k, label in enumerate(graph)}, list(graph.edges(data=True))
    ends = [[place[edge[k]] for edge in edges] for k in (0, 1)]
    weights = numbers([data.get(weight, 1.0) for *_, data in edges], f"{name}: a weight")
    if weights.ndim > 1:
        raise InputError(f"{name}: an edge has several weights. Give it one.")
    arcs = sp.coo_array((weights, np.array(ends, int)), (len(place),) * 2)
    arcs.sum_duplicates()
    return arcs


def of_networkx(graph: Any, name: str, hints: Hints, *, is_file: bool = False) -> Graph:
    samples = {key: value for *_, data in graph.edges(data=True) for key, value in data.items()}
    key, origin = weight_attribute(samples, hints, name, is_file=is_file)
    arcs = arcs_of(graph, key, name)
    weights = None if hints.weight is False else arcs.data
    i, j = (np.asarray(ends, np.int64) for ends in arcs.coords)
    return graph_of(
        Pairs(name, i, j, weights, list(graph), unit="edge", origin=origin), "NetworkX graph"
    )


def converted(graph: Any, name: str, hints: Hints, format: str) -> Graph:
    """From a file. Outside GraphML and DOT, nodes go by their labels if each has its own."""
    found = of_networkx(graph, name, hints, is_file=True)
    shown = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    has_labels = len(set(shown)) == len(graph) and format not in ("GraphML", "DOT")
    labels: Sequence[Hashable] = shown if has_labels else list(graph)
    if all(isinstance(label, str) for label in labels):
        labels = typed_labels(list(map(str, labels)))
    loads = [data.get("weight", data.get("Weight")) for _, data in graph.nodes(data=True)]
    if any(load is not None for load in loads):
        given = numbers([1.0 if x is None else x for x in loads], f"{name}: a node's weight")
        found = replace(found, node_weights=given.reshape(len(graph)))
    return replace(found, labels=labels, origin={**found.origin, "format": f"{format} graph"})
