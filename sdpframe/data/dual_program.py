"""The dual of a `Problem` as a `ConicProgram`, whose multipliers are that problem's X."""

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Cone, Nonnegative
from sdpframe.data.point import Point
from sdpframe.data.problem import Problem
from sdpframe.data.program import ConicProgram, PrimalDual
from sdpframe.data.slack_form import SlackForm
from sdpframe.data.solution import Solution


class DualProgram:
    """The variables are y, and a multiplier for each finite side of an inequality."""

    @staticmethod
    def exists(problem: Problem) -> bool:
        """Whether its cones are their own duals or free, and nothing but rows constrains it."""
        is_plain = all(cone.is_self_dual or cone.interval for cone in problem.cones)
        return is_plain and problem.is_linear and not problem.entry_bounds

    def __init__(self, problem: Problem) -> None:
        self._problem, layout, sign, m = problem, problem.layout, problem.sign, len(problem.b)
        lower, upper = map(np.flatnonzero, np.isfinite([problem.lower, problem.upper]))
        self.rows = np.concatenate([np.arange(m), m + lower, m + upper])
        self.signs = np.repeat([1.0, -1.0], [m + len(lower), len(upper)])
        sides = np.concatenate([problem.b, problem.lower[lower], problem.upper[upper]])

        # The free entries come first, then the multipliers' signs, and then the other entries.
        rank = np.where(layout.is_scalar, [cone.is_self_dual for cone in problem.cones], 2)
        ranks, count = np.repeat(rank, np.diff(layout.offsets)), len(lower) + len(upper)
        zero, signed = np.count_nonzero(ranks == 0), np.count_nonzero(ranks == 1) + count
        self._place = np.argsort(np.argsort(ranks, kind="stable")) + count * (ranks > 0)
        self._root = np.sqrt(layout.multiplicity(), dtype=float)
        A = problem.A.stacked(problem.B).expanded().matrix[self.rows].tocoo()
        values = np.append(-self.signs[A.row] * A.data, np.ones(count))
        places = np.append(self._place[A.col], zero + np.arange(count))
        columns, h = np.append(A.row, m + np.arange(count)), np.zeros(layout.dimension + count)
        h[self._place] = sign * problem.C.packed()
        cones: list[Cone] = [Nonnegative(int(signed))] if signed else []
        cones += [PSD(c.order) if c.is_matrix else c for c in problem.cones if c.interval is None]
        G, offset = sp.csc_array((values, (places, columns)), (len(h), len(sides))), problem.offset
        rest = -self.signs * sides, int(zero), tuple(cones), None, -sign * offset, sign > 0
        self.problem = SlackForm.of_entries(ConicProgram(G, h, *rest))

    def solution(self, point: PrimalDual) -> Solution:
        """That of the problem whose dual this is."""
        problem, m = self._problem, len(self._problem.b)
        X, Z = (Point(problem.layout, w[self._place] / self._root) for w in (point.z, point.s))
        y = problem.sign * np.bincount(self.rows, self.signs * point.x, m + len(problem.B))
        return Solution(X, y[:m], Z, y[m:])

    def point(self, solution: Solution) -> PrimalDual:
        """The inverse of `solution`, for a problem without inequalities."""
        s, z = np.zeros((2, len(self._place)))
        s[self._place], z[self._place] = (M.packed() * self._root for M in (solution.Z, solution.X))
        return PrimalDual(self._problem.sign * solution.y, s, z)
