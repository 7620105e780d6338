"""Exact restatements of a problem in the narrower forms that files hold, solutions included."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Cone, Free, Layout, Nonnegative, SecondOrder
from sdpframe.data import Array, Point, Problem, Rows, Solution
from sdpframe.formats.entries import as_row, nonzeros
from sdpframe.linalg import pack, unpack
from sdpframe.support import require_memory

# Bytes that one entry of a low-rank term takes on its way into a file.
BYTES_PER_ENTRY = 80


def written_out(rows: Rows) -> Rows:
    """The rows without low-rank terms."""
    size = sum(len(term.factor) ** 2 / 2 for _, term in rows.terms)
    require_memory(BYTES_PER_ENTRY * size, "Writing out the low-rank terms of this problem")
    return rows.expanded()


def ranges(problem: Problem) -> tuple[Rows, Array, Array, Array]:
    """The inequalities, then a row for each bounded entry: rows, lower, upper, those entries."""
    rows, layout = written_out(problem.B), problem.layout
    if problem.entry_bounds is None:
        return rows, problem.lower, problem.upper, np.zeros(0, np.int64)
    L, U = problem.entry_bounds
    index = np.flatnonzero(np.isfinite(L) | np.isfinite(U))
    values = 1 / layout.multiplicity(index)
    picks = Rows.of_entries(layout, len(index), np.arange(len(index)), index, values)
    lower, upper = np.append(problem.lower, L[index]), np.append(problem.upper, U[index])
    return rows.stacked(picks), lower, upper, index


def sides(lower: Array, upper: Array) -> tuple[Array, Array, Array]:
    """For each finite bound: its row, its value, and 1 (at least), −1 (at most) or 0 (equal)."""
    fixed = lower == upper
    groups = [np.isfinite(lower) & ~fixed, np.isfinite(upper) & ~fixed, fixed]
    row = np.concatenate([np.flatnonzero(group) for group in groups])
    side = np.repeat([1.0, -1.0, 0.0], [group.sum() for group in groups])
    return row, np.where(side < 0, upper[row], lower[row]), side


class Slacks:
    """`restated` has only equalities, and no offset.

    One more nonnegative block holds a slack for each bound, and last a variable that is fixed
    at 1 and carries the offset.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, old = problem, problem.layout
        self.rows, lower, upper, self.bounded = ranges(problem)
        self.row, self.bound, self.side = sides(lower, upper)
        self.count = int(np.count_nonzero(self.side))
        self.unit = np.ones(int(problem.offset != 0))
        added = self.count + len(self.unit)
        layout = Layout([*old.cones, Nonnegative(added)]) if added else old
        b = np.concatenate([problem.b, self.bound, self.unit])
        matrix = sp.vstack([written_out(problem.A).matrix, self.rows.matrix[self.row]], "csr")
        matrix.resize((len(b), layout.dimension))
        row = np.append(len(problem.b) + np.arange(self.count), len(b) - self.unit).astype(np.int64)
        signs = np.append(-self.side[: self.count], self.unit)
        slacks = Rows.of_entries(layout, len(b), row, old.dimension + np.arange(added), signs)
        index, values = nonzeros(problem.C)
        index = np.append(index, np.full(len(self.unit), layout.dimension - 1))
        C = Point(layout, np.append(values, problem.offset * self.unit), index)
        A = Rows(layout, matrix + slacks.matrix)
        self.restated = Problem(C, A, b, maximize=problem.maximize)

    def forward(self, solution: Solution) -> Solution:
        problem, layout, sign = self.problem, self.restated.layout, self.problem.sign
        S = solution.S or Point.of_terms(problem.layout)
        on_entries = S.at(self.bounded) * problem.layout.multiplicity(self.bounded)
        v = solution.v if len(solution.v) else np.zeros(len(problem.B))
        v = np.append(v, on_entries)[self.row]
        v = np.where(sign * self.side * v >= 0, v, 0.0)
        slack = np.maximum(self.side * (self.rows.apply(solution.X)[self.row] - self.bound), 0)
        X = np.concatenate([solution.X.packed(), slack[: self.count], self.unit])
        Z = np.concatenate([solution.Z.packed(), np.abs(v[: self.count]), 0 * self.unit])
        y = np.concatenate([solution.y, v, problem.offset * self.unit])
        return Solution(Point(layout, X), y, Point(layout, Z))

    def backward(self, solution: Solution) -> Solution:
        layout, m, k = self.problem.layout, len(self.problem.b), len(self.problem.B)
        X, Z = (Point(layout, M.packed()[: layout.dimension]) for M in (solution.X, solution.Z))
        v = np.bincount(self.row, solution.y[m : m + len(self.row)], len(self.rows)).astype(float)
        S = Point(layout, v[k:] / layout.multiplicity(self.bounded), self.bounded)
        return Solution(X, solution.y[:m], Z, v[:k], S if len(self.bounded) else None)


class SdpaForm:
    """`restated` maximises over PSD and nonnegative blocks, subject to equalities.

    A free x becomes x⁺ − x⁻. A second-order (t, x) becomes a PSD matrix W with trace t and
    x = 2·W[0, 1:], so that its coefficients, and its part of Z, form an arrow matrix.
    """

    def __init__(self, problem: Problem) -> None:
        self.slacks = Slacks(problem)
        inner, self.sign = self.slacks.restated, -problem.sign
        self.old = inner.layout
        self.new = Layout(map(_sdpa_cone, inner.cones))
        # CSDP refuses a constraint with no entry. So 0 = 0 becomes s = 1, and any other 0 = b
        # becomes ∓s = b, which no s ≥ 0 meets, each with a variable s of its own.
        self._empty = np.flatnonzero(np.diff(inner.A.matrix.indptr) == 0)
        self._is_idle, start = inner.b[self._empty] == 0, self.new.dimension
        self._signs = np.where(inner.b[self._empty] > 0, -1.0, 1.0)
        A, b = self._lifted(inner.A).matrix, inner.b.copy()
        C = self._lifted(as_row(inner.C)).row(0).scaled(self.sign)
        if count := len(self._empty):
            self.new = Layout([*self.new.cones, Nonnegative(count)])
            b[self._empty[self._is_idle]] = 1
            A = sp.csr_array((A.data, A.indices, A.indptr), (len(b), self.new.dimension))
            A = A + sp.csr_array((self._signs, (self._empty, start + np.arange(count))), A.shape)
        self.restated = Problem(replace(C, layout=self.new), Rows(self.new, A), b, maximize=True)

    def _lifted(self, rows: Rows) -> Rows:
        old, new = self.old, self.new
        if old.cones == new.cones:
            return rows
        row, index, values = rows.row_of_entries(), rows.matrix.indices, rows.matrix.data
        block = old.locate(index)[0]
        local = index - old.offsets[block]
        moved = new.offsets[block] + local
        free = np.isin(block, old.blocks_of(Free))
        tips = np.flatnonzero(np.isin(block, old.blocks_of(SecondOrder)) & (local == 0))
        copies = old.sizes[block[tips]] - 1
        require_memory(BYTES_PER_ENTRY * float(copies.sum()), "Writing these cones as matrices")
        tips = np.repeat(tips, copies)
        i = 1 + np.arange(len(tips)) - np.repeat(np.cumsum(copies) - copies, copies)
        halves, corners = moved[free] + old.sizes[block[free]], new.index(block[tips], i, i)
        row = np.concatenate([row, row[free], row[tips]])
        places = row, np.concatenate([moved, halves, corners])
        values = np.concatenate([values, -values[free], values[tips]])
        return Rows.of_entries(new, len(rows), *places, values)

    def forward(self, solution: Solution) -> Solution:
        X, y, Z = self._moved(self.slacks.forward(solution), _lifted_block)
        y[self._empty[self._is_idle]] = 0
        X, Z = np.append(X, self._is_idle), np.append(Z, self._signs * y[self._empty])
        return Solution(Point(self.new, X), y, Point(self.new, Z))

    def backward(self, solution: Solution) -> Solution:
        X, y, Z = self._moved(solution, _restored_block)
        return self.slacks.backward(Solution(Point(self.old, X), y, Point(self.old, Z)))

    def _moved(self, solution: Solution, move: Callable[..., Any]) -> tuple[Array, Array, Array]:
        """X, y and Z, where `move` gives each block's part of X and of Z."""
        blocks = map(move, self.old.cones, _parts(solution.X), _parts(solution.Z))
        X, Z = map(np.concatenate, zip(*blocks, strict=True))
        return X, self.sign * solution.y, Z


def _sdpa_cone(cone: Cone) -> Cone:
    if isinstance(cone, Free):
        return Nonnegative(2 * cone.size)
    return PSD(cone.size) if isinstance(cone, SecondOrder) else cone


def _parts(point: Point) -> list[Array]:
    return np.split(point.packed(), point.layout.offsets[1:-1])


def _lifted_block(cone: Cone, x: Array, z: Array) -> tuple[Array, Array]:
    if isinstance(cone, Free):
        return np.maximum(np.append(x, -x), 0), np.maximum(np.append(z, -z), 0)
    if not isinstance(cone, SecondOrder):
        return x, z
    W, arrow, length = np.zeros((len(x),) * 2), z[0] * np.eye(len(x)), np.linalg.norm(x[1:])
    if length:
        W[1:, 1:] = x[0] / 2 * np.outer(x[1:] / length, x[1:] / length)
    W[0], arrow[0] = x / 2 if length else x, z
    return pack(W), pack(arrow)


def _restored_block(cone: Cone, x: Array, z: Array) -> tuple[Array, Array]:
    n = cone.size
    if isinstance(cone, Free):
        return x[:n] - x[n:], np.zeros(n)
    if isinstance(cone, SecondOrder):
        return np.append(np.trace(unpack(x, n)), 2 * x[1:n]), z[:n]
    return x, z
