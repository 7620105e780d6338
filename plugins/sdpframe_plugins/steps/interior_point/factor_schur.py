"""The Schur complement of constraint matrices that are held by their factors."""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, check_time
from sdpframe.linalg import Elimination

from .factors import Factors, product
from .standard import Entries
from .vector_cones import Square

# Factors that are sampled at once: more fill the vector units better and the cache sooner.
SAMPLED = 32


class FactorSchur:
    """The share in the Newton matrix of the rows that have factors in one block."""

    def __init__(self, factors: Factors, entries: Entries, elimination: Elimination) -> None:
        """`entries` are those of the same block."""
        self._factors, owners = factors, factors.owners
        self._weights, self._square = factors.weights[owners], Square(elimination, owners)
        self._room = np.empty((2, *(self._weights.shape[1],) * 2))
        rows, piece = np.unique(entries.row, return_inverse=True)
        n, p, q = len(factors.vectors), entries.p, entries.q
        positions, slot = np.unique(p * n + q, return_inverse=True)
        values, self._ends = entries.value / (1 + (p == q)), np.divmod(positions, n)
        self._pieces = sp.csr_array((values, (piece, slot)), (len(rows), len(positions)))
        pairs = np.repeat(owners, len(rows)), np.tile(rows, len(owners))
        self._slots, self._twice = elimination.slots(*pairs), np.flatnonzero(pairs[0] == pairs[1])

    def add(self, x: Array, inverse: Array, M: Array) -> None:
        F, weights, (p, q) = self._factors.vectors, self._weights, self._ends
        XF, ZF = self._factors.times(x), self._factors.times(inverse)
        left, right = self._room
        if weights.shape[0] == weights.shape[1]:  # each row has one factor, in their order
            among = product((F * weights.data).T, XF, left)
            among *= product(F.T, ZF * weights.data, right)
        else:
            among = np.multiply(product(F.T, XF, left), product(F.T, ZF, right), out=left)
            among = weights @ (weights @ among).T
        self._square.add(among, M)
        if not len(p):
            return
        across = np.empty((F.shape[1], self._pieces.shape[0]))
        for start in range(0, F.shape[1], SAMPLED):
            check_time()
            U, V = XF[:, start : start + SAMPLED], ZF[:, start : start + SAMPLED]
            across[start : start + SAMPLED] = (self._pieces @ (U[p] * V[q] + U[q] * V[p])).T
        share = np.ravel(weights @ across)
        share[self._twice] *= 2
        np.add.at(M, self._slots, share)
