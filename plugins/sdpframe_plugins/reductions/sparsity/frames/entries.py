"""One block's entries as its user knows them, real or complex, and products of sparse vectors."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse
from sdpframe.cones import Layout
from sdpframe.data import Rows, rows_of_triangle


class Entries(NamedTuple):
    """Each adds Re(value · X[j, i]) to its row."""

    row: Array
    i: Array
    j: Array
    value: Array

    @classmethod
    def of(cls, rows: Rows, block: int) -> "Entries":
        """With i ≤ j, sorted by rows."""
        layout, index, span = rows.layout, rows.matrix.indices, rows.layout.span(block)
        inside, n = (span.start <= index) & (index < span.stop), layout.cones[block].size
        row, (_, i, j) = rows.row_of_entries()[inside], layout.locate(index[inside])
        value = rows.matrix.data[inside] * (1 + (i != j))
        if not layout.is_complex[block]:
            return cls(row, i, j, value)
        is_imaginary, a, b = (i < n) & (j >= n), i % n, j % n
        value = value / 2 * np.where(is_imaginary, 1j * np.sign(a - b), 1)
        places = row, np.minimum(a, b) * n + np.maximum(a, b)
        total = sp.csr_array((value, places), (len(rows), n * n))
        total.eliminate_zeros()
        listed = total.tocoo()
        i, j = np.divmod(listed.col.astype(np.int64), n)
        return cls(listed.row.astype(np.int64), i, j, listed.data)

    def taken(self, kept: Array) -> "Entries":
        return Entries(*(part[kept] for part in self))

    def through(self, F: Sparse) -> "Entries":
        """The same rows as functions of Y, where X = F·Y·Fᴴ."""
        starts, lengths = F.indptr, np.diff(F.indptr)
        counts = lengths[self.i] * lengths[self.j]
        own = np.repeat(np.arange(len(counts)), counts)
        p, q = np.divmod(
            np.arange(len(own)) - (counts.cumsum() - counts)[own], lengths[self.j][own]
        )
        p, q = p + starts[self.i][own], q + starts[self.j][own]
        value = self.value[own] * F.data[p].conj() * F.data[q]
        return Entries(self.row[own], F.indices[p], F.indices[q], value)

    def rows(self, layout: Layout, count: int, block: Array, place: Array) -> Rows:
        """Where index k is number `place[k]` of block `block[k]`."""
        row, i, j, value = self
        halved = np.where(i == j, value.real, value / 2)
        return rows_of_triangle(layout, count, row, block[i], place[i], place[j], halved)


def joined(*parts: Entries) -> Entries:
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))
