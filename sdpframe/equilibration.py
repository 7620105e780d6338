"""A change of the variables' units that balances the data and keeps each cone."""

from dataclasses import replace

import numpy as np

from sdpframe.arrays import Array
from sdpframe.model import entry_scale
from sdpframe.point import Point


def congruent(point: Point, lines: Array) -> Point:
    """The point with entry (i, j) times lines[i]·lines[j]."""
    layout, first = point.layout, point.layout.line_offsets
    index = np.arange(layout.dimension) if point.index is None else point.index
    terms = tuple(
        replace(t, factor=t.factor * lines[first[t.block] : first[t.block + 1], None])
        for t in point.terms
    )
    return replace(point, values=point.values * entry_scale(layout, lines, index), terms=terms)
