"""Cuts, and vectors of zeros and ones or of spins."""

from fractions import Fraction
from typing import Any

import numpy as np

from sdpframe.api import Quadrics
from sdpframe.data import Array
from sdpframe.families.cuts import MaxCut, Qubo
from sdpframe.families.inputs import as_vector
from sdpframe.search.signs.encoding import Encoding, linear_terms, members
from sdpframe.search.signs.program import NO_QUADRICS
from sdpframe.search.whole_numbers import narrowed, whole_numbers


class CutEncoding(Encoding):
    def __init__(self, problem: MaxCut) -> None:
        graph = problem.graph
        w, unit = whole_numbers(np.asarray(graph.weights, dtype=float))
        self._labels = graph.labels
        self._pose(len(graph), (graph.edges[:, 0], graph.edges[:, 1], -w), unit / 2, Fraction(0))

    def solution(self, signs: Array) -> Any:
        return [self._labels[node] for node in np.flatnonzero(signs > 0).tolist()]

    def _signs(self, solution: Any) -> Array:
        return members(solution, self._labels)


class VectorEncoding(Encoding):
    """x is s itself for spins, and otherwise (1 + s) / 2."""

    def __init__(self, problem: Qubo) -> None:
        self._labels, self._low = problem.labels, problem.low
        Q, c, constant = problem.terms
        Q, (offset, offset_unit) = Q.tocoo(), whole_numbers(np.array([constant], dtype=float))
        multiples, unit = whole_numbers(np.append(Q.data, c))
        sense = 1 if problem.maximize else -1
        q, c = np.split(sense * multiples, [Q.nnz])
        rows: Any = {"forms": self._forms(problem), "quadrics": _quadrics(problem)}
        scales = sense * unit, offset_unit * int(offset[0])
        if self._low == 0:
            self._pose_binary((Q.row, Q.col, q), c, *scales, **rows)
        else:
            terms: Any = map(np.append, linear_terms(c), (Q.row + 1, Q.col + 1, q))
            self._pose(
                len(c) + 1, terms, scales[0], unit * int(multiples.sum()) + scales[1], **rows
            )
        if problem.quadrics:
            self.rounding = _QuadricRounding(problem)

    def _forms(self, problem: Qubo) -> Array:
        """|kᵀs| ≤ radius is radius·s₀ ∓ kᵀs ≥ 0. A side that always holds is left out."""
        n, constraints, forms = len(self._labels) + 1, problem.constraints, []
        if constraints and (constraints.radius < 0).any():
            return -np.eye(1, n, dtype=np.int64)
        rows: Any = constraints and np.column_stack([constraints.radius, constraints.K.toarray()])
        for row in rows if constraints else ():
            radius, first, *rest = whole_numbers(row).multiples.tolist()
            sides = [side for side in (1, -1) if radius + side * first < sum(map(abs, rest))]
            forms += [[radius + side * first, *(side * k for k in rest)] for side in sides]
        return narrowed(np.array(forms, dtype=object).reshape(-1, n))

    def solution(self, signs: Array) -> Any:
        return dict(zip(self._labels, np.where(signs[1:] > 0, 1, self._low).tolist(), strict=True))

    def _signs(self, solution: Any) -> Array:
        values = as_vector(solution, self._labels, "start").tolist()
        return np.array([1, *({1: 1, self._low: -1}[value] for value in values)])


def _quadrics(problem: Qubo) -> Quadrics:
    if not (given := problem.quadrics):
        return NO_QUADRICS
    K = given.K
    own = [whole_numbers(values).multiples for values in np.split(K.data, K.indptr[1:-1])]
    values, ids = narrowed(np.concatenate(own)), np.arange(len(own))
    rows, (i, j) = np.repeat(ids, np.diff(K.indptr)), given.pairs[:, K.indices]
    return Quadrics(rows, i, j, values, np.zeros(len(ids), values.dtype), ids)


class _QuadricRounding:
    def __init__(self, problem: Qubo) -> None:
        self._problem = problem

    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        signs = self._problem.walk(V, random, is_brief=True).astype(np.int64)
        return np.asarray(signs * signs[0])
