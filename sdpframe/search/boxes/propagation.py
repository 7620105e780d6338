"""The ranges of the variables that follow from linear rows."""

import math

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Exponential, Layout, Power, SecondOrder
from sdpframe.data import Array, ConicProgram
from sdpframe.support import kernel

# A row holds if it misses by this share of its terms, which covers the rounding of all sums.
LENIENCE = 1e-12
# Passes at most. Another follows only if a range has shrunk by this share.
PASSES, SHRINKING = 30, 0.05


class Ranges:
    """Rows gᵀx + h ≥ 0: both sides of the equations, the inequalities, and what the cones imply."""

    def __init__(self, program: ConicProgram, is_integer: Array) -> None:
        m, zero, linear = len(program.h), program.zero, program.zero + program.signed
        same = sp.eye_array(m, format="csr")
        picks = sp.vstack([same[:linear], -same[:zero], _implied(program) @ same[linear:]])
        rows = sp.csr_array(picks @ program.G)
        rows.eliminate_zeros()
        self._rows = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
        self._h, self._sizes = picks @ program.h, abs(picks) @ np.abs(program.h)
        self._is_integer = is_integer

    def narrow(self, lower: Array, upper: Array) -> bool:
        """In place. It is False if no point is left."""
        return bool(_narrow(*self._rows, self._h, self._sizes, self._is_integer, lower, upper))


def _implied(program: ConicProgram) -> sp.csr_array:
    """Sums of the cones' entries that cannot be negative."""
    cones = program.cones[bool(program.signed) :]
    if not cones:
        return sp.csr_array((0, 0))
    layout = Layout(cones)
    block, i, j = layout.locate(np.arange(layout.dimension))

    def among(kind: type) -> Array:
        return np.isin(block, layout.blocks_of(kind))

    is_signed = (layout.is_psd[block] & (i == j)) | (among(SecondOrder) & (i == 0))
    is_signed |= (among(Exponential) & (i % 3 > 0)) | (among(Power) & (i % 3 < 2))
    same, tails = sp.eye_array(len(i), format="csr"), np.flatnonzero(among(SecondOrder) & (i > 0))
    tips = same[tails - i[tails]]
    return sp.csr_array(sp.vstack([same[is_signed], tips + same[tails], tips - same[tails]]))


@kernel
def _narrow(
    starts: Array,
    columns: Array,
    values: Array,
    h: Array,
    sizes: Array,
    is_integer: Array,
    lower: Array,
    upper: Array,
) -> bool:
    for _ in range(PASSES):
        has_shrunk = False
        for row in range(len(h)):
            most, terms, endless = h[row], sizes[row], 0
            for k in range(starts[row], starts[row + 1]):
                term = values[k] * (upper if values[k] > 0 else lower)[columns[k]]
                endless += term == math.inf
                if term < math.inf:
                    most, terms = most + term, terms + abs(term)
            most += LENIENCE * terms
            if most < 0 and not endless:
                return False
            for k in range(starts[row], starts[row + 1] if endless < 2 else 0):
                j, a = columns[k], values[k]
                side, other = (lower, upper) if a > 0 else (upper, lower)
                if endless and math.isfinite(other[j]):
                    continue
                end = -most / a if endless else other[j] - most / a
                if not endless and terms == abs(a * other[j]):  # the rest is exactly 0
                    end = 0.0
                if is_integer[j]:
                    end = np.ceil(end) if a > 0 else np.floor(end)
                gain = end - side[j] if a > 0 else side[j] - end
                if gain > 0:
                    has_shrunk |= gain >= SHRINKING * (upper[j] - lower[j])
                    side[j] = end
                    if lower[j] > upper[j]:
                        return False
        if not has_shrunk:
            break
    return True
