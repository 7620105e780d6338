"""Symmetry reduction, found from the data alone. No group is ever computed."""

from .search import Symmetry

REDUCTIONS = {"symmetry": Symmetry}
