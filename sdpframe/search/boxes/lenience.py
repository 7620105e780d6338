"""Room for constraints that only integers meet, and whose numbers were rounded.

No continuous variable can make up for the digits that 0.333333333 lacks, so the solution that its
author meant would be cut off. Constraints with short numbers get none, and hold exactly.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Nonnegative
from sdpframe.data import Array, ConicProgram
from sdpframe.interior.cone_table import table_of
from sdpframe.interior.membership import centre_of

# A number with more decimal places than this is taken to be rounded.
PLACES = 4
# The room is at most this share of a block's largest number, and at most half of the tolerance.
SHARE = 1e-7


def lenient(program: ConicProgram, is_integer: Array, tol: float) -> ConicProgram:
    """Such an equation becomes two inequalities. A bound on the result holds for the program."""
    G, h, zero = sp.csr_array(program.G), program.h, program.zero
    blocks, row = table_of(zero, program.cones), np.repeat(np.arange(len(h)), np.diff(G.indptr))
    block, numbers = blocks.of_row[np.append(row, np.arange(len(h)))], np.append(G.data, h)
    sizes = np.zeros(len(blocks.table))
    np.maximum.at(sizes, block, np.abs(numbers))
    sizes *= np.bincount(block, numbers.round(PLACES) != numbers, len(sizes)) > 0
    sizes[blocks.of_row[row[~is_integer[G.indices]]]] = 0
    if not sizes.any():
        return program
    room = min(SHARE, tol / 2) * sizes[blocks.of_row]
    kept, loose = np.flatnonzero(room[:zero] == 0), np.flatnonzero(room[:zero])
    rows = np.concatenate([kept, loose, loose, np.arange(zero, len(h))])
    signs = np.repeat([1, -1, 1], [zero, len(loose), len(h) - zero])
    room[zero:] *= centre_of(blocks)[zero:]
    signed, others = program.signed + 2 * len(loose), program.cones[bool(program.signed) :]
    cones = (Nonnegative(signed), *others) if signed else others
    G, h = sp.csc_array(sp.diags_array(1.0 * signs) @ G[rows]), signs * h[rows] + room[rows]
    return replace(program, G=G, h=h, zero=len(kept), cones=cones)
