"""The model's data as packed vectors."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.arrays import Array
from sdpframe.errors import require_memory
from sdpframe.groups import Groups
from sdpframe.model import Model
from sdpframe.packed.faces import Face, faces_of
from sdpframe.packed.operator import Operator
from sdpframe.packed.vectors import ROOT_TWO
from sdpframe.point import Point

# The state, the projection's workspace and the result take about this many packed vectors.
VECTORS_NEEDED = 20


def _faces(model: Model) -> dict[int, Face]:
    return model.keep("faces", lambda: faces_of(model))


def operator_of(model: Model) -> Operator:
    """The model's 𝒜 on packed vectors, with zeros for the rows that give faces."""

    def build() -> Operator:
        dropped = [face.row for face in _faces(model).values()]
        terms = tuple((row, term) for row, term in model.A.terms if row not in dropped)
        plain = replace(model.A, terms=terms).expanded().matrix
        data = plain.data * np.sqrt(model.layout.multiplicity(plain.indices), dtype=float)
        return Operator(sp.csr_array((data, plain.indices, plain.indptr), plain.shape))

    return model.keep("operator", build)


class Space:
    """The model's data as vectors of one precision. c and the rows' vectors are always float64."""

    def __init__(self, model: Model, precision: str) -> None:
        self.model, self.layout, self.dtype = model, model.layout, np.dtype(precision)
        size = VECTORS_NEEDED * self.dtype.itemsize * float(self.layout.dimension)
        require_memory(size, "A method that holds every entry of X and Z")
        self.faces = _faces(model)
        self.groups = model.keep("groups", lambda: Groups.of(self.layout, apart=list(self.faces)))
        self.A, self.b, self.c = operator_of(model), model.b, self.vector(model.C, float)
        self.entry_bounds = None
        if model.entry_bounds:
            L, U = (self.vector(Point(self.layout, side)) for side in model.entry_bounds)
            self.entry_bounds = L, U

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
