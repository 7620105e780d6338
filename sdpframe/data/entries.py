"""Matrices from arrays of their entries, with no Python object for each matrix."""

from typing import Any

import numpy as np

from sdpframe.cones import Layout
from sdpframe.data.embedding import rows_of_triangle
from sdpframe.data.intake import numbers
from sdpframe.data.rows import Rows
from sdpframe.support import Array, InputError

FIELDS = ("constraint", "block", "i", "j", "value")


def rows_of(layout: Layout, given: Any, count: int, name: str, *, numbered: bool = True) -> Rows:
    """`count` matrices from the arrays of FIELDS, without the first unless they are `numbered`."""
    fields = FIELDS[not numbered :]
    if not isinstance(given, tuple | list) or len(given) != len(fields):
        raise InputError(f"{name} must be a tuple of {len(fields)} arrays: {', '.join(fields)}.")
    named = zip(fields, given[:-1], strict=False)
    arrays = [*(_whole(array, f"{name}: {field}") for field, array in named)]
    arrays.append(numbers(given[-1], f"{name}: value", real=False))
    shapes = [array.shape for array in arrays]
    if len({*shapes} - {()}) > 1 or max(map(len, shapes)) > 1:
        raise InputError(f"{name} has arrays of shapes {shapes}. Give them one length.")
    arrays = arrays if numbered else [np.zeros((), np.int64), *arrays]
    row, block, i, j, values = np.broadcast_arrays(*map(np.atleast_1d, arrays))

    def require(holds: Array, cause: str) -> None:
        for k in np.flatnonzero(~holds)[:1]:
            place = ", ".join(str(part[k]) for part in (row, block, i, j)[not numbered :])
            raise InputError(f"{name}: entry {k}, at ({place}), {cause}")

    require((row >= 0) & (row < count), f"is in none of the {count:,} constraints, counted from 0.")
    blocks = len(layout.cones)
    is_known = (block >= 0) & (block < blocks)
    require(is_known, f"is in none of the {blocks:,} blocks, counted from 0.")
    orders = layout.sizes // (1 + layout.is_complex)
    is_inside = (np.minimum(i, j) >= 0) & (np.maximum(i, j) < orders[block])
    require(is_inside, "lies outside its block, whose indices count from 0.")
    require(layout.is_psd[block] | (i == j), "is in a vector, where i and j must be equal.")
    if np.iscomplexobj(values):
        is_allowed = (values.imag == 0) | (layout.is_complex[block] & (i != j))
        require(is_allowed, "is complex, but not off the diagonal of a Hermitian block.")
    index = layout.index(block, i, j)
    if (i < j).any() and (i > j).any():
        upper, lower = (Rows.of_entries(layout, count, row, index, 1.0 * x) for x in (i < j, i > j))
        both = upper.matrix.multiply(lower.matrix).tocoo()
        if both.nnz:
            is_twice = (row == both.row[0]) & (index == both.col[0])
            require(~is_twice, "is also given as its mirror image. Give one triangle.")
    if layout.is_complex.any():
        return rows_of_triangle(layout, count, row, block, i, j, values)
    return Rows.of_entries(layout, count, row, index, values)


def _whole(given: Any, name: str) -> Array:
    if isinstance(given, np.ndarray) and given.dtype.kind == "i":
        return given.astype(np.int64, copy=False)
    array = numbers(given, name)
    if (array % 1).any() or (np.abs(array) > 2**53).any():
        raise InputError(f"{name} must hold whole numbers.")
    return array.astype(np.int64)
