"""The model's data as packed vectors."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.api.dense.operator import Operator
from sdpframe.api.dense.proximal import Proximal
from sdpframe.api.model import Model
from sdpframe.cones import Groups
from sdpframe.data import Array, Point
from sdpframe.linalg import ROOT_TWO
from sdpframe.support import require_memory
from sdpframe.support.memory import SLIGHT, memory_available

# Vectors for the state, its snapshots and the projection's workspace; and more for entry bounds,
# and for an objective that is not linear.
VECTORS, BOUND_VECTORS, NONLINEAR_VECTORS = 19, 11, 10
# Bytes in any precision: for an entry of X, to hold C and to give a verdict; for a row; for an
# entry of 𝒜.
ENTRY_BYTES, ROW_BYTES, NONZERO_BYTES = 72, 120, 80


def operator_of(model: Model) -> Operator:
    """The model's 𝒜 on packed vectors, with zeros for the rows that give faces."""

    def build() -> Operator:
        dropped = [face.row for face in model.faces.values()]
        terms = tuple((row, term) for row, term in model.A.terms if row not in dropped)
        plain = replace(model.A, terms=terms).expanded().matrix
        data = plain.data * np.sqrt(model.layout.multiplicity(plain.indices), dtype=float)
        return Operator(sp.csr_array((data, plain.indices, plain.indptr), plain.shape))

    return model.keep("operator", build)


class Space:
    """The model's data as vectors of one precision. c and the rows' vectors are always float64."""

    def __init__(self, model: Model, precision: str, vectors: int = 0) -> None:
        """`vectors` is how many the step will hold besides the state."""
        self.model, self.layout, self.dtype = model, model.layout, np.dtype(precision)
        needed = self.bytes_for(model, precision, vectors)
        require_memory(needed, "A method that holds every entry of X and Z")
        # What is left for parts that can do with more or less, such as an accelerator.
        self.spare_bytes = np.inf if needed < SLIGHT else memory_available() - needed
        self.faces = model.faces
        self.groups = model.keep("groups", lambda: Groups.of(self.layout, apart=self.faces))
        self.proximal = None if model.is_linear else Proximal(model, self.dtype)
        if model.log_det:  # such blocks take no projection
            inside = set(self.layout.block_of_index[model.log_det.weights != 0].tolist())
            groups = Groups.of(self.layout, apart={k for k in inside if self.layout.is_psd[k]})
            self.groups = replace(groups, single=[k for k in groups.single if k not in inside])
        self.A, self.b, self.c = operator_of(model), model.b, self.vector(model.C, float)
        self.entry_bounds = None
        if model.entry_bounds:
            L, U = (self.vector(Point(self.layout, side)) for side in model.entry_bounds)
            self.entry_bounds = L, U

    @staticmethod
    def bytes_for(model: Model, precision: str, vectors: int = 0) -> float:
        """The least memory that a method on such vectors needs."""
        vectors += VECTORS + BOUND_VECTORS * bool(model.entry_bounds)
        vectors += NONLINEAR_VECTORS * (not model.is_linear)
        entries = (vectors * np.dtype(precision).itemsize + ENTRY_BYTES) * model.layout.dimension
        return float(entries + ROW_BYTES * len(model.b) + NONZERO_BYTES * model.A.matrix.nnz)

    def curvature_of(self, block: int) -> float:
        """That of the objective, in a matrix."""
        curvature = self.model.curvature
        return 0.0 if curvature is None else float(curvature[self.layout.offsets[block]])

    def zeros(self) -> Array:
        return np.zeros(self.layout.dimension, self.dtype)

    def vector(self, point: Point, dtype: type | None = None) -> Array:
        values, diagonal = point.packed(), self.layout.diagonal
        vector = (ROOT_TWO * values).astype(self.dtype if dtype is None else dtype, copy=False)
        vector[diagonal] = values[diagonal]
        return vector

    def point(self, vector: Array) -> Point:
        values, diagonal = np.divide(vector, ROOT_TWO, dtype=float), self.layout.diagonal
        values[diagonal] = vector[diagonal]
        return Point(self.layout, values)
