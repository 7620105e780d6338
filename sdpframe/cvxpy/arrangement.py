"""The rows that CVXPY gives a conic solver, with each matrix folded into its packed triangle."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from cvxpy import constraints as kinds
from sdpframe.cones import PSD, Cone, Exponential, Nonnegative, Power, SecondOrder
from sdpframe.cvxpy.entropies import cone_of
from sdpframe.data import Array, Sparse
from sdpframe.translation.stating import folding

ORDER = kinds.Zero, kinds.NonNeg, kinds.SOC, kinds.PSD, kinds.ExpCone, kinds.PowCone3D


class Arrangement:
    """`constraints` are in the order of their rows, as CVXPY lists them for `invert`."""

    def __init__(self, dims: Any, constraints: list[Any]) -> None:
        # The reductions expect the second-order cones first, so their stand-ins move to the end.
        self.zero, self.constraints = dims.zero, sorted(constraints, key=lambda c: bool(cone_of(c)))
        cones: list[Cone] = [Nonnegative(dims.nonneg)] if dims.nonneg else []
        plain = (c for c in constraints if isinstance(c, kinds.SOC) and not cone_of(c))
        cones += [SecondOrder(size) for own in plain for size in own.cone_sizes()]
        cones += map(PSD, dims.psd)
        cones += [Exponential(dims.exp)] if dims.exp else []
        cones += [Power(dims.p3d)] if len(dims.p3d) else []
        self.cones = (*cones, *filter(None, map(cone_of, constraints)))
        self._parts, count = {}, 0
        for constraint in self.constraints:
            rows, weights = _places(constraint)
            self._parts[constraint.id] = constraint, count + rows, weights
            count += int(rows.max()) + 1
        given = [self._parts[constraint.id] for constraint in constraints]
        rows = np.concatenate([np.zeros(0, int), *(part[1] for part in given)])
        weights = np.concatenate([np.zeros(0), *(part[2] for part in given)])
        self.ends = np.array([part[1].max() + 1 for part in self._parts.values()])
        self._rows, self._weights, self._count = rows, weights, count

    def arranged(self, A: Sparse, b: Array) -> tuple[Sparse, Array]:
        """G and h, where CVXPY has b − Ax in the cones."""
        A, rows, weights = A.tocsc(), self._rows, self._weights
        entries = -weights[A.indices] * A.data, rows[A.indices], A.indptr.copy()
        h = np.bincount(rows, weights * b, self._count).astype(float)
        return sp.csc_array(entries, (self._count, A.shape[1])), h

    def duals(self, z: Array) -> dict[int, Any]:
        """The dual value of each constraint, as CVXPY expects it from a solver."""
        values = {}
        for key, (constraint, rows, weights) in self._parts.items():
            value = z[rows] * weights
            if isinstance(constraint, kinds.PSD):
                value = np.reshape(value, constraint.args[0].shape, order="F")
            values[key] = value.item() if value.size == 1 else value
        return values


def _places(constraint: Any) -> tuple[Array, Array]:
    """The row of each of a constraint's entries, counted from its first, and its weight there."""
    if isinstance(constraint, kinds.PSD):  # by columns, so a batch's matrices are interleaved
        n, count = constraint.args[0].shape[-1], constraint.num_cones()
        places, weights = folding(n)
        rows = (places[:, None] + n * (n + 1) // 2 * np.arange(count)).ravel()
        return rows, np.repeat(weights, count)
    size = sum(argument.size for argument in constraint.args)
    return np.arange(size), np.ones(size)
