"""The map between the user's problem and the scaled model."""

import math
from dataclasses import replace

import numpy as np

from sdpframe.arrays import Array
from sdpframe.jit import kernel
from sdpframe.layout import Layout
from sdpframe.model import Model, Units
from sdpframe.point import Point
from sdpframe.presolve.equilibration import congruent
from sdpframe.presolve.reduction import Reduction, require_moderate
from sdpframe.problem import Problem
from sdpframe.settings import Settings
from sdpframe.solution import Solution
from sdpframe.state import Residuals
from sdpframe.stopping import Errors, admissible, relative_gap, typical_size

# In the guard against tiny data, this share of ‖b‖‖C‖ stands in for the 1 under the gap: smaller
# gives more digits of a small optimum, and makes an optimum of 0 dearer.
OBJECTIVE_FLOOR = 0.01
# And this multiple of the size that the rows force on X stands in for the 1 under the entry bounds'
# error: smaller is stricter with tiny data, and costs iterations where tr X = 1.
ENTRY_CEILING = 100.0
# Both objectives can be off alike, which the gap does not show. That drift may be this many times
# the gap's tolerance, and asks for errors at most DRIFT_REACH times smaller than they need be.
DRIFT_SLACK, DRIFT_REACH = 2.0, 10.0


class Scaling:
    """Presolve, rows to norm 1, then b and C to norm 1. `earlier` lends the set-up that holds."""

    def __init__(self, problem: Problem, earlier: "Scaling | None" = None) -> None:
        self.problem = problem
        if earlier and earlier.reduction.fits(problem):
            self.reduction: Reduction = earlier.reduction
            setup = earlier.model.setup
        else:
            self.reduction, setup = Reduction(problem, earlier.reduction if earlier else None), {}
        reduction, m = self.reduction, self.reduction.equalities
        ranged, layout, lines = reduction.ranged, reduction.A.layout, reduction.line_scale
        b = np.append(problem.b, problem.lower)[reduction.kept] / reduction.divisors
        b[m:] = 0
        slack = tuple(
            side[ranged] / reduction.divisors[m:] for side in (problem.lower, problem.upper)
        )
        bounds = None
        if problem.entry_bounds:
            L, U = (
                self._divided(Point(problem.layout, side)).values for side in problem.entry_bounds
            )
            unbounded = np.full(len(ranged), np.inf)
            bounds = np.append(L, -unbounded), np.append(np.maximum(L, U), unbounded)
        C = self._multiplied(problem.C)
        self._b_norm, self._c_norm = float(np.linalg.norm(problem.b)), problem.C.norm()
        for name, size, values in ("b", self._b_norm, problem.b), ("C", self._c_norm, C.values):
            if not 0 < size < np.inf:
                require_moderate(np.abs(values).max(initial=0, keepdims=True), name)
        self.primal_scale = scale = _primal_scale(b, (slack[0], slack[1]), bounds)
        self.dual_scale = (self._c_norm if lines is None else C.norm()) or 1.0
        self.model: Model = Model(
            C=_extended(C.scaled(problem.sign / self.dual_scale), layout),
            A=reduction.A,
            b=b / scale,
            equalities=m,
            slack_bounds=(slack[0] / scale, slack[1] / scale),
            entry_bounds=bounds and (bounds[0] / scale, bounds[1] / scale),
            line_scale=None if lines is None else np.append(lines, np.ones(len(ranged))),
            units=Units(scale, self.dual_scale, self._b_norm, self._c_norm),
            setup=setup,
        )
        # The model lacks the rows that presolve drops, but the guard on every row covers them.
        self.conflict, self._mismatch = reduction.conflict(problem), 0.0
        if self.conflict is not None:
            used = np.flatnonzero(self.conflict)
            sides = np.append(problem.b, problem.lower)[used] / reduction.norms[used]
            self._mismatch = float(self.conflict[used] @ sides) / scale
        unit = OBJECTIVE_FLOOR * scale * self.dual_scale
        sizes = self._b_norm or scale, ENTRY_CEILING * scale, self._c_norm or 1.0, unit
        self._guards = [min(1.0, size) for size in sizes]
        if len(ranged):
            # What `stopping.primal_error` divides by, in the units of the model's rows.
            nearest = np.minimum(abs(problem.lower), abs(problem.upper))[ranged]
            self._slack_floors = (1 + nearest) / reduction.divisors[m:]
            self._slack_norms = reduction.norms[reduction.kept[m:]] / reduction.divisors[m:]
            self._typical = typical_size(problem, reduction.norms)
            self._stretch = 1.0 if lines is None else float(lines.max()) ** 2

    def _multiplied(self, point: Point) -> Point:
        lines = self.reduction.line_scale
        return point if lines is None else congruent(point, lines)

    def _divided(self, point: Point) -> Point:
        lines = self.reduction.line_scale
        return point if lines is None else congruent(point, 1 / lines)

    def without_slacks(self, point: Point) -> Point:
        layout = self.problem.layout
        if point.index is None:
            return replace(point, layout=layout, values=point.values[: layout.dimension])
        end = np.searchsorted(point.index, layout.dimension)
        return Point(layout, point.values[:end], point.index[:end], point.terms)

    def primal_point(self, X: Point) -> Point:
        """The user's X from the model's, but for `primal_scale`."""
        return self._multiplied(self.without_slacks(X))

    def dual_point(self, Z: Point) -> Point:
        """The user's Z or S from the model's, but for `dual_scale` and the sign."""
        return self._divided(self.without_slacks(Z))

    def to_user(self, solution: Solution) -> Solution:
        problem, layout, m = self.problem, self.problem.layout, len(self.problem.b)
        multiplier_scale = problem.sign * self.dual_scale
        slacks = np.arange(layout.dimension, self.model.layout.dimension)
        v = admissible(solution.Z.at(slacks), *self.model.slack_bounds)
        y = self.reduction.to_user(np.append(solution.y[: self.model.equalities], v))
        return Solution(
            X=self.primal_point(solution.X).scaled(self.primal_scale),
            y=multiplier_scale * y[:m],
            Z=self.dual_point(solution.Z).scaled(self.dual_scale),
            v=multiplier_scale * y[m:],
            S=solution.S and self.dual_point(solution.S).scaled(multiplier_scale),
        )

    def to_model(self, solution: Solution) -> Solution:
        problem, layout, m = self.problem, self.model.layout, self.model.equalities
        reduction, multiplier_scale = self.reduction, problem.sign * self.dual_scale
        y = reduction.to_model(np.append(solution.y, solution.v)) / multiplier_scale
        t = np.clip(problem.B.apply(solution.X), problem.lower, problem.upper)[reduction.ranged]
        X = _extended(self._divided(solution.X), layout, t / reduction.divisors[m:])
        S = solution.S and self._multiplied(solution.S).scaled(1 / multiplier_scale)
        return Solution(
            X=X.scaled(1 / self.primal_scale),
            y=y,
            Z=_extended(self._multiplied(solution.Z).scaled(1 / self.dual_scale), layout, y[m:]),
            S=S and _extended(S, layout),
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
        scale, m = self.primal_scale, self.model.equalities
        rows, x_norm = np.ascontiguousarray(residuals.primal, float), scale * residuals.x_norm
        squares, worst_row = _row_errors(rows, self.reduction.divisors, m)
        violation, entry = scale * math.sqrt(squares), scale * residuals.entry
        inequality = self._inequality_error(rows[m:], x_norm) if len(rows) > m else 0.0
        dual = residuals.dual if residuals.unscaled_dual is None else residuals.unscaled_dual
        unit = self.problem.sign * scale * self.dual_scale
        p, d = unit * residuals.objective, unit * residuals.dual_objective

        def errors(b_one: float, x_one: float, c_one: float, objective_one: float) -> Errors:
            return Errors(
                primal=max(
                    violation / (b_one + self._b_norm), inequality, entry / (x_one + x_norm)
                ),
                dual=self.dual_scale * dual / (c_one + self._c_norm),
                gap=relative_gap(p, d, self.problem.offset, objective_one),
                x_cone=residuals.cone,
            )

        # With b and C of norm 1, the model's own 1 + ‖b‖ and 1 + ‖C‖ are 2.
        balanced_dual = 0.0 if self.model.line_scale is None else residuals.dual
        scaled = max(worst_row, self._mismatch, balanced_dual) / 2
        distance = max(errors(*self._guards).distance(settings), scaled / settings.tol)
        drift = relative_gap(p, p + unit * residuals.drift, self.problem.offset, self._guards[-1])
        drifting = min(drift / (DRIFT_SLACK * settings.gap_tolerance), DRIFT_REACH * distance)
        distance = max(distance, drifting)
        finite = math.isfinite(squares + worst_row + entry)
        return errors(1.0, 1.0, 1.0, 1.0), distance if finite else math.inf

    def _inequality_error(self, rows: Array, x_norm: float) -> float:
        typical = min(self._typical, x_norm * self._stretch)
        sizes = self._slack_floors + self._slack_norms * typical
        return self.primal_scale * float(np.abs(rows / sizes).max())


@kernel
def _row_errors(rows: Array, divisors: Array, equalities: int) -> tuple[float, float]:
    """The squared norm of the user's equality residuals, and the largest of all the scaled ones."""
    squares = 0.0
    for k in range(equalities):
        squares += (rows[k] * divisors[k]) ** 2
    # Magnitudes order as their bits do, NaN above all, and a maximum of integers is vectorised.
    bits, worst = rows.view(np.int64), 0
    for k in range(len(bits)):
        worst = max(worst, bits[k] & 0x7FFF_FFFF_FFFF_FFFF)
    return squares, np.array([worst]).view(np.float64)[0]


def _primal_scale(b: Array, *ranges: tuple[Array, Array] | None) -> float:
    """The size that the constraints force on X, or failing that the size that they allow."""
    boxes = [box for box in ranges if box]
    forced = np.linalg.norm([np.linalg.norm(v) for v in [b, *(np.clip(0, *box) for box in boxes)]])
    sides = np.abs(np.concatenate([side for box in boxes for side in box])) if not forced else b[:0]
    allowed = sides[np.isfinite(sides) & (sides > 0)]
    return float(forced or (np.sort(allowed)[(len(allowed) - 1) // 2] if len(allowed) else 1.0))


def _extended(point: Point, layout: Layout, tail: Array | None = None) -> Point:
    """The point in a layout with one more block, which holds `tail` or zeros."""
    added = np.arange(point.layout.dimension, layout.dimension)
    if not len(added):
        return point
    values = np.append(point.values, np.zeros(len(added)) if tail is None else tail)
    return Point(
        layout, values, None if point.index is None else np.append(point.index, added), point.terms
    )
