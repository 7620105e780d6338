"""The formats that NetworkX reads for us: GML, GEXF, Pajek, graph6, sparse6 and node-link JSON."""

import io
import json
import re
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from sdpframe.data import Graph, InputError
from sdpframe.data.intake import numbers
from sdpframe.formats import columns
from sdpframe.formats.edges import of_pairs, typed_labels
from sdpframe.formats.hints import Hints
from sdpframe.formats.source import require_room
from sdpframe.formats.text import Text

_GRAPH6 = re.compile(r"(?:>>(?:graph|sparse)6<<)?(:?)(~~[?-~]{6}|~[?-~]{3}|[?-}])([?-~]*)")


@contextmanager
def _networkx(text: Text, format: str) -> Iterator[Any]:
    try:
        import networkx
    except ImportError:
        cause = f"{text.name} is in the format {format}, which needs NetworkX"
        raise InputError(f"{cause}. Install it: pip install networkx") from None
    try:
        yield networkx
    except (InputError, MemoryError):
        raise
    except Exception as error:  # its parsers meet damage with errors of every kind
        cause = (str if isinstance(error, networkx.NetworkXError) else repr)(error)[:200]
        raise InputError(f"{text.name} is not valid {format}: {cause}. Check the file.") from None


def read_gml(text: Text, hints: Hints) -> Graph:
    with _networkx(text, "GML") as nx:
        # As a multigraph, so that an edge may be listed in both directions.
        content = re.sub(r"(?m)^\s*multigraph\s+\d", "", text.content)
        content = re.sub(r"\bgraph(\s*)\[", r"graph\1[ multigraph 1 ", content, count=1)
        return _converted(nx.parse_gml(content, label=None), text, hints, "GML")


def read_gexf(text: Text, hints: Hints) -> Graph:
    if "<!ENTITY" in text.content:
        raise InputError(f"{text.name} declares XML entities, which are not read. Write them out.")
    with _networkx(text, "GEXF") as nx:
        content = text.content[text.content.index("<gexf") :]
        return _converted(nx.read_gexf(io.BytesIO(content.encode())), text, hints, "GEXF")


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
        return _converted(graph, text, hints, "Pajek")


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
        return _converted(graph, text, hints, "node-link JSON")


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
    require_room(_graph6_order(found), f"{text.name}, line {line}", "nodes")
    format = "sparse6" if found[1] else "graph6"
    with _networkx(text, format) as nx:
        parse: Callable[[bytes], Any] = nx.from_sparse6_bytes if found[1] else nx.from_graph6_bytes
        graph = _converted(parse("".join(found.groups()).encode()), text, hints, format)
    return replace(graph, origin={"format": f"{format} graph", "instance": instance + 1})


def _converted(graph: Any, text: Text, hints: Hints, format: str) -> Graph:
    """Nodes go by their labels where each has its own, and otherwise by their ids."""
    edges = list(graph.edges(data=True))
    samples = {name: value for *_, data in edges for name, value in data.items()}
    name, origin = columns.weight_attribute(samples, hints, text.name)
    given = [data.get(name, 1.0) for *_, data in edges]
    weights = None if name is None else numbers(given, f"{text.name}: a weight")
    found = of_pairs(text.name, "edge", [edge[:2] for edge in edges], weights, graph)
    shown = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    labels: list[Hashable] = list(shown) if len(set(shown)) == len(graph) else list(graph)
    is_text = all(isinstance(label, str) for label in labels)
    loads = [weight for _, weight in graph.nodes(data="weight")]
    node_weights = None
    if any(load is not None for load in loads):
        given = [1.0 if load is None else load for load in loads]
        node_weights = numbers(given, f"{text.name}: a node's weight").reshape(len(graph))
    named = typed_labels(list(map(str, labels))) if is_text else labels
    origin = {"format": f"{format} graph"} | origin
    return replace(found, labels=named, node_weights=node_weights, origin=origin)
