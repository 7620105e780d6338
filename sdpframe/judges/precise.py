"""The errors of a solution that has more digits than float64, or a dual that holds on a face."""

import numpy as np

from sdpframe.cones import PSD
from sdpframe.data import Array, Point, Problem, Solution, digits
from sdpframe.interior.membership import is_inside
from sdpframe.judges.errors import Evidence
from sdpframe.judges.faces import faces_of
from sdpframe.linalg import rational, unpack
from sdpframe.support import check_time


def evidence_of(problem: Problem, solution: Solution) -> Evidence:
    return (PreciseEvidence if solution.tails or solution.faces else Evidence)(problem, solution)


class PreciseEvidence(Evidence):
    """Whatever cancels is worked out anew in decimals, and only then rounded."""

    def __init__(self, problem: Problem, solution: Solution) -> None:
        super().__init__(problem, solution)
        self._own = own = digits.Digits(problem, solution)
        layout, rows = problem.layout, problem.A.stacked(problem.B).expanded().matrix
        with digits.precisely():
            slack = own.C + own.slope - digits.product(rows, own.y, transposed=True)
            slack = int(problem.sign) * (slack if own.S is None else slack - own.S)
            self.residual = Point(layout, (slack - own.Z).astype(float))
            image = digits.product(rows, own.X * layout.multiplicity().astype(object))
            sides = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
            self.misses = _beyond(image, *sides)
            if problem.entry_bounds:
                misses = _beyond(own.X, *problem.entry_bounds)
                self.entry_misses = Point(layout, misses[misses != 0], np.flatnonzero(misses))
            self.gap = abs(float(own.objective - own.dual_objective))
        self.sides = np.clip(image.astype(float), *sides)
        self.objective, self.dual_objective = float(own.objective), float(own.dual_objective)
        self.residual_norms, self.product = (
            self.residual.block_norms(),
            float(own.dot(own.X, own.Z)),
        )
        self.fineness = np.ones(len(layout.cones))
        for k, tail in enumerate(solution.tails, 1):
            self.fineness[tail.X.block_norms() + tail.Z.block_norms() > 0] = 2.0 ** (-53 * k)

    def outside(self, tol: float, rooms: tuple[Array, Array] | None = None) -> tuple[Array, Array]:
        found, layout = super().outside(tol, rooms), self.problem.layout
        faces, count = faces_of(self.problem, self.solution.faces), len(self.solution.limbs)
        if faces is None:
            return found[0] + np.inf, found[1] + np.inf
        for k, values in enumerate((self._own.X, self._own.Z)):
            on_faces = faces if k != self.problem.is_dual else {}
            for block in {*np.flatnonzero(~layout.is_scalar & (self.fineness < 1)), *on_faces}:
                cone, entries = layout.cones[block], values[layout.span(block)]
                room = min(tol, rooms[k][block] if rooms else tol) / 2
                if block in on_faces:
                    if not (order := on_faces[block].shape[1]):
                        found[k][block] = 0
                        continue
                    cone, entries = PSD(order), _compressed(entries, on_faces[block])
                limbs = digits.limbs_of(entries, count)
                shifts = (
                    s for s in (0.0, room / 1e3, room) if is_inside(cone, limbs, s, dual=k == 1)
                )
                found[k][block] = next(shifts, max(found[k][block], 4 * room))
        return found


def _beyond(values: Array, lower: Array, upper: Array) -> Array:
    below, above = ((values - digits.decimals(side)).astype(float) for side in (lower, upper))
    return np.asarray(below.clip(max=0) + above.clip(min=0))


def _compressed(entries: Array, V: Array) -> Array:
    """VᵀMV for a basis V of whole numbers, which is first made orthonormal."""
    n, order = V.shape
    with digits.precisely():
        Q = V * digits.decimals(np.ones(1))
        for j in range(order):
            check_time()
            used = np.flatnonzero(Q[:, j])
            shares = Q[used, j] @ Q[used, :j]
            if len(met := np.flatnonzero(shares)):
                Q[:, j] -= Q[:, met] @ shares[met]
            Q[:, j] /= (Q[:, j] @ Q[:, j]).sqrt()
        M = entries[unpack(np.arange(len(entries), dtype=float), n).astype(int)]
        compressed = rational.combinations(Q, rational.combinations(Q, M).T)
        return np.asarray(compressed[np.triu_indices(order)])
