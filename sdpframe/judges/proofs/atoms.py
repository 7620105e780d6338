"""The smallest parts of X that have a cone to themselves."""

import numpy as np

from sdpframe.cones import Layout
from sdpframe.support import Array


class Atoms:
    """An atom is a PSD or second-order block, or one entry of a nonnegative or free block.

    Its trace is the sum of its entries at the `traced` positions, and bounds all its entries:
    the diagonal of a matrix, t of (t, x), a nonnegative number itself. A free entry has none.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        block = layout.block_of_index
        is_first, is_scalar = np.diff(block, prepend=-1) > 0, layout.is_scalar[block]
        is_free = is_scalar.copy()
        is_free[is_scalar] = layout.box.lower < 0
        begins = is_first | is_scalar
        self.starts, self.block = layout.diagonal[begins], block[begins]
        self.is_free, self.is_nonnegative = is_free[begins], (is_scalar & ~is_free)[begins]
        self.traced = layout.diagonal[~is_free & (begins | layout.is_psd[block])]
        self.first_of_block = np.searchsorted(self.starts, layout.offsets[:-1])

    def __len__(self) -> int:
        return len(self.starts)

    def of(self, index: Array) -> Array:
        """The atom of each packed position."""
        return np.searchsorted(self.starts, index, side="right") - 1
