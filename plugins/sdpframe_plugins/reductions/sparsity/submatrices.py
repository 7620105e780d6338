"""PSD blocks cut into pieces, and where each index and entry goes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdpframe.cones import PSD, Layout, Nonnegative
from sdpframe.data import Array, Point, Rows, Term

# An entry is tied to its parent's this often at most, and then to a sibling's: the rows that meet
# in one piece are a dense block of an interior-point method's Newton matrix.
MOST_TIES = 2


class Forest(NamedTuple):
    """Pieces, numbered so that parents come before children and each block's follow one another."""

    piece_of_index: Array  # the first piece that holds each index; −1 in a block that stays whole
    parent: Array  # −1 for a root
    shared: Array  # two rows: a piece, and an index that it shares with its parent


class Fragments:
    """The `new` layout: the blocks that stay whole, the pieces, and the single indices as numbers.

    Each piece begins with the indices that it shares. Of the pieces that hold an entry, the first
    owns it and gets its data; the others hold copies.
    """

    def __init__(self, old: Layout, forest: Forest) -> None:
        self.old, piece = old, forest.piece_of_index
        self.is_cut = piece[old.index_offsets[:-1]] >= 0
        whole = np.flatnonzero(~self.is_cut)
        sizes = np.bincount(np.append(piece[piece >= 0], forest.shared[0]))
        orders, numbers = sizes[sizes > 1].tolist(), int(np.count_nonzero(sizes == 1))
        cones = {order: PSD(order) for order in set(orders)}
        matrices = [*(old.cones[k] for k in whole), *(cones[order] for order in orders)]
        self.new = Layout([*matrices, Nonnegative(numbers)] if numbers else matrices)
        place = len(whole) + np.where(sizes > 1, np.cumsum(sizes > 1) - 1, len(orders))
        of_whole = np.cumsum(~self.is_cut)[old.block_of_index] - 1
        self._home = np.where(piece >= 0, place[piece], of_whole)
        self._rank = np.argsort(by_rank := np.argsort(self._home, kind="stable"))
        blocks = np.append(self._home, place[forest.shared[0]])
        ranks = np.append(self._rank, self._rank[forest.shared[1]])
        self._keys = np.sort(blocks * len(piece) + ranks)
        self.origin = by_rank[self._keys % len(piece)]  # the old index of each new one
        self.shared = np.bincount(place[forest.shared[0]], minlength=len(self.new.cones))
        self._parent = np.full(len(self.new.cones), -1)
        self._parent[place] = np.where(forest.parent >= 0, place[forest.parent], -1)

    def _find(self, block: Array, index: Array) -> Array:
        """The new index of an old one in a new block; −1 where the block does not hold it."""
        keys = block * len(self._rank) + self._rank[index]
        slot = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[slot] == keys, slot, -1)

    def owner(self, index: Array) -> Array:
        """The new position of each old one; −1 for an entry that no piece holds."""
        i, j = self.old.indices_of(index)
        block = np.maximum(self._home[i], self._home[j])
        a, b = self._find(block, i), self._find(block, j)
        is_held = (a >= 0) & (b >= 0) & (self.new.is_psd[block] | (i == j))
        return np.where(is_held, _position(self.new, a, b), -1)

    def source(self, index: Array) -> Array:
        """The old position of each new one."""
        i, j = self.new.indices_of(index)
        return _position(self.old, self.origin[i], self.origin[j])

    @cached_property
    def sources(self) -> Array:
        return self.source(np.arange(self.new.dimension))

    @cached_property
    def ties(self) -> tuple[Array, Array]:
        """The position of each copy, and of the earlier entry that it must equal."""
        new = self.new
        index = new.entries_of(np.flatnonzero(self.shared))
        block, i, j = new.locate(index)
        is_copy = j < self.shared[block]
        block, first = block[is_copy], new.index_offsets[block[is_copy]]
        indices = (self._find(self._parent[block], self.origin[first + k[is_copy]]) for k in (i, j))
        copies, partners = index[is_copy], _position(new, *indices)
        order = np.argsort(partners, kind="stable")
        turn = np.arange(len(order)) - np.searchsorted(partners[order], partners[order])
        late = np.flatnonzero(turn >= MOST_TIES)
        partners[order[late]] = copies[order[late - 1]]
        return copies, partners

    def indices(self, block: int) -> tuple[int, Array]:
        """The old block of a new PSD one, and which of its indices that holds."""
        indices = self.origin[self.new.index_offsets[block] : self.new.index_offsets[block + 1]]
        old = int(self.old.block_of_index[indices[0]])
        return old, indices - self.old.index_offsets[old]

    def placed_rows(self, rows: Rows) -> Rows:
        """The same rows in the new layout."""
        entries = [(rows.row_of_entries(), self.owner(rows.matrix.indices), rows.matrix.data)]
        terms: list[tuple[int, Term]] = []
        for row, term in rows.terms:
            index, values, parts = self._placed_term(term)
            entries.append((np.full(len(index), row), index, values))
            terms += [(row, part) for part in parts]
        row_of, index, values = map(np.concatenate, zip(*entries, strict=True))
        placed = Rows.of_entries(self.new, len(rows), row_of, index, values)
        return replace(placed, terms=tuple(terms))

    def placed(self, C: Point) -> Point:
        """The same cost in the new layout."""
        index, values = C.nonzeros()
        row = Rows.of_entries(self.old, 1, np.zeros(len(index), int), index, values)
        return self.placed_rows(replace(row, terms=tuple((0, term) for term in C.terms))).row(0)

    def _placed_term(self, term: Term) -> tuple[Array, Array, Iterator[Term]]:
        """Each column goes to the first piece that holds all its indices, which may be a number."""
        first = self.old.index_offsets[term.block]
        homes = self._home[first : first + len(term.factor)]
        block = np.where(term.factor != 0, homes[:, None], -1).max(axis=0)
        is_number = (block >= 0) & ~self.new.is_psd[block]
        index, column = np.nonzero(term.factor[:, is_number])
        column = np.flatnonzero(is_number)[column]
        F, w, used = term.factor, term.weights, np.unique(block[(block >= 0) & ~is_number]).tolist()
        parts = (Term(k, F[self.indices(k)[1]][:, block == k], w[block == k]) for k in used)
        values = term.weights[column] * term.factor[index, column] ** 2
        return self.owner(self.old.diagonal[first + index]), values, parts

    def summed(self, point: Point) -> Point:
        """The sum of the pieces, each in its place in the old layout."""
        terms = []
        for term in point.terms:
            block, indices = self.indices(term.block)
            factor = np.zeros((self.old.sizes[block], term.factor.shape[1]))
            factor[indices] = term.factor
            terms.append(Term(block, factor, term.weights))
        if point.index is not None:
            total = Point.of_entries(self.old, self.source(point.index), point.values)
            return replace(total, terms=tuple(terms))
        index, slot = self._distinct
        return Point(self.old, np.bincount(slot, point.values), index, tuple(terms))

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        return np.unique(self.sources, return_inverse=True)

    def sampled(self, point: Point) -> Point:
        """Each piece of an old point. A lone matrix may be huge, and keeps the point's terms."""
        new, matrices = self.new, np.flatnonzero(self.new.is_psd)
        if len(matrices) != 1 or point.index is None:
            return Point(new, point.at(self.sources))
        others, index = new.entries_of(np.flatnonzero(~new.is_psd)), self.owner(point.index)
        span, (block, indices) = new.span(matrices[0]), self.indices(matrices[0])
        inside = (span.start <= index) & (index < span.stop)
        values = np.append(point.values[inside], point.at(self.source(others)))
        terms = [t for t in point.terms if t.block == block]
        terms = [Term(int(matrices[0]), t.factor[indices], t.weights) for t in terms]
        entries = Point.of_entries(new, np.append(index[inside], others), values)
        return replace(entries, terms=tuple(terms))


def _position(layout: Layout, i: Array, j: Array) -> Array:
    """The packed position where two indices of one block meet."""
    return np.asarray(layout.diagonal[np.minimum(i, j)] + np.abs(i - j))
