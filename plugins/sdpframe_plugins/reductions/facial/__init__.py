"""Facial reduction: X or Z is confined to a face of its cone, and so has no interior point."""

from .implicit import ImplicitFaces
from .search import Facial

REDUCTIONS = {"facial": Facial, "facial/marks": ImplicitFaces}
