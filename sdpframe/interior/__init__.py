"""The dense interior-point method, whose kernels compile for float64 and for wide numbers alike."""

from .cone_table import ROWS_OF
from .path import Path
from .plan import Plan, cheap_plan, dense_plan, quickest_plan

__all__ = ["ROWS_OF", "Path", "Plan", "cheap_plan", "dense_plan", "quickest_plan"]
