"""Bounds for cones that offer a `Support`, proven on the semidefinite relaxation that it gives.

Such a block becomes free, under the support's row. Each of its matrices is tied to a new block.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Free, Hermitian, Layout, Support
from sdpframe.data import Answer, Array, Names, Point, Problem, Proof, Rows, Solution, Sparse
from sdpframe.judges.proofs.ceiling import proof_of
from sdpframe.judges.proofs.combinations import SEARCH, Solve
from sdpframe.linalg import Hermitians

# Below 1/√2. Shrinking the entries off its diagonal keeps a matrix semidefinite.
SHRUNK = 0.7071067811865474
# A row's multiplier leaves this share of its first entry's slack, so that the sign is certain.
LEFT = 1e-13
# Where the bound is this far from the objectives, the relaxation's own multipliers are sought.
LOOSE, MOST_ENTRIES, FINE = 1e-4, 2e4, {"tol": 1e-7, "gap_tol": 1e-7}


def outer_proof(problem: Problem, solution: Solution, solve: Solve) -> Proof | None:
    """None where no cone offers a support."""
    if all(cone.has_projection for cone in problem.cones) or problem.is_dual:
        return None
    if problem.names.no_bound or not problem.is_linear:
        return Proof(None, problem.names.no_bound or "With these cones, the cost must be linear.")
    x, layout = np.nan_to_num(solution.X.packed()), problem.layout
    offered = {k: cone.support(x[layout.span(k)]) for k, cone in enumerate(problem.cones)}
    if not (supports := {k: support for k, support in offered.items() if support}):
        return None
    outer, claim = _Relaxation(problem, supports, solve), problem.value(solution.X)
    proofs = [proof_of(outer.problem, outer.carried(problem, solution), None, outer.solve)]
    is_loose = proofs[0].value is not None and abs(proofs[0].value - claim) > LOOSE * (
        1 + abs(claim)
    )
    if is_loose and outer.problem.layout.dimension <= MOST_ENTRIES:
        better = solve(outer.problem, **SEARCH | FINE).solution
        proofs.append(proof_of(outer.problem, better, None, outer.solve))
    best = max(proofs, key=lambda own: -math.inf if own.value is None else problem.sign * own.value)
    count = len(problem.cones)
    return Proof(best.value, best.reason, (math.inf,) * count, (0.0,) * count, best.margin)


class _Relaxation:
    def __init__(self, problem: Problem, supports: dict[int, Support], solve: Solve) -> None:
        self._given, self._solve, old = problem, solve, problem.layout
        same, cones = sp.eye_array(old.dimension, format="csr"), list(old.cones)
        rows, ties, self._firsts = [], [], old.offsets[list(supports)]
        for block, support in supports.items():
            cones[block], own = Free(old.cones[block].width), same[old.span(block)]
            rows.append(sp.csr_array(support.row[None]) @ own)
            for space, first in support.matrices:
                cones.append((Hermitian if space.is_complex else PSD)(space.n))
                ties.append(_held(space) @ own[first : first + space.width])
        self._rows, self._ties, new = sp.vstack(rows, "csr"), sp.vstack(ties, "csr"), Layout(cones)
        self._twice, count = new.multiplicity()[old.dimension :], self._ties.shape[0]
        links = sp.hstack([-self._ties, sp.diags_array(1 / self._twice)], "csr")
        A, b = _within(new, problem.A).stacked(Rows(new, links)), np.pad(problem.b, (0, count))
        data = {"C": _padded(new, problem.C), "A": A, "b": b, "B": _within(new, problem.B)}
        if bounds := problem.entry_bounds:
            ends = zip(bounds, (-math.inf, math.inf), strict=True)
            data["entry_bounds"] = tuple(np.append(side, np.full(count, end)) for side, end in ends)
        wider = problem.restated(names=Names(), **data)
        self.problem = wider.with_inequalities(_within(new, Rows(old, self._rows)), 0.0)

    def carried(self, problem: Problem, solution: Solution) -> Solution:
        """With multipliers for the supports' rows and the ties, which take up the slack."""
        z, new = np.nan_to_num(problem.slack(solution)[0].packed()), self.problem.layout
        u = z[self._firsts].clip(0) * (1 - LEFT)
        own = self._with_ties(problem, solution, z - u @ self._rows)
        x = solution.X.packed()
        X, S = Point(new, np.append(x, self._ties @ x)), solution.S and _padded(new, solution.S)
        return Solution(X, own, Point.of_terms(new), np.append(solution.v, problem.sign * u), S)

    def _with_ties(self, problem: Problem, solution: Solution, slack: Array) -> Array:
        squares = self._twice @ self._ties.multiply(self._ties)
        shares = self._ties @ (slack / np.where(squares > 0, squares, 1))
        return np.append(solution.y, -problem.sign * self._twice * shares)

    def solve(self, asked: Problem, **settings: Any) -> Answer:
        """The largest trace of the relaxation, by way of the cones themselves, which is quicker."""
        given, old, costs = self._given, self._given.layout, asked.C.packed()
        C = Point(old, costs[: old.dimension] + (self._twice * costs[old.dimension :]) @ self._ties)
        data = {"C": C, "B": _within(old, asked.B), "lower": asked.lower, "upper": asked.upper}
        own = given.restated(maximize=asked.maximize, offset=0.0, names=Names(), **data)
        answer = self._solve(own, **settings | FINE)
        found = self.carried(own, answer.solution)
        y = self._with_ties(own, answer.solution, own.slack(answer.solution)[0].packed())
        y[len(given.b) :] += self._twice * costs[old.dimension :]  # the new blocks' own cost
        return replace(answer, solution=replace(found, y=y, v=answer.solution.v))


def _within(layout: Layout, rows: Rows) -> Rows:
    """Rows that meet only the entries that both layouts have."""
    M = rows.matrix
    matrix = sp.csr_array((M.data, M.indices, M.indptr), (len(rows), layout.dimension))
    return Rows(layout, matrix, rows.terms)


def _padded(layout: Layout, point: Point) -> Point:
    return Point(layout, np.pad(point.packed(), (0, layout.dimension - point.layout.dimension)))


def _held(space: Hermitians) -> Sparse:
    """`space.held` with numbers that lean to the safe side of √2."""
    held = space.held.copy()
    sizes = np.where(space.i == space.j, 1.0, SHRUNK) / (1 + space.is_complex)
    held.data = np.sign(held.data) * sizes[held.indices]
    return held
