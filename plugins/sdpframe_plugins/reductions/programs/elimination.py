"""Removing free variables and idle rows from a conic program, and the way back."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse
from sdpframe.cones import Cone

from . import pivoting, sparse

# Each round is a pass over the data; what is free after the last stays free, which is only slower.
MOST_ROUNDS = 8

Map = Callable[[Array], Array]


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
        self._substitutions: list[Map] = []  # the earlier (v, 1) from the later
        self._combinations: list[Map] = []  # the earlier multipliers from the later
        self._shares: list[Map] = []  # the later multipliers from the earlier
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
            v = substitution(v)
        return v[:-1]

    def multipliers(self, y: Array, slopes: Array | None) -> Array:
        """The multipliers of the constraints as they were before the reduction.

        `slopes` are the objective's in the squared rows; a ray has None.
        """
        y = np.append(y, np.zeros(self.squared + 1) if slopes is None else -np.append(slopes, 1))
        for combination in reversed(self._combinations):
            y = combination(y)
        return y[: -self.squared - 1]

    def reduced_variables(self, v: Array) -> Array:
        """The inverse of `variables`. A column that is kept has at most changed its sign."""
        return np.asarray(v[self._kept[:-1]] * self._signs[:-1])

    def reduced_multipliers(self, y: Array) -> Array:
        """The inverse of `multipliers`."""
        y = np.append(y, np.zeros(self.squared + 1))
        for share in self._shares:
            y = share(y)
        return y[: self.constraints]

    def _eliminate(self, may_lengthen: bool) -> bool:
        """Solve equalities for one free variable each, and substitute."""
        matrix, masks = self.matrix, (self.is_equality, self.is_free)
        rows, columns, values = pivoting.pivots(matrix, *masks, self.constraints, may_lengthen)
        if len(rows):
            self.matrix = pivoting.substituted(matrix, rows, columns, values)
            self._drop_rows(rows, matrix[:, columns], values)
            self._drop_columns(columns, matrix[rows], values)
        return bool(len(rows))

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
            self._substitutions.append(partial(np.multiply, signs))
            self.matrix = self.matrix[
                self._drop_rows(rows, self.matrix[:, column[rows]], value[rows])
            ]
            self.matrix.data *= signs[self.matrix.indices]

    def _use_fixed_entries(self) -> None:
        """Put the value of a fixed entry into the other rows, which makes them orthogonal to it."""
        (column, value), width = sparse.first_entries(self.matrix), len(self.is_free) - 1
        lengths = sparse.constants(self.matrix)[1]
        rows = np.flatnonzero((lengths == 1) & self.is_equality)
        if not len(rows := rows[sparse.firsts(column[rows])]):
            return
        is_changed = self.is_equality | (lengths != 1)  # bounds on entries stay what they are
        is_changed[rows] = is_changed[self.constraints :] = False
        is_dense = self.is_equality & (lengths > max(width / 2, 200))
        if is_dense.sum() == 1:  # such as sum(X) == 0, whose rank of 1 the methods make use of
            is_changed[is_dense] = False
        multiples = sparse.scaled_rows(self.matrix[:, column[rows]], is_changed)
        if multiples.data.any():
            count = len(is_changed)
            moves = multiples @ sparse.scaled_rows(sparse.selection(rows, count), 1 / value[rows])
            identity = sp.eye_array(count, format="csr")
            self.matrix = sparse.product(identity - moves, self.matrix)
            self._combinations.append((identity - moves).T.dot)
            self._shares.append((identity + moves).T.dot)

    def _drop_idle(self) -> None:
        """Drop rows that always hold, repeated equalities, and free variables that nothing uses."""
        constants, lengths = sparse.constants(self.matrix)
        is_idle = (lengths == 0) & np.where(self.is_equality, constants == 0, constants >= 0)
        rows = np.flatnonzero(self.is_equality & ~is_idle)
        is_idle[rows] = sparse.parallel_rows(self.matrix[rows], 0 * rows)[0] != np.arange(len(rows))
        if len(rows := np.flatnonzero(is_idle[: self.constraints])):
            self.matrix = self.matrix[self._drop_rows(rows)]
        is_used = ~self.is_free
        is_used[self.matrix.indices if self.is_free.any() else []] = True
        if not is_used.all():
            self.matrix = self.matrix[:, self._drop_columns(np.flatnonzero(~is_used))]

    def _drop_rows(self, rows: Array, *pivots: Any) -> Array:
        """A pivot row's multiplier is what its variable's dual equation leaves over."""
        kept, equations = _others(rows, len(self.is_equality)), pivots and (pivots[0].T, pivots[1])
        self._combinations.append(partial(_completed, kept, rows, equations))
        self._shares.append(itemgetter(kept))
        self.is_equality = self.is_equality[kept]
        return kept

    def _drop_columns(self, columns: Array, *pivots: Any) -> Array:
        kept = _others(columns, len(self.is_free))
        self._substitutions.append(partial(_completed, kept, columns, pivots))
        self.is_free, self._kept, self._signs = (
            self.is_free[kept],
            self._kept[kept],
            self._signs[kept],
        )
        return kept


def _others(dropped: Array, count: int) -> Array:
    return np.delete(np.arange(count), dropped)


def _completed(kept: Array, dropped: Array, pivots: tuple[Any, ...], known: Array) -> Array:
    """Each dropped entry is 0, or meets its equation: `pivots` are those, and its coefficients."""
    whole = np.zeros(len(kept) + len(dropped))
    whole[kept] = known
    if pivots:
        whole[dropped] = -(pivots[0] @ whole) / pivots[1]
    return whole
