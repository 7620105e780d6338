"""Exact linear algebra on small arrays of Python's whole numbers and fractions."""

import math
from fractions import Fraction

import numpy as np

from sdpframe.support import Array, check_time

# An elimination is given up after so many operations on machine words.
MOST_WORK = 3e7

Row = dict[int, int]  # its nonzero entries, by their columns


class TooLong(Exception):
    """The numbers have grown beyond what is worth waiting for."""


def fractions(*limbs: Array) -> Array:
    """The sum of arrays of floats."""
    total = np.zeros(limbs[0].shape, object)
    for limb in limbs:
        total[limb != 0] += np.frompyfunc(Fraction, 1, 1)(limb[limb != 0].astype(float))
    return total


def whole(numbers: Array) -> Array:
    """The least positive multiple whose entries are whole."""
    scale = math.lcm(*(number.denominator for number in numbers.flat))
    entries = [number.numerator * (scale // number.denominator) for number in numbers.flat]
    divisor = math.gcd(*entries) or 1
    return np.array([entry // divisor for entry in entries], object).reshape(numbers.shape)


def null_space(M: Array) -> tuple[Array, list[int]]:
    """A basis of whole columns, and the rows on which it is diagonal and positive."""
    rows, pivots, work = [_sparse(row) for row in M if row.any()], dict[int, Row](), 0.0
    while rows:
        check_time()
        row = rows.pop(min(range(len(rows)), key=lambda k: len(rows[k])))
        j = min(row, key=lambda j: (abs(row[j]), j))
        work += sum(j in other for other in (*rows, *pivots.values())) * M.shape[1] * _words(row)
        if work > MOST_WORK:
            raise TooLong
        rows = [kept for other in rows if (kept := _without(other, row, j))]
        pivots = {k: _without(other, row, j) for k, other in pivots.items()} | {j: row}
    free = [j for j in range(M.shape[1]) if j not in pivots]
    basis = np.zeros((M.shape[1], len(free)), object)
    for column, j in zip(basis.T, free, strict=True):
        column[j] = 1
        for k, row in pivots.items():
            column[k] = Fraction(-row[j], row[k]) if j in row else 0
        column[:] = whole(column)
    return basis, free


def _sparse(row: Array) -> Row:
    used = np.flatnonzero(row)
    return dict(zip(used.tolist(), map(int, whole(row[used])), strict=True))


def _words(row: Row) -> float:
    return (4 + max(entry.bit_length() for entry in row.values()) / 64) ** 2 / 4


def _without(other: Row, row: Row, j: int) -> Row:
    if j not in other:
        return other
    mine, theirs = row[j], other[j]
    combined = {k: other.get(k, 0) * mine - row.get(k, 0) * theirs for k in other | row}
    divisor = math.gcd(*combined.values())
    return {k: entry // divisor for k, entry in combined.items() if entry}


def combinations(B: Array, parts: Array) -> Array:
    """BᵀP along the first axis of the parts. The zeros of B cost nothing."""
    out = np.zeros((B.shape[1], *parts.shape[1:]), object)
    for i, j in np.argwhere(B).tolist():
        check_time()
        out[j] += B[i, j] * parts[i]
    return out


def definite_rank(M: Array) -> int | None:
    """The rank of a symmetric matrix, or None unless it is positive semidefinite."""
    M, rank, last = whole(M), 0, 1
    while len(M):  # Bareiss's elimination, whose divisions are exact
        if M[0, 0] < 0 or (not M[0, 0] and M[0].any()):
            return None
        if M[0, 0]:
            M, last, rank = (M[0, 0] * M - np.outer(M[0], M[0])) // last, M[0, 0], rank + 1
        M = M[1:, 1:]
    return rank


def inverse(M: Array) -> Array:
    n = len(M)
    rows = np.hstack([M, np.eye(n, dtype=int)]) * Fraction(1)
    for j in range(n):
        k = next(k for k in range(j, n) if rows[k, j])
        rows[[j, k]] = rows[[k, j]]
        pivot = rows[j] / rows[j, j]
        rows -= np.outer(rows[:, j], pivot)
        rows[j] = pivot
    return np.asarray(rows[:, n:])
