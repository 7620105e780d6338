"""Proven ranges of the free variables, given bounds on the traces of everything else."""

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Problem, Sparse
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.judges.proofs.elimination import Shifted
from sdpframe.linalg.rounding import TINY, above, cholesky_margin, gamma

# Bounds pass from row to row at most so often, each time at the cost of a pass over the data.
MOST_ROUNDS = 10
# The normal equations of the variables that are left take at most so many products.
MOST_PRODUCTS = 2e7


class Ranges:
    def __init__(self, problem: Problem, atoms: Atoms) -> None:
        rows, self._is_free = problem.A.stacked(problem.B), atoms.is_free
        used = (rows.matrix.data != 0) & rows.has_no_terms()[rows.row_of_entries()]
        index, self._row = rows.matrix.indices[used], rows.row_of_entries()[used]
        self._values = rows.matrix.data[used] * problem.layout.multiplicity(index)
        self._atom, self._is_signed = atoms.of(index), np.isin(index, atoms.traced)
        self._sides = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
        self._own = np.outer([-np.inf, np.inf], np.ones(len(atoms)))
        if problem.entry_bounds:
            self._own = np.array([side[atoms.starts] for side in problem.entry_bounds])
        else:  # of variables that are alike in every row and in the cost, one can do all the work
            self._own[:, self._repeated(problem.C.at(atoms.starts))] = 0

    def _columns(self, is_chosen: Array) -> Sparse:
        """The chosen atoms' coefficients, with a row for each atom."""
        own = is_chosen[self._atom]
        places = self._atom[own], self._row[own]
        return sp.csr_array((self._values[own], places), (len(is_chosen), len(self._sides[0])))

    def _repeated(self, costs: Array) -> Array:
        free = np.flatnonzero(self._is_free)
        columns = sp.hstack([self._columns(self._is_free)[free], costs[free, None]], "csr")
        keys = columns @ np.random.default_rng(0).random(columns.shape[1])
        _, first, match = np.unique(keys, return_index=True, return_inverse=True)
        is_same = np.diff((columns != columns[first[match]]).indptr) == 0
        return np.asarray(free[is_same & (first[match] != np.arange(len(free)))])

    def under(self, caps: Array) -> Array:
        """The lower and the upper ends. As functions of the caps, they are convex and concave."""
        ends, a = np.where(self._is_free, self._own, [-caps, caps]), self._values
        atom = self._atom
        is_free, before = self._is_free[atom], -1
        for _ in range(MOST_ROUNDS):
            if before == (before := int(np.isinf(ends).sum())):
                break
            least, most = self._room(ends, is_free)
            np.fmax.at(ends[0], atom[is_free], -above(-np.where(a > 0, least, most) / a)[is_free])
            np.fmin.at(ends[1], atom[is_free], above(np.where(a > 0, most, least) / a)[is_free])
        if (is_open := self._is_free & np.isinf(ends).any(axis=0)).any():
            self._bound_together(ends, is_open)
        return np.asarray(ends[:, self._is_free])

    def _room(self, ends: Array, is_apart: Array) -> tuple[Array, Array]:
        """For each entry: the least and most that its row leaves for it, if it `is_apart`."""
        row, (low, high), count = self._row, ends[:, self._atom], len(self._sides[0])
        terms = np.sort(self._values * [np.where(self._is_signed, 0.0, low), high], axis=0)
        found = []
        for sign, side, own in (-1, self._sides[0], terms[1]), (1, self._sides[1], terms[0]):
            is_open, own = np.isinf(own), np.where(np.isinf(own), 0.0, own)
            rest = np.bincount(row, own, count)[row] - own * is_apart
            size = np.bincount(row, abs(own), count) + abs(side)
            error = (gamma(np.bincount(row, minlength=count) + 3) * size + len(row) * TINY)[row]
            is_lost = np.bincount(row, is_open, count)[row] > (is_open & is_apart)
            found.append(np.where(is_lost, sign * np.inf, side[row] - rest + sign * error))
        return found[0], found[1]

    def _bound_together(self, ends: Array, is_open: Array) -> None:
        """Where Fx is bounded, and FᵀF − δI is definite, so is ‖x‖ ≤ ‖Fx‖/√δ."""
        room = self._room(np.where(is_open, 0.0, ends), np.zeros(len(self._row), bool))
        sizes, F = np.zeros(len(self._sides[0])), self._columns(is_open).tocsc()
        sizes[self._row] = np.abs(room).max(axis=0)
        lengths = np.diff(F.indptr) * np.isfinite(sizes)
        rows = np.argsort(lengths, kind="stable")
        rows = rows[(lengths[rows] > 0) & (np.cumsum(lengths[rows] ** 2.0) <= MOST_PRODUCTS)]
        used = np.unique(F[:, rows].indices)
        if not len(used):
            return
        F = sp.csr_array(F[:, rows])[used]
        M = sp.csr_array(F @ F.T)
        noise = cholesky_margin(M.diagonal()) + gamma(len(rows) + 1) * M.diagonal().sum()
        factors, shift = Shifted(M, is_sparse=True), M.diagonal().min() / 4
        while shift > 4 * noise and not factors.factorise(-shift):
            shift /= 100
        if shift > 4 * noise:
            radius = 2 * np.linalg.norm(sizes[rows]) / np.sqrt(shift) + TINY
            ends[:, used] = ends[:, used].clip(-radius, radius)
