"""Newton steps on a thin factor of X, where the constraints fix small blocks of its diagonal."""

from .blocks import FixedBlocks, fixed_blocks
from .state import StaircaseState
from .step import Staircase, blocks_of

__all__ = ["FixedBlocks", "Staircase", "StaircaseState", "blocks_of", "fixed_blocks"]
