"""Proven ranges of the free variables, given bounds on the traces of everything else."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Problem, Sparse
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.judges.proofs.elimination import Shifted
from sdpframe.linalg.rounding import TINY, above, cholesky_margin, gamma
from sdpframe.support import exact_kernel

# Bounds pass from row to row at most so often, each time at the cost of a pass over the data.
MOST_ROUNDS = 10
# The normal equations of the variables that are left take at most so many products.
MOST_PRODUCTS = 2e7


class Ranges:
    def __init__(self, problem: Problem, atoms: Atoms) -> None:
        rows, self._is_free = problem.A.stacked(problem.B), atoms.is_free
        used = (rows.matrix.data != 0) & rows.has_no_terms()[row := rows.row_of_entries()]
        index, self._row = rows.matrix.indices[used], row[used]
        self._values = rows.matrix.data[used] * problem.layout.multiplicity(index)
        self._atom, self._is_signed = atoms.of(index), np.isin(index, atoms.traced)
        self._sides = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
        self._rounding = gamma(np.bincount(self._row, minlength=len(rows)) + 3)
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
        later = np.flatnonzero(first[match] != np.arange(len(free)))
        is_same = np.diff((columns[later] != columns[first[match[later]]]).indptr) == 0
        return np.asarray(free[later[is_same]])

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
        starts = np.searchsorted(self._row, np.arange(len(self._sides[0]) + 1))
        entries = self._atom, self._values, self._is_signed, is_apart
        low, high = (np.ascontiguousarray(end) for end in ends)
        least, most = (
            _leftovers(starts, entries, (low, high), side, self._rounding, sign)
            for side, sign in zip(self._sides, (-1.0, 1.0), strict=True)
        )
        return least, most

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


@exact_kernel
def _leftovers(
    starts: Array, entries: Any, ends: Any, sides: Array, rounding: Array, sign: float
) -> Array:
    """Each row's side, less the least (with `sign` −1, the most) of its terms, rounded outwards."""
    (atom, values, is_signed, is_apart), (low, high) = entries, ends
    left = np.empty(len(values))
    for row in range(len(sides)):
        total, size, unbounded = 0.0, abs(sides[row]), 0
        for k in range(starts[row], starts[row + 1]):
            first = 0.0 if is_signed[k] else values[k] * low[atom[k]]
            left[k] = sign * min(sign * first, sign * values[k] * high[atom[k]])
            if math.isfinite(left[k]):
                total, size = total + left[k], size + abs(left[k])
            else:
                unbounded += 1
        error = rounding[row] * size + len(values) * TINY
        for k in range(starts[row], starts[row + 1]):
            is_open = not math.isfinite(left[k])
            rest = total - left[k] if is_apart[k] and not is_open else total
            is_lost = unbounded > (is_open and is_apart[k])
            left[k] = sign * np.inf if is_lost else sides[row] - rest + sign * error
    return left
