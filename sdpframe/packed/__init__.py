"""The model and its iterates as dense vectors: what the alternating-direction methods work on.

Vectors follow the model's layout, with off-diagonal entries times √2, so that norms and inner
products are the plain ones.
"""

from sdpframe.packed.space import Space, operator_of
from sdpframe.packed.state import PackedState, Spectrum
from sdpframe.packed.vectors import combine, dot, from_triangle, norm, to_triangle

__all__ = [
    "PackedState",
    "Space",
    "Spectrum",
    "combine",
    "dot",
    "from_triangle",
    "norm",
    "operator_of",
    "to_triangle",
]
