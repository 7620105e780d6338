"""The errors of a solution, in float64, on the user's own data."""

from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm

from sdpframe.data import Array, Errors, Point, Problem, Solution
from sdpframe.judges.membership import block_violations
from sdpframe.judges.scales import typical_size
from sdpframe.support import check_time

# Up to this many entries, low-rank terms are written out whatever their rank.
FEW_ENTRIES = 20_000


class Assessment(NamedTuple):
    errors: Errors
    objective: float
    dual_objective: float


def assess(problem: Problem, solution: Solution, tol: float) -> Assessment:
    """The errors as norms over the whole problem. One far below `tol` may be overstated."""
    evidence = Evidence(problem, solution)
    return evidence.assessment(*evidence.outside(tol))


class Evidence:
    """What a solution leaves of each constraint, recomputed from the problem's data."""

    fineness: Any = 1.0  # the rounding errors in each block, over those of float64

    def __init__(self, problem: Problem, solution: Solution) -> None:
        self.problem, self.solution, X = problem, solution, solution.X
        layout, self.x_norms = problem.layout, X.block_norms()
        slack, self.dual_objective = problem.slack(solution)
        value, self.gradient, intercept = problem.tangent(X)
        if not problem.is_linear:
            slack += self.gradient.scaled(problem.sign)
            self.dual_objective += intercept
        self.residual, self.z_norms = slack - solution.Z, solution.Z.block_norms()
        # Written out, a wide factor is no larger, and is far quicker to measure.
        self.X, self.residual = (_written_out(point) for point in (X, self.residual))
        check_time()
        self.objective = problem.C.dot(self.X) + value
        self.gap, self.product = abs(self.objective - self.dual_objective), X.dot(solution.Z)
        self.residual_norms = self.residual.block_norms()
        # For 𝒜, then ℬ: the allowed value that is nearest to each row's own, and the difference.
        image = np.append(problem.A.apply(self.X), problem.B.apply(self.X))
        m = len(problem.b)
        self.sides = np.append(problem.b, image[m:].clip(problem.lower, problem.upper))
        self.misses = image - self.sides
        self.entry_misses = Point.of_terms(layout)
        if problem.entry_bounds:
            x = self.X.packed()
            x -= x.clip(*problem.entry_bounds)
            self.entry_misses = Point(layout, x[index := np.flatnonzero(x)], index)
        check_time()

    def outside(self, tol: float, rooms: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        """How far each block of X and of Z lies outside its cone, sharply enough for `rooms`."""
        found = []
        sides = (self.solution.X, self.x_norms), (self.solution.Z, self.z_norms)
        for k, (point, norms) in enumerate(sides):
            room = np.full(len(norms), tol * (1 + norm(norms)))
            room = np.fmin(room, rooms[k]) if rooms else room
            found.append(block_violations(point, room, k == 1, self.solution.X))
        return found[0], found[1]

    def assessment(self, x_outside: Array, z_outside: Array) -> Assessment:
        problem, x_norm, z_norm = self.problem, float(norm(self.x_norms)), float(norm(self.z_norms))
        cost = max(problem.C.norm(), self.gradient.norm())
        size = objective_size(self.objective, self.dual_objective, problem.offset)
        errors = Errors(
            primal=self._primal_error(x_norm),
            dual=float(norm(self.residual_norms)) / (1 + cost),
            gap=self.gap / (1 + size),
            complementarity=abs(self.product) / (1 + x_norm * z_norm),
            x_cone=float(x_outside.max()) / (1 + x_norm),
            z_cone=float(z_outside.max()) / (1 + z_norm),
        )
        offset = problem.offset
        return Assessment(errors, self.objective + offset, self.dual_objective + offset)

    def _primal_error(self, x_norm: float) -> float:
        problem, m = self.problem, len(self.problem.b)
        entries = self.entry_misses.norm() / (1 + x_norm)
        errors = [norm(self.misses[:m]) / (1 + norm(problem.b)), entries]
        if len(problem.B):
            norms = np.append(problem.A.norms(), problem.B.norms())
            sizes = 1 + abs(self.sides[m:]) + norms[m:] * min(typical_size(problem, norms), x_norm)
            errors.append(np.max(abs(self.misses[m:]) / sizes))
        return float(np.max(errors))


def _written_out(point: Point) -> Point:
    held = len(point.values) + 2 * sum(term.factor.size for term in point.terms)
    is_wide = point.terms and point.layout.dimension < max(2 * held, FEW_ENTRIES)
    return Point(point.layout, point.packed()) if is_wide else point


def objective_size(primal: float, dual: float, offset: float) -> float:
    """An offset may shrink the objective, and so tighten a test, but never loosens it."""
    return min(abs(primal) + abs(dual), abs(primal + offset) + abs(dual + offset))
