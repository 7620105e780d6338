"""The Newton system by a Cholesky factorisation, sparse or dense."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError, norm

from sdpframe.api import Array, check_time, costs, fits_in_memory
from sdpframe.linalg import Elimination, RoundedCholesky, SparseCholesky, workers

from .barriers import Barriers
from .factor_schur import FactorSchur
from .free_columns import is_searched
from .newton import NewtonSystem, free_weights
from .pattern import Pattern, cheapest
from .peaks import Peaks, peaks_of
from .schur import Schur
from .standard import StandardForm
from .vector_cones import Gram

# Once Cholesky fails, a share of the diagonal is added, and a pivot that still fails is raised
# to SPARE times its diagonal entry, which takes its row out. Refinement undoes both.
# The further shares are for factors that end, and give useless directions.
SHIFTS, SPARE = (0, 1e-14, 1e-13, 1e-12), 1e10
# After a failure, a factorisation of more seconds than this is not tried without them again.
QUICK = 2e-3
# A row without entries gets this share of the largest pivot.
EMPTY_PIVOT = 1e-14
# The rest may be singular without the long columns, so their rows get this share of ‖x‖/‖z‖.
LONG_SHIFT = 1e-8
# The least shift of the free variables, where some of them may depend on others.
FREE_SHIFT = 1e-13
# Their shift where they may precede their rows: less needs less refinement, and costs digits.
HASTY_SHIFT = 3e-5
# A dense matrix is factored in float32 where that saves the time of this many rounds of refinement.
FEWEST_ROUNDS = 8
# What is known of the peaks of X and Z⁻¹. They are sought once rounding spoils a factor.
UNSOUGHT, APART, NONE = range(3)


def newton_pattern(
    form: StandardForm, cones: Barriers, most_flops: float, is_hasty: bool = False
) -> tuple[Pattern, Elimination] | None:
    free = form.columns(form.free).T.tocsr()
    parts, none = cones.columns, np.zeros(free.shape[0])
    columns = sp.vstack([*(part.columns for part in parts), free], "csr") if parts else free
    signs = np.concatenate([*(part.signs for part in parts), none])
    may_be_long = np.concatenate([*(part.may_be_long for part in parts), none == 0])
    owners = {block: factors.owners for block, factors in form.factors.items()}
    plain = Pattern(form.entries, owners, columns, signs, np.zeros(len(signs), bool), is_hasty)
    return cheapest(plain, may_be_long, most_flops)


class FactoredNewton(NewtonSystem):
    def __init__(
        self, form: StandardForm, cones: Barriers, pattern: Pattern, e: Elimination
    ) -> None:
        super().__init__(form, cones)
        self.failures, self.peaks = 0, UNSOUGHT
        self._last_peaks: tuple[Array | None, Peaks | None] = None, None
        columns, signs, entries, m = pattern.columns, pattern.signs, pattern.entries, pattern.rows
        if len(e.parent) == 1:  # any order will do, and the Schur complement likes long rows first
            sizes = np.frexp(np.bincount(entries.row, minlength=len(e.order)))[1]
            e = replace(e, order=e.order[np.argsort(-sizes[e.order], kind="stable")])
        self._cholesky, self._pattern = SparseCholesky(e), pattern
        self._shares: list[Schur | FactorSchur] = [
            FactorSchur(own, entries.of_block(block), e) for block, own in form.factors.items()
        ]
        assembly = 0.0
        if len(entries.row):
            self._shares.append(schur := Schur(entries, form, e))
            assembly = schur.seconds
        self.seconds, self.solve_seconds = assembly + float(e.seconds.sum()), e.solve_seconds
        # Two cores halve the factorisation, and float32 halves it and the solve.
        self._most_solves = e.seconds.sum() / 4 / (e.solve_seconds / 2 + cones.seconds)
        is_worth, self._solves = len(e.parent) == 1 and self._most_solves >= FEWEST_ROUNDS, 0
        self.may_round = is_worth and fits_in_memory(12.0 * e.size)
        is_definite = len(e.parent) == 1 and len(e.order) == form.rows
        self._may_split = is_definite and fits_in_memory(24.0 * e.size)
        check_time()

        is_free, has_node, lengths = signs == 0, pattern.has_node, np.diff(columns.indptr)
        kinds, weights = (~has_node, is_free & ~pattern.is_long), np.where(is_free, 1.0, signs)
        self._grams = [Gram(columns, weights, own, e) if own.any() else None for own in kinds]
        self._free = columns[len(signs) - np.count_nonzero(is_free) :]
        self._free_squares, self._free_lengths = self._free**2, lengths[is_free]
        self._is_added = ~pattern.is_long[is_free]  # whether ρ·ffᵀ is
        column = np.repeat(np.arange(len(signs)), lengths)
        self._border = np.flatnonzero(has_node[column])
        nodes = m + np.cumsum(has_node) - 1
        self._border_slots = e.slots(columns.indices[self._border], nodes[column[self._border]])
        self._diagonal, self._free_nodes = e.diagonal[e.place], nodes[is_free]
        self._meets_long = np.bincount(columns.indices[pattern.is_long[column]], minlength=m) > 0
        # H would blow up the error of Aᵀu where the matrix has nodes that give it directly.
        row, block, p, q, _ = (part[entries.row >= form.rows] for part in entries)
        ends = (form.starts[block] + i * form.blocks.orders[block] + j for i, j in ((p, q), (q, p)))
        self._direct, self._direct_nodes = form.in_z(np.append(*ends)), np.tile(row, 2)
        first = len(signs) - len(self._free_nodes) - len(form.c[form.nonnegative])
        long = np.flatnonzero(pattern.is_long[first:] & ~is_free[first:])
        self._long = np.setdiff1d(long, form.ranged)
        self._direct = np.append(self._direct, form.nonnegative.start + self._long)
        self._long_nodes = nodes[first + self._long]
        self._least = np.zeros(len(e.order))
        if not is_searched(form.rows, self.free_columns.shape[0]):
            self._least[self._free_nodes[: self.free_columns.shape[0]]] = FREE_SHIFT
        if pattern.is_hasty and len(e.parent) > 1:
            self._least[self._free_nodes[self._is_added]] = HASTY_SHIFT

    @cached_property
    def _rounded(self) -> RoundedCholesky:
        return RoundedCholesky(self._cholesky.elimination)

    @property
    def rounding_pays(self) -> bool:
        """Whether it did at the last point. The next one is harder."""
        return self.is_rough and self._solves <= self._most_solves

    def _assemble(self, peaks: Peaks | None) -> None:
        M, cones, pattern = self._cholesky.values, self.cones, self._pattern
        is_large = costs.Solve.entry * len(M) > workers.WORTH_SHARING
        parts = np.array_split(M, workers.count()) if is_large else [M]
        workers.run([partial(part.fill, 0) for part in parts])
        for x, inverse in peaks.pairs if peaks else [(cones.x, cones.inverse)]:
            for share in self._shares:
                share.add(x, inverse, M)
        if not len(pattern.signs):
            return
        values = np.concatenate([*(part.values() for part in cones.columns), self._free.data])
        if self._grams[0]:
            self._grams[0].add(values, M)
        if len(self._free_nodes):
            diagonal = M[self._diagonal[: pattern.rows]]
            self._roots = np.sqrt(free_weights(self._free_squares, diagonal))
            values[len(values) - self._free.nnz :] *= np.repeat(self._roots, self._free_lengths)
            if self._grams[1]:
                self._grams[1].add(values, M)
        M[self._border_slots] = values[self._border]
        M[self._diagonal[pattern.rows :]] = -pattern.signs[pattern.has_node]

    def factor(self) -> None:
        if not self._factor(self._found_peaks() if self.peaks == APART else None):
            self._factor(self._found_peaks())

    def _found_peaks(self) -> Peaks | None:
        x, inverse = self.cones.x, self.cones.inverse
        if self._last_peaks[0] is not x:
            self._last_peaks = x, peaks_of(self.form, x, inverse)
        self.peaks = APART if self._last_peaks[1] else NONE
        return self._last_peaks[1]

    def sharpen(self) -> bool:
        self.peaks = NONE if self.peaks == APART else self.peaks  # they were not to blame
        is_open = self._may_split and self.peaks == UNSOUGHT and not self.is_rough
        return bool(is_open and self._found_peaks())

    def _factor(self, peaks: Peaks | None) -> bool:
        """False if the peaks must be set apart first."""
        self._assemble(peaks)
        cholesky, m, least = self._cholesky, self._pattern.rows, self._least
        sizes = np.abs(cholesky.values[self._diagonal])
        least[:m] = np.where(sizes[:m] > 0, 0.0, EMPTY_PIVOT * (sizes[:m].max(initial=0) or 1))
        if self._meets_long.any():
            least[:m][self._meets_long] = LONG_SHIFT * norm(self.cones.x) / norm(self.cones.z)
        sizes[m:] = 1
        is_dear = self.seconds > QUICK or self.failures > 1
        order, first = cholesky.elimination.order, self.failures * is_dear
        self._solves = 0
        self.is_rough &= not peaks
        self.is_rough = self.is_rough and self._rounded.factor(cholesky.values, least[order])
        if self.is_rough:
            return True
        for self.failures in range(first, max(first + 1, 2)):
            if self.failures > first:
                if self.sharpen():
                    self.failures = first
                    return False
                self._assemble(peaks)
            shift = least + SHIFTS[self.failures] * sizes
            spares = bool(self.failures) * SPARE * (sizes + least)
            if cholesky.factor(cholesky.values, shift[order], spares[order]):
                if peaks:
                    cholesky.update(peaks.columns)
                return True
        raise LinAlgError("the Newton matrix is not finite")

    def stiffen(self) -> bool:
        if self.is_rough:
            self.is_rough = False
            return True
        is_possible = 0 < self.failures < len(SHIFTS) - 1
        self.is_stiffest = self.failures == len(SHIFTS) - 1
        self.failures += is_possible
        return is_possible

    def solve(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array]:
        m, ties, count = self.form.rows, len(self.form.ranged), self.free_columns.shape[0]
        free_rhs, misses = free_rhs[:count], free_rhs[count:]
        roots_of_long = np.sqrt(self.cones.orthant.ratio[self._long]) if len(self._long) else 1.0
        whole = np.zeros(len(self._diagonal))
        whole[:m] = self.cones.orthant.eliminate(rhs) if ties else rhs
        if count:
            roots, nodes = self._roots[:count], self._free_nodes[:count]
            whole[:m] += (roots**2 * free_rhs * self._is_added[:count]) @ self.free_columns
            whole[nodes] = roots * free_rhs
        if len(misses):
            copies = self._free_nodes[count:]
            whole[copies] = self._roots[count:] * misses[: len(copies)] if len(copies) else 0
            whole[self._long_nodes] = roots_of_long * misses[2 * len(copies) :]
        whole = (self._rounded if self.is_rough else self._cholesky).solve(whole)
        self._solves += 1
        u, f = whole[:m], roots * whole[nodes] if count else free_rhs
        u = self.cones.orthant.recover(rhs, u) if ties else u
        if not len(self._direct):
            return u, f
        sums = whole[self._long_nodes] / roots_of_long
        return np.concatenate([u, whole[self._direct_nodes], sums]), f

    def free_part(self, u: Array) -> Array:
        own, m = super().free_part(u), len(self.form.b)
        return np.append(own, self.form.adjoint(u[:m])[self._direct] - u[m:]) if len(u) > m else own

    def adjoint(self, u: Array) -> Array:
        w = self.form.adjoint(u[: len(self.form.b)])
        w[self._direct] = u[len(self.form.b) :]
        return w
