"""The map between the user's problem and the scaled model."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.arrays import Array
from sdpframe.cones import Free
from sdpframe.layout import Layout
from sdpframe.model import Model
from sdpframe.point import Point
from sdpframe.problem import Problem
from sdpframe.rows import Rows
from sdpframe.settings import Settings
from sdpframe.solution import Solution
from sdpframe.state import Residuals
from sdpframe.stopping import Errors, admissible, relative_gap

# In the guard against tiny data, this share of ‖b‖‖C‖ stands in for the 1 under the gap: smaller
# gives more digits of a small optimum, and makes an optimum of 0 dearer.
OBJECTIVE_FLOOR = 0.01


class Scaling:
    """Rows to norm 1, then b and C to norm 1. `earlier` lends the set-up that still holds."""

    def __init__(self, problem: Problem, earlier: "Scaling | None" = None) -> None:
        self.problem = problem
        if earlier and earlier.problem.A is problem.A and earlier.problem.B is problem.B:
            self.row_norms: Array = earlier.row_norms
            A, setup = earlier.model.A, earlier.model.setup
        else:
            rows = problem.A.stacked(problem.B) if len(problem.B) else problem.A
            norms = rows.norms()
            self.row_norms = np.where(norms > 0, norms, 1.0)
            A, setup = _with_slacks(rows.scaled(1 / self.row_norms), len(problem.B)), {}
        m = len(problem.b)
        b = np.concatenate([problem.b, np.zeros(len(problem.B))]) / self.row_norms
        slack = problem.lower / self.row_norms[m:], problem.upper / self.row_norms[m:]
        self._b_norm, self._c_norm = float(np.linalg.norm(problem.b)), problem.C.norm()
        self.primal_scale = _primal_scale(b, slack, problem.entry_bounds)
        self.dual_scale = self._c_norm or 1.0
        entry_bounds = None
        if problem.entry_bounds:
            L, U = (side / self.primal_scale for side in problem.entry_bounds)
            unbounded = np.full(len(problem.B), np.inf)
            entry_bounds = np.append(L, -unbounded), np.append(U, unbounded)
        self.model = Model(
            C=_extended(problem.C.scaled(problem.sign / self.dual_scale), A.layout),
            A=A,
            b=b / self.primal_scale,
            equalities=m,
            slack_bounds=(slack[0] / self.primal_scale, slack[1] / self.primal_scale),
            entry_bounds=entry_bounds,
            setup=setup,
        )

    def to_user(self, solution: Solution) -> Solution:
        problem, m = self.problem, len(self.problem.b)
        multiplier_scale = problem.sign * self.dual_scale
        slacks = np.arange(problem.layout.dimension, self.model.layout.dimension)
        v = admissible(solution.Z.at(slacks), problem.lower, problem.upper)
        return Solution(
            X=_restricted(solution.X, problem.layout).scaled(self.primal_scale),
            y=multiplier_scale * solution.y[:m] / self.row_norms[:m],
            Z=_restricted(solution.Z, problem.layout).scaled(self.dual_scale),
            v=multiplier_scale * v / self.row_norms[m:],
            S=solution.S and _restricted(solution.S, problem.layout).scaled(multiplier_scale),
        )

    def to_model(self, solution: Solution) -> Solution:
        problem, layout, m = self.problem, self.model.layout, len(self.problem.b)
        multiplier_scale = problem.sign * self.dual_scale
        y = np.concatenate([solution.y, solution.v]) * self.row_norms / multiplier_scale
        t = np.clip(problem.B.apply(solution.X), problem.lower, problem.upper) / self.row_norms[m:]
        return Solution(
            X=_extended(solution.X, layout, t).scaled(1 / self.primal_scale),
            y=y,
            Z=_extended(solution.Z.scaled(1 / self.dual_scale), layout, y[m:]),
            S=solution.S and _extended(solution.S.scaled(1 / multiplier_scale), layout),
        )

    def objectives(self, residuals: Residuals) -> tuple[float, float]:
        """The primal and dual objective in the user's sense and scale."""
        scale, offset = self.problem.sign * self.primal_scale * self.dual_scale, self.problem.offset
        return scale * residuals.objective + offset, scale * residuals.dual_objective + offset

    def estimate(self, residuals: Residuals, settings: Settings) -> tuple[Errors, float]:
        """The errors on the user's data, and the distance to the tolerance with the guards on.

        The "1 +" in each error lets tiny data pass at once, and large rows hide small ones. So the
        guards shrink each 1 to the size of the data, and look at every scaled row.
        """
        errors = self._errors(residuals, 1.0, 1.0, 1.0)
        unit = OBJECTIVE_FLOOR * self.primal_scale * self.dual_scale
        sizes = self._b_norm or self.primal_scale, self.dual_scale, unit
        guarded = self._errors(residuals, *(min(1.0, size) for size in sizes))
        worst_row = np.abs(residuals.primal).max(initial=0) / 2
        return errors, float(np.max([guarded.distance(settings), worst_row / settings.tol]))

    def _errors(self, residuals: Residuals, primal: float, dual: float, objective: float) -> Errors:
        """The errors with these numbers in place of the 1 under each."""
        norm, m, scale = np.linalg.norm, len(self.problem.b), self.primal_scale
        rows, x_norm = scale * residuals.primal * self.row_norms, scale * residuals.x_norm
        violations = [
            norm(rows[:m]) / (primal + self._b_norm),
            norm(rows[m:]) / (primal + scale * self.row_norms[m:].mean()) if len(rows) > m else 0,
            scale * residuals.entry / (primal + x_norm),
        ]
        offset = self.problem.offset
        p, d = (value - offset for value in self.objectives(residuals))
        return Errors(
            primal=float(np.max(violations)),
            dual=self.dual_scale * residuals.dual / (dual + self._c_norm),
            gap=relative_gap(p, d, offset, objective),
            x_cone=residuals.cone,
        )


def _primal_scale(b: Array, *ranges: tuple[Array, Array] | None) -> float:
    """The size that the constraints force on X, or failing that the size that they allow."""
    boxes = [box for box in ranges if box]
    forced = np.linalg.norm([np.linalg.norm(v) for v in [b, *(np.clip(0, *box) for box in boxes)]])
    sides = np.abs(np.concatenate([side for box in boxes for side in box])) if not forced else b[:0]
    allowed = sides[np.isfinite(sides) & (sides > 0)]
    return float(forced or (np.median(allowed) if len(allowed) else 1.0))


def _with_slacks(rows: Rows, count: int) -> Rows:
    """The rows, with a slack of its own subtracted from each of the last `count`."""
    if not count:
        return rows
    slacks = -sp.eye_array(len(rows), count, k=count - len(rows), format="csr")
    layout = Layout([*rows.layout.cones, Free(count)])
    return Rows(layout, sp.hstack([rows.matrix, slacks], format="csr"), rows.terms)


def _extended(point: Point, layout: Layout, tail: Array | None = None) -> Point:
    """The point in a layout with one more block, which holds `tail` or zeros."""
    added = np.arange(point.layout.dimension, layout.dimension)
    if not len(added):
        return point
    values = np.append(point.values, np.zeros(len(added)) if tail is None else tail)
    return Point(
        layout, values, None if point.index is None else np.append(point.index, added), point.terms
    )


def _restricted(point: Point, layout: Layout) -> Point:
    """The point without the blocks that `layout` lacks."""
    if point.index is None:
        return replace(point, layout=layout, values=point.values[: layout.dimension])
    end = np.searchsorted(point.index, layout.dimension)
    return Point(layout, point.values[:end], point.index[:end], point.terms)
