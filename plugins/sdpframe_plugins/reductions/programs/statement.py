"""A reduced tableau stated as a `Problem`, and that problem's solutions in the tableau's terms."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Free, Layout, Nonnegative
from sdpframe.data import Array, Point, Problem, QuadraticForm, Rows, Solution, Sparse
from sdpframe.linalg import pack

from . import sparse
from .elimination import Tableau
from .merging import Merged

# An objective with fewer nonzeros than this share is held sparse, as `Problem` itself holds it.
SPARSE_SHARE = 0.25


class Side(NamedTuple):
    """For each range, one bound and the tightest row that sets it (−1 where there is none)."""

    bound: Array
    row: Array


class RangedRows:
    """Rows with `rows` · v + constants ≥ 0, where the parallel ones make one range."""

    def __init__(self, rows: Sparse, constants: Array) -> None:
        self._merge(rows, constants, np.zeros(len(constants)))
        crossed = self.lower.bound > self.upper.bound
        if crossed.any():  # the proof of that needs a multiplier for each side
            self._merge(rows, constants, crossed[self._range] & (self._factor < 0))

    def _merge(self, rows: Sparse, constants: Array, groups: Array) -> None:
        leader, self._factor = sparse.parallel_rows(rows, groups)
        leaders, self._range = np.unique(leader, return_inverse=True)
        self.rows = rows[leaders]
        bounds = -constants / self._factor
        self.lower, self.upper = (self._side(bounds, sign) for sign in (1.0, -1.0))

    def _side(self, bounds: Array, sign: float) -> Side:
        rows = np.flatnonzero(sign * self._factor > 0)
        rows = rows[np.argsort(-sign * bounds[rows], kind="stable")]
        rows, count = rows[sparse.firsts(self._range[rows])], self.rows.shape[0]
        side = Side(np.full(count, -sign * np.inf), np.full(count, -1))
        side.bound[self._range[rows]], side.row[self._range[rows]] = bounds[rows], rows
        return side

    def merged(self, y: Array) -> Array:
        """The inverse of `multipliers`."""
        return np.bincount(self._range, y * self._factor, self.rows.shape[0])

    def multipliers(self, v: Array) -> Array:
        """The multiplier of each range goes to the row whose bound it presses on."""
        row, y = np.where(v > 0, self.lower.row, self.upper.row), np.zeros(len(self._factor))
        y[row[row >= 0]] = v[row >= 0] / self._factor[row[row >= 0]]
        return y


class Statement:
    """`problem` is the tableau's, with its objective negated if it is to `maximize`.

    The program adds the objective's terms that are not linear.
    """

    def __init__(self, tableau: Tableau, program: Merged, *, maximize: bool) -> None:
        self.tableau, is_free = tableau, tableau.is_free[:-1]
        self.free = int(is_free.sum())
        # A problem needs a block, even where the reduction has left no variable.
        signed = len(is_free) - tableau.width - self.free if len(is_free) else 1
        scalars = [kind(size) for kind, size in ((Nonnegative, signed), (Free, self.free)) if size]
        layout = Layout([*tableau.cones, *scalars])
        self._root = np.sqrt(layout.multiplicity(), dtype=float)
        self._place = (
            np.where(is_free, len(is_free) - self.free + np.cumsum(is_free), np.cumsum(~is_free))
            - 1
        )
        constants, matrix = sparse.constants(tableau.matrix)[0], tableau.matrix[:, :-1]
        index = (
            matrix.indices
            if is_free[len(is_free) - self.free :].all()
            else self._place[matrix.indices]
        )
        matrix.data /= self._root[index]
        matrix = sp.csr_array(
            (matrix.data, index, matrix.indptr), (len(constants), layout.dimension)
        )
        matrix.sort_indices()

        self._equalities = np.flatnonzero(tableau.is_equality)
        # With a positive first entry, equalities come out as people write them.
        A = matrix[self._equalities]
        self._signs = np.where(sparse.first_entries(A)[1] < 0, -1.0, 1.0)
        self._inequalities = np.flatnonzero(~tableau.is_equality[: tableau.constraints])
        self._ranges = RangedRows(matrix[self._inequalities], constants[self._inequalities])
        self._is_entry, self._entries, self._weights = _entry_ranges(layout, self._ranges.rows)
        general, sign = ~self._is_entry, -1.0 if maximize else 1.0
        self._P = program.P
        self._squared = (matrix[tableau.constraints : -1], constants[tableau.constraints : -1])
        cost, offset, terms = matrix[[-1]], constants[-1], dict[str, Any]()
        if tableau.squared:
            (R, r), twice = self._squared, sp.diags_array(layout.multiplicity().astype(float))
            slopes = program.P @ r
            cost, offset = cost + sp.csr_array(slopes[None]) @ R, offset + r @ slopes / 2
            cost.sort_indices()
            M = (R @ twice).T @ program.P @ (R @ twice)
            terms["quadratic"] = QuadraticForm(layout, sp.csr_array(sign * (M + M.T) / 2))
        self._log_det = np.zeros(len(layout.cones))
        if program.log_det:
            self._log_det[layout.is_psd] = program.log_det
            terms["log_det"] = [-sign * weight or None for weight in self._log_det]
        C = Rows(layout, cost).row(0).scaled(sign)
        C = C if len(C.values) < SPARSE_SHARE * layout.dimension else Point(layout, C.packed())
        ranges, b = self._ranges, -self._signs * constants[self._equalities]
        B, sides = Rows(layout, ranges.rows[general]), (ranges.lower, ranges.upper)
        terms["inequalities"] = B, *(side.bound[general] for side in sides)
        equalities = Rows(layout, A).scaled(self._signs)
        self.problem = Problem(C, equalities, b, maximize=maximize, offset=sign * offset, **terms)
        self.problem.entry_bounds = self._entry_bounds(layout) if len(self._entries) else None

    @property
    def cost(self) -> int:
        """The rows that the linear algebra must carry, and the free variables that couple them."""
        return len(self.problem.b) + len(self.problem.B) + self.free

    def _entry_bounds(self, layout: Layout) -> tuple[Array, Array]:
        sides = (self._ranges.lower, self._ranges.upper)
        scale = self._weights * layout.multiplicity(self._entries)
        ends = [side.bound[self._is_entry] / scale for side in sides]
        L, U = np.full(layout.dimension, -np.inf), np.full(layout.dimension, np.inf)
        L[self._entries], U[self._entries] = np.minimum(*ends), np.maximum(*ends)
        return L, U

    def vector(self, point: Point) -> Array:
        """A point in the order and scale of the reduced tableau's columns."""
        return np.asarray((point.packed() * self._root)[self._place])

    def multipliers(self, solution: Solution, *, ray: bool) -> Array:
        """The multipliers of the tableau's first rows, from a solution's or a certificate's."""
        v, y = np.zeros(len(self._is_entry)), np.zeros(self.tableau.constraints)
        if len(solution.v):
            v[~self._is_entry] = solution.v
        if solution.S is not None:
            v[self._is_entry] = solution.S.at(self._entries) / self._weights
        sign = self.problem.sign
        y[self._equalities] = sign * self._signs * solution.y
        y[self._inequalities] = self._ranges.multipliers(sign * v)
        R, r = self._squared
        values = Rows(self.problem.layout, R).apply(solution.X) + r
        return self.tableau.multipliers(y, None if ray else self._P @ values)

    def cone_multipliers(self, solution: Solution, *, ray: bool) -> Array:
        """Those of the tableau's cones, with the pull of each logarithm counted in."""
        layout, Z = self.problem.layout, solution.Z.packed()
        for block in () if ray else np.flatnonzero(self._log_det).tolist():
            inverse = np.linalg.pinv(solution.X.part(block).blocks()[0], 0, hermitian=True)
            Z[layout.span(block)] += self._log_det[block] * pack(np.ascontiguousarray(inverse))
        return self.vector(Point(layout, Z))[: self.tableau.width]

    def solution(self, variables: Array, multipliers: Array) -> Solution:
        """The problem's, from the tableau's first columns and rows."""
        problem, layout, X = self.problem, self.problem.layout, np.zeros(len(self._root))
        X[self._place] = self.tableau.reduced_variables(variables)
        y = problem.sign * self.tableau.reduced_multipliers(multipliers)
        v, zero = self._ranges.merged(y[self._inequalities]), Point.of_terms(layout)
        S = Point.of_entries(layout, self._entries, v[self._is_entry] * self._weights)
        y, bounded = self._signs * y[self._equalities], S if problem.entry_bounds else None
        own = Solution(Point(layout, X / self._root), y, zero, v[~self._is_entry], bounded)
        Z = problem.slack(own)[0] + problem.tangent(own.X).gradient.scaled(problem.sign)
        return replace(own, Z=Z)


def _entry_ranges(layout: Layout, rows: Sparse) -> tuple[Array, Array, Array]:
    """Which ranges become entry bounds, with their entries and coefficients.

    Entry bounds cost a dense multiplier, so a few bounded entries are better left as inequalities.
    """
    index, weights = sparse.first_entries(rows)
    chosen = np.flatnonzero((sparse.lengths(rows) == 1) & layout.is_psd[layout.locate(index)[0]])
    chosen = chosen[sparse.firsts(index[chosen])]
    if len(chosen) <= layout.sizes[layout.is_psd].sum():
        chosen = chosen[:0]
    return np.bincount(chosen, minlength=len(index)) > 0, index[chosen], weights[chosen]
