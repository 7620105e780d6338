"""A sparse PSD matrix as a sum of PSD pieces, which a warm start needs."""

from typing import Any

import numpy as np

from sdpframe.api import Array, kernel

from .submatrices import Fragments

# The shifts that are tried, as shares of the largest entry. Each piece misses PSD by the shift.
SHIFTS = 10.0 ** np.arange(-13, 4)


def shared_out(pieces: Fragments, values: Array) -> tuple[Array, Array]:
    """Pieces that add up to a matrix, and what each copy passes on to the entry that it is tied to.

    `values` are the matrix's entries in the new layout. The pieces are those of a multifrontal
    Cholesky factorisation.
    """
    new, (copies, partners) = pieces.new, pieces.ties
    for shift in SHIFTS * (np.abs(values).max() or 1.0):
        z, passed = values.copy(), np.zeros(len(copies))
        z[copies] = 0
        if _eliminate(z, passed, partners, (new.offsets, new.sizes, pieces.shared), shift):
            break
    return z, passed


@kernel
def _eliminate(z: Array, passed: Array, partners: Array, blocks: Any, shift: float) -> bool:
    """From the leaves up, a piece keeps what makes it singular. False at a pivot of 0 or less."""
    (offsets, sizes, shared), tie = blocks, len(passed)
    for block in range(len(sizes) - 1, -1, -1):
        n, known = sizes[block], shared[block]
        if not known:
            continue
        front, piece = np.empty((n, n)), z[offsets[block] : offsets[block + 1]]
        for j in range(n):
            for i in range(j, n):
                front[i, j] = piece[j * n - j * (j + 1) // 2 + i]
        for k in range(n - 1, known - 1, -1):
            pivot = front[k, k] + shift
            if not pivot > 0:
                return False
            for i in range(k):
                weight = front[k, i] / pivot
                for j in range(i + 1):
                    front[i, j] -= weight * front[k, j]
        for j in range(known - 1, -1, -1):
            for i in range(known - 1, j - 1, -1):
                tie -= 1
                passed[tie] = front[i, j]
                piece[j * n - j * (j + 1) // 2 + i] -= front[i, j]
                z[partners[tie]] += front[i, j]
    return True
