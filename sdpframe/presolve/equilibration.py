"""A change of the variables' units that balances the data and keeps each cone."""

from dataclasses import replace

import numpy as np

from sdpframe.arrays import Array
from sdpframe.cones import SecondOrder
from sdpframe.jit import kernel
from sdpframe.layout import Layout
from sdpframe.model import entry_scale
from sdpframe.point import Point
from sdpframe.rows import Rows

# Rows whose entries all lie within this factor of each other are balanced, with no closer look.
WIDE_ROW = 200.0
# Units change only if some would change this many times as much as others: less gains nothing.
UNBALANCED = 50.0
# The balancing stops after this many rounds, or once no line is further than this from its aim.
ROUNDS, SETTLED = 40, 1.05
# An entry below this share of its row may be rounding, and counts only in a line with no other.
SMALLEST = 1e-15


def line_scale(rows: Rows, C: Point) -> Array | None:
    """A factor for each line that evens out the entries of the rows, of norm 1, and of C.

    None where the rows are balanced already. This is Sinkhorn's iteration on the roots of the
    entries: the entries themselves would heed only the largest, their logarithms the tiniest.
    """
    layout, matrix = rows.layout, rows.matrix
    starts, sizes = matrix.indptr.astype(np.int64), np.abs(matrix.data)
    if rows.terms or _widest_spread(starts, sizes) <= WIDE_ROW:
        return None
    costs = np.flatnonzero(C.values)
    sizes = np.append(sizes, np.abs(C.values[costs]) / np.linalg.norm(C.values))
    starts = np.append(starts, len(sizes))
    index = np.append(matrix.indices, costs if C.index is None else C.index[costs])
    block, i, j = layout.locate(index)
    unit = largest_in_cones(layout, np.arange(len(layout.diagonal)))
    i, j = (unit[layout.line_offsets[block] + line] for line in (i, j))
    clear, has_clear = sizes > SMALLEST, np.zeros(len(unit), bool)
    has_clear[i[clear]] = has_clear[j[clear]] = True
    roots = np.sqrt(sizes) * (clear | ~has_clear[i] | ~has_clear[j])
    counts = np.bincount(i, roots > 0, len(unit)) + np.bincount(j, roots > 0, len(unit))
    factors, used = np.ones(len(unit)), counts > 0
    for _ in range(ROUNDS):
        means = _line_sums(starts, i, j, roots, factors)[used] / counts[used]
        factors[used] /= np.sqrt(means)
        if means.max() <= SETTLED * means.min():
            break
    factors[used] /= np.exp(np.log(factors[used]).mean())
    lines = factors[unit] ** 2
    return lines if UNBALANCED < (lines.max() / lines.min()) ** 2 < np.inf else None


@kernel
def _widest_spread(starts: Array, sizes: Array) -> float:
    """The largest ratio of two entries in one row."""
    spread = 1.0
    for row in range(len(starts) - 1):
        if starts[row + 1] - starts[row] > 1:
            least, most = np.inf, 0.0
            for k in range(starts[row], starts[row + 1]):
                if sizes[k] > 0:
                    least, most = min(least, sizes[k]), max(most, sizes[k])
            spread = max(spread, most / least)
    return spread


@kernel
def _line_sums(starts: Array, i: Array, j: Array, roots: Array, factors: Array) -> Array:
    """The sum of each line's scaled entries, after each row is scaled to a mean of 1."""
    sums = np.zeros(len(factors))
    for row in range(len(starts) - 1):
        total, count = 1e-300, 0
        for k in range(starts[row], starts[row + 1]):
            total += roots[k] * factors[i[k]] * factors[j[k]]
            count += roots[k] > 0
        for k in range(starts[row], starts[row + 1]):
            share = roots[k] * factors[i[k]] * factors[j[k]] * (count / total)
            sums[i[k]] += share
            sums[j[k]] += share
    return sums


def largest_in_cones(layout: Layout, sizes: Array) -> Array:
    """A number for each line, where those of a second-order block all take their largest."""
    largest = np.maximum.reduceat(sizes, layout.line_offsets[:-1])
    shared = np.isin(np.arange(len(largest)), layout.blocks_of(SecondOrder))
    return np.where(np.repeat(shared, layout.sizes), np.repeat(largest, layout.sizes), sizes)


def congruent(point: Point, lines: Array) -> Point:
    """The point with entry (i, j) times lines[i]·lines[j]."""
    layout, first = point.layout, point.layout.line_offsets
    index = np.arange(layout.dimension) if point.index is None else point.index
    terms = tuple(
        replace(t, factor=t.factor * lines[first[t.block] : first[t.block + 1], None])
        for t in point.terms
    )
    return replace(point, values=point.values * entry_scale(layout, lines, index), terms=terms)


def congruent_rows(rows: Rows, lines: Array) -> Rows:
    """`congruent` for each of the rows, which have no low-rank terms."""
    matrix = rows.matrix.copy()
    matrix.data *= entry_scale(rows.layout, lines, matrix.indices)
    return Rows(rows.layout, matrix)
