"""Inequalities that only bound a free variable. As a range, it needs no node and no shift."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Model, Sparse
from sdpframe.data import Point, Rows, Solution


class BoundingRows:
    """Each row reads a·x − t = 0. The variable x takes over the range of the slack t."""

    def __init__(self, model: Model) -> None:
        matrix, (positions, lower, upper), m = model.A.matrix, model.box, model.equalities
        rows = m + np.flatnonzero((np.diff(matrix.indptr) == 2)[m:] & model.A.has_no_terms()[m:])
        ends = matrix.indptr[rows] + np.array([[0], [1]])
        first = np.take_along_axis(ends, matrix.indices[ends].argmin(axis=0)[None], 0)[0]
        own, slacks = matrix.indices[first], model.slack_positions[rows - m]
        free = positions[np.isinf(lower) & np.isinf(upper)]
        is_kept = np.isin(own, free) & (own != slacks)
        if model.curvature is not None:
            is_kept &= model.curvature[own] == 0
        kept = np.flatnonzero(is_kept)[np.unique(own[is_kept], return_index=True)[1]]
        self._rows, self._own, self._slacks = rows[kept], own[kept], slacks[kept]
        self._slopes, self.box = matrix.data[first[kept]], model.box
        if len(kept):
            x, t = np.searchsorted(positions, [self._own, self._slacks])
            sides = np.array([lower, upper])
            sides[:, x], sides[:, t] = np.sort(sides[:, t] / self._slopes, axis=0), 0
            self.box = model.box._replace(lower=sides[0], upper=sides[1])

    def emptied(self, rows: Rows) -> Rows:
        if not len(self._rows):
            return rows
        matrix: Sparse = sp.csr_array(rows.matrix, copy=True)
        matrix.data[matrix.indptr[self._rows] + np.array([[0], [1]])] = 0
        matrix.eliminate_zeros()
        return replace(rows, matrix=matrix)

    def restored(self, solution: Solution) -> Solution:
        """What x has of Z goes back to its row."""
        if not len(self._rows):
            return solution
        X, y, Z, layout = solution.X, solution.y, solution.Z, solution.X.layout
        z = Z.at(self._own)
        y[self._rows] = z / self._slopes
        X += Point.of_entries(layout, self._slacks, self._slopes * X.at(self._own))
        moved = np.append(self._own, self._slacks), np.append(-z, z / self._slopes)
        return Solution(X, y, Z + Point.of_entries(layout, *moved), S=solution.S)
