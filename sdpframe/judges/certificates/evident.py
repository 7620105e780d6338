"""Certificates that need no iteration: bounds that cross, and empty rows."""

import numpy as np

from sdpframe.data import SAME_BOUND, Array, Certificate, Point, Problem, Solution, Status
from sdpframe.judges.certificates.farkas import certified

# An empty row's right-hand side below this share of the largest is taken for rounding.
NOISE = 1e-15


def evident(problem: Problem) -> Certificate | None:
    has_bounds = len(problem.lower) or problem.entry_bounds
    return (_crossed_bounds(problem) if has_bounds else None) or _empty_row(problem)


def _crossed_bounds(problem: Problem) -> Certificate | None:
    """One multiplier stands for a pair, on both bounds at once, which cancel in Z."""
    layout, zero = problem.layout, Point.of_terms(problem.layout)
    v, S = _crossing(problem.lower, problem.upper), None
    if problem.entry_bounds and not v.any():
        S = Point(layout, _crossing(*problem.entry_bounds) / layout.multiplicity())
    if not (v.any() or (S is not None and S.values.any())):
        return None
    return Certificate(Status.INFEASIBLE, Solution(zero, np.zeros(len(problem.b)), zero, v, S), 0.0)


def _empty_row(problem: Problem) -> Certificate | None:
    is_empty = np.append(problem.A.norms(), problem.B.norms()) == 0
    if not is_empty.any():
        return None
    forced = np.append(problem.b, np.clip(0, problem.lower, problem.upper))
    worst, zero = np.abs(forced * is_empty).argmax(), Point.of_terms(problem.layout)
    if not is_empty[worst] or abs(forced[worst]) <= NOISE * np.abs(forced).max():
        return None
    multipliers = np.where(np.arange(len(forced)) == worst, problem.sign * np.sign(forced), 0.0)
    y, v = np.split(multipliers, [len(problem.b)])
    return certified(problem, Solution(zero, y, zero, v))


def _crossing(lower: Array, upper: Array) -> Array:
    """1 / (lower − upper) at the first place where lower exceeds upper, and 0 elsewhere."""
    multipliers = np.zeros(len(lower))
    first = np.flatnonzero(lower > upper)
    first = first[lower[first] - upper[first] > SAME_BOUND * np.abs(lower[first])][:1]
    multipliers[first] = 1 / (lower[first] - upper[first])
    return multipliers
