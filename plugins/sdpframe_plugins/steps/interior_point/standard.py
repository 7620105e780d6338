"""The model in standard form: min c·x subject to Ax = b, with x in plain cones or free.

x holds the PSD blocks as whole square matrices, then the other cones, the free variables with a
quadratic cost, the nonnegative ones, the other free ones, and last the sparse blocks. z, c and the
columns of A are laid out alike, but have only those entries of a sparse block that the data uses.

A bounded scalar becomes its distance from a bound; a second bound adds a second distance and a row
that fixes their sum. An entry bound adds a row and a scalar. Two nonnegative variables that only
count by their difference become one free one. An entry of a cone that has a quadratic cost
passes it to a free copy, which a row defines. z is Z less the gradient of the nonlinear terms.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Model, Sparse, check_time
from sdpframe.cones import Groups
from sdpframe.data import Point, Rows, Solution

from .bounding_rows import BoundingRows
from .factors import Factors, factored
from .free_columns import independent, opposites
from .psd_blocks import SPARSE, PSDBlocks
from .scalars import bounded_entries, curved_in_cones, curved_indices, ranges_of, with_entry_rows


class Entries(NamedTuple):
    """The entries of A in the upper triangles of the PSD blocks."""

    row: Array
    block: Array
    p: Array
    q: Array
    value: Array

    def of_block(self, block: int) -> "Entries":
        return Entries(*(part[self.block == block] for part in self))

    def times(self, u: Array, rows: int) -> Sparse:
        """Row i is Aᵢ·u, for the entries of one block."""
        row, _, p, q, value = self
        products = np.append(value * u[q], value * u[p] * (p != q))
        return sp.csr_array((products, (np.tile(row, 2), np.append(p, q))), (rows, len(u)))


class StandardForm:
    def __init__(self, model: Model) -> None:
        self.model, layout, self._bounding = model, model.layout, BoundingRows(model)
        rows = self._bounding.emptied(factored(model))
        self.bounded = bounded_entries(model)
        self.copied = np.append(self.bounded, curved_in_cones(model))
        # Positions past the layout's end are the copies of entries, and each is an index too.
        packed = sp.coo_array(with_entry_rows(rows.matrix, self.copied))
        costly, costs = model.C.written_out().nonzeros()
        count, self.rows = packed.nnz, packed.shape[0]  # rows that tie two distances come after
        i, j = layout.indices_of(np.append(packed.col, costly))
        i = np.where(is_added := j >= len(layout.diagonal), j, i)
        whole = {term.block for _, term in rows.terms}
        self.blocks = PSDBlocks.of(layout, i[~is_added], j[~is_added], whole)
        # The row of a copied entry has no twin.
        self.is_hermitian = self.blocks.are_hermitian(model) & (not len(self.copied))
        check_time()
        # With the cost as one more row, the columns of all scalars.
        row = np.append(packed.row, np.full(len(costs), self.rows))
        value = np.append(packed.data, costs)
        shape = self.rows + 1, len(layout.diagonal) + len(self.copied)
        own = i == j
        scalars = self._take_scalars(sp.csc_array((value[own], (row[own], i[own])), shape))

        start, block, local = self._lay_out(scalars, shape[1])
        is_held, is_matrix = start[i] >= 0, block[i] >= 0
        chosen = np.flatnonzero(is_matrix[:count])
        ends = local[i[chosen]], local[j[chosen]]
        self.entries = Entries(row[chosen], block[i[chosen]], *ends, value[chosen])
        twice = np.flatnonzero(is_matrix & ~own)
        column = (start[i] + local[j] * is_matrix)[is_held]
        column = np.append(column, start[j[twice]] + local[i[twice]])
        row, value = np.append(row[is_held], row[twice]), np.append(value[is_held], value[twice])
        self._take_patterns(column, (start + local)[block >= 0])
        check_time()
        signs = np.ones(len(self.source))
        signs[self.nonnegative] = self._sign
        value, is_cost = value * signs[column], row == self.rows
        self.c = np.bincount(column[is_cost], value[is_cost], len(signs)).astype(float)
        self.matrix = self._with_ties(row[~is_cost], column[~is_cost], value[~is_cost])
        self._transposed = self.matrix.T
        self.factors = self._factors(rows, block)
        self.log_weights = None  # w for each entry of x, where the objective has −w·log det
        if model.log_det:
            indices = layout.indices_of(np.minimum(self._of_x, layout.dimension - 1))[0]
            self.log_weights = -model.log_det.weights[indices] * (self._of_x < layout.dimension)

    def _take_scalars(self, columns: Sparse) -> tuple[Array, Array, Array]:
        """Shift each scalar to a bound. The indices of the curved, distances, and free ones."""
        model = self.model
        indices, lower, upper = ranges_of(model, self._bounding.box, self.blocks.lone, self.bounded)
        curved, self.curvature = curved_indices(model, self.copied[len(self.bounded) :], columns)
        if len(curved):
            is_flat = ~np.isin(indices, curved)
            indices, lower, upper = indices[is_flat], lower[is_flat], upper[is_flat]
        plain = np.flatnonzero((lower == 0) & (upper == np.inf))
        if model.log_det:
            plain = plain[~np.isin(indices[plain], np.flatnonzero(model.log_det.weights))]
        first, second, ratios = opposites(columns[:, indices[plain]])
        first, second = plain[first], plain[second]
        self._pairs = self._packed(indices[first]), self._packed(indices[second]), ratios
        lower[first] = -np.inf
        indices, lower, upper = (np.delete(part, second) for part in (indices, lower, upper))
        from_upper = np.abs(upper) < np.abs(lower)
        is_free, is_fixed = np.isinf(lower) & np.isinf(upper), lower == upper
        signed, origins = ~is_free & ~is_fixed, np.where(from_upper, upper, lower)
        self._shifted, self.shift = self._packed(indices[~is_free]), origins[~is_free]
        self._fixed = self._packed(indices[is_fixed])
        self._fixed_columns = columns[:, indices[is_fixed]]
        kept, ray = independent(columns[:, indices[is_free]])
        self._free_ray, self.unmet_cost = None, 0.0  # no y brings the dual residual below this
        if ray is not None:
            self._free_ray = self._packed(indices[is_free]), ray
            self.unmet_cost = float(-(columns[:, indices[is_free]] @ ray)[-1] / np.linalg.norm(ray))
        widths, sign = (upper - lower)[signed], np.where(from_upper[signed], -1.0, 1.0)
        self.ranged = np.flatnonzero(np.isfinite(widths))
        self.widths, self.origins = widths[self.ranged], origins[signed]
        self._sign = np.append(sign, -sign[self.ranged])
        moved = np.bincount(indices[~is_free], self.shift, columns.shape[1]).astype(float)
        *_, self.offset = shifts = columns @ moved
        self.b = np.append(np.pad(self.model.b, (0, len(self.copied))) - shifts[:-1], self.widths)
        return curved, indices[signed], indices[is_free][kept]

    def _packed(self, indices: Array) -> Array:
        layout = self.model.layout
        return np.append(layout.diagonal, layout.dimension + np.arange(len(self.copied)))[indices]

    def _lay_out(self, scalars: tuple[Array, ...], count: int) -> tuple[Array, Array, Array]:
        """For each index: where it starts in x, or −1; its PSD block, or −1; its number there."""
        layout, blocks, (curved, distances, free) = self.model.layout, self.blocks, scalars
        groups = self.model.keep("groups", lambda: Groups.of(layout, self.model.faces))
        batches = [batch for batch in groups.batches if not batch.cones[0].is_matrix]
        vectors = [layout.indices_of(batch.positions)[0] for batch in batches]
        vectors += [curved, np.append(distances, distances[self.ranged]), free]
        is_sparse, areas = blocks.kinds == SPARSE, blocks.orders**2
        ends = np.cumsum([areas[~is_sparse].sum(), *map(len, vectors)]).tolist()
        *spans, self.curved, self.nonnegative, self.free = map(slice, ends, ends[1:])
        self.batches = list(zip(spans, batches, strict=True))
        self._partners = slice(self.nonnegative.start + len(distances), self.nonnegative.stop)
        self.starts = np.cumsum(areas) - areas + is_sparse * (ends[-1] - ends[0])  # of the blocks
        self.length = ends[-1] + int(areas[is_sparse].sum())  # of x
        indices = np.concatenate(vectors)
        self.source = np.append(blocks.positions(layout, ~is_sparse), self._packed(indices))
        start, block, local = np.full((3, count), -1)
        start[indices] = np.arange(ends[0], ends[-1])
        start[distances] = self.nonnegative.start + np.arange(len(distances))
        block[blocks.indices], local[blocks.indices] = owner, number = blocks.of_index
        start[blocks.indices] = self.starts[owner] + number * blocks.orders[owner]
        return start, block, local

    def _take_patterns(self, column: Array, diagonal: Array) -> None:
        """Note the entries of x that the sparse blocks use, and number `column` as z does."""
        shared, blocks = self.free.stop, self.blocks
        self.picks = np.union1d(column[column >= shared], diagonal[diagonal >= shared])
        column[:] = self.in_z(column)
        block = np.searchsorted(self.starts, self.picks, "right") - 1
        ends = np.divmod(self.picks - self.starts[block], blocks.orders[block])
        first = (np.cumsum(blocks.orders) - blocks.orders)[block]
        i, j = np.sort(blocks.indices[ends + first], axis=0)
        self.source = np.append(self.source, self.model.layout.diagonal[i] + j - i)

    def _with_ties(self, row: Array, column: Array, value: Array) -> Sparse:
        ties = np.arange(len(self.ranged))
        rows = np.concatenate([row, self.rows + ties, self.rows + ties])
        ends = self.nonnegative.start + self.ranged, self._partners.start + ties
        entries = np.append(value, np.ones(2 * len(ties))), (rows, np.concatenate([column, *ends]))
        return sp.csr_array(entries, (len(self.b), len(self.source)))

    def _factors(self, rows: Rows, block_of_index: Array) -> dict[int, Factors]:
        factors = {}
        for whole in sorted({term.block for _, term in rows.terms}):
            block = int(block_of_index[rows.layout.index_offsets[whole]])
            terms = [(row, term) for row, term in rows.terms if term.block == whole]
            factors[block] = Factors.of(self.span(block), len(self.b), terms)
        return factors

    def span(self, block: int) -> slice:
        """Where a PSD block lies in x."""
        start = int(self.starts[block])
        return slice(start, start + int(self.blocks.orders[block]) ** 2)

    def columns(self, span: slice) -> Sparse:
        """Some columns of A, without the rows that tie two distances."""
        return self.matrix[: self.rows, span]

    def in_z(self, index: Array) -> Array:
        """Where z has these entries of x."""
        shared = self.free.stop
        return np.where(index < shared, index, shared + np.searchsorted(self.picks, index))

    def sampled(self, x: Array) -> Array:
        """The entries of x that z has."""
        return np.append(x[: self.free.stop], x[self.picks]) if len(self.picks) else x

    def apply(self, x: Array) -> Array:
        products = (part.apply(x) for part in self.factors.values())
        return np.asarray(sum(products, self.matrix @ self.sampled(x)))

    def adjoint(self, y: Array) -> Array:
        out: Array = self._transposed @ y
        for part in self.factors.values():
            part.add_adjoint(y, out)
        return out

    def conic(self, x: Array) -> Array:
        """x without the variables that have a quadratic cost, and no part in the gap."""
        if len(self.curvature):
            x = x.copy()
            x[self.curved] = 0
        return x

    @cached_property
    def _of_x(self) -> Array:
        """The packed position of each entry of x."""
        sparse = self.blocks.positions(self.model.layout, self.blocks.kinds == SPARSE)
        return np.append(self.source[: self.free.stop], sparse)

    @cached_property
    def _places(self) -> tuple[Array | None, Array, Array]:
        """The packed positions that x reaches (None for all), and those of x and z among them."""
        of_x = self._of_x
        if 4 * len(of_x) > self.model.layout.dimension:
            return None, of_x, self.source
        index = np.unique(np.concatenate([of_x, self._shifted, *self._pairs[:2]]))
        return index, np.searchsorted(index, of_x), np.searchsorted(index, self.source)

    def solution(self, x: Array, y: Array, z: Array, ray: bool = False) -> Solution:
        """The model's solution. A ray leaves out the bounds and the cost."""
        model, layout, signed = self.model, self.model.layout, self.nonnegative
        index, of_x, of_z = self._places
        size = layout.dimension + len(self.copied) if index is None else len(index)
        places = self._shifted, self._fixed, *self._pairs[:2]
        shifted, fixed, first, second = places if index is None else map(index.searchsorted, places)
        X, Z = np.zeros(size), np.zeros(size)
        X[of_x], Z[of_z] = x, z
        X[of_x[signed.start : self._partners.start]] = (self._sign * x[signed])[: len(self.origins)]
        Z[of_z[signed]] = 0
        np.add.at(Z, of_z[signed], self._sign * z[signed])
        Z[of_z[self.curved]] = 0
        if self.log_weights is not None:
            Z[of_x[self.log_weights > 0]] = 0
        if len(fixed):
            Z[fixed] = np.append(-y[: self.rows], not ray) @ self._fixed_columns
        if not ray:
            X[shifted] += self.shift
        X[first], X[second] = np.maximum(X[first], 0), np.maximum(-X[first], 0) * self._pairs[2]
        own = size - len(self.copied)
        points = (Point(layout, v[:own], None if index is None else index[:own]) for v in (X, Z))
        S = model.entry_bounds and Point(layout, Z[own:][: len(self.bounded)], self.bounded)
        found = Solution(next(points), y[: len(model.b)].copy(), next(points), S=S)
        return self._bounding.restored(found)

    def point(self, solution: Solution) -> tuple[Array, Array, Array]:
        """The inverse of `solution` for a linear model. Scalars are moved into their ranges."""
        layout, signed, count = self.model.layout, self.nonnegative, len(self.origins)
        X, (first, second, ratios) = solution.X.packed(), self._pairs
        X = np.append(X, X[self.copied] * layout.multiplicity(self.copied))
        X[first] -= X[second] / ratios
        x, S = X[self._of_x], solution.S.at(self.copied) if solution.S else 0.0 * self.copied
        distances = (self._sign[:count] * (x[signed][:count] - self.origins)).clip(0)
        distances[self.ranged] = distances[self.ranged].clip(max=self.widths)
        x[signed] = np.append(distances, self.widths - distances[self.ranged])
        y = np.concatenate([solution.y, S, 0 * self.widths])
        z, costs = (
            solution.Z.at(self.source.clip(max=layout.dimension - 1)),
            self.c - self.adjoint(y),
        )
        costs = costs[signed][:count]
        y[self.rows :] = costs[self.ranged].clip(max=0)
        z[signed], z[self.free] = np.append(costs.clip(0), -y[self.rows :]), 0
        return x, y, z

    def free_rays(self) -> list[Solution]:
        """An improving ray among dependent free variables, which no iteration would see."""
        if self._free_ray is None:
            return []
        layout, (first, second, ratios) = self.model.layout, self._pairs
        X = Point.of_entries(layout, *self._free_ray)
        deficit = np.maximum(-X.at(first), 0)
        added = np.append(deficit, deficit * ratios)
        X += Point.of_entries(layout, np.append(first, second), added)
        return [Solution(X, np.zeros(len(self.model.b)), Point.of_terms(layout))]
