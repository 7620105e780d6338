"""The time and memory of an interior-point solve, from sizes alone."""

import numpy as np

from sdpframe.cones import Free
from sdpframe.errors import memory_limit
from sdpframe.model import Model

ITERATIONS = 20
# Seconds in one iteration on two cores, for each unit of work.
CALLS = 4e-4  # each group of cones
CUBE = 1.2e-10  # n³ of a block
SQUARE = 6e-8  # n² of a block
CHOLESKY = 4e-12  # m³
MATRIX = 3e-9  # m²
PRODUCT = 1e-10  # a row and an entry of 𝒜 in one block
# Vectors as long as x that are alive at once, and the share of memory that a solve may plan on.
VECTORS = 30
MEMORY_SHARE = 0.6


def _orders(model: Model) -> tuple[float, float]:
    """The number of rows and of free variables."""
    m = float(len(model.b))
    if model.entry_bounds:
        L, U = model.entry_bounds
        m += np.count_nonzero((-np.inf < L) | (np.inf > U))
    layout = model.layout
    return m, float(layout.sizes[layout.blocks_of(Free)].sum() - len(model.b) + model.equalities)


def bytes_needed(model: Model) -> float:
    (m, free), layout = _orders(model), model.layout
    entries = (layout.sizes.astype(float) ** (1 + layout.is_psd)).sum()
    return float(8 * (2 * m * m + 4 * m * free + VECTORS * entries) + 200 * model.A.matrix.nnz)


def estimated_seconds(model: Model) -> float:
    """A whole solve on two cores, to within a factor of about 3; inf if memory would not do."""
    size = bytes_needed(model)
    if size > 1e8 and size > MEMORY_SHARE * memory_limit():
        return np.inf
    (m, free), layout = _orders(model), model.layout
    n = layout.sizes[layout.is_psd].astype(float)
    blocks = CUBE * (n**3).sum() + SQUARE * (n**2).sum() + CALLS * (1 + len(np.unique(n)))
    newton = CHOLESKY * (m + 2 * min(free, m)) ** 3 + MATRIX * m * m
    schur = PRODUCT * m * model.A.matrix.nnz
    return float(ITERATIONS * (blocks + newton + schur))
