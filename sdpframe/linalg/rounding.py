"""Arithmetic that errs on the safe side."""

from typing import Any

import numpy as np

from sdpframe.support import Array

# More than one operation can lose to underflow, even where small numbers are flushed to zero.
TINY = 2.0**-1020


class NoProof(Exception):
    """Ends an attempt at a proof. The message tells the user why."""


def gamma(roundings: Any) -> Any:
    """Twice the relative error of so many roundings: the spare half covers those of the margin."""
    return roundings * 2.0**-52


def above(value: Any, roundings: Any = 1) -> Any:
    """An upper bound on a number that was computed as `value`, without cancellation."""
    return value * (1 + np.sign(value) * gamma(roundings + 1)) + TINY


def dot_with_error(u: Array, v: Array) -> tuple[float, float]:
    """uᵀv, in which 0 · ∞ is 0, and a bound on its error that survives being subtracted."""
    counted = (u != 0) & (v != 0)
    products = u[counted] * v[counted]
    error = gamma(len(products) + 2) * np.abs(products).sum() + len(products) * TINY
    return float(products.sum()), float(error)


def cholesky_margin(diagonal: Array) -> Any:
    """If the factorisation of a matrix with this diagonal ends, no eigenvalue is below −margin.

    It also covers the rounding of the sums that put a shift on the diagonal.
    """
    n, trace = diagonal.shape[-1], np.abs(diagonal).sum(axis=-1)
    return gamma(n + 4) * trace + n * (n + 1 + trace) * TINY
