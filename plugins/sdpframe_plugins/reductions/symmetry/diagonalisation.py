"""Block-diagonalisation: a sparse basis for one copy of each simple part of the algebra.

The indices whose diagonal entries share a class are an orbit. The eigenspaces of a random element,
within each orbit, are the algebra's smallest idempotents; a second one links those of one simple
part (Murota, Kanno, Kojima and Kojima). So no basis vector reaches beyond its orbit.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, check_time, costs, kernel, patiently
from sdpframe.cones import PSD, Cone, Free, Layout, Nonnegative
from sdpframe.linalg import unpack
from sdpframe_plugins.reductions.indices import definite_indices, free_indices

from .partition import EntryClasses

# For random elements with entries near 1: the gap between two eigenvalues, the link between two
# eigenspaces, and an entry of a unit vector, that are more than rounding.
GAP, LINK, ENTRY = 1e-9, 1e-7, 1e-13


class Basis(NamedTuple):
    """Uᵀ·M·U, within the blocks of `layout`, is an isometry on the algebra."""

    layout: Layout
    U: Sparse  # indices × new indices


def basis_of(layout: Layout, partition: EntryClasses, random: np.random.Generator) -> Basis | None:
    """Raises LinAlgError where the random elements were too special to show the structure."""
    block_of = layout.block_of_index
    in_matrix = np.isin(layout.block_of_index, layout.blocks_of(PSD))
    orbit = np.abs(partition.entries[layout.diagonal])
    ids, firsts, orbit, sizes = np.unique_all(orbit)
    # An orbit that runs through several blocks shows all that it has in the first of them.
    is_kept = block_of == block_of[firsts[orbit]]
    widths = np.bincount(orbit[is_kept])[orbit]
    is_mixed = in_matrix & np.isin(block_of, block_of[is_kept & (widths > 1)])

    # Where no two indices are alike, the basis only picks indices, and sorts them into parts.
    picked = np.sort(firsts[(ids > 0) & ~is_mixed[firsts]])
    roots = _roots(partition.entries, np.append(layout.diagonal, layout.dimension))[picked]
    _, part, counts = np.unique(roots, return_inverse=True, return_counts=True)
    picked, orders = picked[np.argsort(part, kind="stable")], counts.tolist()
    pieces = [(picked, np.arange(len(picked)), sizes[orbit[picked]] ** 0.25)]
    values, done = cache(lambda _: random.standard_normal(partition.count + 1)), len(picked)
    for block in np.unique(block_of[is_kept & is_mixed]):
        first, last = layout.index_offsets[block : block + 2]
        indices = first + np.flatnonzero(is_kept[first:last])
        indices = indices[np.lexsort((orbit[indices], widths[indices]))]
        classes = unpack(partition.entries[layout.span(block)], last - first).astype(np.int32)
        kept_classes = classes[np.ix_(indices - first, indices - first)]
        U, own = _Frame(kept_classes, orbit[indices], values).basis()
        copies = sizes[orbit[indices]] / widths[indices]
        pieces.append((indices[U.row], done + U.col, U.data * copies[U.row] ** 0.25))
        orders, done = orders + own, done + sum(own)
    if not done:
        return None

    # Matrices come first, then nonnegative numbers, free ones, and the cones that are unchanged.
    is_free, is_definite = free_indices(layout)[picked], definite_indices(layout)[picked]
    places = np.repeat(np.array(orders) == 1, orders).astype(np.int64)
    places[: len(picked)] += is_free + 2 * ~(is_free | is_definite)
    counts = np.bincount(places, minlength=3)
    cones: list[Cone] = [PSD(n) for n in orders if n > 1]
    cones += [kind(n) for kind, n in ((Nonnegative, counts[1]), (Free, counts[2])) if n]
    cones += [layout.cones[k] for k in np.unique(block_of[picked[~is_free & ~is_definite]])]
    index, column, weight = map(np.concatenate, zip(*pieces, strict=True))
    column = np.argsort(np.argsort(places, kind="stable"))[column]
    return Basis(Layout(cones), sp.csr_array((weight, (index, column)), (len(orbit), done)))


@kernel
def _roots(classes: Array, diagonal: Array) -> Array:
    """For each index, the first with which it shares an entry that need not be 0."""
    roots = np.arange(len(diagonal) - 1)
    for i in range(len(roots)):
        if roots[i] == i:
            for k in range(diagonal[i], diagonal[i + 1]):
                if classes[k]:
                    roots[i + k - diagonal[i]] = i
    return roots


class _Frame:
    """One block, with its indices sorted by orbit, in the eigenvectors of a random element."""

    def __init__(self, classes: Array, orbit: Array, values: Callable[[int], Array]) -> None:
        self._classes, self._values = classes, values
        self._known: dict[int, Array] = {}
        self._random = np.random.default_rng(0)
        starts = np.flatnonzero(np.diff(orbit, prepend=-1))
        sizes, spectrum = np.diff(starts, append=len(orbit)), np.empty(len(orbit))
        self._stacks: list[tuple[Array, Array]] = []  # the orbits of one size, and their vectors
        for size in np.unique(sizes):
            check_time()
            indices = starts[sizes == size][:, None] + np.arange(size)
            own = self._element(0, classes[indices[:, :, None], indices[:, None]])
            seconds = 3 * costs.FirstOrder.eigen_cube * own.size * size
            spectrum[indices], vectors = patiently(seconds, partial(np.linalg.eigh, own))
            self._stacks.append((indices, vectors))
        is_new = np.diff(spectrum, prepend=-np.inf) > GAP
        is_new[starts] = True
        self._spaces = np.flatnonzero(is_new)  # where each eigenspace begins

    def _element(self, number: int, classes: Array) -> Array:
        return np.asarray(self._values(number)[np.abs(classes)] * np.sign(classes))

    def _rotated(self, number: int) -> Array:
        if number not in self._known:
            self._known[number] = self._rotate(number)
        return self._known[number]

    def _rotate(self, number: int) -> Array:
        matrix = self._element(number, self._classes)
        for _ in range(2):
            for indices, vectors in self._stacks:
                check_time()
                rows = matrix[indices[0, 0] : indices[-1, -1] + 1].reshape(*indices.shape, -1)
                if indices.shape[1] > 1:
                    seconds = costs.FirstOrder.eigen_cube * rows.size * indices.shape[1]
                    rows[:] = patiently(seconds, partial(np.matmul, vectors.mT, rows))
            matrix = np.ascontiguousarray(matrix.T)
        return matrix

    def basis(self) -> tuple[sp.coo_array, list[int]]:
        """The columns for one copy of each simple part, and how many each part has."""
        n, entries = len(self._classes), []
        orders: list[int] = []
        for slots in self._parts():
            check_time()
            vectors = self._copy(slots)
            count, width, depth = vectors.shape
            columns = sum(orders) + np.arange(count * depth).reshape(count, 1, depth)
            entries.append((vectors * (width / depth) ** 0.25, slots[:, :, None], columns))
            orders.append(count * depth)
        frame = [(Q, indices[:, :, None], indices[:, None]) for indices, Q in self._stacks]
        U = _sparse(frame, (n, n)) @ _sparse(entries, (n, sum(orders)))
        U.data[np.abs(U.data) < ENTRY] = 0
        U.eliminate_zeros()
        return U.tocoo(), orders

    def _parts(self) -> Iterator[Array]:
        """For each simple part, the slots of its eigenspaces, one to a row."""
        spaces, widths = self._spaces, np.diff(self._spaces, append=len(self._classes))
        links = np.add.reduceat(self._rotated(1)[spaces] ** 2, spaces, axis=1) > LINK**2
        roots = (links | np.eye(len(spaces), dtype=bool)).argmax(axis=1)
        if (roots[roots] != roots).any() or (widths[roots] != widths).any():
            raise np.linalg.LinAlgError("The eigenspaces do not fall into simple parts.")
        for root in np.unique(roots):
            yield spaces[roots == root][:, None] + np.arange(int(widths[root]))

    def _copy(self, slots: Array) -> Array:
        """Within each eigenspace, the vectors of the least invariant subspace around one of them.

        A real part needs one vector in each, a complex one two, and one of quaternions four.
        """
        count, width = slots.shape
        if count == 1 or width == 1:
            return np.broadcast_to(np.eye(width, 1), (count, width, 1))
        carry = self._rotated(1)[slots[:, :, None], slots[0]]  # from the first space to each
        carry[0] = np.eye(width)
        carry *= np.sqrt(width / (carry**2).sum(axis=(1, 2)))[:, None, None]
        span, flat = np.eye(width, 1), slots.ravel()
        while span.shape[1] < width:
            there, back = self._random.standard_normal((2, count, 1, 1)) / np.sqrt(count)
            link = self._rotated(1 + span.shape[1])[np.ix_(flat, flat)]
            image = link @ (there * (carry @ span)).reshape(len(flat), -1)
            image = (back * carry).reshape(len(flat), width).T @ image
            vectors, sizes, _ = np.linalg.svd(image - span @ (span.T @ image), full_matrices=False)
            if sizes[0] < LINK:
                break
            span = np.linalg.qr(np.hstack([span, vectors[:, sizes >= LINK]]))[0]
        return np.asarray(carry @ span)


def _sparse(parts: list[tuple[Array, Array, Array]], shape: tuple[int, int]) -> Sparse:
    """The matrix of stacks of values, each with its rows and columns."""
    spread = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in parts]
    values, rows, columns = map(np.concatenate, zip(*spread, strict=True))
    return sp.csr_array((values, (rows, columns)), shape)
