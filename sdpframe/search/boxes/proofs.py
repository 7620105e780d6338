"""The bound that multipliers give in a box, with each residual priced by its variable's range."""

import math
from typing import NamedTuple

import numpy as np

from sdpframe.data import Array
from sdpframe.linalg.rounding import gamma
from sdpframe.search.boxes.model import Model

# The residual of a variable that has no range passes for 0 at this share of its terms. The terms
# count as at least the second share of the largest multiplier's.
ROUNDING, LEAST = 1e-12, 1e-4
SIDES = np.reshape([-1.0, 1.0], (2, 1, 1))


class Priced(NamedTuple):
    bound: float
    slopes: Array  # the bound gains at least so much for each step of an integer from its best end
    is_rigorous: bool


def in_dual_cones(model: Model, z: Array) -> bool:
    """With a margin for the rounding of the test. The integers' ends are priced apart."""
    blocks = model.blocks
    z[model.ends] = 0
    sizes = np.maximum.reduceat(np.abs(z), blocks.table[:, 1])
    margins = -gamma(4) * (blocks.table[:, 2] - blocks.table[:, 1] + 4) * sizes
    inside = model.are_inside(z, margins, dual=True)
    return bool(np.isfinite(sizes).all() and (inside | (sizes == 0)).all())


def priced(model: Model, ends: Array, x: Array, z: Array, weight: float) -> Priced:
    """A bound on `weight` times the objective, which is linearised at x. With 0, one above 0
    shows that the box holds no solution."""
    program, w = model.program, model.program.multiplicity * z
    slope = program.gradient(x)
    curved = np.zeros(len(x)) if program.P is None else abs(program.P) @ np.abs(x)
    residual = weight * slope - model.transposed[0] @ w
    terms = weight * (np.abs(program.c) + curved) + model.transposed[1] @ np.abs(w)
    margin = gamma(len(z) + len(x) + 8)
    corners = (residual + SIDES * (margin * terms)) * ends
    prices = np.where(np.isnan(corners), 0.0, corners).min(axis=(0, 1))
    if (is_endless := prices == -math.inf).any():
        least = weight * LEAST * min(np.abs(z).max(), 1.0) * model.transposed[2]
        if not weight or (np.abs(residual) > ROUNDING * (terms + least))[is_endless].any():
            return Priced(-math.inf, 0 * x[model.integers], False)
        prices[is_endless], residual[is_endless] = (residual * x)[is_endless], 0
    constant = weight * (program.offset - (slope - program.c) @ x / 2) - program.h @ w
    size = np.abs(program.h) @ np.abs(w) + np.abs(prices).sum()
    size += weight * (abs(program.offset) + curved @ np.abs(x))
    slopes = (np.sign(residual) * (np.abs(residual) - margin * terms).clip(0))[model.integers]
    is_rigorous = model.given.is_exact and not is_endless.any()
    return Priced(float(constant + prices.sum() - margin * size), slopes, is_rigorous)
