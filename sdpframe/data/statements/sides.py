"""A problem's constraints as the rows of a program, or their multipliers as its variables."""

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Cone, Nonnegative
from sdpframe.data.point import Point
from sdpframe.data.problem import Problem
from sdpframe.data.program import ConicProgram, PrimalDual
from sdpframe.data.rows import Rows
from sdpframe.data.solution import Solution
from sdpframe.linalg import wide
from sdpframe.support import Array

from .statement import Statement, joined


class _Sided(Statement):
    """Equalities, inequalities and entry bounds, as sides signs·(row·X − side), with those that
    are 0 first. The program's cones begin with the inequalities, or with their multipliers."""

    def __init__(self, problem: Problem) -> None:
        self.problem, layout = problem, problem.layout
        rows = problem.A.stacked(problem.B).expanded()
        lower, upper = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
        self._bounded = np.zeros(0, np.int64)
        if bounds := problem.entry_bounds:
            self._bounded = index = np.flatnonzero(np.isfinite(bounds).any(axis=0))
            rows = rows.stacked(Rows(layout, sp.eye_array(layout.dimension, format="csr")[index]))
            L, U = (side[index] * layout.multiplicity(index) for side in bounds)
            lower, upper = np.append(lower, L), np.append(upper, U)
        if not np.isfinite([lower, upper]).any():  # a program needs a row
            rows = rows.stacked(Rows(layout, sp.csr_array((1, layout.dimension))))
            lower, upper = np.append(lower, -1.0), np.append(upper, np.inf)
        is_equal = lower == upper
        kinds = is_equal, np.isfinite(lower) & ~is_equal, np.isfinite(upper) & ~is_equal
        equal, low, high = map(np.flatnonzero, kinds)
        self._equal, self._count, self._all = len(equal), len(low) + len(high), rows
        self.rows = np.concatenate([equal, low, high])
        self.signs = np.repeat([1.0, -1.0], [len(equal) + len(low), len(high)])
        self._sides = np.concatenate([lower[equal], lower[low], upper[high]])
        is_in_place = len(equal) == len(self.rows) == len(rows)
        self._matrix = rows.matrix if is_in_place else rows.matrix[self.rows]

        # The free entries come first, then the inequalities, and then the other entries.
        rank = np.where(layout.is_scalar, [cone.is_self_dual for cone in problem.cones], 2)
        ranks = np.repeat(rank, np.diff(layout.offsets))
        self._free, signed = int((ranks == 0).sum()), int((ranks == 1).sum()) + self._count
        self._place = np.argsort(np.argsort(ranks, kind="stable")) + self._count * (ranks > 0)
        cones: list[Cone] = [Nonnegative(signed)] if signed else []
        cones += [PSD(c.order) if c.is_matrix else c for c in problem.cones if c.interval is None]
        self._cones = tuple(cones)

    def _solution(self, X: Array, Z: Array, multipliers: Array) -> Solution:
        """Each argument has a row for each limb."""
        problem, (layout, m) = self.problem, (self.problem.layout, len(self.problem.b))
        both = np.zeros((2, len(X), len(self._all)))
        both[(self.signs < 0).astype(int), :, self.rows] = (self.signs * multipliers).T
        limbs, end = [], m + len(problem.B)
        for x, z, y in zip(X, Z, problem.sign * wide.added(*both), strict=True):
            S = problem.entry_bounds and Point(layout, y[end:][: len(self._bounded)], self._bounded)
            limbs.append(Solution(Point(layout, x), y[:m], Point(layout, z), y[m:end], S))
        return joined(limbs)

    def _pairs(self, solution: Solution) -> tuple[Array, Array]:
        """The multiplier and the slack of each side."""
        S = solution.S.at(self._bounded) if solution.S else np.zeros(len(self._bounded))
        y = (
            self.problem.sign
            * self.signs
            * np.concatenate([solution.y, solution.v, S, [0]])[self.rows]
        )
        slacks = np.zeros(len(y))
        if self._count:
            slacks = self.signs * (self._all.apply(solution.X)[self.rows] - self._sides)
            slacks[: self._equal], y[self._equal :] = 0, y[self._equal :].clip(0)
        return y, slacks.clip(0)

    def _placed(self, point: Point, of_sides: Array) -> Array:
        out = np.zeros(len(self._place) + self._count)
        out[self._place], out[self._free :][: self._count] = point.packed(), of_sides[self._equal :]
        return out


class DualStatement(_Sided):
    """The variables are the multipliers of the sides. It needs `has_plain_dual`."""

    is_dual = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        A, sign, count = self._matrix, problem.sign, self._count
        values = -np.repeat(self.signs, np.diff(A.indptr)) * A.data
        h = self._placed(problem.C.scaled(sign), 0 * self.signs)
        G = sp.csc_array((values, self._place[A.indices], A.indptr), (len(h), len(self.rows)))
        if count:
            places = self._free + np.arange(count), self._equal + np.arange(count)
            G += sp.csc_array((np.ones(count), places), G.shape)
        rest = self._free, self._cones, None, -sign * problem.offset, sign > 0
        self.program = ConicProgram(G, h, -self.signs * self._sides, *rest)

    def solution(self, point: PrimalDual) -> Solution:
        x, s, z = map(np.atleast_2d, point)
        return self._solution(z[:, self._place], s[:, self._place], x)

    def point(self, solution: Solution) -> PrimalDual:
        y, slacks = self._pairs(solution)
        s = self._placed(solution.Z, y)
        s[: self._free] = 0
        return PrimalDual(y, s, self._placed(solution.X, slacks))


class PrimalStatement(_Sided):
    """The variables are the entries of X."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        sign, times = problem.sign, problem.layout.multiplicity().astype(float)
        sides = sp.diags_array(self.signs) @ self._matrix @ sp.diags_array(times)
        self._held = np.argsort(self._place)[self._free :]  # the entries that lie in cones
        G = sp.vstack([sides, sp.eye_array(len(times), format="csr")[self._held]], "csc")
        h = np.append(-self.signs * self._sides, np.zeros(len(self._held)))
        P = problem.quadratic.matrix * sign if problem.quadratic else None
        rest = self._equal, self._cones, P, sign * problem.offset, sign < 0
        self.program = ConicProgram(G, h, sign * times * problem.C.packed(), *rest)

    def solution(self, point: PrimalDual) -> Solution:
        (x, s, z), count = map(np.atleast_2d, point), len(self.rows)
        X, Z = x.copy(), 0 * x
        X[:, self._held], Z[:, self._held] = s[:, count:], z[:, count:]
        return self._solution(X, Z, z[:, :count])

    def point(self, solution: Solution) -> PrimalDual:
        (y, slacks), X, Z = self._pairs(solution), solution.X.packed(), solution.Z.packed()
        return PrimalDual(X, np.append(slacks, X[self._held]), np.append(y, Z[self._held]))
