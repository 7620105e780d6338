"""Restates a theta problem with one more index, a sparse cost and a diagonal of ones."""

from dataclasses import dataclass

import numpy as np

from sdpframe.api import Array, Reduced, Settings
from sdpframe.cones import PSD, Layout
from sdpframe.data import Point, Problem, Rows, Solution, Term
from sdpframe_plugins.reductions.sparsity.completion import MARGIN

from .form import ThetaForm, form_of, with_rows, with_slack

# Unless it is named, the reduction asks for a component of this order, and at most this mean
# degree and share of the possible edges. Otherwise dense steps are quicker than a thin factor's.
LEAST_ORDER, MOST_DEGREE, FULLEST = 50, 25, 0.17
# A graph that may be symmetric is left to that reduction, unless it is this large and sparse.
SURE_ORDER, SURE_DEGREE = 300, 8
# It may be symmetric while this many rounds of colouring tell apart less than this share of it.
ROUNDS, DISTINCT = 4, 0.7


class Lift:
    """X becomes the Gram matrix of unit vectors: v₀, and a vᵢ that is v₀ where vertex i is chosen.

    With xᵢ = (v₀ + vᵢ)/2, the problem is max Σ sᵢ²‖xᵢ‖² subject to xᵢ ⊥ xⱼ on the edges.
    """

    priority = 27

    def __init__(self, settings: Settings) -> None:
        self._is_named = settings.presolve != "auto"

    def apply(self, problem: Problem) -> Reduced | None:
        n = problem.layout.sizes[0]
        degree = 2 * len(problem.b) / n
        if not self._is_named and (n < LEAST_ORDER or degree > min(MOST_DEGREE, FULLEST * n)):
            return None
        if not (form := form_of(problem)):
            return None
        largest = n if form.components is None else np.bincount(form.components).max()
        is_sure = self._is_named or (largest >= SURE_ORDER and degree <= SURE_DEGREE)
        if is_sure or (largest >= LEAST_ORDER and _colours(form) >= DISTINCT * n):
            return lifted(problem, form)
        return None


def _colours(form: ThetaForm) -> int:
    """How many kinds of vertex there are, by their weights and those of their surroundings."""
    n, ends = len(form.s), np.append(form.i, form.j)
    codes, others = np.random.default_rng(0).integers(2**32, size=(2, n)), np.append(form.j, form.i)
    kinds, colour = np.unique(np.abs(form.s).astype(np.float32), return_inverse=True)
    for _ in range(ROUNDS):
        sums = codes[0, colour] + np.bincount(ends, codes[1, colour[others]], n)
        kinds, colour = np.unique(sums, return_inverse=True)
    return len(kinds)


def lifted(problem: Problem, form: ThetaForm) -> Reduced:
    """v₀ is the last index. The rows of the diagonal come first, then those of the edges."""
    n, m, i, j = len(form.s), len(form.i), form.i, form.j
    layout = Layout([PSD(n + 1)])
    border = layout.diagonal[1:] - 1
    row = np.append(np.arange(n + 1), np.tile(n + 1 + np.arange(m), 3))
    index = np.concatenate([layout.diagonal, layout.index(0, i, j), border[i], border[j]])
    A = Rows.of_entries(layout, n + 1 + m, row, index, np.repeat([1.0, 0.5], [n + 1, 3 * m]))
    gains = np.append(form.s**2 / 2, form.s**2 / 4)
    C = Point.of_entries(layout, np.append(layout.diagonal[:n], border), gains)
    reduced = with_rows(problem, C, A, np.repeat([1.0, -1.0], [n + 1, m]))
    return _Lifted(reduced, problem, form, keeps_invariants=False)


@dataclass(eq=False)
class _Lifted(Reduced):
    original: Problem
    form: ThetaForm

    def backward(self, solution: Solution) -> Solution:
        """In the xᵢ, Z's Schur complement says that N ⪰ λλᵀ/4t, and scaling turns λ/2 into s."""
        form, s, V = self.form, self.form.s, solution.X.factor(MARGIN)
        u = -self.problem.sign * self.problem.b[0] * solution.y
        t, lambdas = float(np.sign(self.problem.b) @ u), np.maximum(4 * u[: len(s)] - s**2, s**2)
        scale = _over(2 * s, lambdas)
        Y = t * 2 * u[len(s) + 1 :] * scale[form.i] * scale[form.j]
        return form.solution(self.original, s[:, None] * (V[:-1] + V[-1]), t, Y)

    def forward(self, solution: Solution) -> Solution | None:
        form, s, (R, t, Y) = self.form, self.form.s, self.form.point(solution)
        if not ((size := np.linalg.norm(s @ R)) > 0 and t > 0):
            return None
        pole, scale = s @ R / size, self.problem.b[0]
        V = np.vstack([_over(2 * size, s)[:, None] * R - pole, pole])
        V *= _over(1.0, np.linalg.norm(V, axis=1))[:, None]
        vertices, edges = 0.75 * s**2, Y * s[form.i] * s[form.j] / (2 * t)
        u = np.concatenate([vertices, [t - vertices.sum() + edges.sum()], edges])
        X = Point.of_terms(self.problem.layout, Term(0, V, np.ones(V.shape[1])))
        return with_slack(self.problem, X.scaled(scale), -self.problem.sign * u / scale)


def _over(top: Array | float, bottom: Array) -> Array:
    """The quotient, or 0 for a vertex without weight."""
    return np.asarray(np.divide(top, bottom, out=np.zeros(len(bottom)), where=bottom != 0))
