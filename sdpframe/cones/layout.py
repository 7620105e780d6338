"""Where each entry of each block lies in one packed vector."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdpframe.cones.cone import Batch, Cone
from sdpframe.support import Array, InputError, require_memory

# Up to this many entries, a table of a byte for each is quicker than a search among the indices.
TABLE_ENTRIES = 1 << 21


class Box(NamedTuple):
    """Bounds on the entries at some packed positions."""

    positions: Array
    lower: Array
    upper: Array


class Layout:
    """Blocks follow one another; a PSD block gives its upper triangle, row by row."""

    def __init__(self, cones: Iterable[Cone]) -> None:
        self.cones = tuple(cones)
        if not self.cones or not all(isinstance(cone, Cone) for cone in self.cones):
            raise InputError("cones must be a list of cones, such as PSD(3) or Nonnegative(2).")
        widths = [cone.width for cone in self.cones]
        self.dimension = sum(widths)
        require_memory(8.0 * sum(cone.order for cone in self.cones), "A problem with these blocks")
        if self.dimension >= 2**61:
            require_memory(8.0 * self.dimension, "A problem with these blocks")
        self.sizes = np.array([cone.order for cone in self.cones], dtype=np.int64)
        self.is_psd = np.array([cone.is_matrix for cone in self.cones])
        self.is_complex = np.array([cone.is_complex for cone in self.cones])
        self.is_scalar = np.array([cone.interval is not None for cone in self.cones])
        self.offsets = np.cumsum([0, *widths], dtype=np.int64)

    def blocks_of(self, kind: type[Cone]) -> Array:
        return np.flatnonzero([isinstance(cone, kind) for cone in self.cones])

    def entries_of(self, blocks: Array) -> Array:
        """The packed positions of all entries of `blocks`, block after block."""
        widths = self.offsets[blocks + 1] - self.offsets[blocks]
        shifts = self.offsets[blocks] - (np.cumsum(widths) - widths)
        return np.asarray(np.repeat(shifts, widths) + np.arange(widths.sum()))

    def batch(self, blocks: Array) -> Batch:
        """Blocks of one kind of cone, and of one order if they are matrices."""
        cones: list[Cone] = [self.cones[block] for block in blocks]
        return cones[0].batch(cones, blocks, self.entries_of(blocks))

    @cached_property
    def box(self) -> Box:
        """The range of each entry of the blocks of single numbers."""
        blocks = np.flatnonzero(self.is_scalar)
        sides = np.reshape([cone.interval for cone in self.cones if cone.interval], (-1, 2))
        return Box(self.entries_of(blocks), *np.repeat(sides.T, self.sizes[blocks], axis=1))

    def largest_in_cones(self, sizes: Array) -> Array:
        """A number for each index, where those of a scaling group all take their largest."""
        if (self.is_psd | self.is_scalar).all():
            return sizes.copy()
        starts = np.flatnonzero(np.diff(self.group_of_index, prepend=-1))
        group = self.group_of_index
        return np.asarray(np.maximum.reduceat(sizes, starts)[group])

    @cached_property
    def group_of_index(self) -> Array:
        """Ascending numbers from 0, which the indices that must be scaled alike have in common."""
        lengths = np.array([cone.group or cone.order for cone in self.cones])
        lengths[self.is_psd | self.is_scalar] = 1
        lengths = np.repeat(lengths, self.sizes // lengths)
        return np.repeat(np.arange(len(lengths)), lengths)

    def indices_of(self, index: Array) -> tuple[Array, Array]:
        """The two indices that meet at each packed position."""
        i = np.searchsorted(self.diagonal, index, side="right") - 1
        return i, i + (index - self.diagonal[i])

    def entry_scale(self, scales: Array, index: Array | None = None) -> Array:
        """The product of the scales of the two indices at each position (default: all)."""
        i, j = self.indices_of(np.arange(self.dimension) if index is None else index)
        return np.asarray(scales[i] * scales[j])

    def span(self, block: int) -> slice:
        return slice(int(self.offsets[block]), int(self.offsets[block + 1]))

    def indices_in(self, block: int) -> slice:
        return slice(int(self.index_offsets[block]), int(self.index_offsets[block + 1]))

    def index(self, block: Array | int, i: Array, j: Array) -> Array:
        """The packed position of entry (i, j), from 0; a vector block has only i = j."""
        low, high = np.minimum(i, j).astype(np.int64), np.maximum(i, j)
        before = (low * self.sizes[block] - low * (low + 1) // 2) * self.is_psd[block]
        return np.asarray(self.offsets[block] + before + high)

    def locate(self, index: Array) -> tuple[Array, Array, Array]:
        """The block, row and column (row ≤ column) of packed positions."""
        i, j = self.indices_of(index)
        first = self.index_offsets[block := self.block_of_index[i]]
        return block, i - first, j - first

    def multiplicity(self, index: Array | None = None) -> Array:
        """How often each position (default: all) stands in its block: 2 off the diagonal."""
        if index is None or self.dimension <= max(8 * len(index), TABLE_ENTRIES):
            return self._multiplicities.copy() if index is None else self._multiplicities[index]
        i = np.searchsorted(self.diagonal, index, side="right") - 1
        return np.asarray(2 - (self.diagonal[i] == index), dtype=np.int8)

    @cached_property
    def _multiplicities(self) -> Array:
        counts = np.full(self.dimension, 2, dtype=np.int8)
        counts[self.diagonal] = 1
        return counts

    @cached_property
    def index_offsets(self) -> Array:
        """Where each block starts among the indices: the rows of all blocks, numbered through."""
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @cached_property
    def diagonal(self) -> Array:
        """The packed position of each index's diagonal entry; a vector's entries all count."""
        block = self.block_of_index
        i = np.arange(len(block)) - self.index_offsets[block]
        return self.index(block, i, i)

    @cached_property
    def block_of_index(self) -> Array:
        return np.repeat(np.arange(len(self.cones)), self.sizes)
