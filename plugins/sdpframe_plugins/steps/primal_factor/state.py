"""The iterate of the factored step."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from sdpframe.api import OBJECTIVE_FLOOR, Array, Model, Residuals, State, kernel
from sdpframe.data import Point, Solution
from sdpframe.linalg import Symmetric, Term, blas

from .active_set import Survey
from .factor import principal_axes
from .operators import Operators
from .structure import Structure, row_dots

# Errors of M and X are relative to their norms, or to this where one is nearly 0.
SLACK_FLOOR = 0.01
# Columns with less than this share of X's largest eigenvalue are left out of a solution.
NEGLIGIBLE = 1e-13
# Below this share, rounding hides a column's direction.
RESOLVED = 1e-11

# The share of the objective, in tolerances, that a face's finite multiplier may cost the
# dual. A smaller one takes a larger multiplier, which asks more accuracy of X.
LIFT_SHARE = 1.0

# The factor of X, and the terms that M gains to become Z.
Split = tuple[Array, tuple[Term, ...]]


@kernel
def _subtract_scaled_rows(out: Array, scales: Array, R: Array) -> None:
    for i in range(len(R)):
        for c in range(R.shape[1]):
            out[i, c] -= scales[i] * R[i, c]


class Pair:
    """X = RRᵀ and the slack M = C − 𝒜ᵀy, where the spheres' multipliers are those that fit R best.

    Nothing changes a pair once it is made.
    """

    def __init__(self, structure: Structure, operators: Operators, R: Array, y: Array) -> None:
        self.structure, self.R, self.y, equality = structure, R, y.copy(), structure.equality
        self.y[structure.spheres] = 0
        if equality:
            self.y[equality.row] = 0
        self.slack = operators.slack(self.y)
        MR = pulled = self.slack @ R
        if equality:
            self.pull = equality.fitted(R, MR)
            pulled = MR + equality.Q @ self.pull
        fitted = structure.group_sums(row_dots(pulled, R)) / structure.sizes
        self.y[structure.spheres], shift = fitted, structure.by_index(fitted) * structure.weight
        self.slack.sparse.data[operators.diagonal] -= shift
        _subtract_scaled_rows(MR, shift, R)
        self.image = operators.image(R, R)
        self.targets = structure.targets(self.image, self.y)
        self._RMR = blas.matmul(R.T, MR)
        self.objective = float(self._RMR.trace() + self.y @ self.image)
        self.off_face = self.slack  # as it is before a face has its say
        if equality:
            self.y[equality.row] = equality.multiplier(R, self.pull)
            is_face = not equality.radius
            self.slack = equality.on_face(self.slack) if is_face else operators.slack(self.y)
            MR = self.slack @ R
            self._RMR = blas.matmul(R.T, MR)
        self.values, self.axes = principal_axes(R)  # of X
        self.x_norm, self.slack_norm = float(np.linalg.norm(self.values)), self.slack.norm()
        self.slack_size = max(self.slack_norm, SLACK_FLOOR)
        square = np.vdot(blas.matmul(MR.T, MR), (self.axes * self.values) @ self.axes.T)
        # ‖MX‖ relative to ‖M‖‖X‖.
        size = self.slack_size * max(self.x_norm, SLACK_FLOOR)
        self.overlap = math.sqrt(max(square, 0.0)) / size

    @cached_property
    def in_range(self) -> tuple[Array, Array]:
        """B such that Q = RB is an orthonormal basis of X's eigenvectors, and QᵀMQ."""
        kept = self.values > RESOLVED * self.values[0]
        B = self.axes[:, kept] / np.sqrt(self.values[kept])
        return B, B.T @ self._RMR @ B

    @cached_property
    def survey(self) -> Survey | None:
        return Survey(self.structure, self.R) if self.structure.entry_bounds else None

    def thin_factor(self) -> Array:
        """R with orthogonal columns, longest first, and none that is negligible."""
        return blas.matmul(self.R, self.axes[:, self.values > NEGLIGIBLE * self.values[0]])

    def true_gap(self, violation: float) -> float:
        """The relative loss in the dual objective from making M + violation·I the slack."""
        return violation * float(self.values.sum()) / (abs(self.objective) + OBJECTIVE_FLOOR)

    def with_terms(self, terms: tuple[Term, ...]) -> Symmetric:
        return Symmetric(self.slack.sparse, self.slack.dense, self.slack.terms + terms)


class FactorState(State):
    """A pair, and what the projection found out about it."""

    in_cones = "X"

    def __init__(self, model: Model, structure: Structure, R: Array, y: Array, tol: float) -> None:
        self._tol = tol
        self._accuracy: float | None = None
        self.model, self.structure, self.operators = model, structure, Operators(model, structure)
        self.steps = 0  # inner steps so far
        self.calm = math.inf  # the steps after which the sweeps' over-relaxation stops growing
        self.least_miss = math.inf  # of a low-rank equality, since that was last lowered
        self.violation = 0.0  # an estimate of −λmin(M), or 0
        self.looked = self.refuted = 0  # the steps at the last look at λmin(M), and last failure
        self.cone = 0.0  # how far the pair is from a split, on the scale of the tolerance
        self.is_settled = False  # whether it is within the tolerance, as far as is known
        self.strict = True  # whether the true gap holds the solve back
        self.missed = R[:, :0]  # eigenvectors of M that R should take up, lowest first
        self.move(R, y)

    @property
    def accuracy(self) -> float | None:
        """On a face, ZX = 0 holds only there, so no split is made."""
        return None if self.structure.has_face else self._accuracy

    @accuracy.setter
    def accuracy(self, value: float | None) -> None:
        self._accuracy = value

    def activate(self, positions: Array) -> None:
        """Keep the bounds of these entries as rows. Those that stay keep their multipliers."""
        m, old = len(self.model.b), self.structure.active
        _, now, before = np.intersect1d(positions, old, assume_unique=True, return_indices=True)
        y = np.append(self.y[:m], np.zeros(len(positions)))
        y[m + now] = self.y[m + before]
        self.structure = self.structure.with_active(positions)
        self.operators = Operators(self.model, self.structure)
        self.move(self.R, y)

    def move(self, R: Array, y: Array) -> None:
        self.R, self.y = R, y
        self._pair: Pair | None = None
        self.split: Callable[[], Split] | None = None

    @property
    def pair(self) -> Pair:
        if self._pair is None:
            self._pair = Pair(self.structure, self.operators, self.R, self.y)
        return self._pair

    def residuals(self) -> Residuals:
        """Those of the pair; the dual one is how far the split may move it."""
        pair, m = self.pair, len(self.model.b)
        misses = pair.image - pair.targets
        dual = max(pair.overlap, self.violation / pair.slack_size)
        objectives = pair.objective, float(pair.y @ pair.targets)
        entry = pair.survey.error(misses[m:], pair.x_norm) if pair.survey else 0.0
        norms = pair.x_norm, pair.slack_norm
        return Residuals(misses[:m], dual, *objectives, *norms, entry, self.cone)

    def solution(self) -> Solution:
        return self.snapshot()()

    def snapshot(self) -> Callable[[], Solution]:
        pair, split = self.pair, None if self.structure.has_face else self.split
        return lambda: self._solution(pair, split() if split else (pair.thin_factor(), ()))

    def draft(self) -> Solution:
        return self.rough_snapshot()()

    def rough_snapshot(self) -> Callable[[], Solution]:
        pair = self.pair
        return lambda: self._solution(pair, (pair.thin_factor(), ()))

    def _solution(self, pair: Pair, split: Split) -> Solution:
        model, structure, (R, terms) = self.model, pair.structure, split
        rows, block = structure.slack_rows, structure.block
        slacks = (model.b[rows] - pair.targets[rows]) / structure.slack_weights
        X = Point.of_entries(model.layout, structure.slack_positions, slacks)
        X += Point.of_terms(model.layout, Term(block, R, np.ones(R.shape[1])))
        y, S, equality = pair.y[: len(model.b)].copy(), None, structure.equality
        if equality and not equality.radius:
            margin = LIFT_SHARE * self._tol / pair.true_gap(1.0)
            y[equality.row] = equality.lift(pair.off_face, margin)
        Z = model.C - model.A.adjoint(y)
        if structure.entry_bounds:
            values = pair.y[len(y) :] * structure.active_weights
            S = Point(model.layout, values, structure.span.start + structure.active)
            Z -= S
        terms = tuple(Term(block, term.factor, term.weights) for term in terms)
        return Solution(X, y, Point(Z.layout, Z.values, Z.index, Z.terms + terms), S=S)

    def save(self) -> dict[str, Array]:
        counts = np.array([self.steps, self.strict, self.looked, self.refuted])
        sizes = np.array([self.violation, self.cone, self.work, self.calm, self.least_miss])
        active = self.structure.active
        arrays = {"R": self.R, "y": self.y, "missed": self.missed, "watched": active}
        return {**arrays, "counts": counts, "sizes": sizes}

    def restore(self, memory: dict[str, Array]) -> None:
        if self.structure.entry_bounds:
            self.activate(memory["watched"])
        self.move(memory["R"], memory["y"])
        self.steps, strict, self.looked, self.refuted = map(int, memory["counts"])
        self.violation, self.cone, self.work, self.calm, self.least_miss = memory["sizes"].tolist()
        self.strict, self.missed = bool(strict), memory["missed"]
