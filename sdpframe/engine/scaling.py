"""The map between a presolved problem and the model that parts work on."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Model
from sdpframe.api.model import Units
from sdpframe.cones import Free, Layout
from sdpframe.data import Logarithms, Rows, SlackForm, Solution, admissible
from sdpframe.engine.presolve import Presolve
from sdpframe.engine.separation import Separation, extended, truncated, unbounded_beyond


class Scaling:
    """Rows to norm 1, a slack for each inequality, then b and C to norm 1.

    Row k of the model is the problem's over divisors[k]. `earlier` lends the set-up that holds.
    """

    def __init__(self, presolve: Presolve, earlier: "Scaling | None" = None) -> None:
        problem, user, scales = presolve.problem, presolve.restated, presolve.index_scale
        self._separation: Separation | None = None
        if problem.quadratic:
            before = earlier._separation if earlier else None
            self._separation = Separation(problem, problem.quadratic, before)
            problem = self._separation.problem
        self.presolve, self.problem = presolve, problem
        m, count = len(problem.b), len(problem.B)
        self.divisors = np.append(problem.A.divisors(), problem.B.divisors())
        if earlier and earlier.problem.A is problem.A and earlier.problem.B is problem.B:
            A, setup = earlier.model.A, earlier.model.setup if _alike(presolve, earlier) else {}
        else:
            A = _with_slacks(problem.A.stacked(problem.B).scaled(1 / self.divisors), count)
            setup = {}
        b = np.append(problem.b / self.divisors[:m], np.zeros(count))
        slack = problem.lower / self.divisors[m:], problem.upper / self.divisors[m:]
        bounds = None
        if problem.entry_bounds:
            L, U = problem.entry_bounds
            bounds = unbounded_beyond((L, np.maximum(L, U)), count)
        c_norm = user.C.norm()
        sizes = _primal_scale(b, slack, bounds), c_norm if problem.C is user.C else problem.C.norm()
        curvature = self._separation.curvature if self._separation else None
        log_det = presolve.problem.log_det
        self.primal_scale, self.dual_scale = scale, _ = _scales(*sizes, curvature, log_det)
        if curvature is not None:
            curvature = np.pad(curvature * (scale / self.dual_scale), (0, count))
        index_count = len(A.layout.diagonal) if log_det or scales is not None else 0
        if log_det:
            unit = problem.sign * scale * self.dual_scale
            constant = log_det.constant + np.log(scale) * log_det.weights.sum()
            weights = _padded(log_det.weights / unit, index_count, 0.0)
            log_det = Logarithms(A.layout, weights, constant / unit)
        self.model: Model = Model(
            C=extended(problem.C.scaled(problem.sign / self.dual_scale), A.layout),
            A=A,
            b=b / scale,
            equalities=m,
            slack_bounds=(slack[0] / scale, slack[1] / scale),
            entry_bounds=bounds and (bounds[0] / scale, bounds[1] / scale),
            index_scale=None if scales is None else _padded(scales, index_count, 1.0),
            units=Units(scale, self.dual_scale, float(np.linalg.norm(user.b)), c_norm),
            setup=setup,
            faces=presolve.faces,
            curvature=curvature,
            log_det=log_det,
            is_reduced=len(presolve.stack) > presolve.depth,
            rival_price=presolve.rival_price,
        )
        self.sizes = self.model.units[:2]  # that the data gives to X and to Z

    def to_user(self, solution: Solution) -> Solution:
        return self.presolve.backward(self.to_reduced(solution))

    def to_reduced(self, solution: Solution) -> Solution:
        """The presolved problem's solution or ray, from the model's."""
        problem, m = self.problem, len(self.problem.b)
        multiplier_scale = problem.sign * self.dual_scale
        v = admissible(solution.Z.at(self.model.slack_positions), *self.model.slack_bounds)
        y = multiplier_scale * (np.append(solution.y[:m], v) / self.divisors)
        X = truncated(solution.X, problem.layout).scaled(self.primal_scale)
        Z = truncated(solution.Z, problem.layout).scaled(self.dual_scale)
        S = solution.S and truncated(solution.S, problem.layout).scaled(multiplier_scale)
        own = Solution(X, y[:m], Z, y[m:], S)
        return self._separation.backward(own) if self._separation else own

    def to_model(self, start: Solution | None) -> Solution | None:
        """The model's solution, from the user's; None where a reduction cannot carry it over."""
        if not (own := self.presolve.forward(start)):
            return None
        own = self._separation.forward(own) if self._separation else own
        problem, layout, m = self.problem, self.model.layout, self.model.equalities
        multiplier_scale = problem.sign * self.dual_scale
        y = np.append(own.y, own.v) * self.divisors / multiplier_scale
        t = np.clip(problem.B.apply(own.X), problem.lower, problem.upper) / self.divisors[m:]
        X = extended(own.X, layout, t).scaled(1 / self.primal_scale)
        Z = extended(own.Z.scaled(1 / self.dual_scale), layout, y[m:])
        return Solution(X, y, Z, S=own.S and extended(own.S.scaled(1 / multiplier_scale), layout))


class Unscaled(Scaling):
    """A program as it stands, for a stage that needs no set-up, or no rounding."""

    def __init__(self, presolve: Presolve) -> None:
        self.presolve, self.problem = presolve, (problem := presolve.problem)
        assert isinstance(problem, SlackForm)
        self.divisors, C, Q = np.ones(len(problem.b)), problem.C, problem.quadratic
        self.sizes = float(np.linalg.norm(problem.b)), float(np.linalg.norm(C.values))
        curvature = problem.sign * Q.matrix.diagonal() if Q else None
        rows = problem.A, problem.b, len(problem.b), (problem.lower, problem.upper)
        C, units = C.scaled(problem.sign), Units(1.0, 1.0, *self.sizes)
        self.model = Model(C, *rows, units=units, curvature=curvature, program=problem.plain)
        vars(self.model)["_quadratic"] = Q and replace(Q, matrix=problem.sign * Q.matrix)

    def to_reduced(self, solution: Solution) -> Solution:
        return solution.mapped(lambda own: own.with_multipliers_times(self.problem.sign))

    def to_model(self, start: Solution | None) -> Solution | None:
        own = self.presolve.forward(start)
        return own and self.to_reduced(own)


def _alike(presolve: Presolve, earlier: Scaling) -> bool:
    """A face depends on b, and the set-up on the faces."""
    return [f.row for f in presolve.faces.values()] == [f.row for f in earlier.model.faces.values()]


def _with_slacks(rows: Rows, count: int) -> Rows:
    """The rows, with a slack of its own subtracted from each of the last `count`."""
    if not count:
        return rows
    slacks = -sp.eye_array(len(rows), count, k=count - len(rows), format="csr")
    layout = Layout([*rows.layout.cones, Free(count)])
    return Rows(layout, sp.hstack([rows.matrix, slacks], format="csr"), rows.terms)


def _primal_scale(b: Array, *ranges: tuple[Array, Array] | None) -> float:
    """The size that the constraints force on X, or failing that the size that they allow, or 0."""
    boxes = [box for box in ranges if box]
    forced = np.linalg.norm([np.linalg.norm(v) for v in [b, *(np.clip(0, *box) for box in boxes)]])
    sides = np.abs(np.concatenate([side for box in boxes for side in box])) if not forced else b[:0]
    allowed = sides[np.isfinite(sides) & (sides > 0)]
    return float(forced or (np.sort(allowed)[(len(allowed) - 1) // 2] if len(allowed) else 0.0))


def _scales(
    primal: float, dual: float, curvature: Array | None, log_det: Logarithms | None
) -> tuple[float, float]:
    """The sizes of X and of the objective's gradient, from those that b and C give, if any."""
    q = 0.0 if curvature is None else float(np.median(curvature[curvature > 0]))
    w = float(np.abs(log_det.weights).sum()) if log_det else 0.0
    if not primal:  # X is where the objective's terms balance
        primal = (max(dual / q, (w / q) ** 0.5) if q else dual and w / dual) or 1.0
    return primal, max(dual, q * primal, w / primal) or 1.0


def _padded(values: Array, length: int, filler: float) -> Array:
    return np.append(values, np.full(length - len(values), filler))
