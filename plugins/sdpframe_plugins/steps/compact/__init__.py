"""The dense interior-point method for small problems, with one kernel call for each iteration."""

from .state import CompactState
from .step import Compact, suits

__all__ = ["Compact", "CompactState", "suits"]
