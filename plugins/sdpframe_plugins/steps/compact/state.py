"""The iterate, on the model's own program or on the model's dual."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sdpframe.api import Array, Model, Path, Plan, Residuals, State
from sdpframe.cones import Layout
from sdpframe.data import DualStatement, Point, PrimalDual, Problem, Rows, Solution, slack_solution


class ModelsDual(DualStatement):
    """With the slacks of the model's inequalities taken out, and put back."""

    def __init__(self, model: Model) -> None:
        self._model, m, count = model, model.equalities, len(model.b) - model.equalities
        layout, A = model.layout, model.A
        if count:
            layout = Layout(layout.cones[:-1])
            matrix = A.expanded().matrix[:, : layout.dimension]
            A, B = Rows(layout, matrix[:m]), Rows(layout, matrix[m:])
        C, ranges = (
            model.C.packed()[: layout.dimension],
            (B, *model.slack_bounds) if count else None,
        )
        super().__init__(Problem(Point(layout, C), A, model.b[:m], inequalities=ranges))

    def solution(self, point: PrimalDual, is_ray: bool = False) -> Solution:
        own, model = super().solution(point), self._model
        t = self.problem.B.apply(own.X)
        X = np.append(own.X.values, t if is_ray else np.clip(t, *model.slack_bounds))
        Z = np.append(own.Z.values, own.v)
        return Solution(Point(model.layout, X), np.append(own.y, own.v), Point(model.layout, Z))


class CompactState(State):
    is_ray = False  # whether it has run so far out that it may be a certificate

    def __init__(self, model: Model, dual: ModelsDual | None, plan: Plan) -> None:
        self._model, self._dual, self.path = model, dual, Path(plan)

    def residuals(self) -> Residuals:
        found, (rows, columns) = self.path.measures, self.path.residuals()
        p, d, gap, s_norm, z_norm, primal, dual = found[:7]
        self.complementarity = found.complementarity
        if own := self._dual:
            misses = np.bincount(own.rows, own.signs * columns, len(self._model.b))
            return Residuals(misses, primal, -d, -p, z_norm, s_norm, drift=found.primal_drift)
        drift, slope = found.dual_drift, found.slope
        return Residuals(rows, dual, p, d, s_norm, z_norm, drift=drift, slope=slope, gap=gap)

    def _solution(self, point: Array, is_ray: bool = False) -> Solution:
        plain, program = self.path.plain(point), self._model.program
        if program:
            return slack_solution(program, plain, 1.0)
        assert self._dual
        return self._dual.solution(plain, is_ray)

    def solution(self) -> Solution:
        return self._solution(self.path.point)

    def snapshot(self) -> Callable[[], Solution]:
        return partial(self._solution, self.path.point.copy())

    def rays(self) -> list[Solution]:
        return [self._solution(self.path.point, True)] if self.is_ray else []
