"""The single numbers of the standard form: the model's own, and copies of entries of its cones."""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Model, Sparse
from sdpframe.cones import Box


def bounded_entries(model: Model) -> Array:
    if not model.entry_bounds:
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero(np.isfinite(model.entry_bounds[0]) | np.isfinite(model.entry_bounds[1]))


def curved_in_cones(model: Model) -> Array:
    """The packed positions that have a quadratic cost, and are not free."""
    if model.curvature is None:
        return np.zeros(0, dtype=np.int64)
    positions, lower, _ = model.layout.box
    return np.setdiff1d(np.flatnonzero(model.curvature), positions[lower < 0], assume_unique=True)


def curved_indices(model: Model, copied: Array, columns: Sparse) -> tuple[Array, Array]:
    """The free variables with a quadratic cost, among which the copies are last, and that cost."""
    if model.curvature is None:
        return copied, np.zeros(0)
    layout, (positions, lower, _) = model.layout, model.layout.box
    own = positions[(lower < 0) & (model.curvature[positions] > 0)]
    indices = np.append(layout.indices_of(own)[0], np.arange(-len(copied), 0) + columns.shape[1])
    curved = np.append(own, copied)
    return indices, model.curvature[curved] / layout.multiplicity(curved)


def with_entry_rows(matrix: Sparse, bounded: Array) -> Sparse:
    """Rows Xₖ − sₖ = 0 below the others. An entry off the diagonal counts twice."""
    if not (count := len(bounded)):
        return matrix
    picks = sp.csr_array((np.ones(count), bounded, np.arange(count + 1)), (count, matrix.shape[1]))
    return sp.block_array([[matrix, None], [picks, -sp.eye_array(count)]], format="csr")


def ranges_of(model: Model, box: Box, lone: Array, bounded: Array) -> tuple[Array, Array, Array]:
    """The index and bounds of every scalar."""
    layout, (positions, *sides) = model.layout, box
    of_lone = lone, np.zeros(len(lone)), np.full(len(lone), np.inf)
    parts = [(layout.indices_of(positions)[0], *sides), of_lone]
    if model.entry_bounds:
        ends = (side[bounded] * layout.multiplicity(bounded) for side in model.entry_bounds)
        parts.append((len(layout.diagonal) + np.arange(len(bounded)), *ends))
    indices, lower, upper = map(np.concatenate, zip(*parts, strict=True))
    return indices, lower, upper
