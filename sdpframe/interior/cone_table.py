"""The blocks as one table, so that a kernel can call the cones' own kernels in one loop.

A row of the table has a block's kind, its first and last row + 1, its order, and where its memory
begins. The scaling W takes a change of s to minus that of z, and `inverse` is −∇barrier(s).
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sdpframe.cones import (
    PSD,
    Cone,
    Exponential,
    Nonnegative,
    Power,
    SecondOrder,
    exponential,
    power,
    second_order,
    three_dimensional,
)
from sdpframe.support import Array, inner_kernel

from . import matrices

ZERO, SCALAR, SECOND_ORDER, MATRIX, EXPONENTIAL, POWER = range(6)
MATRICES = 5  # in the memory of a PSD block
COLUMNS, ROWS, CENTRE = second_order.COLUMNS, three_dimensional.ROWS, exponential.CENTRE

# The kernel cache follows plain names.
determinant, prepare_soc = second_order.determinant, second_order.prepare
scale_soc, correct_soc = second_order.scale, second_order.corrector
scale_3d, correct_3d = three_dimensional.scale, three_dimensional.corrector
exponential_depth, prepare_exponential = exponential.depth, exponential.expand
power_depth, prepare_power = power.depth, power.expand
is_definite, prepare_matrix = matrices.is_definite, matrices.prepare
scale_matrix, correct_matrix = matrices.scale, matrices.corrector

# For each kind of cone: the kind, width, order, exponent and memory of each block that it makes.
ROWS_OF: dict[type[Cone], Callable[[Any], list[tuple[int, int, int, float, int]]]] = {
    Nonnegative: lambda cone: [(SCALAR, 1, 1, 0.0, 0)] * cone.size,
    SecondOrder: lambda cone: [(SECOND_ORDER, cone.size, 1, 0.0, COLUMNS * cone.size)],
    PSD: lambda cone: [(MATRIX, cone.width, cone.size, 0.0, MATRICES * cone.size**2)],
    Exponential: lambda cone: [(EXPONENTIAL, 3, 3, 0.0, 3 * ROWS)] * cone.size,
    Power: lambda cone: [(POWER, 3, 3, a, 3 * ROWS) for a in cone.exponents],
}


class ConeTable(NamedTuple):
    table: Array
    exponents: Array
    of_row: Array  # the block of each row
    memory: int  # the numbers that they need
    degree: int  # of their barrier


@lru_cache(16)
def table_of(zero: int, cones: tuple[Cone, ...]) -> ConeTable:
    blocks = [(ZERO, 1, 0, 0.0, 0)] * zero + [row for c in cones for row in ROWS_OF[type(c)](c)]
    kinds, widths, orders, exponents, needs = map(np.array, zip(*blocks, strict=True))
    kinds, ends = np.where(widths == 1, kinds.clip(ZERO, SCALAR), kinds), np.cumsum(widths)
    table = np.column_stack([kinds, ends - widths, ends, orders, np.cumsum(needs) - needs])
    of_row = np.repeat(np.arange(len(table)), widths)
    return ConeTable(table, exponents, of_row, int(needs.sum()), int(orders.sum()))


@inner_kernel
def memory_of(block: Array, memory: Array) -> Array:
    """A block's own, as the matrix that its kernels take."""
    height, width = ROWS, 3
    if block[0] == MATRIX:
        height, width = MATRICES, block[3] * block[3]
    elif block[0] == SECOND_ORDER:
        height, width = block[2] - block[1], COLUMNS
    return memory[block[4] : block[4] + height * width].reshape(height, width)


@inner_kernel
def centre(block: Array, a: float, out: Array) -> None:
    """The point that is its own inverse, into zeros."""
    if block[0] == EXPONENTIAL:
        out[0], out[1], out[2] = CENTRE
    elif block[0] == POWER:
        out[0], out[1] = math.sqrt(1 + a), math.sqrt(2 - a)
    else:
        k = 0
        for i in range(block[3]):
            out[k], k = 1.0, k + block[3] - i


@inner_kernel
def is_interior(block: Array, a: float, memory: Array, w: Array, is_dual: bool) -> bool:
    if block[0] <= SCALAR:
        return bool(block[0] == ZERO or w[0] > 0)
    if block[0] == MATRIX:
        return is_definite(block[3], w, memory_of(block, memory)[2])
    if block[0] == EXPONENTIAL:
        return exponential_depth(w[0], w[1], w[2], is_dual) > 0
    return (power_depth(a, w[0], w[1], w[2], is_dual) if block[0] == POWER else determinant(w)) > 0


@inner_kernel
def prepare(block: Array, a: float, memory: Array, s: Array, z: Array, inverse: Array) -> None:
    if block[0] == SCALAR:
        inverse[0] = 1 / s[0]
    elif block[0] == SECOND_ORDER:
        prepare_soc(s, z, memory_of(block, memory), inverse)
    elif block[0] == MATRIX:
        prepare_matrix(block[3], s, z, memory_of(block, memory), inverse)
    elif block[0] == EXPONENTIAL:
        prepare_exponential(s, z, memory_of(block, memory), inverse)
    elif block[0] == POWER:
        prepare_power(a, s, z, memory_of(block, memory), inverse)


@inner_kernel
def scale(block: Array, memory: Array, w: Array, out: Array) -> None:
    """out ← W·w, for a block of several entries."""
    if block[0] == SECOND_ORDER:
        scale_soc(w, memory_of(block, memory), out)
    elif block[0] == MATRIX:
        scale_matrix(block[3], w, memory_of(block, memory), out)
    else:
        scale_3d(w, memory_of(block, memory), out)


@inner_kernel
def corrector(block: Array, memory: Array, s: Array, ds: Array, dz: Array, out: Array) -> None:
    """The term of second order that the centring condition loses by being linearised."""
    if block[0] == SCALAR:
        out[0] = ds[0] * dz[0] / s[0]
    elif block[0] == SECOND_ORDER:
        correct_soc(ds, dz, memory_of(block, memory), out)
    elif block[0] == MATRIX:
        correct_matrix(block[3], ds, dz, memory_of(block, memory), out)
    elif block[0] != ZERO:
        correct_3d(s, ds, dz, memory_of(block, memory), out)
