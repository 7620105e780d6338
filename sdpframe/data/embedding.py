"""The real entries that stand for complex ones in a `Hermitian` block."""

import numpy as np

from sdpframe.cones import Layout
from sdpframe.data.rows import Rows
from sdpframe.support import Array


def embedded(order: Array | int, i: Array, j: Array, values: Array) -> tuple[Array, Array, Array]:
    """The rows, columns and values in [[P, −Q], [Q, P]]: four runs, each as long as `values`."""
    rows, columns = (i, i + order, i + order, i), (j, j + order, j, j + order)
    parts = values.real, values.real, values.imag, -values.imag
    return np.concatenate(rows), np.concatenate(columns), np.concatenate(parts)


def embedded_factor(factor: Array) -> Array:
    return np.block([[factor.real, -factor.imag], [factor.imag, factor.real]])


def rows_of_triangle(
    layout: Layout, count: int, row: Array, block: Array, i: Array, j: Array, values: Array
) -> Rows:
    """Rows from entries that each stand for their conjugate mirror image too."""
    inside = layout.is_complex[block]
    index = layout.index(block, i, j)[~inside]
    block = block[inside]
    i, j, parts = embedded(layout.sizes[block] // 2, i[inside], j[inside], values[inside])
    row = np.append(row[~inside], np.tile(row[inside], 4))
    index = np.append(index, layout.index(np.tile(block, 4), i, j))
    return Rows.of_entries(layout, count, row, index, np.append(values[~inside].real, parts))
