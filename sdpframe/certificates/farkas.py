"""Checks a would-be certificate on the user's own data.

It must pass two tests, neither of which changes when a row, b or C is scaled. It is exact for data
whose entries are each changed by a share BACKWARD_LIMIT at most, which no choice of units can
fake. And any solution that it fails to rule out is 1 / FORWARD_LIMIT times as large as the data,
in the units that equilibration chose.
"""

from dataclasses import replace

import numpy as np

from sdpframe.arrays import Array
from sdpframe.model import entry_scale
from sdpframe.point import Point
from sdpframe.presolve.equilibration import congruent, congruent_rows, largest_in_cones
from sdpframe.presolve.reduction import Reduction
from sdpframe.problem import Problem
from sdpframe.result import Certificate, Status
from sdpframe.rows import Rows
from sdpframe.solution import Solution
from sdpframe.spectrum import cone_violation
from sdpframe.stopping import admissible

BACKWARD_LIMIT = 1e-12
FORWARD_LIMIT = 1e-8
ROUNDING = float(np.finfo(float).eps)


def infeasibility(
    problem: Problem, reduction: Reduction, y: Array, S: Point | None = None
) -> Certificate | None:
    """The certificate that the multipliers y of all rows, and S, amount to, if they do."""
    layout, m, units = problem.layout, len(problem.b), _units(problem, reduction)
    lower, upper = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
    y = admissible(y, lower, upper)
    used = np.flatnonzero(y)
    sides = np.where(y > 0, lower, upper)[used]
    rows = reduction.rows.take(used).expanded()
    value, size = y[used] @ sides, np.abs(sides / _norms(rows, units)).max(initial=0)
    combination, magnitude = rows.adjoint(y[used]), _absolute(rows).adjoint(np.abs(y[used]))
    if S is not None and problem.entry_bounds:
        s = admissible(S.packed(), *problem.entry_bounds)
        S, sides = Point(layout, s), np.where(s > 0, *problem.entry_bounds)[s != 0]
        value += (s * layout.multiplicity())[s != 0] @ sides
        size = max(
            size, np.abs(sides / entry_scale(layout, units, np.flatnonzero(s))).max(initial=0)
        )
        combination, magnitude = combination + S, magnitude + Point(layout, np.abs(s))
    if not 0 < value < np.inf:
        return None

    cancelled = np.abs(combination.values) <= BACKWARD_LIMIT * magnitude.values
    Z = replace(combination, values=np.where(cancelled, 0.0, -combination.values))
    if not _backward_violation(Z, _line_sizes(magnitude), dual=True) <= BACKWARD_LIMIT:
        return None
    doubt = np.abs(Z.values + combination.values) + ROUNDING * magnitude.values
    defect = congruent(replace(Z, values=doubt), units).norm()
    error = float((defect + cone_violation(congruent(Z, units), 0.0, dual=True)) * size / value)
    if not error <= FORWARD_LIMIT:
        return None
    y, S = y / value, S and S.scaled(1 / value)
    proof = Solution(Point.of_terms(layout), y[:m], Z.scaled(1 / value), y[m:], S)
    return Certificate(Status.INFEASIBLE, proof, error)


def unboundedness(problem: Problem, reduction: Reduction, X: Point) -> Certificate | None:
    """The certificate that X amounts to, if it is a ray that improves the objective."""
    layout, x = problem.layout, X.packed()
    if problem.entry_bounds:
        x = np.clip(x, *recession(*problem.entry_bounds))
    X, lines = Point(layout, x), _line_sizes(Point(layout, np.abs(x)))
    gain = -problem.sign * problem.C.dot(X)
    if not 0 < gain < np.inf:
        return None
    magnitude = Point(layout, entry_scale(layout, lines, np.arange(layout.dimension)))
    rows = reduction.rows.expanded()
    sides = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
    image = rows.apply(X)
    excess = np.abs(image - np.clip(image, *recession(*sides)))
    if not (excess <= BACKWARD_LIMIT * _absolute(rows).apply(magnitude)).all():
        return None
    if not _backward_violation(X, lines, dual=False) <= BACKWARD_LIMIT:
        return None
    units = _units(problem, reduction)
    size = congruent(Point(layout, problem.C.packed() * (magnitude.values > 0)), units).norm()
    balanced = congruent(X, 1 / units)
    defect = np.linalg.norm(excess / _norms(rows, units)) + ROUNDING * balanced.norm()
    error = float((defect + cone_violation(balanced, 0.0)) * size / gain)
    if not error <= FORWARD_LIMIT:
        return None
    y, v = np.zeros(len(problem.b)), np.zeros(len(problem.B))
    return Certificate(
        Status.UNBOUNDED, Solution(X.scaled(1 / gain), y, Point.of_terms(layout), v), error
    )


def recession(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The directions in which a box goes on for ever, as a box."""
    return np.where(np.isfinite(lower), 0.0, -np.inf), np.where(np.isfinite(upper), 0.0, np.inf)


def _units(problem: Problem, reduction: Reduction) -> Array:
    lines = reduction.line_scale
    return np.ones(len(problem.layout.diagonal)) if lines is None else lines


def _norms(rows: Rows, units: Array) -> Array:
    norms = congruent_rows(rows, units).norms()
    return np.where(norms > 0, norms, 1.0)


def _absolute(rows: Rows) -> Rows:
    return Rows(rows.layout, abs(rows.matrix))


def _line_sizes(magnitude: Point) -> Array:
    """The root of each diagonal entry; a second-order block shares its largest."""
    layout = magnitude.layout
    return np.asarray(np.sqrt(largest_in_cones(layout, magnitude.at(layout.diagonal))))


def _backward_violation(point: Point, lines: Array, *, dual: bool) -> float:
    """The violation of the cones, line by line against `lines`. A line of size 0 must be 0."""
    if not point.values.any():
        return 0.0
    floor = 1e-60 * (lines.max() or 1.0)
    return cone_violation(congruent(point, 1 / np.maximum(lines, floor)), 0.0, dual=dual)
