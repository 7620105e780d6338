"""The shape of a block's feasible set, as far as its short semidefinite rows show it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse
from sdpframe.data import Problem

from .entries import Entries

# Rows on more indices than this are not looked at.
WIDEST = 6
# A row is semidefinite if no eigenvalue lies below this share of its largest.
ROUNDING = 1e-12
# The set is thin where a row confines a combination of indices to this share of their own limits.
THIN = 1e-3


class Shape(NamedTuple):
    """Each feasible X has diag X ≤ limits, and ⟨Aₖ, X⟩ ≤ 1 for the rows whose sum is `links`."""

    links: Sparse
    limits: Array  # a typical one where there is none
    factor: Array | None = None  # of a solution, once a rough one is known

    @property
    def is_thin(self) -> bool:
        return bool(THIN * (self.links.diagonal().real * self.limits).max(initial=0) > 1)


def shape_of(problem: Problem, block: int) -> Shape:
    rows, n, span = (
        problem.A.stacked(problem.B),
        problem.cones[block].size,
        problem.layout.span(block),
    )
    index, sides = rows.matrix.indices, np.append(problem.b, problem.upper)
    is_outside = (index < span.start) | (index >= span.stop)
    is_usable = np.bincount(rows.row_of_entries(), is_outside, len(rows)) == 0
    is_usable &= np.diff(rows.matrix.indptr) <= 2 * WIDEST**2
    all_rows, lower = Entries.of(rows, block), np.append(problem.b, problem.lower)
    traces = np.bincount(all_rows.row, all_rows.value.real * (all_rows.i == all_rows.j), len(rows))
    sides = np.where(traces < 0, lower, sides)
    is_usable &= np.isfinite(sides) & (sides * traces > 0)
    row, i, j, value = all_rows.taken(is_usable[all_rows.row])
    value = value / sides[row] / (1 + (i != j))
    is_link = np.bincount(row, i != j, len(rows))[row] > 0
    weights = np.zeros(n)
    is_single = ~is_link & (np.bincount(row, value.real < 0, len(rows))[row] == 0)
    np.maximum.at(weights, i[is_single], value[is_single].real)
    weights[weights == 0] = np.median(weights[weights > 0]) if weights.any() else 1.0
    kept = np.flatnonzero(is_link)
    kept = kept[_is_semidefinite(Entries(row, i, j, value).taken(kept), n)]
    upper = sp.csr_array((value[kept] / (1 + (i == j)[kept]), (i[kept], j[kept])), (n, n))
    return Shape(sp.csr_array(upper + upper.conj().T), 1 / weights)


def _is_semidefinite(entries: Entries, n: int) -> Array:
    """For each entry, whether its row is."""
    row = np.unique(entries.row, return_inverse=True)[1]
    keys = np.unique(np.append(row * n + entries.i, row * n + entries.j))
    i, j = (
        np.searchsorted(keys, row * n + k) - np.searchsorted(keys, row * n) for k in entries[1:3]
    )
    widths = np.bincount(keys // n)
    fits, order = widths[row] <= WIDEST, min(WIDEST, widths.max(initial=1))
    matrices = np.zeros((len(widths), order, order), entries.value.dtype)
    matrices[row[fits], i[fits], j[fits]] = entries.value[fits]
    values = np.linalg.eigvalsh(matrices, "U")
    return np.asarray(fits & (values[:, 0] >= -ROUNDING * values[:, -1])[row])
