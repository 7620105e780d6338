"""Multipliers and directions of a box: lower ≤ x ≤ upper."""

import numpy as np

from sdpframe.support import Array


def support(multipliers: Array, lower: Array, upper: Array) -> float:
    """The least ⟨multipliers, x⟩ over a box, counting as 0 those that point at no bound."""
    bound = np.where(multipliers > 0, lower, upper)
    return float(np.sum(multipliers * np.where(np.isfinite(bound), bound, 0.0)))


def admissible(multipliers: Array, lower: Array, upper: Array) -> Array:
    """The multipliers, with 0 for each that points at a bound that is not there."""
    return np.where(np.isfinite(np.where(multipliers > 0, lower, upper)), multipliers, 0.0)


def recession(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The directions in which a box goes on for ever, as a box."""
    return np.where(np.isfinite(lower), 0.0, -np.inf), np.where(np.isfinite(upper), 0.0, np.inf)
