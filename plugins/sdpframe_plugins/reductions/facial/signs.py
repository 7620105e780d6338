"""Solutions of a homogeneous linear system that are positive in as many places as can be."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, kernel, patiently

# The signs that a variable may still take, as bits.
PLUS, MINUS = 1, 2
# Each pass carries a sign one equation further. What is left after these goes to the program.
PASSES = 40
# The seconds that a linear program may take, and the least for which `patiently` takes a thread.
LONGEST_PROGRAM, BRIEF = 0.5, 0.1
# Up to this many equations, their rank is quicker to find than the program is to set up.
SMALL_SYSTEM = 100
# A sum below this share of its terms is 0.
ROUNDING = 1e-12


class System(NamedTuple):
    """G·u ≥ 0 in the rows that are `loose`, and G·u = 0 in the others. u has the `signs`."""

    row: Array
    column: Array
    values: Array
    loose: Array
    signs: Array

    @classmethod
    def of(cls, entries: Iterable[Array], loose: Array, signs: Array) -> "System":
        """Without the variables that the signs alone force to 0."""
        (row, column, values), signs = entries, signs.copy()
        kept = _narrow(row, column, values, loose, signs)
        return cls(row[kept], column[kept], values[kept], loose, signs)

    def is_simple(self, longest: float, most: float) -> bool:
        """Whether it has at most `most` entries, and `longest` in a row on average."""
        if len(self.row) > most:
            return False
        kinds = self.row[self.loose[self.row]], self.row[~self.loose[self.row]]
        return all(len(rows) <= longest * len(np.unique(rows)) for rows in kinds)

    def widest(self) -> tuple[Array, Array] | None:
        """A solution u and its G·u, which is positive in the most rows. None if in none."""
        rows, row = np.unique(self.row, return_inverse=True)
        columns, column = np.unique(self.column, return_inverse=True)
        loose, largest = self.loose[rows], np.zeros(len(rows))
        np.maximum.at(largest, row, np.abs(self.values))
        # Each loose row gains a slack between 0 and 1, and their sum is maximised.
        count, signs = int(loose.sum()), self.signs[columns]
        slacks = np.ones(count), np.flatnonzero(loose), len(columns) + np.arange(count)
        values, *places = map(np.append, (-self.values / largest[row], row, column), slacks)
        M = sp.csr_array((values, places))
        is_small = len(columns) <= (~loose).sum() <= SMALL_SYSTEM
        if is_small and _is_injective(M[~loose][:, : len(columns)].toarray()):
            return None
        sides = np.where(signs & MINUS, -np.inf, 0), np.where(signs & PLUS, np.inf, 0)
        if (found := _widest(M, loose, *sides)) is None:
            return None
        u = np.zeros(len(self.signs))
        u[columns] = np.clip(found[: len(columns)], *sides)
        terms = self.values * u[self.column]
        sums, sizes = (np.bincount(self.row, t, len(self.loose)) for t in (terms, np.abs(terms)))
        is_zero = np.abs(sums) <= ROUNDING * sizes
        is_positive = self.loose & (sums > np.sqrt(ROUNDING) * sizes)
        holds = (is_zero | is_positive).all() and is_positive.any()
        return (u, sums * is_positive) if holds else None


def _widest(M: Sparse, loose: Array, lower: Array, upper: Array) -> Array | None:
    """M·(u, slacks) ≤ 0 in the loose rows, and 0 in the others."""
    import highspy

    highs, count = highspy.Highs(), int(loose.sum())
    for option in ("output_flag", False), ("threads", 1), ("time_limit", LONGEST_PROGRAM):
        highs.setOptionValue(*option)
    slacks = len(lower) + np.arange(count, dtype=np.int32)
    highs.addVars(M.shape[1], np.append(lower, np.zeros(count)), np.append(upper, np.ones(count)))
    highs.changeColsCost(count, slacks, -np.ones(count))
    sides = np.where(loose, -np.inf, 0), np.zeros(len(loose))
    highs.addRows(len(loose), *sides, M.nnz, M.indptr[:-1], M.indices, M.data)
    # Not in the user's thread, where the first run would fix the threads of their own models.
    patiently(BRIEF, highs.run)
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    if not is_solved or highs.getObjectiveValue() > -0.5:
        return None
    return np.array(highs.getSolution().col_value)


def _is_injective(matrix: Array) -> bool:
    return bool(np.linalg.matrix_rank(matrix, rtol=ROUNDING) == matrix.shape[1])


@kernel
def _narrow(row: Array, column: Array, values: Array, loose: Array, signs: Array) -> Array:
    """A term may be negative only if another of its row may be positive, and the reverse."""
    kept, count = np.arange(len(row)), len(row)
    for _ in range(PASSES):
        able = np.zeros((len(loose), 2), np.int32)  # terms that may be positive, and negative
        for k in kept[:count]:
            own, flip = signs[column[k]], int(values[k] < 0)
            able[row[k], flip] += own & PLUS
            able[row[k], 1 - flip] += (own & MINUS) >> 1
        has_changed = False
        before = signs.copy()
        for k in kept[:count]:
            own, flip, r = before[column[k]], int(values[k] < 0), row[k]
            up, down = (MINUS, PLUS) if flip else (PLUS, MINUS)
            if own & down and able[r, 0] == int(own & up > 0):
                signs[column[k]] &= up
                has_changed = True
            if own & up and not loose[r] and able[r, 1] == int(own & down > 0):
                signs[column[k]] &= down
                has_changed = True
        left = 0
        for k in kept[:count]:
            if signs[column[k]]:
                kept[left] = k
                left += 1
        count = left
        if not (has_changed and count):
            break
    return kept[:count]
