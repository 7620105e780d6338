"""Removing free variables and idle rows from a conic program, and the way back."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse
from sdpframe.cones import Cone

from . import sparse

# Each round is a pass over the data; what is free after the last stays free, which is only slower.
MOST_ROUNDS = 8
# In a long row a pivot needs this share of the largest entry: less removes more, and less safely.
PIVOT_SHARE = 0.01
# In a short one it needs this share. A smaller entry may be round-off, as cos(π/2) is.
SHORT_PIVOT_SHARE = 1e-4


class Tableau:
    """Minimise the last row of `matrix` · (v, 1), where each other row is 0 or at least 0.

    The first `width` entries of v lie in `cones`, and keep their places through every step. The
    others are nonnegative, or free where `is_free`. Both masks cover the last row and column too.

    Between the rows that `is_equality` speaks of and the last one, the `squared` rows constrain
    nothing. They are the affine functions in which the objective is quadratic.
    """

    def __init__(
        self, matrix: Sparse, is_equality: Array, is_free: Array, cones: Sequence[Cone], width: int
    ) -> None:
        self.matrix, self.cones, self.width = sp.csr_array(matrix), cones, width
        self.matrix.sort_indices()
        self.squared = matrix.shape[0] - len(is_equality) - 1
        self.is_equality = np.append(is_equality, np.zeros(self.squared + 1, dtype=bool))
        self.is_free = np.append(is_free, False)
        self._substitutions: list[Sparse] = []  # the earlier (v, 1) from the later
        self._combinations: list[Sparse] = []  # the later rows from the earlier
        self._shares: list[Sparse] = []  # the later multipliers from the earlier
        self._kept = np.arange(len(self.is_free))  # the first number of each column
        self._signs = np.ones(len(self.is_free))

    @property
    def constraints(self) -> int:
        """The number of rows that are constraints."""
        return len(self.is_equality) - int(self.squared) - 1

    def reduce(self) -> None:
        for may_lengthen in (False, True):
            for _ in range(MOST_ROUNDS):
                if not (self.is_free.any() and self._eliminate(may_lengthen)):
                    break
            self._absorb_signs()
        self._use_fixed_entries()
        self._drop_idle()

    def variables(self, v: Array, *, ray: bool) -> Array:
        """v as it was before the reduction."""
        v = np.append(v, 0.0 if ray else 1.0)
        for substitution in reversed(self._substitutions):
            v = substitution @ v
        return v[:-1]

    def multipliers(self, y: Array, slopes: Array | None) -> Array:
        """The multipliers of the constraints as they were before the reduction.

        `slopes` are the objective's in the squared rows; a ray has None.
        """
        y = np.append(y, np.zeros(self.squared + 1) if slopes is None else -np.append(slopes, 1))
        for combination in reversed(self._combinations):
            y = y @ combination
        return y[: -self.squared - 1]

    def reduced_variables(self, v: Array) -> Array:
        """The inverse of `variables`. A column that is kept has at most changed its sign."""
        return np.asarray(v[self._kept[:-1]] * self._signs[:-1])

    def reduced_multipliers(self, y: Array) -> Array:
        """The inverse of `multipliers`."""
        y = np.append(y, np.zeros(self.squared + 1))
        for share in self._shares:
            y = y @ share
        return y[: self.constraints]

    def coefficients(self) -> Sparse:
        """The matrix without its constants."""
        return self.matrix[:, :-1]

    def constants(self) -> Array:
        return np.asarray(self.matrix[:, [-1]].toarray().ravel())

    def _eliminate(self, may_lengthen: bool) -> bool:
        """Solve equalities for one free variable each, and substitute."""
        rows, columns, pivots = self._pivots(may_lengthen)
        if not len(rows):
            return False
        width = len(self.is_free)
        kept = np.delete(np.arange(width), columns)
        pivot_rows = sparse.scaled_rows(self.matrix[rows], 1 / pivots)
        solved = sparse.selection(columns, width).T @ pivot_rows
        substitution = sp.csr_array(sp.eye_array(width) - solved)[:, kept]
        self._drop_pivot_rows(rows, columns, pivots)
        self._substitute(substitution, kept)
        return True

    def _pivots(self, may_lengthen: bool) -> tuple[Array, Array, Array]:
        """Entries that can all be pivots at once. Earlier rows go first."""
        matrix, (count, width) = self.matrix, self.matrix.shape
        stored = sparse.lengths(matrix)
        has_constant = np.append(0, matrix.indices)[matrix.indptr[1:]] * (stored > 0) == width - 1
        lengths = stored - has_constant
        # A long row can only serve for a variable that stands in few others.
        heights = np.bincount(matrix.indices[: matrix.indptr[-2]], minlength=width)
        is_apt = np.repeat(self.is_equality & (lengths <= 4), stored)
        if may_lengthen:
            is_low = (heights <= 4) & self.is_free
            is_apt |= np.repeat(self.is_equality, stored) & is_low[matrix.indices]
        place = np.flatnonzero(is_apt)
        place = place[self.is_free[matrix.indices[place]]]
        row = np.searchsorted(matrix.indptr, place, side="right") - 1
        column, value, length = matrix.indices[place], matrix.data[place], lengths[row].astype(int)
        # A short row merely renames its variable, as an entry or as the mean of two.
        is_alone = np.bincount(row, minlength=count)[row] == 1
        fits = (length <= 2) | ((length == 3) & is_alone)
        sizes = abs(matrix.data) * (matrix.indices < width - 1)
        shares = abs(value) / np.maximum.reduceat(np.append(sizes, 0), matrix.indptr[:-1])[row]
        # Between two free variables there is a choice, and so no need for a small pivot.
        fits &= shares >= np.where(is_alone, SHORT_PIVOT_SHARE, PIVOT_SHARE)
        if may_lengthen:
            fits |= ((length - 2) * (heights[column] - 2) <= 2) & (shares >= PIVOT_SHARE)
        # A square stays the square of one variable, which is the quickest kind.
        is_squared = np.zeros(width, dtype=bool)
        is_squared[matrix.indices[matrix.indptr[self.constraints] : matrix.indptr[-2]]] = True
        fits &= (length <= 2) | ~is_squared[column]
        chosen = np.flatnonzero(fits)
        chosen = chosen[sparse.firsts(column[chosen])]
        chosen = chosen[sparse.firsts(row[chosen])]
        clashes = matrix[row[chosen]][:, column[chosen]].tocoo()
        later = np.maximum(clashes.row, clashes.col)[clashes.row != clashes.col]
        chosen = np.delete(chosen, later)
        return row[chosen], column[chosen], value[chosen]

    def _absorb_signs(self) -> None:
        """A free variable with the row ±v ≥ 0 becomes a nonnegative one."""
        column, value = sparse.first_entries(self.matrix)
        is_sign = (sparse.lengths(self.matrix) == 1) & ~self.is_equality & self.is_free[column]
        rows = np.flatnonzero(is_sign[: self.constraints])
        rows = rows[sparse.firsts(column[rows])]
        if len(rows):
            signs = np.ones(len(self.is_free))
            signs[column[rows]], self.is_free[column[rows]] = np.sign(value[rows]), False
            self._signs *= signs
            self._drop_pivot_rows(rows, column[rows], value[rows])
            self._substitute(sp.diags_array(signs, format="csr"), np.arange(len(signs)))

    def _use_fixed_entries(self) -> None:
        """Put the value of a fixed entry into the other rows, which makes them orthogonal to it."""
        body = self.coefficients()
        column, value = sparse.first_entries(body)
        is_single = sparse.lengths(body) == 1
        rows = np.flatnonzero(is_single & self.is_equality)
        rows = rows[sparse.firsts(column[rows])]
        is_changed = self.is_equality | ~is_single  # bounds on entries stay what they are
        is_changed[rows] = is_changed[self.constraints :] = False
        is_dense = self.is_equality & (sparse.lengths(body) > max(body.shape[1] / 2, 200))
        if is_dense.sum() == 1:  # such as sum(X) == 0, whose rank of 1 the methods make use of
            is_changed[is_dense] = False
        is_fixed = np.zeros(body.shape[1], dtype=bool)
        is_fixed[column[rows]] = True
        if (np.repeat(is_changed, sparse.lengths(body)) & is_fixed[body.indices]).any():
            combination = self._clearing(rows, column[rows], value[rows], is_changed)
            self.matrix = sparse.product(combination, self.matrix)
            self._combinations.append(combination)
            self._shares.append(2 * sp.eye_array(len(is_changed)) - combination)

    def _drop_idle(self) -> None:
        """Drop rows that always hold, repeated equalities, and free variables that nothing uses."""
        is_empty, constants = sparse.lengths(self.coefficients()) == 0, self.constants()
        is_idle = is_empty & np.where(self.is_equality, constants == 0, constants >= 0)
        leader = sparse.parallel_rows(self.matrix, self.is_equality)[0]
        is_idle |= self.is_equality & (leader != np.arange(len(leader)))
        is_idle[self.constraints :] = False
        if is_idle.any():
            self._keep_rows(np.flatnonzero(~is_idle), sp.eye_array(len(is_idle), format="csr"))
        is_kept = ~self.is_free
        is_kept[self.matrix.indices] = True
        if not is_kept.all():
            kept = np.flatnonzero(is_kept)
            self._substitute(sparse.selection(kept, len(is_kept)).T, kept)

    def _clearing(self, rows: Array, columns: Array, pivots: Array, is_changed: Array) -> Sparse:
        """The row operations that clear `columns` from the changed rows by means of the pivots."""
        count = len(self.is_equality)
        multiples = sparse.scaled_rows(self.matrix[:, columns], is_changed)
        pivot_rows = sparse.scaled_rows(sparse.selection(rows, count), 1 / pivots)
        return sp.csr_array(sp.eye_array(count, format="csr") - multiples @ pivot_rows)

    def _drop_pivot_rows(self, rows: Array, columns: Array, pivots: Array) -> None:
        """Each dropped row's multiplier is what its variable's dual equation leaves over."""
        count = len(self.is_equality)
        combination = self._clearing(rows, columns, pivots, np.ones(count))
        self._keep_rows(np.delete(np.arange(count), rows), combination)

    def _keep_rows(self, kept: Array, combination: Sparse) -> None:
        self._shares.append(sparse.selection(kept, len(self.is_equality)).T)
        self.matrix, self.is_equality = self.matrix[kept], self.is_equality[kept]
        self._combinations.append(combination[kept])

    def _substitute(self, substitution: Sparse, kept: Array) -> None:
        self.matrix, self.is_free = sparse.product(self.matrix, substitution), self.is_free[kept]
        self._kept, self._signs = self._kept[kept], self._signs[kept]
        self._substitutions.append(substitution)
