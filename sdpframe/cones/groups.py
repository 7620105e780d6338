"""Blocks sorted by how they are best worked on: one by one, or many at once."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from sdpframe.cones.cone import Batch
from sdpframe.cones.layout import Layout

# PSD blocks up to this order are stacked once there are more than FEW of one order: the cost of a
# Python call for each would then exceed that of the arithmetic.
SMALL_ORDER = 40
FEW = 3


@dataclass(frozen=True, eq=False)
class Groups:
    """All blocks but those of single numbers, which are in the layout's `box`."""

    single: list[int]  # PSD blocks that are worked on one by one
    batches: list[Batch]

    @classmethod
    def of(cls, layout: Layout, apart: Collection[int] = (), few: int = FEW) -> "Groups":
        """The matrices in `apart` are single whatever their order, as are `few` of one order."""
        alike: defaultdict[tuple[type, int], list[int]] = defaultdict(list)
        for block, cone in enumerate(layout.cones):
            if cone.interval is None and block not in apart:
                alike[type(cone), cone.order * cone.is_matrix].append(block)
        single, batches = [*apart], []
        for (_, order), blocks in alike.items():
            if order and (order > SMALL_ORDER or len(blocks) <= few):
                single += blocks
            else:
                batches.append(layout.batch(np.array(blocks)))
        return cls(sorted(single), batches)
