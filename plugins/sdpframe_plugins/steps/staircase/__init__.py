"""Newton steps on a thin factor of X, where the constraints fix small blocks of its diagonal."""

from .blocks import fixed_blocks
from .state import StaircaseState
from .step import Staircase, blocks_of, is_plain

__all__ = ["Staircase", "StaircaseState", "blocks_of", "fixed_blocks", "is_plain"]
