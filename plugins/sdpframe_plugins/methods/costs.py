"""What the first-order stages cost, in modelled seconds on two cores."""

import numpy as np

from sdpframe.api import Array, Cost, Model, costs
from sdpframe.cones import SMALL_ORDER

# A well-conditioned problem takes about so many iterations, and sweeps within them.
ITERATIONS, SWEEPS = 12, 100


def _batches(orders: Array) -> int:
    """Small matrices of one order share their calls."""
    is_small = orders <= SMALL_ORDER
    return len(np.unique(orders[is_small])) + int(np.count_nonzero(~is_small))


def eigen_seconds(orders: Array, speed: float = 1.0) -> float:
    """To decompose blocks of these orders."""
    n, price = orders.astype(float), costs.FirstOrder
    blocks = float(n**2 @ (price.eigen_cube * n / speed + price.eigen_square))
    return price.calls + price.eigen_batch * _batches(orders) + blocks


def dense_cost(model: Model, speed: float = 1.0) -> Cost:
    """`speed` is that of BLAS, over its speed in float64."""
    layout, price = model.layout, costs.FirstOrder
    n, entries = layout.sizes[layout.is_psd], layout.dimension + model.A.matrix.nnz
    iteration = eigen_seconds(n, speed) + price.residual * entries
    stacked = price.stacked_square * float(n @ (n * (n <= SMALL_ORDER)))
    products = price.product_cube * float(n**2.0 @ n) / speed
    blocks = price.sweep_batch * _batches(n) + products + stacked
    sweep = price.sweep + blocks + price.entry * entries + price.row * len(model.b)
    return Cost(ITERATIONS * iteration + SWEEPS * sweep, iteration, sweep, price.y_entry)


def factor_cost(model: Model) -> Cost:
    return Cost(iteration=costs.LowRank.iteration, work=costs.LowRank.work)
