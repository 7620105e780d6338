"""Checks a would-be certificate on the user's own data.

It must pass two tests, neither of which changes when a row, b or C is scaled. It is exact for data
whose entries are each changed by a share BACKWARD_LIMIT at most, which no choice of units can
fake. And any solution that it fails to rule out is 1 / FORWARD_LIMIT times as large as the data,
in the units that equilibration chose.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Groups, SecondOrder
from sdpframe.data import Array, Certificate, Point, Problem, Rows, Solution, Status
from sdpframe.data.ranges import admissible, recession
from sdpframe.judges.membership import cone_violation
from sdpframe.judges.scales import index_sizes

BACKWARD_LIMIT = 1e-12
FORWARD_LIMIT = 1e-8
# A strict certificate can lose this share of each diagonal entry.
STRICT = 1e-9
# A cost that lies outside a ray's range counts this many times less. Otherwise one of size 1e8
# would put every ray beyond float64.
UNREACHED = 1000.0
ROUNDING = float(np.finfo(float).eps)


class Limits(NamedTuple):
    backward: float
    forward: float


USUAL = Limits(BACKWARD_LIMIT, FORWARD_LIMIT)


def certified(
    problem: Problem, ray: Solution, units: Array | None = None, limits: Limits = USUAL
) -> Certificate | None:
    """The certificate that a ray amounts to, if any: its multipliers, or else its X.

    The multipliers have the signs of the problem's own, and `units` is the size of each index.
    """
    units = np.ones(len(problem.layout.diagonal)) if units is None else units
    y, S = problem.sign * np.append(ray.y, ray.v), ray.S and ray.S.scaled(problem.sign)
    if y.any() or (S and S.values.any()):
        return _infeasibility(problem, units, y, S, limits)
    found = _unboundedness(_far_out(problem), units, ray.X, limits)
    y, v = np.zeros(len(problem.b)), np.zeros(len(problem.B))
    return found and replace(found, solution=replace(found.solution, y=y, v=v))


def is_strict(certificate: Certificate) -> bool:
    """Whether it lies inside its cones by more than rounding, on the indices that it uses.

    The cones of three dimensions have their own test of each entry.
    """
    ray = certificate.solution
    is_dual = certificate.status == Status.INFEASIBLE
    point, layout = ray.Z if is_dual else ray.X, ray.X.layout
    if ray.faces or layout.is_scalar.all():
        return True
    is_head = layout.is_psd[layout.block_of_index]
    is_head[layout.index_offsets[layout.blocks_of(SecondOrder)]] = True
    heads = layout.diagonal[is_head]
    shrunk = point - Point(layout, STRICT * point.at(heads), heads)
    return _backward_violation(shrunk, index_sizes(point), dual=is_dual) <= BACKWARD_LIMIT


def _far_out(problem: Problem) -> Problem:
    """A linear problem with the same improving rays.

    A ray must leave QX at 0. A logarithm grows without end on any ray that the cost does not
    oppose, so the trace of its block counts as a gain.
    """
    gain = problem.logarithmic_gain()
    if problem.quadratic:
        rows = problem.quadratic.rows()
        problem = problem.restated(A=problem.A.stacked(rows), b=np.pad(problem.b, (0, len(rows))))
    if gain:
        cost = Rows(problem.layout, sp.csr_array(problem.sign * problem.C.packed()[None]))
        problem = problem.restated(C=problem.C + gain).with_inequalities(cost, None, 0)
    return problem


def _infeasibility(
    problem: Problem, units: Array, y: Array, S: Point | None, limits: Limits
) -> Certificate | None:
    layout, m = problem.layout, len(problem.b)
    lower, upper = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
    y = admissible(y, lower, upper)
    used = np.flatnonzero(y)
    sides = np.where(y > 0, lower, upper)[used]
    rows = problem.A.stacked(problem.B).take(used).expanded()
    value, size = y[used] @ sides, np.abs(sides / rows.congruent(units).divisors()).max(initial=0)
    combination, magnitude = rows.adjoint(y[used]), _absolute(rows).adjoint(np.abs(y[used]))
    if S is not None and problem.entry_bounds:
        s = admissible(S.packed(), *problem.entry_bounds)
        S, sides = Point(layout, s), np.where(s > 0, *problem.entry_bounds)[s != 0]
        value += (s * layout.multiplicity())[s != 0] @ sides
        in_units = sides / layout.entry_scale(units, np.flatnonzero(s))
        size = max(size, np.abs(in_units).max(initial=0))
        combination, magnitude = combination + S, magnitude + Point(layout, np.abs(s))
    if not 0 < value < np.inf:
        return None

    cancelled = np.abs(combination.values) <= limits.backward * magnitude.values
    Z = replace(combination, values=np.where(cancelled, 0.0, -combination.values))
    if not _backward_violation(Z, index_sizes(magnitude), dual=True) <= limits.backward:
        return None
    if not _admitted(Z, magnitude, dual=True):
        return None
    doubt = np.abs(Z.values + combination.values) + ROUNDING * magnitude.values
    defect = replace(Z, values=doubt).congruent(units).norm()
    defect += cone_violation(Z.congruent(units), 0.0, dual=True)
    error = float(defect * size / value)
    if not error <= limits.forward:
        return None
    y, S = y / value, S and S.scaled(1 / value)
    proof = Solution(Point.of_terms(layout), y[:m], Z.scaled(1 / value), y[m:], S)
    return Certificate(Status.INFEASIBLE, proof, error)


def _unboundedness(problem: Problem, units: Array, X: Point, limits: Limits) -> Certificate | None:
    layout, x = problem.layout, X.packed()
    if problem.entry_bounds:
        x = np.clip(x, *recession(*problem.entry_bounds))
    X, sizes = Point(layout, x), index_sizes(Point(layout, x))
    gain = -problem.sign * problem.C.dot(X)
    if not 0 < gain < np.inf:
        return None
    magnitude = Point(layout, layout.entry_scale(sizes))
    rows = problem.A.stacked(problem.B).expanded()
    sides = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
    image = rows.apply(X)
    excess = np.abs(image - np.clip(image, *recession(*sides)))
    if not (excess <= limits.backward * _absolute(rows).apply(magnitude)).all():
        return None
    if not _backward_violation(X, sizes, dual=False) <= limits.backward:
        return None
    if not _admitted(X, Point(layout, np.abs(x)), dual=False):
        return None
    size = Point(layout, problem.C.packed() * (magnitude.values > 0)).congruent(units).norm()
    balanced = X.congruent(1 / units)
    defect = np.linalg.norm(excess / rows.congruent(units).divisors()) + ROUNDING * balanced.norm()
    defect += cone_violation(balanced, 0.0)
    error = float(defect * size / gain)
    if not error <= UNREACHED * limits.forward:
        return None
    on_range = defect * _reached(problem.C.congruent(units), balanced) / gain
    if not min(error, on_range) <= limits.forward:
        return None
    ray = Solution(X.scaled(1 / gain), np.zeros(0), Point.of_terms(layout))
    return Certificate(Status.UNBOUNDED, ray, error)


def _reached(C: Point, X: Point) -> float:
    """The size of C on the range of X, which in a turned basis may be far below its entries'."""
    blocks = zip(C.blocks(), X.blocks(), strict=True)
    products = (c @ x if c.ndim == 2 else c * np.linalg.norm(x) * (x != 0) for c, x in blocks)
    return float(np.linalg.norm([np.linalg.norm(product) for product in products]) / X.norm())


def _absolute(rows: Rows) -> Rows:
    return Rows(rows.layout, abs(rows.matrix))


def _admitted(point: Point, magnitude: Point, *, dual: bool) -> bool:
    """Whether the cones hold entry by entry: exp 40 is large, but no proof of infeasibility."""
    batches, radius = Groups.of(point.layout).batches, magnitude.scaled(BACKWARD_LIMIT)
    return all(b.admits(point.at(b.positions), radius.at(b.positions), dual) for b in batches)


def _backward_violation(point: Point, sizes: Array, *, dual: bool) -> float:
    """The violation of the cones, against the size of each index. One of size 0 must be 0."""
    if not point.values.any():
        return 0.0
    floor = 1e-60 * (sizes.max() or 1.0)
    return cone_violation(point.congruent(1 / np.maximum(sizes, floor)), 0.0, dual=dual)
