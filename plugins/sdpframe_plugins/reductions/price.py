"""Rough seconds for a solve, from sizes alone. Only their ratios are trusted."""

import numpy as np

from sdpframe.api import costs
from sdpframe.cones import Layout
from sdpframe.data import Array, Problem
from sdpframe_plugins.methods.costs import eigen_seconds
from sdpframe_plugins.steps.interior_point.cost import seconds_from_sizes

# A reduction pays if it brings the modelled time below this share.
GAIN = 0.7
FIRST_ORDER_ITERATIONS = 1000


def seconds(orders: Array, rows: int, entries: int, *, is_hard: bool = False) -> float:
    """The cheaper of a first-order and an interior-point solve. A number is a block of order 1.

    A problem that `is_hard` is left to the interior-point method.
    """
    first_order = eigen_seconds(orders) + costs.FirstOrder.entry * entries
    interior = seconds_from_sizes(orders, rows, entries)
    if is_hard:
        return interior
    return min(FIRST_ORDER_ITERATIONS * first_order, interior)


def orders_of(layout: Layout, lost: Array | int = 0) -> Array:
    """After each block has `lost` so many indices."""
    sizes = layout.sizes - lost
    return np.append(sizes[layout.is_psd], np.ones(sizes[~layout.is_psd].sum()))


def seconds_for(problem: Problem, lost: Array | int = 0) -> float:
    layout, A, B = problem.layout, problem.A, problem.B
    bounded = layout.dimension if problem.entry_bounds else 0
    rows, entries = len(A) + len(B) + bounded, A.matrix.nnz + B.matrix.nnz + bounded
    return seconds(orders_of(layout, lost), rows, entries)
