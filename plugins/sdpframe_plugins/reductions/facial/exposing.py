"""Proofs that X or Z lies on a face.

A combination W = 𝒜ᵀy ⪰ 0 with bᵀy = 0 gives ⟨W, X⟩ = 0 for each feasible X. A direction D ⪰ 0 that
changes no row and no cost gives ⟨D, Z⟩ = 0 for each feasible Z. The rules here find a W that is a
sum of semidefinite rows (as Sieve-SDP does), and a W or D that is diagonal (Permenter and Parrilo).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sdpframe.api import Array
from sdpframe.data import Point, Problem
from sdpframe_plugins.reductions.indices import definite_indices, ends_of, free_indices

from .semidefinite import semidefinite_rows
from .signs import MINUS, PLUS, System
from .spaces import factors_of

# Among MANY entries, with this many at each position on average, the signs alone settle nothing.
MANY, CROWDED = 1e5, 16


class FaceFinder:
    """`is_worth` says whether a system that the signs leave open deserves a linear program.

    The systems that had no solution are noted in `fruitless`, and not tried again.
    """

    def __init__(
        self, problem: Problem, is_worth: Callable[[System], bool], fruitless: set[bytes]
    ) -> None:
        self._problem, self._is_worth, layout = problem, is_worth, problem.layout
        self._fruitless = fruitless
        self._definite, self._stored = definite_indices(layout), problem.A.matrix
        self._row, self._ends = problem.A.row_of_entries(), ends_of(layout, self._stored.indices)

    @cached_property
    def _diagonal(self) -> tuple[Array, Array, Array]:
        """The row, index and value of the diagonal entries of 𝒜."""
        at = np.flatnonzero(self._ends[:, 0] == self._ends[:, 1])
        return self._row[at], self._ends[at, 0].astype(np.int64), self._stored.data[at]

    def semidefinite_sum(self, *, with_terms: bool) -> tuple[Array, Point] | None:
        """A y that sums the semidefinite rows with b = 0, and its W."""
        problem, A, y = self._problem, self._problem.A, np.zeros(len(self._problem.b))
        for row, sign, _ in semidefinite_rows(problem):
            y[row] = sign
        for row, term in A.terms if with_terms else ():
            sign = np.sign(term.weights.sum()) * (problem.b[row] == 0)
            y[row] = y[row] or (sign if sign and factors_of(A.row(row).scaled(sign)) else 0)
        if not y.any():
            return None
        used = np.flatnonzero(y)
        y[used] /= A.norms()[used]
        return y, A.take(used).adjoint(y[used])

    def diagonal_combination(self) -> tuple[Array, Point] | None:
        """A y whose W is diagonal, and that W."""
        problem, (row, index, values), count = self._problem, self._diagonal, len(self._definite)
        signs = np.where(problem.A.has_no_terms(), PLUS | MINUS, 0)
        sided = np.flatnonzero(problem.b)
        # First without the entries off the diagonal, which are most, and settle little.
        of_b = np.full(len(sided), count), sided, problem.b[sided]
        entries = map(np.append, (index, row, values), of_b)
        rough = System.of(entries, np.append(self._definite, False), signs)
        if not rough.loose[rough.row].any():
            return None
        live = np.diff(self._stored.indptr) @ (rough.signs > 0)
        if live > max(CROWDED * problem.layout.dimension, MANY) and not self._is_worth(rough):
            return None
        off = np.flatnonzero((self._ends[:, 0] != self._ends[:, 1]) & (rough.signs[self._row] > 0))
        places, place = np.unique(self._stored.indices[off], return_inverse=True)
        of_entries = count + 1 + place, self._row[off], self._stored.data[off]
        loose = np.pad(rough.loose, (0, len(places)))
        system = System.of(map(np.append, rough[:3], of_entries), loose, rough.signs)
        if not (found := self._solved(system)):
            return None
        exposed = np.flatnonzero(found[1])
        return found[0], Point(problem.layout, found[1][exposed], problem.layout.diagonal[exposed])

    def diagonal_direction(self) -> Array | None:
        """The diagonal of a D, by index. It may move free numbers too."""
        problem, (row, index, values) = self._problem, self._diagonal
        layout, B, m = problem.layout, problem.B, len(problem.b)
        signs = np.where(self._definite, PLUS, (PLUS | MINUS) * free_indices(layout))
        if not System.of(self._diagonal, np.zeros(m, bool), signs).signs[self._definite].any():
            return None
        if problem.A.terms or B.terms or problem.C.terms:
            return None
        ends, costs = ends_of(layout, B.matrix.indices), problem.C.at(layout.diagonal)
        at, priced = np.flatnonzero(ends[:, 0] == ends[:, 1]), np.flatnonzero(costs)
        own, count = np.flatnonzero(self._definite), m + len(B) + 1
        of_B = m + B.row_of_entries()[at], ends[at, 0], B.matrix.data[at]
        of_C = np.full(len(priced), count - 1), priced, costs[priced]
        parts = zip(
            (row, index, values), of_B, of_C, (count + own, own, np.ones(len(own))), strict=True
        )
        system = System.of(map(np.concatenate, parts), np.pad(self._definite, (count, 0)), signs)
        found = self._solved(system)
        return found[0] if found else None

    def _solved(self, system: System) -> tuple[Array, Array] | None:
        if not (system.loose[system.row].any() and self._is_worth(system)):
            return None
        key = b"".join(part.tobytes() for part in system)
        if key not in self._fruitless and (found := system.widest()):
            return found
        self._fruitless.add(key)
        return None
