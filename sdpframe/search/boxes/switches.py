"""Integers that only switch continuous variables on, as z does in x ≤ z.

They cost nothing, so an interior-point method leaves them in the middle of what is allowed. What a
split on one gains shows only in the value that the continuous variables need of it.
"""

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, ConicProgram


class Switches:
    def __init__(self, program: ConicProgram, is_integer: Array) -> None:
        G, zero, linear = sp.csr_array(program.G), program.zero, program.zero + program.signed
        is_mixed = abs(G) @ ~is_integer > 0
        is_binding = np.arange(len(program.h)) >= linear
        is_binding[:zero] = is_mixed[:zero]
        is_switch = is_integer & (program.c == 0) & (is_binding @ abs(G) == 0)
        if program.P is not None:
            is_switch &= np.diff(program.P.indptr) == 0
        rows = zero + np.flatnonzero(is_mixed[zero:linear])
        self._G, self._h = G[rows], program.h[rows]
        own = self._G[:, np.flatnonzero(is_integer)].tocoo()
        # One that is held from both sides is no switch.
        sides = [np.bincount(own.col, s * own.data > 0, own.shape[1]) > 0 for s in (1, -1)]
        kept = (is_switch[is_integer] & (sides[0] != sides[1]))[own.col]
        self._entries = own.row[kept], own.col[kept], own.data[kept]

    def needed(self, x: Array, values: Array, box: Array) -> Array:
        """The `values` of the integers, with each switch turned down as far as x allows."""
        rows, columns, coefficients = self._entries
        if not len(rows):
            return values
        room, signs = np.full(len(values), np.inf), np.zeros(len(values))
        np.fmin.at(room, columns, (self._G @ x + self._h)[rows].clip(0) / np.abs(coefficients))
        signs[columns] = np.sign(coefficients)
        return np.asarray(np.where(np.isfinite(room), values - signs * room, values).clip(*box))
