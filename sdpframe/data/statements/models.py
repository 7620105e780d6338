"""The statements of a `SlackForm`: its own program, and its dual without the repeated entries."""

import numpy as np

from sdpframe.cones import Free, Layout
from sdpframe.data.point import Point
from sdpframe.data.problem import Problem
from sdpframe.data.program import ConicProgram, PrimalDual
from sdpframe.data.rows import Rows
from sdpframe.data.slack_form import SlackForm
from sdpframe.data.solution import Solution
from sdpframe.support import Array

from .sides import DualStatement
from .statement import Statement, joined


def slack_solution(program: ConicProgram, point: PrimalDual, sign: float) -> Solution:
    """That of the program's `SlackForm`, if that has this sign."""
    layout, times, zero, limbs = program.frame.layout, program.multiplicity, program.zero, []
    for x, s, z in zip(*map(np.atleast_2d, point), strict=True):
        X, Z = np.concatenate([s[zero:], x]), np.concatenate([z[zero:], 0 * x])
        limbs.append(Solution(Point(layout, X), -sign * times * z, Point(layout, Z)))
    return joined(limbs)


def slack_point(program: ConicProgram, solution: Solution, sign: float) -> PrimalDual:
    """The inverse of `slack_solution`, for one limb."""
    X, n = solution.X.packed(), len(program.c)
    s = np.concatenate([np.zeros(program.zero), X[:-n]])
    return PrimalDual(X[-n:], s, -sign * solution.y / program.multiplicity)


class OwnStatement(Statement):
    def __init__(self, problem: SlackForm) -> None:
        self.problem, self.program = problem, problem.plain

    def solution(self, point: PrimalDual) -> Solution:
        return slack_solution(self.program, point, self.program.sign)

    def point(self, solution: Solution) -> PrimalDual:
        return slack_point(self.program, solution, self.program.sign)


def named_entries(problem: SlackForm) -> tuple[Array, Array]:
    """The rows that only say that an entry of a cone is a variable, and those variables, once."""
    A, program = problem.A.matrix, problem.plain
    rows = np.flatnonzero((np.diff(A.indptr) == 2) & (problem.b == 0))
    rows = rows[(rows >= program.zero) & (A.data[A.indptr[rows] + 1] == -1)]
    variables, first = np.unique(A.indices[A.indptr[rows] + 1], return_index=True)
    return rows[first], variables


class MatrixStatement(Statement):
    """The dual of a model whose matrices are its variables, once it has each entry only once."""

    is_dual = True
    problem: SlackForm

    def __init__(self, problem: SlackForm, rows: Array, variables: Array) -> None:
        self.problem, layout, zero = problem, problem.layout, problem.plain.zero
        self._rows, self._kept = rows, np.delete(np.arange(len(problem.b)), rows)
        self._own = np.delete(np.arange(layout.dimension), variables)  # the positions that stay
        free = len(problem.plain.c) - len(variables)
        self._layout = inner = Layout([*layout.cones[:-1], *([Free(free)] if free else [])])
        self._place = np.zeros(layout.dimension, int)
        self._place[self._own], self._place[variables] = np.arange(inner.dimension), rows - zero
        shares = layout.multiplicity() / inner.multiplicity()[self._place]
        A, costs = problem.A.matrix[self._kept].tocoo(), problem.C.packed() * shares
        A = Rows.of_entries(
            inner, len(self._kept), A.row, self._place[A.col], A.data * shares[A.col]
        )
        C, b = Point(inner, np.bincount(self._place, costs)), problem.b[self._kept]
        self._dual = DualStatement(
            Problem(C, A, b, maximize=problem.maximize, offset=problem.offset)
        )
        self.program = self._dual.program

    def solution(self, point: PrimalDual) -> Solution:
        layout, program = self.problem.layout, self.problem.plain

        def outward(own: Solution) -> Solution:
            Z, y = np.zeros(layout.dimension), np.zeros(len(program.h))
            Z[self._own], y[self._kept] = own.Z.values, own.y
            y[self._rows] = (
                -program.sign * program.multiplicity[self._rows] * Z[self._rows - program.zero]
            )
            return Solution(Point(layout, own.X.values[self._place]), y, Point(layout, Z))

        return self._dual.solution(point).mapped(outward)

    def point(self, solution: Solution) -> PrimalDual:
        X, Z = (Point(self._layout, own.at(self._own)) for own in (solution.X, solution.Z))
        return self._dual.point(Solution(X, solution.y[self._kept], Z))
