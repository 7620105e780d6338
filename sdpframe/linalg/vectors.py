"""Kernels on flat vectors, of either precision."""

import numpy as np

from sdpframe.support import Array, kernel


@kernel
def dot(u: Array, v: Array) -> float:
    """⟨u, v⟩ of two flat arrays, summed in float64."""
    total = 0.0
    for k in range(len(u)):
        total += np.float64(u[k]) * np.float64(v[k])
    return total


@kernel
def combine(a: float, u: Array, b: float, v: Array, out: Array) -> None:
    """out ← a·u + b·v for flat arrays; out may be u or v."""
    first, second = out.dtype.type(a), out.dtype.type(b)
    for k in range(len(out)):
        out[k] = first * u[k] + second * v[k]


def norm(u: Array) -> float:
    return float(np.sqrt(dot(u, u)))
