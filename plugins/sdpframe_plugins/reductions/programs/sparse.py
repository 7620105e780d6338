"""Array operations on the rows of CSR matrices."""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse

# A sum below this share of its terms is the rounding left by their cancelling, and so is 0.
CANCELLATION = 1e-13


def product(left: Sparse, right: Sparse) -> Sparse:
    """left · right, without the entries that are only rounding."""
    left, right = sp.csr_array(left), sp.csr_array(right)
    result = left @ right
    if result.nnz < lengths(right)[left.indices].sum():  # some entry is a sum
        terms = _sizes(left) @ _sizes(right)
        if np.array_equal(terms.indices, result.indices):
            result.data[abs(result.data) <= CANCELLATION * terms.data] = 0
            result.eliminate_zeros()
        else:
            result = sp.csr_array(result.multiply(abs(result) > CANCELLATION * terms))
    result.sort_indices()
    return result


def _sizes(matrix: Sparse) -> Sparse:
    """abs, with the entries left in their order."""
    return sp.csr_array((abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)


def selection(kept: Array, count: int) -> Sparse:
    """The matrix that picks the rows `kept` out of `count`."""
    return sp.csr_array((np.ones(len(kept)), kept, np.arange(len(kept) + 1)), (len(kept), count))


def scaled_rows(matrix: Sparse, scales: Array) -> Sparse:
    values = matrix.data * np.repeat(scales, lengths(matrix))
    return sp.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def lengths(matrix: Sparse) -> Array:
    return np.asarray(np.diff(matrix.indptr))


def arrays(matrix: Sparse) -> tuple[Array, Array, Array]:
    """For a kernel, which is then compiled for one type of index alone."""
    return np.asarray(matrix.indptr, np.int64), np.asarray(matrix.indices, np.int64), matrix.data


def first_entries(matrix: Sparse) -> tuple[Array, Array]:
    """The column and value of each row's first entry; 0 and 0 for an empty row."""
    return _entries_at(matrix, matrix.indptr[:-1])


def constants(matrix: Sparse) -> tuple[Array, Array]:
    """The last column of a sorted matrix, and the lengths of the rows without it."""
    column, value = _entries_at(matrix, matrix.indptr[1:] - 1)
    is_last = (column == matrix.shape[1] - 1) & (lengths(matrix) > 0)
    return np.where(is_last, value, 0.0), lengths(matrix) - is_last


def _entries_at(matrix: Sparse, places: Array) -> tuple[Array, Array]:
    columns, values, is_used = (
        np.zeros(len(places), int),
        np.zeros(len(places)),
        lengths(matrix) > 0,
    )
    places = places[is_used]
    columns[is_used], values[is_used] = matrix.indices[places], matrix.data[places]
    return columns, values


def firsts(keys: Array) -> Array:
    """The ascending positions at which each key, a natural number, first occurs."""
    places, earliest = np.arange(len(keys)), np.full(keys.max(initial=0) + 1, len(keys))
    np.minimum.at(earliest, keys, places)
    return np.flatnonzero(earliest[keys] == places)


def parallel_rows(matrix: Sparse, groups: Array) -> tuple[Array, Array]:
    """`leader` and `factor` with row k = factor[k] · row leader[k], each within its group."""
    first = first_entries(matrix)[1]
    first[first == 0] = 1.0
    parts = matrix.data / np.repeat(first, lengths(matrix)), matrix.indices, matrix.indptr
    unit = sp.csr_array(parts, matrix.shape)
    fingerprints = unit @ np.random.default_rng(0).random(matrix.shape[1]) + np.pi * groups
    if np.diff(np.sort(fingerprints)).all():
        return np.arange(len(first)), np.ones(len(first))
    _, earliest, match = np.unique(fingerprints, return_index=True, return_inverse=True)
    leader = earliest[match]
    later = np.flatnonzero(leader != np.arange(len(leader)))
    differs = lengths(unit[later] - unit[leader[later]]) > 0
    apart = later[differs | (groups[later] != groups[leader[later]])]
    leader[apart] = apart
    return leader, first / first[leader]
