"""A model as it is handed over, without the repetition that its modelling leaves behind."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sdpframe.api import kernel
from sdpframe.cones import Layout, Nonnegative, SecondOrder
from sdpframe.data import Array, ConicProgram, PrimalDual, Sparse

from . import sparse


class Merged:
    """min cᵀx + offset, where the rows of Gx + h are zero, then nonnegative, then in `cones`.

    A PSD block is packed as in `Layout`, with √2 on its off-diagonal entries. `rows` is [G h] and
    `objective` is (c, offset). The objective also has ½wᵀPw, where w is x at `squared`, and the
    terms of `log_det`.
    """

    def __init__(self, given: ConicProgram) -> None:
        self.objective = np.append(given.c, given.offset)
        self.given, self.zero, self.is_negated = given, given.zero, given.is_negated
        self.cones = tuple(cone for cone in given.cones if not isinstance(cone, Nonnegative))
        self.linear = len(given.h) - sum(cone.width for cone in self.cones)
        self.rows = sp.csr_array(sp.hstack([given.G, sp.csc_array(given.h[:, None])], format="csc"))
        self.rows.eliminate_zeros()
        n, self.log_det = len(given.c), given.log_det
        P = sp.csr_array((n, n)) if given.P is None else given.P
        self.squared = np.flatnonzero(sparse.lengths(P))
        self.P = P[self.squared][:, self.squared]
        self._merging = self._merge_second_order_rows()

    @property
    def log_dets(self) -> list[tuple[float, int]]:
        """The weight and the order of each logarithm."""
        orders = (cone.size for cone in self.cones if cone.is_matrix)
        return [term for term in zip(self.log_det, orders, strict=False) if term[0]]

    @cached_property
    def layout(self) -> Layout | None:
        return Layout(self.cones) if self.cones else None

    def backward(self, x: Array, cones: Array, z: Array, is_ray: bool) -> PrimalDual:
        """The given program's point, from x, the slack in `cones` and the multipliers of `rows`."""
        z[self.zero : self.linear] = np.maximum(z[self.zero : self.linear], 0)
        s = np.append(np.zeros(self.linear), cones)
        for w in (s, z) if self.basis.shape[0] < self.basis.shape[1] else ():
            w[self.linear :] = (self.basis @ w[self.linear :]) @ self.basis
        s, z = (w if self._merging is None else w @ self._merging for w in (s, z))
        return PrimalDual(x, self.given.slacks(x, s[self.linear :], is_ray), z)

    def forward(self, point: PrimalDual) -> PrimalDual:
        merging = self._merging
        x, s, z = point
        return point if merging is None else PrimalDual(x, merging @ s, merging @ z)

    def _merge_second_order_rows(self) -> Sparse | None:
        """‖(u, u)‖ = ‖√2 u‖: the norm of a symmetric matrix lists most of its entries twice."""
        sizes = [cone.size for cone in self.cones if isinstance(cone, SecondOrder)]
        if not sizes:
            return None
        count, block = self.rows.shape[0], np.repeat(np.arange(len(sizes)), sizes)
        span = slice(self.linear, self.linear + len(block))
        is_tip = np.diff(block, prepend=-1) > 0
        found, factors = sparse.parallel_rows(self.rows[span], 2 * block + is_tip)
        leader, factor = np.arange(count), np.ones(count)
        leader[span], factor[span] = self.linear + found, factors
        merged_sizes = np.bincount(block[np.unique(found)])
        self.cones = (*map(SecondOrder, merged_sizes), *self.cones[len(sizes) :])
        merging = _orthonormal_sums(leader, factor)
        self.rows = sparse.product(merging, self.rows)
        return merging

    @cached_property
    def basis(self) -> Sparse:
        """Orthonormal rows that span what the cones' rows can reach by their pattern.

        CVXPY writes a Hermitian P + iQ as [[P, −Q], [Q, P]], where each number stands twice.
        Averaging a PSD matrix over these pairs keeps it PSD, so our block need only match the
        averages, and needs no constraints that hold it to the pattern.
        """
        layout, count = self.layout, self.rows.shape[0] - self.linear
        if layout is None or not (even := layout.is_psd & (layout.sizes % 2 == 0)).any():
            return sp.eye_array(count, format="csr")
        leader, factor, blocks = np.arange(count), np.ones(count), np.flatnonzero(even)
        starts, columns, values = sparse.arrays(self.rows)
        rows = starts[self.linear :], columns, values
        if not _pair_twins(rows, layout.offsets[blocks], layout.sizes[blocks], leader, factor):
            return sp.eye_array(count, format="csr")
        return _orthonormal_sums(leader, factor)

    @cached_property
    def definitions(self) -> Sparse:
        """The `basis`, ordered so that the blocks that are plain variables come first."""
        if self.layout is None or len(self.cones) == 1:
            return self.basis
        rows, block = self._by_block
        is_shifted = np.bincount(block, abs(sparse.constants(rows)[0]), len(self.cones)) > 0
        return self.basis[np.argsort((is_shifted + 2 * ~self._is_variable)[block], kind="stable")]

    def cone_rows(self, basis: Sparse) -> Sparse:
        """The cones' rows in the `basis`, or in the `definitions`."""
        if basis.shape[0] == basis.shape[1]:  # it only picks rows
            return sp.csr_array(self.rows[self.linear + basis.indices])
        rows = sp.csr_array(basis @ self.rows[self.linear :])
        rows.sort_indices()
        return rows

    @cached_property
    def matrix_variable_entries(self) -> int | None:
        """How many variables are entries of PSD blocks; None if some block is an expression."""
        if self.layout is None or not self._is_variable[self.layout.is_psd].all():
            return None
        rows, block = self._by_block
        columns = rows[self.layout.is_psd[block]][:, :-1].indices
        return len(columns) if 0 < len(columns) == np.count_nonzero(np.bincount(columns)) else None

    @cached_property
    def _by_block(self) -> tuple[Sparse, Array]:
        """The cones' rows in the `basis`, and the block of each."""
        assert self.layout is not None
        rows = self.cone_rows(self.basis)
        first = self.basis.indices[self.basis.indptr[:-1]]
        return rows, np.searchsorted(self.layout.offsets, first, side="right") - 1

    @cached_property
    def _is_variable(self) -> Array:
        """For each block, whether it is PSD with a variable, or Xᵢⱼ + Xⱼᵢ, in every entry."""
        rows, block = self._by_block
        lengths = sparse.constants(rows)[1]
        is_other = (lengths < 1) | (lengths > 2)
        is_psd = np.array([cone.is_matrix for cone in self.cones])
        return np.asarray(is_psd & (np.bincount(block, is_other, len(self.cones)) == 0))


@kernel
def _pair_twins(
    rows: tuple[Array, Array, Array], offsets: Array, orders: Array, leader: Array, factor: Array
) -> int:
    """Give each entry of a block [[P, −Q], [Q, P]] its earlier twin. How many blocks are such."""
    (starts, columns, values), count = rows, 0
    for block in range(len(orders)):
        n, half, own, is_paired = orders[block], orders[block] // 2, offsets[block], True
        for i in range(n):
            for j in range(i, n if is_paired else 0):
                low, high = min((i + half) % n, (j + half) % n), max((i + half) % n, (j + half) % n)
                twin = offsets[block] + low * n - low * (low + 1) // 2 + high
                sign, shift = -1.0 if i < half <= j else 1.0, starts[twin] - starts[own]
                is_paired &= starts[twin + 1] - starts[own + 1] == shift
                for k in range(starts[own], starts[own + 1] if is_paired else 0):
                    is_paired &= (
                        columns[k] == columns[k + shift] and values[k] == sign * values[k + shift]
                    )
                if twin <= own:
                    leader[own], factor[own] = twin, sign * (twin < own)  # Q's diagonal is 0
                own += 1
        for entry in range(offsets[block], 0 if is_paired else own):
            leader[entry], factor[entry] = entry, 1.0
        count += is_paired
    return count


def _orthonormal_sums(leader: Array, factor: Array) -> Sparse:
    """A row of norm 1 for each leader, in proportion to its followers' nonzero factors."""
    members = np.flatnonzero(factor)
    numbers = np.cumsum(np.bincount(leader[members]) > 0) - 1
    row, factor = numbers[leader[members]], factor[members]
    norms = np.sqrt(np.bincount(row, factor**2))
    return sp.csr_array((factor / norms[row], (row, members)), (len(norms), len(leader)))
