"""The errors of a solution, in float64, on the user's own data."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdpframe.arrays import Array
from sdpframe.model import support
from sdpframe.point import Point
from sdpframe.problem import Problem
from sdpframe.settings import Settings
from sdpframe.solution import Solution
from sdpframe.spectrum import cone_violation


@dataclass(frozen=True)
class Errors:
    """Relative errors. `gap_tol` bounds the gap, and `tol` the rest."""

    primal: float  # the paper's r_P, or the violation of inequalities or entry bounds if larger
    dual: float  # the paper's r_D
    gap: float  # |p − d| / (1 + |p| + |d|)
    complementarity: float = 0.0  # |⟨X,Z⟩| / (1 + ‖X‖‖Z‖)
    x_cone: float = 0.0  # X's most negative eigenvalue, relative to 1 + ‖X‖
    z_cone: float = 0.0

    def distance(self, settings: Settings) -> float:
        """The largest ratio of an error to its tolerance; infinite if one is NaN."""
        rest = self.primal, self.dual, self.complementarity, self.x_cone, self.z_cone
        if math.isnan(sum(rest) + self.gap):
            return math.inf
        return float(max(max(rest) / settings.tol, self.gap / settings.gap_tolerance))


class Assessment(NamedTuple):
    errors: Errors
    objective: float
    dual_objective: float


def assess(problem: Problem, solution: Solution, tol: float) -> Assessment:
    """Recompute everything. A negative eigenvalue far below `tol` may be overstated."""
    X, Z = solution.X, solution.Z
    combination, value = dual_combination(problem, solution, problem.sign)
    residual = (problem.C - combination).scaled(problem.sign) - Z
    x_norm, z_norm, objective = X.norm(), Z.norm(), problem.C.dot(X)
    errors = Errors(
        primal=primal_error(problem, X),
        dual=residual.norm() / (1 + problem.C.norm()),
        gap=relative_gap(objective, value, problem.offset),
        complementarity=abs(X.dot(Z)) / (1 + x_norm * z_norm),
        x_cone=cone_violation(X, tol * (1 + x_norm)) / (1 + x_norm),
        z_cone=cone_violation(Z, tol * (1 + z_norm), dual=True) / (1 + z_norm),
    )
    return Assessment(errors, objective + problem.offset, value + problem.offset)


def relative_gap(primal: float, dual: float, offset: float, floor: float = 1.0) -> float:
    """An offset may shrink the objective, and so tighten the test, but never loosens it."""
    size = min(abs(primal) + abs(dual), abs(primal + offset) + abs(dual + offset))
    return abs(primal - dual) / (floor + size)


def primal_error(problem: Problem, X: Point) -> float:
    norm = np.linalg.norm
    errors = [norm(problem.A.apply(X) - problem.b) / (1 + norm(problem.b))]
    if len(problem.B):
        image = problem.B.apply(X)
        violation = _violation(image, problem.lower, problem.upper)
        norms = problem.B.norms()
        typical = min(typical_size(problem, np.append(problem.A.norms(), norms)), X.norm())
        errors.append(np.max(abs(violation) / (1 + abs(image - violation) + norms * typical)))
    if problem.entry_bounds:
        violation = _violation(X.packed(), *problem.entry_bounds)
        errors.append(Point(problem.layout, violation).norm() / (1 + X.norm()))
    return float(np.max(errors))


def typical_size(problem: Problem, norms: Array) -> float:
    """The median size that a right-hand side or bound gives to X; `norms` are those of 𝒜 and ℬ."""
    sides = np.abs(np.concatenate([problem.b, problem.lower, problem.upper]))
    norms = np.append(norms, norms[len(problem.b) :])
    telling = np.isfinite(sides) & (sides > 0) & (norms > 0)
    sizes = sides[telling] / norms[telling]
    return (
        float(np.partition(sizes, middle := (len(sizes) - 1) // 2)[middle]) if len(sizes) else 1.0
    )


def _violation(values: Array, lower: Array, upper: Array) -> Array:
    return np.asarray(np.maximum(values - upper, 0) + np.minimum(values - lower, 0))


def admissible(multipliers: Array, lower: Array, upper: Array) -> Array:
    """The multipliers, with 0 for each that points at a bound that is not there."""
    return np.where(np.isfinite(np.where(multipliers > 0, lower, upper)), multipliers, 0.0)


def dual_combination(problem: Problem, solution: Solution, sign: float) -> tuple[Point, float]:
    """𝒜ᵀy + ℬᵀv + S and its dual objective, leaving out multipliers of the wrong sign."""
    combination, value = problem.A.adjoint(solution.y), float(problem.b @ solution.y)
    if len(problem.B):
        v = admissible(sign * solution.v, problem.lower, problem.upper)
        combination += problem.B.adjoint(sign * v)
        value += sign * support(v, problem.lower, problem.upper)
    if problem.entry_bounds and solution.S is not None:
        S = admissible(sign * solution.S.packed(), *problem.entry_bounds)
        combination += Point(problem.layout, sign * S)
        value += sign * support(S * problem.layout.multiplicity(), *problem.entry_bounds)
    return combination, value
