"""Whether a vector of wide numbers lies in a cone."""

import math

import numpy as np

from sdpframe.cones import PSD, Cone, Layout
from sdpframe.linalg import wide
from sdpframe.support import Array, kernel

from .cone_table import ConeTable, centre, is_interior, table_of


def is_inside(cone: Cone, limbs: Array, shift: float, *, dual: bool) -> bool:
    """For plain entries, with a row for each limb, after `shift` times the centre is added."""
    count, cone = 2 if len(limbs) <= 2 else 4, PSD(cone.order) if cone.is_matrix else cone
    table, exponents, _, memory, _ = table_of(0, (cone,))
    blocks = table, wide.of_limbs(exponents, count), wide.zeros(memory, count)
    is_off = Layout([cone]).multiplicity() > 1
    return _is_inside(*blocks, wide.of_limbs(limbs, count), is_off, shift, dual)


@kernel
def _is_inside(
    table: Array, a: Array, memory: Array, w: Array, is_off: Array, shift: float, is_dual: bool
) -> bool:
    root, shifted = math.sqrt(w.dtype.type(2.0)), np.zeros(len(w), w.dtype)
    for b in range(len(table)):
        own = shifted[table[b, 1] : table[b, 2]]
        centre(table[b], a[b], own)
        for i in range(table[b, 1], table[b, 2]):
            shifted[i] = shift * shifted[i] + (root * w[i] if is_off[i] else w[i])
        if not is_interior(table[b], a[b], memory, own, is_dual):
            return False
    return True


def centre_of(blocks: ConeTable) -> Array:
    out = np.zeros(len(blocks.of_row))
    _centres(blocks.table, blocks.exponents, out)
    return out


def are_inside(blocks: ConeTable, w: Array, *, dual: bool) -> Array:
    """For each block of w, which has √2 off the diagonals."""
    return _are_inside(blocks.table, blocks.exponents, np.zeros(blocks.memory), w, dual)


@kernel
def _centres(table: Array, a: Array, out: Array) -> None:
    for b in range(len(table)):
        centre(table[b], a[b], out[table[b, 1] : table[b, 2]])


@kernel
def _are_inside(table: Array, a: Array, memory: Array, w: Array, is_dual: bool) -> Array:
    found = np.zeros(len(table), np.bool_)
    for b in range(len(table)):
        found[b] = is_interior(table[b], a[b], memory, w[table[b, 1] : table[b, 2]], is_dual)
    return found
