"""Arrays of double-double and quad-double numbers, for kernels.

Outside a kernel they are taken apart into limbs: arrays of floats that add up to them.
"""

from importlib import import_module
from typing import Any

import numpy as np

from sdpframe.support import Array


class Wide(np.ndarray[Any, Any]):
    """A contiguous array that a kernel sees as one of numbers."""

    __numba_array_subtype_dispatch__ = True


def is_available() -> bool:
    """Only compiled kernels know these numbers."""
    return not import_module("numba").config.DISABLE_JIT


def zeros(shape: int | tuple[int, ...], count: int) -> Array:
    if count == 1:
        return np.zeros(shape)
    import_module(".number_type", __name__)  # only now, since it imports Numba
    return np.zeros(shape, f"V{8 * count}").view(Wide)


def limbs_of(numbers: Array) -> Array:
    """A view of a vector, with a row for each limb."""
    return np.asarray(numbers).view(float).reshape(-1, numbers.itemsize // 8).T


def of_limbs(limbs: Any, count: int) -> Array:
    """The numbers of `count` limbs that are nearest to one vector of floats, or to several."""
    limbs = np.atleast_2d(limbs)[:count]
    if count == 1:
        return np.array(limbs[0])
    numbers = zeros(limbs.shape[1], count)
    limbs_of(numbers)[: len(limbs)] = limbs
    return numbers


def added(first: Array, second: Array) -> Array:
    """The limbs of a sum, from those of its terms."""
    if len(first) == 1:
        return np.asarray(first + second)
    terms = np.stack([first, second], axis=1).reshape(2 * len(first), -1)
    for _ in first:  # each pass is exact, and moves more of the sum to the front
        for k in range(len(terms) - 1, 0, -1):
            a, b = terms[k - 1], terms[k]
            share = (total := a + b) - a
            terms[k - 1], terms[k] = total, (a - (total - share)) + (b - share)
    return terms[: len(first)]
