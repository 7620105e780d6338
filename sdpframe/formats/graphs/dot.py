"""Graphviz's DOT language: nodes, chains of edges, subgraphs and the attribute weight.

NetworkX reads it only through further packages, and passes over subgraphs and defaults.
"""

import re
from itertools import pairwise, product

from sdpframe.data import Graph, InputError
from sdpframe.formats.graphs.networks import converted
from sdpframe.formats.hints import Hints
from sdpframe.formats.source import check_count
from sdpframe.formats.text import NUMBER, Text, quoted

# Subgraphs within subgraphs: more than anyone draws, and fewer than Python's stack holds.
DEEPEST = 100
_TOKEN = re.compile(
    r"(?P<blank>\s+|//.*|/\*(?s:.*?)\*/|(?m:^)#.*)"
    r'|"(?P<quoted>(?:[^"\\]|\\(?s:.))*+)"'
    r"|<(?P<markup>(?:[^<>]|<[^<>]*+>)*+)>"
    r"|(?P<mark>--|->|[][{};,=:])"
    rf"|(?P<word>(?:{NUMBER.pattern})(?![\w.])|[^\W\d]\w*)"
    r"|(?P<other>.)"
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")

Attributes = dict[str, str]
Defaults = dict[str, Attributes]  # for nodes and for edges


def read(text: Text, hints: Hints) -> Graph:
    import networkx as nx

    parser = _Parser(text)
    is_strict = bool(parser.take("strict"))
    is_directed = bool(parser.take("digraph") or not parser.take("graph"))
    parser.take("name")
    parser.block({"node": {}, "edge": {}}, 0)
    parser.expect("end")
    graph = getattr(nx, f"{'Multi' * (not is_strict)}{'Di' * is_directed}Graph")()
    graph.add_nodes_from(parser.nodes.items())
    graph.add_edges_from(parser.edges)
    return converted(graph, text.name, hints, "DOT")


class _Parser:
    def __init__(self, text: Text) -> None:
        self.text, self.nodes = text, dict[str, Attributes]()
        self.subgraphs: dict[str, list[str]] = {}
        self.edges: list[tuple[str, str, Attributes]] = []
        self.tokens = (found for found in _TOKEN.finditer(text.content) if not found["blank"])
        self.next = next(self.tokens, None)

    def take(self, *kinds: str) -> list[str]:
        """The next token in a list, if it is a "name", the "end", or a mark or keyword of these."""
        kind = self.next.lastgroup if self.next else None
        word = self.next[kind] if self.next and kind else "end"
        is_name = kind in ("quoted", "markup") or (kind == "word" and word.lower() not in _KEYWORDS)
        if ("name" if is_name else word.lower()) not in kinds:
            return []
        self.next = next(self.tokens, None)
        return [word.replace('\\"', '"').replace("\\\n", "")]

    def expect(self, kind: str) -> str:
        if token := self.take(kind):
            return token[0]
        line = self.text.between(self.next.start()).first if self.next else self.text.last_line()
        found = quoted(self.next[0]) if self.next else "the end of the file"
        raise self.text.error(line, f"expected DOT's {kind}, not {found}.")

    def block(self, defaults: Defaults, depth: int) -> list[str]:
        """The statements between braces. It returns the nodes that they name."""
        if depth > DEEPEST:
            raise InputError(f"{self.text.name}: subgraphs are nested too deeply.")
        self.expect("{")
        named: list[str] = []
        while not self.take("}"):
            if owner := "".join(self.take("graph", "node", "edge")).lower():
                defaults = defaults | {owner: defaults.get(owner, {}) | self.attributes()}
            elif not self.take(";"):
                named += self.statement(defaults, depth)
        return list(dict.fromkeys(named))

    def statement(self, defaults: Defaults, depth: int) -> list[str]:
        groups = [self.group(defaults, depth)]
        while self.take("--", "->"):
            groups.append(self.group(defaults, depth))
        attributes = self.attributes()
        for node in groups[0] if len(groups) == 1 else ():
            self.nodes[node] = self.nodes[node] | attributes
        for tails, heads in pairwise(groups):
            check_count(len(self.edges) + len(tails) * len(heads), self.text.name, "edges")
            self.edges += product(tails, heads, [defaults["edge"] | attributes])
        return [node for group in groups for node in group]

    def group(self, defaults: Defaults, depth: int) -> list[str]:
        """The nodes at one end of an edge: a subgraph's, or a list."""
        if self.take("subgraph") or (self.next and self.next[0] == "{"):
            name = self.take("name")
            members = self.subgraphs.setdefault(name[0], []) if name else []
            members += self.block(defaults, depth + 1)
            return list(dict.fromkeys(members))
        nodes: list[str] = []
        while not nodes or self.take(","):
            nodes.append(self.expect("name"))
            if self.take("="):  # an attribute of the graph
                self.expect("name")
                return []
            while self.take(":"):  # a port
                self.expect("name")
        self.nodes |= {node: defaults["node"] for node in nodes if node not in self.nodes}
        return nodes

    def attributes(self) -> Attributes:
        found = {}
        while self.take("["):
            while not self.take("]"):
                name = self.expect("name")
                found[name] = self.expect("name") if self.take("=") else "true"
                self.take(",", ";")
        return found
