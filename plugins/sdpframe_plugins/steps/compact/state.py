"""The iterate, on the model's own program or on the model's dual."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sdpframe.api import Array, Model, Residuals, State, kernel
from sdpframe.cones import Layout
from sdpframe.data import DualProgram, Point, PrimalDual, Problem, Rows, Solution
from sdpframe.linalg import dot

from .loops import Arrays, add_multiple, add_product, add_transposed, fill


class ModelsDual(DualProgram):
    """With the slacks of the model's inequalities taken out, and put back."""

    def __init__(self, model: Model) -> None:
        self._model, m, count = model, model.equalities, len(model.b) - model.equalities
        layout = Layout(model.layout.cones[:-1]) if count else model.layout
        A = model.A.expanded().matrix[:, : layout.dimension]
        C = model.C.packed()[: layout.dimension]
        ranges = Rows(layout, A[m:]), *model.slack_bounds
        equalities = Rows(layout, A[:m]), model.b[:m]
        super().__init__(Problem(Point(layout, C), *equalities, inequalities=ranges))

    def solution(self, point: PrimalDual, is_ray: bool = False) -> Solution:
        own, model = super().solution(point), self._model
        t = self._problem.B.apply(own.X)
        X = np.append(own.X.values, t if is_ray else np.clip(t, *model.slack_bounds))
        Z = np.append(own.Z.values, own.v)
        return Solution(Point(model.layout, X), np.append(own.y, own.v), Point(model.layout, Z))


class CompactState(State):
    """`point` is replaced, never written to."""

    point: PrimalDual
    is_ray = False  # whether it has run so far out that it may be a certificate

    def __init__(self, model: Model, dual: ModelsDual | None) -> None:
        self._model, self._dual = model, dual
        self.program = model.program or dual.problem.program  # type: ignore[union-attr]

    def residuals(self) -> Residuals:
        program, (x, s, z) = self.program, self.point
        rows, columns = np.empty(len(s)), np.empty(len(x))
        found = _residuals(program.arrays, (x, s, z), rows, columns)
        p, d, s_norm, z_norm, row_norm, column_norm, row_drift, drift, slope, gap = found
        self.complementarity = gap
        if dual := self._dual:
            misses = np.bincount(dual.rows, dual.signs * columns, len(self._model.b))
            return Residuals(misses, row_norm, -d, -p, z_norm, s_norm, drift=row_drift)
        rows /= program.frame.root
        return Residuals(rows, column_norm, p, d, s_norm, z_norm, drift=drift, slope=slope)

    def _solution(self, point: PrimalDual, is_ray: bool = False) -> Solution:
        dual = self._dual
        return dual.solution(point, is_ray) if dual else self.program.solution(point, 1.0)

    def solution(self) -> Solution:
        return self._solution(self.point)

    def snapshot(self) -> Callable[[], Solution]:
        return partial(self._solution, self.point)

    def rays(self) -> list[Solution]:
        return [self._solution(self.point, True)] if self.is_ray else []


@kernel
def _residuals(data: Any, point: Arrays, rows: Array, columns: Array) -> tuple[float, ...]:
    """rows ← s − Gx − h and columns ← Px + c − Gᵀz, with the sums that `residuals` names."""
    (G, P, h, c), (x, s, z) = data, point
    fill(rows, 1.0, h)
    add_product(G, x, rows)
    add_multiple(-1.0, s, rows)
    fill(rows, -1.0, rows)
    fill(columns, 0.0, c)
    add_transposed(1.0, P, x, columns)
    half, slope = dot(x, columns) / 2, math.sqrt(dot(columns, columns))
    add_multiple(1.0, c, columns)
    add_transposed(-1.0, G, z, columns)
    objectives = dot(c, x) + half, -dot(h, z) - half
    norms = math.sqrt(dot(s, s)), math.sqrt(dot(z, z))
    misses = math.sqrt(dot(rows, rows)), math.sqrt(dot(columns, columns))
    drifts = abs(dot(z, rows)), abs(dot(x, columns))
    return (*objectives, *norms, *misses, *drifts, slope, dot(s, z))
