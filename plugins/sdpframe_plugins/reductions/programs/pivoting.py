"""One round of Gaussian elimination on a CSR matrix whose last column holds the constants."""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, kernel

from .sparse import CANCELLATION, arrays

# In a long row a pivot needs this share of the largest entry: less removes more, and less safely.
PIVOT_SHARE = 0.01
# In a short one it needs this share. A smaller entry may be round-off, as cos(π/2) is.
SHORT_PIVOT_SHARE = 1e-4
# A row with more variables than this can only serve for one that stands in at most so many rows.
FEW = 4


def pivots(
    matrix: Sparse, is_equality: Array, is_free: Array, constraints: int, may_lengthen: bool
) -> tuple[Array, Array, Array]:
    """The rows, columns and values of entries that can all be pivots. Earlier rows go first."""
    starts, columns, values = own = arrays(matrix)
    heights = np.bincount(columns[: starts[-2]] if may_lengthen else [0], minlength=len(is_free))
    # A square stays the square of one variable, which is the quickest kind.
    is_squared = np.zeros(len(is_free), dtype=bool)
    is_squared[columns[starts[constraints] : starts[-2]]] = True
    places = _choose(own, np.flatnonzero(is_equality), is_free, is_squared, heights, may_lengthen)
    rows = np.flatnonzero(places >= 0)
    return rows, columns[places[rows]], values[places[rows]]


@kernel
def _choose(
    matrix: tuple[Array, Array, Array],
    equalities: Array,
    is_free: Array,
    is_squared: Array,
    heights: Array,
    may_lengthen: bool,
) -> Array:
    """For each row, the place of its pivot among the entries, or −1."""
    (starts, columns, values), width = matrix, len(is_free)
    places, owner, is_met = (
        np.full(len(starts) - 1, -1),
        np.full(width, -1),
        np.zeros(width, np.bool_),
    )
    for row in equalities:
        first, end = starts[row], starts[row + 1]
        end -= end > first and columns[end - 1] == width - 1
        length, apt, largest = end - first, 0, 0.0
        if length > FEW and not may_lengthen:
            continue
        for k in range(first, end):
            largest = max(largest, abs(values[k]))
            apt += is_free[columns[k]] and min(length, heights[columns[k]]) <= FEW
        for k in range(first, end if apt else first):
            j, share = columns[k], abs(values[k]) / largest
            if is_met[j] or not is_free[j] or (length > 2 and is_squared[j]):
                continue
            # A short row merely renames its variable, as an entry or as the mean of two. Between
            # two free variables there is a choice, and so no need for a small pivot.
            fits = length <= 2 + (apt == 1) and share >= (
                PIVOT_SHARE if apt > 1 else SHORT_PIVOT_SHARE
            )
            if may_lengthen and min(length, heights[j]) <= FEW and share >= PIVOT_SHARE:
                fits |= (length - 2) * (heights[j] - 2) <= 2
            if fits:
                is_met[j] = True
                if places[row] < 0:
                    places[row], owner[j] = k, row
    chosen = places.copy()
    for row in equalities:
        for k in range(starts[row], starts[row + 1] if places[row] >= 0 else 0):
            if owner[columns[k]] >= 0 and owner[columns[k]] != row:
                chosen[max(row, owner[columns[k]])] = -1
    return chosen


def substituted(matrix: Sparse, rows: Array, columns: Array, values: Array) -> Sparse:
    """The other rows and columns, once each pivot's variable is put in from its own row."""
    count, width = matrix.shape
    owner, pivot, is_kept = np.full(width, -1), np.zeros(width), np.ones(count, dtype=bool)
    owner[columns], pivot[columns], is_kept[rows] = rows, values, False
    own, kept, number = arrays(matrix), np.flatnonzero(is_kept), np.cumsum(owner < 0) - 1
    most = _most_entries(own, kept, owner)
    out = np.zeros(len(kept) + 1, np.int64), np.empty(most, np.int64), np.empty(most)
    stored = _substitute(own, kept, (owner, number), pivot, out)
    result = sp.csr_array(
        (out[2][:stored], out[1][:stored], out[0]), (len(kept), width - len(rows))
    )
    result.sort_indices()
    return result


@kernel
def _most_entries(matrix: tuple[Array, Array, Array], kept: Array, owner: Array) -> int:
    (starts, columns, _), total = matrix, 0
    for row in kept:
        own = 0
        for k in range(starts[row], starts[row + 1]):
            source = owner[columns[k]]
            own += 1 if source < 0 else starts[source + 1] - starts[source] - 1
        total += min(own, len(owner))
    return total


@kernel
def _substitute(
    matrix: tuple[Array, Array, Array],
    kept: Array,
    fates: tuple[Array, Array],
    pivot: Array,
    out: tuple[Array, Array, Array],
) -> int:
    """`fates` are each column's pivot row, or else its new number. Sums that cancel are dropped."""
    (starts, columns, values), (owner, number), (ends, found, sums) = matrix, fates, out
    slot, sizes, stored = np.full(len(owner), -1), np.empty(len(owner)), 0
    for i in range(len(kept)):
        first = stored
        for k in range(starts[kept[i]], starts[kept[i] + 1]):
            source, weight, begin, end = owner[columns[k]], 1.0, k, k + 1
            if source >= 0:
                weight, begin, end = (
                    -values[k] / pivot[columns[k]],
                    starts[source],
                    starts[source + 1],
                )
            for e in range(begin, end):
                j, term = columns[e], weight * values[e]
                if owner[j] >= 0:
                    continue
                if slot[j] < 0:
                    slot[j], found[stored], sums[stored], sizes[j] = stored, j, 0.0, 0.0
                    stored += 1
                sums[slot[j]] += term
                sizes[j] += abs(term)
        last, stored = stored, first
        for e in range(first, last):
            j = found[e]
            slot[j] = -1
            if abs(sums[e]) > CANCELLATION * sizes[j] or sizes[j] == np.inf:
                found[stored], sums[stored] = number[j], sums[e]
                stored += 1
        ends[i + 1] = stored
    return stored
