"""The projection on everything but the single PSD blocks, with no Python call for each block."""

import numpy as np

from sdpframe.arrays import Array
from sdpframe.packed import Space
from sdpframe.packed.vectors import ROOT_TWO
from sdpframe_plugins.projections import jacobi


def project_small_cones(space: Space, w: Array, sigma: float, out: Array) -> tuple[int, int]:
    """Set those entries of `out` to X/σ; count the stacks' positive and negative eigenvalues."""
    groups, box = space.groups, space.model.box
    if len(box.positions):
        out[box.positions] = np.clip(w[box.positions], box.lower / sigma, box.upper / sigma)
    if len(groups.heads):
        out[groups.second_order] = _second_order(space, w[groups.second_order])
    positive = negative = 0
    for index in groups.stacks:
        values = _project_stack(index, w, out)
        positive, negative = positive + int((values > 0).sum()), negative + int((values < 0).sum())
    return positive, negative


def _project_stack(index: Array, w: Array, out: Array) -> Array:
    """Returns the eigenvalues of each block."""
    count, n, _ = index.shape
    if n <= jacobi.LARGEST_ORDER and count >= jacobi.FEWEST_BLOCKS:
        values = np.empty((count, n))
        jacobi.project_stack(index, w, out, values)
        return values
    stretch = np.where(np.eye(n, dtype=bool), 1.0, ROOT_TWO)
    values, vectors = np.linalg.eigh(w[index] / stretch)
    out[index] = stretch * ((vectors * np.maximum(values, 0)[:, None]) @ vectors.swapaxes(1, 2))
    return values


def _second_order(space: Space, values: Array) -> Array:
    groups = space.groups
    heads, tails = groups.heads_and_tails(values)
    new_heads = np.maximum(heads, np.maximum((heads + tails) / 2, 0))
    shrink = np.minimum(new_heads / np.where(tails > 0, tails, 1), 1)
    projected = values * np.repeat(shrink, np.diff(groups.heads, append=len(values)))
    projected[groups.heads] = new_heads
    return np.asarray(projected)
