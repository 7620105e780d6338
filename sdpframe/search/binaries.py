"""A model that is a binary quadratic program, as the search over signs takes it.

Its other variables must be sums of the binary ones, or their products: y ≥ 0 with y ≤ x, y ≤ x′
and y ≥ x + x′ − 1.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, ConicProgram, InputError
from sdpframe.data.graph import Conditions
from sdpframe.families.cuts import Qubo
from sdpframe.search.boxes.lenience import lenient
from sdpframe.search.boxes.model import Model
from sdpframe.search.boxes.propagation import Ranges
from sdpframe.search.boxes.subject import NO_START
from sdpframe.search.boxes.substitution import Substituted, substituted
from sdpframe.search.signs.families.cuts import VectorEncoding


class Binaries(VectorEncoding):
    """`products` has three rows, of y, x and x′, which are variables of what is `given`."""

    kind = "solution"

    def __init__(self, model: Model, given: Substituted, products: Array) -> None:
        self.model, self._given, self._products = model, given, products
        program, (y, i, j) = given.program, products
        program = lenient(program, np.ones(len(program.c), bool), model.tol)
        self._own = own = np.setdiff1d(np.arange(len(program.c)), y)
        n, pair = len(own), (np.searchsorted(own, i), np.searchsorted(own, j))
        G = program.G[:, y].tocoo()
        keys = (pair[0] * np.int64(n) + pair[1])[G.col]
        P = sp.csr_array((G.data, (G.row, keys)), (len(program.h), n * n))
        upper = np.where(np.arange(len(program.h)) < program.zero, -program.h, math.inf)
        rows = Conditions(sp.csr_array(program.G[:, own]), P, -program.h, upper)
        needed = np.flatnonzero(~_always_hold(program, products))
        Q = sp.csr_array((program.c[y], pair), (n, n))
        Q = Q if program.P is None else Q + program.P[own][:, own] / 2
        terms = model.sign * Q.tocoo(), model.sign * program.c[own], model.sign * program.offset
        conditions = Conditions(*(part[needed] for part in rows))
        super().__init__(Qubo(range(n), terms, conditions, 0, model.sign < 0))
        self.is_rigorous = given.is_exact

    @classmethod
    def of(cls, model: Model) -> "Binaries | None":
        program, is_integer = model.stated, model.is_stated_integer
        if not model.is_plain or program.zero + program.signed < len(program.h):
            return None
        lower, upper = np.repeat([[-math.inf], [math.inf]], len(program.c), axis=1)
        if not Ranges(program, is_integer).narrow(lower, upper):
            return None
        is_binary = is_integer & (lower >= 0) & (upper <= 1)
        products = _products(program, is_binary, lower >= 0)
        is_kept = is_binary | np.isin(np.arange(len(lower)), products[0])
        has_products = products.size or (program.P is not None and program.P.nnz)
        if not has_products or (is_integer & ~is_kept).any() or (~is_kept).sum() > program.zero:
            return None
        given = substituted(program, is_kept, math.inf)
        products, P = np.searchsorted(given.kept, products), given.program.P
        if not is_kept[given.kept].all() or (P is not None and P[products[0]].nnz):
            return None
        return cls(model, given, products) if len(given.kept) else None

    def users_point(self, signs: Array) -> Array:
        x, (y, i, j) = np.zeros(len(self._given.kept)), self._products
        x[self._own] = signs[1:] > 0
        x[y] = x[i] * x[j]
        return np.asarray(self._given.T @ x + self._given.t)

    def solution(self, signs: Array) -> Any:
        return self.model.shown(self.users_point(signs))

    def point(self, solution: Any) -> Array:
        if (signs := self.completed(solution)) is None:
            raise InputError(NO_START)
        return signs

    def completed(self, solution: Any) -> Array | None:
        values = np.rint(self.model.point_of(solution)[self._given.kept[self._own]])
        signs = np.append(1, np.where(values > 0, 1, -1))
        return signs if np.isin(values, (0, 1)).all() and self.program.allows(signs) else None


def _short_rows(program: ConicProgram, length: int) -> tuple[Array, Array, Array, Array]:
    """The inequalities with so many entries: their numbers, and their columns, values and
    constants over their largest value, which comes first."""
    G = sp.csr_array(program.G)
    rows = program.zero + np.flatnonzero(np.diff(G.indptr)[program.zero :] == length)
    places = G.indptr[rows, None] + np.arange(length)
    places = np.take_along_axis(places, np.argsort(-G.data[places], axis=1), 1)
    sizes = np.abs(G.data[places]).max(axis=1)
    return rows, G.indices[places], G.data[places] / sizes[:, None], program.h[rows] / sizes


def _defining(program: ConicProgram) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The rows y ≤ x with their x and y, and the rows y ≥ x + x′ − 1 with their y, x and x′."""
    found = []
    for pattern, constant in ([1, -1], 0), ([1, -1, -1], 1):
        rows, columns, values, h = _short_rows(program, len(pattern))
        is_such = (values == pattern).all(axis=1) & (h == constant)
        found.append((rows[is_such], columns[is_such].T.astype(np.int64)))
    return found[0], found[1]


def _products(program: ConicProgram, is_binary: Array, is_signed: Array) -> Array:
    ((_, (above, below)), (_, triples)), n = _defining(program), len(program.c)
    is_product = np.isin(triples[1:] * n + triples[0], above * n + below).all(axis=0)
    triples = triples[:, is_product & is_signed[triples[0]] & is_binary[triples[1:]].all(axis=0)]
    triples = triples[:, ~np.isin(triples[1:], triples[0]).any(axis=0)]
    return np.asarray(triples[:, np.unique(triples[0], return_index=True)[1]])


def _always_hold(program: ConicProgram, products: Array) -> Array:
    """The rows that define the products, and those that hold for any zeros and ones."""
    holds = program.G.minimum(0).sum(axis=1) + program.h >= 0
    holds[: program.zero] = False
    factors = np.full((2, len(program.c)), -1)
    factors[:, products[0]] = np.sort(products[1:], axis=0)
    (pairs, (x, y)), (triples, columns) = _defining(program)
    holds[pairs] |= (factors[:, y] == x).any(axis=0)
    holds[triples] |= (factors[:, columns[0]] == np.sort(columns[1:], axis=0)).all(axis=0)
    return np.asarray(holds)
