"""The smallest parts of X that have a cone to themselves."""

import numpy as np

from sdpframe.arrays import Array
from sdpframe.cones import Free, Nonnegative, SecondOrder
from sdpframe.layout import Layout


class Pieces:
    """A piece is a PSD or second-order block, or one entry of a nonnegative or free block.

    Its trace is the sum of its entries at the `traced` positions, and bounds all its entries:
    the diagonal of a matrix, t of (t, x), a nonnegative number itself. A free entry has none.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        block = np.repeat(np.arange(len(layout.cones)), layout.sizes)
        is_first = np.diff(block, prepend=-1) > 0
        is_free, is_nonnegative, is_second_order = (
            np.isin(block, layout.blocks_of(kind)) for kind in (Free, Nonnegative, SecondOrder)
        )
        begins = is_first | is_free | is_nonnegative
        self.starts, self.block = layout.diagonal[begins], block[begins]
        self.is_free, self.is_nonnegative = is_free[begins], is_nonnegative[begins]
        self.traced = layout.diagonal[~is_free & (is_first | ~is_second_order)]
        self.first_of_block = np.searchsorted(self.starts, layout.offsets[:-1])

    def __len__(self) -> int:
        return len(self.starts)

    def of(self, index: Array) -> Array:
        """The piece of each packed position."""
        return np.searchsorted(self.starts, index, side="right") - 1

    def describe(self, piece: int) -> str:
        block = self.block[piece]
        is_entry = self.is_free[piece] or self.is_nonnegative[piece]
        entry = f"entry {piece - self.first_of_block[block]} of " if is_entry else ""
        return entry + (f"block {block}" if len(self.layout.cones) > 1 else "X")
