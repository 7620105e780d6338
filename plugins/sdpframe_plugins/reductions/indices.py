"""The indices, or rows and columns, that meet at packed positions."""

import numpy as np

from sdpframe.api import Array, kernel
from sdpframe.cones import PSD, Layout


def ends_of(layout: Layout, index: Array | None) -> Array:
    """`Layout.indices_of` as pairs, and quicker where positions ascend. None stands for all."""
    index = np.arange(layout.dimension) if index is None else index.astype(np.int64, copy=False)
    return _ends(np.append(layout.diagonal, layout.dimension), index)


def free_indices(layout: Layout) -> Array:
    """For each index, whether it is a number of any sign."""
    return np.repeat([cone.interval == (-np.inf, np.inf) for cone in layout.cones], layout.sizes)


def definite_indices(layout: Layout) -> Array:
    """For each index, whether it belongs to a PSD block or is a nonnegative number."""
    kinds = [isinstance(cone, PSD) or cone.interval == (0.0, np.inf) for cone in layout.cones]
    return np.repeat(kinds, layout.sizes)


@kernel
def _ends(diagonal: Array, index: Array) -> Array:
    ends, i = np.empty((len(index), 2), np.int32), 0
    for k in range(len(index)):
        if not diagonal[i] <= index[k] < diagonal[i + 1]:
            i, width = 0, len(diagonal)
            while width > 1:
                half = width // 2
                i += half * (diagonal[i + half] <= index[k])
                width -= half
        ends[k, 0], ends[k, 1] = i, i + index[k] - diagonal[i]
    return ends
