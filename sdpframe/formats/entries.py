"""Lists of matrix entries: their repeats, their packed rows and their lines in a file."""

from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Layout
from sdpframe.data import Array, InputError, Point, Problem, Rows

# Lines formatted at a time: trades memory against calls.
LINES_PER_WRITE = 1 << 16


def ordering(major: Array, minor: Array) -> Array | slice:
    """The stable order by `major`, then `minor`; both are indices from 0."""
    if not len(major):
        return slice(None)
    width = int(minor.max()) + 1
    span = (int(major.max()) + 1) * width
    if span >= 2**63:
        return np.lexsort((minor, major))
    key: Array = major * width + minor
    if (key[1:] >= key[:-1]).all():
        return slice(None)
    bits = len(key).bit_length()
    if span << bits >= 2**63:
        return np.argsort(key, kind="stable")
    # Sorting values with their position in the low bits is several times as fast as argsort.
    key <<= bits
    key |= np.arange(len(key))
    key.sort()
    key &= (1 << bits) - 1
    return key


def distinct(
    name: str,
    line_of: Callable[[int], int],
    row: Array,
    index: Array,
    values: Array,
    side: Array | None = None,
) -> Array | slice:
    """Which of the entries in the file `name` to keep: in order, and each once.

    Only a mirror image may repeat an entry: the same value on the other `side` of the diagonal.
    """
    order = ordering(row, index)
    row, index, values = row[order], index[order], values[order]
    again = np.flatnonzero((index[1:] == index[:-1]) & (row[1:] == row[:-1]))
    if not len(again):
        return order
    source = np.arange(len(row))[order]
    first, second = source[again], source[again + 1]
    mirrored = np.zeros(len(again), bool) if side is None else side[first] != side[second]
    mirrored &= values[again] == values[again + 1]
    mirrored[1:] &= np.diff(again) > 1
    if not mirrored.all():
        k = int(np.argmin(mirrored))
        raise InputError(
            f"{name}, line {line_of(second[k])}: this entry ({values[again[k] + 1]:.15g}) was "
            f"given on line {line_of(first[k])} already ({values[again[k]]:.15g}). Programs "
            "differ on what that means: keep one line, with the value that you mean."
        )
    return np.delete(source, again)


def sorted_rows(layout: Layout, count: int, row: Array, index: Array, values: Array) -> Rows:
    """`Rows.of_entries` for entries that are in order and distinct already."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(row, minlength=count))])
    matrix = sp.csr_array((values, index, starts), shape=(count, layout.dimension))
    matrix.eliminate_zeros()
    return Rows(layout, matrix)


def write_table(file: BinaryIO, *columns: Array) -> None:
    """One line for each row. Numbers get the fewest digits that read back exactly."""
    line = " ".join(["%r"] * len(columns)) + "\n"
    for start in range(0, len(columns[0]), LINES_PER_WRITE):
        parts = [column[start : start + LINES_PER_WRITE].tolist() for column in columns]
        file.write("".join([line % row for row in zip(*parts, strict=True)]).encode())


def write_line(file: BinaryIO, values: Array) -> None:
    file.write(" ".join(map(repr, values.tolist())).encode() + b"\n")


def nonzeros(point: Point) -> tuple[Array, Array]:
    """The packed positions and values of a point's nonzero entries, its terms written out."""
    if point.terms or point.index is None:
        values = point.packed()
        return np.flatnonzero(values), values[values != 0]
    return point.index[point.values != 0], point.values[point.values != 0]


def as_row(point: Point) -> Rows:
    index, values = nonzeros(point)
    return sorted_rows(point.layout, 1, np.zeros(len(index), np.int64), index, values.copy())


def as_problem(rows: Rows, b: Array, **settings: Any) -> Problem:
    """The problem whose objective is the first of `rows`."""
    whole, start = rows.matrix, rows.matrix.indptr[1]
    parts = whole.data[start:], whole.indices[start:], whole.indptr[1:] - start
    A = Rows(rows.layout, sp.csr_array(parts, shape=(len(b), whole.shape[1])))
    return Problem(rows.row(0), A, b, **settings)
