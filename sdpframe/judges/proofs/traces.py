"""What the constraints say, row by row, about the size of a feasible X."""

import numpy as np

from sdpframe.data import Array, Problem, Rows
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.linalg.rounding import above


class Traces:
    """Upper bounds on the trace of each atom (`caps`) and on the sum over some sets of atoms."""

    def __init__(self, problem: Problem, atoms: Atoms) -> None:
        self.problem, self.atoms = problem, atoms
        self._sums: list[tuple[Array, float]] = []
        self.caps = np.where(atoms.is_free, 0.0, np.inf)
        self._limits = _diagonal_limits(problem, atoms.traced)
        self._cover(*self._limits)

    def of_diagonal(self, block: int) -> Array:
        """An upper bound on each diagonal entry of a PSD block; inf where there is none."""
        layout, limits = self.atoms.layout, np.full(len(self.atoms.traced), np.inf)
        np.minimum.at(limits, *self._limits[1:])
        return np.asarray(
            limits[np.searchsorted(self.atoms.traced, layout.diagonal[layout.indices_in(block)])]
        )

    def limit(self, members: Array, total: float) -> None:
        """Note that the traces of the atoms in this mask add up to at most `total`."""
        self._sums.append((members, total))
        self.caps[members] = np.minimum(self.caps[members], total)

    def dearest(self, shifts: Array) -> Array:
        """Traces t such that shiftsᵀt is at least Σ shift · tr X for each feasible X."""
        choices = [self.caps]
        for members, total in self._sums:
            choices.append(np.where(members, 0.0, self.caps))
            choices[-1][np.argmax(np.where(members, shifts, -1.0))] = total
        return min(choices, key=lambda traces: float(shifts[shifts > 0] @ traces[shifts > 0]))

    def by_block(self) -> Array:
        first = self.atoms.first_of_block
        bounds = above(np.add.reduceat(self.caps, first), np.diff(first, append=len(self.caps)))
        for members, total in self._sums:
            is_covered = np.logical_and.reduceat(members, first)
            bounds = np.where(is_covered, bounds.clip(0, total), bounds)
        return np.where(self.atoms.is_free[first], np.inf, bounds)

    def _cover(self, row: Array, index: Array, limit: Array) -> None:
        """Give each traced entry to one row, whose entries add up to at most its largest limit."""
        if not len(row):
            return
        order = np.lexsort((limit / np.bincount(row)[row], index))
        best = order[np.diff(index[order], prepend=-1) > 0]
        atom_of_index, count = self.atoms.of(self.atoms.traced), len(self.atoms)
        row, atom, limit = row[best], atom_of_index[index[best]], limit[best]
        counts = np.bincount(atom, minlength=count)
        covered = (counts == np.bincount(atom_of_index, minlength=count)) & ~self.atoms.is_free
        if covered.any():
            row, atom, limit = (part[covered[atom]] for part in (row, atom, limit))
            self.caps[covered] = _sum_of_maxima(atom, row, limit, count)[covered]
            self.limit(covered, float(_sum_of_maxima(0 * atom, row, limit, 1)[0]))


def _constraints(problem: Problem) -> list[tuple[Rows, Array, Array]]:
    both = (problem.A, problem.b, problem.b), (problem.B, problem.lower, problem.upper)
    return [constraints for constraints in both if len(constraints[0])]


def _diagonal_limits(problem: Problem, traced: Array) -> tuple[Array, Array, Array]:
    """The constraints Σ xₗ / limitₗ ≤ 1 on traced entries xₗ: each term's row, l and limit."""
    found, before = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))], 0
    for rows, low, high in _constraints(problem) if len(traced) else ():
        row, index, values = rows.row_of_entries(), rows.matrix.indices, rows.matrix.data
        entry = np.searchsorted(traced, index).clip(max=len(traced) - 1)
        is_traced = traced[entry] == index
        for sign, side in ((1, high), (-1, -low)):
            usable = rows.has_no_terms() & np.isfinite(side)
            usable[row[~is_traced | (sign * values < 0)]] = False
            kept = usable[row] & (values != 0)
            limit = above(side[row[kept]].clip(0) / np.abs(values[kept]))
            found.append((before + row[kept], entry[kept], limit))
        before += len(rows)
    if problem.entry_bounds:
        entry = np.flatnonzero(np.isfinite(limit := problem.entry_bounds[1][traced]))
        found.append((before + entry, entry, limit[entry].clip(0)))
    row, entry, limit = map(np.concatenate, zip(*found, strict=True))
    return row, entry, limit


def _sum_of_maxima(group: Array, row: Array, limit: Array, count: int) -> Array:
    """For each group, the sum over its rows of the row's largest limit within the group."""
    order = np.lexsort((limit, row, group))
    group, row, limit = group[order], row[order], limit[order]
    is_last = (np.diff(group, append=-1) != 0) | (np.diff(row, append=-1) != 0)
    terms = np.bincount(group[is_last], minlength=count)
    return np.asarray(above(np.bincount(group[is_last], limit[is_last], count), terms))
