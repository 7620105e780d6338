"""Matrix Market files, as the adjacency matrix of a graph or as a matrix of weights."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Graph, LabelledMatrix, Sparse
from sdpframe.data.graph import Quadratic
from sdpframe.formats import entries
from sdpframe.formats.edges import Header, Listed, of_adjacency
from sdpframe.formats.hints import Hints, option
from sdpframe.formats.source import require_room
from sdpframe.formats.text import Text, quoted
from sdpframe.support import require_memory

FIELDS = ("real", "double", "integer", "unsigned-integer", "pattern")
ORIGIN = {"format": "Matrix Market"}
MIRRORS = {"general": 0, "symmetric": 1, "skew-symmetric": -1}


class MarketFile:
    def __init__(self, text: Text) -> None:
        line, banner, _ = next(text.lines())
        kinds = banner.lower().split()[1:5]
        is_known = len(kinds) == 4 and kinds[2] in FIELDS and kinds[3] in MIRRORS
        if not is_known or kinds[:2] not in (["matrix", "coordinate"], ["matrix", "array"]):
            raise text.error(
                line,
                f"{quoted(' '.join(kinds))} is not supported. Give a real, integer or pattern "
                "matrix that is general, symmetric or skew-symmetric.",
            )
        self.is_dense, self.is_pattern = kinds[1] == "array", kinds[2] == "pattern"
        self.mirror = MIRRORS[kinds[3]]
        text = text.without_lines("%")
        self.line, content, end = next(text.lines(), (line, "", 0))
        sizes = [text.whole(self.line, word) for word in content.split()]
        if len(sizes) != 3 - self.is_dense or sizes[0] != sizes[1] or sizes[0] < 1:
            raise text.error(self.line, f"{quoted(content)} is not the size of a square matrix.")
        self.n, self.body = sizes[0], text.between(end)
        triangle = self.n * (self.n + self.mirror) // 2 if self.mirror else self.n**2
        self.count = triangle if self.is_dense else sizes[2]

    def graph(self, hints: Hints) -> Graph:
        if self.is_dense or self.mirror < 0:
            return replace(of_adjacency(self.matrix(), self.body.name), origin=ORIGIN)
        i, j, values = self._entries()
        kept = np.flatnonzero(values) if hints.read_as == "matrix" else np.arange(len(i))
        for k in np.flatnonzero((values == 0) & (i != j))[: int(hints.read_as is None)]:
            remark = "a stored zero is read as an edge of weight 0. To leave such entries out,"
            remedy = f"as in a dense matrix, give {option('read_as', 'matrix')}."
            self.body.warn(self.body.line_of(k), f"{remark} {remedy}")
        weights = None if self.is_pattern else values[kept]
        body = self.body
        listed = Listed(body.name, i[kept], j[kept], weights, lambda k: body.line_of(kept[k]))
        return replace(listed.numbered(Header(self.line, self.n), 1), origin=ORIGIN)

    def matrix(self) -> LabelledMatrix:
        require_memory(32.0 * self.n**2, f"{self.body.name}: a dense matrix of order {self.n:,}")
        return LabelledMatrix(range(1, self.n + 1), self._sparse().toarray(), ORIGIN)

    def quadratic(self) -> Quadratic:
        require_room(self.n, f"{self.body.name}, line {self.line}", "variables")
        return Quadratic(range(1, self.n + 1), self._sparse(), origin=ORIGIN)

    def _sparse(self) -> Sparse:
        n = self.n
        if self.is_dense:
            values = self.body.numbers()
            self.body.require_count("the header", self.count, len(values), "entries")
            j, i = np.triu_indices(n, {0: -n, 1: 0, -1: 1}[self.mirror])
        else:
            i, j, values = self._entries()
            if self.mirror:
                folded = np.where(i < j, self.mirror * values, values)
                high, low = np.maximum(i, j), np.minimum(i, j)
                kept = entries.distinct(self.body, high, low, folded, i > j)
            else:
                kept = entries.distinct(self.body, j, i, values)
            i, j, values = i[kept] - 1, j[kept] - 1, values[kept]
        images = sp.coo_array((self.mirror * values * (i != j), (j, i)), (n, n))
        return sp.coo_array(sp.coo_array((values, (i, j)), (n, n)) + images)

    def _entries(self) -> tuple[Array, Array, Array]:
        expected = "a row and a column" if self.is_pattern else "a row, a column and a value"
        i, j, *values = self.body.columns("ii" if self.is_pattern else "iif", expected)
        self.body.require_count("the header", self.count, len(i), "entries")
        inside = (i >= 1) & (j >= 1) & (i <= self.n) & (j <= self.n)
        self.body.require(inside, f"entry ({{}}, {{}}) is outside the indices 1 to {self.n}.", i, j)
        return i, j, values[0] if values else np.ones(len(i))
