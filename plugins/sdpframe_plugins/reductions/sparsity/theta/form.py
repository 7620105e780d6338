"""Recognises a theta problem from its data, in any units and any order."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from sdpframe.data import Array, Point, Problem, Rows, Solution, Term
from sdpframe.linalg import pack
from sdpframe_plugins.reductions.sparsity.completion import MARGIN
from sdpframe_plugins.reductions.sparsity.pattern import connected

# A cost that is written out has rank one if no entry is off by more than this share of the largest.
WRITTEN_ERROR = 1e-9


@dataclass(frozen=True, eq=False)
class ThetaForm:
    """A problem that is max ⟨ssᵀ, X⟩ subject to tr X = 1 and Xᵢⱼ = 0 on the edges, once scaled.

    Its dual is min t subject to tI + Y ⪰ ssᵀ, where Y is 0 off the edges. A point of the pair is
    (R, t, Y), with X = RRᵀ and one number of Y for each edge.
    """

    s: Array
    i: Array  # the edges, with i < j
    j: Array
    units: Array  # the problem's own X has the factor Diag(units)·R
    dual: Array  # for each row, the place of its dual in (t, Y); an edge may have several rows
    rates: Array  # for each row, that dual over its multiplier

    @cached_property
    def components(self) -> Array | None:
        """The least vertex of each vertex's component; None for a connected graph."""
        return connected(len(self.s), [(self.i, self.j)])

    def solution(self, problem: Problem, R: Array, t: float, Y: Array) -> Solution:
        """The problem's solution at a point, whose R may have any scale."""
        factor = R * (self.units / (np.linalg.norm(R) or 1.0))[:, None]
        X = Point.of_terms(problem.layout, Term(0, factor, np.ones(R.shape[1])))
        shares = np.append(t, Y) / np.bincount(self.dual)
        return with_slack(problem, X, shares[self.dual] / self.rates)

    def point(self, solution: Solution) -> tuple[Array, float, Array]:
        duals = np.bincount(self.dual, solution.y * self.rates)
        return solution.X.factor(MARGIN) / self.units[:, None], float(duals[0]), duals[1:]


def with_rows(problem: Problem, C: Point, A: Rows, b: Array, gain: float = 0.0) -> Problem:
    """The problem restated to maximise ⟨C, X⟩ + gain, in its own sense.

    X is scaled so that b keeps its norm, by which the errors of the iterates are estimated.
    """
    scale, sign = float(np.linalg.norm(problem.b) / np.linalg.norm(b)), -problem.sign
    offset = problem.offset + sign * gain
    return problem.restated(C=C.scaled(sign / scale), A=A, b=scale * b, offset=offset)


def with_slack(problem: Problem, X: Point, y: Array) -> Solution:
    """The solution whose Z is what the multipliers imply."""
    return Solution(X, y, problem.slack(Solution(X, y, X))[0])


_known: WeakKeyDictionary[Problem, ThetaForm | None] = WeakKeyDictionary()


def form_of(problem: Problem) -> ThetaForm | None:
    """Worked out once for each problem, since several reductions ask."""
    layout, A = problem.layout, problem.A
    if layout.is_psd.tolist() != [True] or A.matrix.nnz != layout.sizes[0] + len(A) - 1:
        return None
    if A.terms or len(problem.B) or problem.entry_bounds or np.count_nonzero(problem.b) != 1:
        return None
    if problem not in _known:
        _known[problem] = _recognised(problem)
    return _known[problem]


def _recognised(problem: Problem) -> ThetaForm | None:
    layout, matrix, row = problem.layout, problem.A.matrix, int(np.flatnonzero(problem.b)[0])
    trace, b = slice(*matrix.indptr[row : row + 2]), problem.b[row]
    if not np.array_equal(matrix.indices[trace], layout.diagonal) or not matrix.data.all():
        return None
    index = np.delete(matrix.indices, trace)
    edge = np.arange(len(index))
    if not (index[1:] > index[:-1]).all():
        index, edge = np.unique(index, return_inverse=True)
    i, j = layout.indices_of(index)
    is_graph = np.diff(matrix.indptr).all() and (i < j).all()
    if not (is_graph and (matrix.data[trace] * b > 0).all()):
        return None
    if (s := _root(problem.C.scaled(-problem.sign))) is None:
        return None
    units = np.sqrt(b / matrix.data[trace])
    rates = np.insert(np.delete(matrix.data, trace) * (units[i] * units[j])[edge], row, b)
    return ThetaForm(s * units, i, j, units, np.insert(edge + 1, row, 0), -problem.sign * rates)


def _root(C: Point) -> Array | None:
    """s ≠ 0 with C = ssᵀ."""
    layout = C.layout
    if len(C.terms) == 1 and not C.values.any() and len(C.terms[0].weights) == 1:
        factor, weight = C.terms[0].factor[:, 0], C.terms[0].weights[0]
        return factor * np.sqrt(weight) if weight > 0 and factor.any() else None
    if C.terms or 4 * len(C.values) < layout.dimension:
        return None
    values, indices = C.packed(), np.arange(layout.sizes[0])
    pivot = values[layout.diagonal].argmax()
    if (largest := values[layout.diagonal[pivot]]) <= 0:
        return None
    s = values[layout.index(0, indices, np.full_like(indices, pivot))] / np.sqrt(largest)
    return s if np.abs(pack(np.outer(s, s)) - values).max() <= WRITTEN_ERROR * largest else None
