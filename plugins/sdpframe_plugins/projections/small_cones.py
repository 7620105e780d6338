"""The projection on everything but the single PSD blocks, with no Python call for each block."""

import numpy as np

from sdpframe.api import Array, Space, kernel


@kernel
def _clip(w: Array, positions: Array, lower: Array, upper: Array, scale: float, out: Array) -> None:
    for k in range(len(positions)):
        place = np.uint64(positions[k])
        out[place] = min(max(w[place], scale * lower[k]), scale * upper[k])


def project_small_cones(space: Space, w: Array, sigma: float, out: Array) -> tuple[int, int]:
    """Set those entries of `out` to X/σ; count the stacks' positive and negative eigenvalues."""
    groups, box = space.groups, space.model.box
    if len(box.positions):
        _clip(w, *box, 1 / sigma, out)
    positive = negative = 0
    for batch in groups.batches:
        out[batch.positions] = batch.project(w[batch.positions])
        positive, negative = positive + batch.ranks[0], negative + batch.ranks[1]
    return positive, negative
