"""Blocks sorted by how they are best worked on: one by one, or many at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdpframe.arrays import Array
from sdpframe.cones import SecondOrder
from sdpframe.layout import Layout

# PSD blocks up to this order are stacked once there are more than FEW of one order: the cost of a
# Python call for each would then exceed that of the arithmetic.
SMALL_ORDER = 40
FEW = 3


@dataclass(frozen=True, eq=False)
class Groups:
    single: list[int]  # PSD blocks that are worked on one by one
    stacks: list[Array]  # for each order of the rest, the packed positions: count × n × n
    second_order: Array  # the packed positions of all second-order blocks
    heads: Array  # where each of those blocks starts in `second_order`

    @classmethod
    def of(cls, layout: Layout, apart: Sequence[int] = ()) -> "Groups":
        """The blocks in `apart` are single whatever their order."""
        single, stacks = [], []
        for n in np.unique(layout.sizes[layout.is_psd]):
            blocks = np.flatnonzero(layout.is_psd & (layout.sizes == n))
            if n > SMALL_ORDER or len(blocks) <= FEW or any(block in blocks for block in apart):
                single += blocks.tolist()
            else:
                i, j = np.indices((n, n))
                stacks.append(layout.index(blocks[:, None, None], i, j))
        cones = layout.blocks_of(SecondOrder)
        heads = np.cumsum(layout.sizes[cones]) - layout.sizes[cones]
        return cls(sorted(single), stacks, layout.entries_of(cones), heads)

    def heads_and_tails(self, values: Array) -> tuple[Array, Array]:
        """t and ‖x‖ of each second-order block (t, x), from the values at `second_order`."""
        squares = values**2
        squares[self.heads] = 0
        return values[self.heads], np.sqrt(np.add.reduceat(squares, self.heads))
