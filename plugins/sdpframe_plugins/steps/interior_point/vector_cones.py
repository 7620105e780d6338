"""What the Newton system needs of a cone, and the two cones of vectors."""

from typing import Protocol

import numpy as np
import scipy.sparse as sp

from sdpframe import blas
from sdpframe.arrays import Array, Sparse
from sdpframe.jit import kernel
from sdpframe_plugins.steps.interior_point.standard import StandardForm

# A column with more than this share of entries goes through BLAS, which also multiplies its zeros.
DENSE_COLUMN = 0.15


class Cone(Protocol):
    """The linearised centring condition is dx + H·dz = μz⁻¹ − x, where H·z = x."""

    span: slice  # of x; the methods take and return that part
    inverse: Array  # z⁻¹

    def identity(self) -> Array: ...

    def move_to(self, x: Array, z: Array) -> None:
        """Take up this pair, or raise LinAlgError if it is not interior."""

    def scale(self, w: Array, out: Array) -> None:
        """out ← H·w."""

    def curvature(self, dx: Array, out: Array) -> None:
        """out ← the term dx·w·z⁻¹ that linearising drops, for the w that was scaled last."""

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        """For each direction, 1 over the step to the boundary; 0 or less if there is none."""

    def add_schur(self, M: Array) -> None:
        """Add A·H·Aᵀ to the lower triangle of M."""

    def root(self, rows: Array) -> Array:
        """Bᵀ times each row, where H = BBᵀ. Only small cones are asked."""

    def root_transposed(self, s: Array) -> Array:
        """B·s."""


class Gram:
    """A·Diag(d)·Aᵀ for a fixed A."""

    def __init__(self, A: Sparse) -> None:
        A = sp.csc_array(A).sorted_indices()
        self._is_dense = np.diff(A.indptr) > DENSE_COLUMN * A.shape[0]
        self._dense, rest = A[:, self._is_dense].toarray(), A[:, ~self._is_dense]
        self._sparse = rest.indptr.astype(np.uint64), rest.indices.astype(np.uint64), rest.data

    def add(self, d: Array, M: Array) -> None:
        if self._dense.size:
            blas.matmul(self._dense * d[self._is_dense], self._dense.T, M, beta=1.0)
        if len(self._sparse[2]):
            _add_outer_products(*self._sparse, d[~self._is_dense], M)


@kernel
def _add_outer_products(starts: Array, rows: Array, values: Array, d: Array, M: Array) -> None:
    for column in range(len(d)):
        for k in range(starts[column], starts[column + 1]):
            weight, target = d[column] * values[k], M[rows[k]]
            for other in range(starts[column], k):
                target[rows[other]] += weight * values[other]
            target[rows[k]] += weight * values[k]


class Orthant:
    """The nonnegative variables. The rows that tie two of them are eliminated from A·H·Aᵀ."""

    def __init__(self, form: StandardForm) -> None:
        self.span, self._ranged, self._rows = form.nonnegative, form.ranged, form.rows
        columns = form.matrix[: form.rows, self.span]
        self._gram, self._ranged_columns = Gram(columns), columns[:, self._ranged]
        self._partners = slice(columns.shape[1] - len(self._ranged), None)

    def identity(self) -> Array:
        return np.ones(self.span.stop - self.span.start)

    def move_to(self, x: Array, z: Array) -> None:
        if not (np.all(x > 0) and np.all(z > 0)):
            raise np.linalg.LinAlgError("a variable is not positive")
        self._x, self.inverse, self._d = x, 1 / z, x / z
        self._total = self._d[self._ranged] + self._d[self._partners]
        self._share = self._d[self._ranged] / self._total

    def scale(self, w: Array, out: Array) -> None:
        self._w = w
        np.multiply(self._d, w, out=out)

    def curvature(self, dx: Array, out: Array) -> None:
        np.multiply(dx, self._w * self.inverse, out=out)

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        return -float(np.min(dx / self._x)), -float(np.min(dz * self.inverse))

    def add_schur(self, M: Array) -> None:
        d = self._d.copy()
        d[self._ranged] = self._share * d[self._partners]
        self._gram.add(d, M)

    def root(self, rows: Array) -> Array:
        return np.asarray(rows * np.sqrt(self._d))

    def root_transposed(self, s: Array) -> Array:
        return self.root(s)

    def eliminate(self, rhs: Array) -> Array:
        """The right-hand side for the rows that remain."""
        own, ties = rhs[: self._rows], rhs[self._rows :]
        return np.asarray(own - self._ranged_columns @ (self._share * ties))

    def recover(self, rhs: Array, u: Array) -> Array:
        """The solution for all rows, from that for the rows that remain."""
        ties = rhs[self._rows :] / self._total - self._share * (u @ self._ranged_columns)
        return np.append(u, ties)


class SecondOrderCones:
    """All of them at once, with the scaling of Nesterov and Todd: H = W² = η²(2ppᵀ − J)."""

    def __init__(self, form: StandardForm) -> None:
        self.span, sizes = form.second_order, form.cone_sizes
        self._heads, self._cone = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        self._columns = form.matrix[: form.rows, self.span]
        self._gram, self._J = Gram(self._columns), 2 * self.identity() - 1

    def identity(self) -> Array:
        e = np.zeros(len(self._cone))
        e[self._heads] = 1
        return e

    def _head(self, u: Array) -> Array:
        return np.asarray(u[self._heads][self._cone])

    def _dot(self, u: Array, v: Array) -> Array:
        """Each cone's inner product, at all of its entries."""
        return np.asarray(np.add.reduceat(u * v, self._heads)[self._cone])

    def _lowest(self, u: Array) -> Array:
        return np.asarray(self._head(u) - np.sqrt(self._dot(u * (self._J < 0), u)))

    def _normalised(self, u: Array) -> tuple[Array, Array]:
        """u with determinant 1, and the factor taken out."""
        lowest = self._lowest(u)
        if not np.all(lowest > 0):
            raise np.linalg.LinAlgError("a point is outside its second-order cone")
        size = np.sqrt(lowest * (2 * self._head(u) - lowest))
        return u / size, size

    def _boost(self, p: Array, u: Array) -> Array:
        """The hyperbolic rotation that takes the identity to p."""
        along = self._dot(p, u)
        out: Array = u + p * (along + self._head(u)) / (1 + self._head(p))
        out[self._heads] = along[self._heads]
        return out

    def move_to(self, x: Array, z: Array) -> None:
        self._pair = (x, x_size), (z, z_size) = self._normalised(x), self._normalised(z)
        self._p = (x + self._J * z) / np.sqrt(2 + 2 * self._dot(x, z))
        self._eta_squared, self.inverse = x_size / z_size, self._J * z / z_size
        self._lambda, self._lambda_size = self._boost(self._p, z), np.sqrt(x_size * z_size)

    def scale(self, w: Array, out: Array) -> None:
        self._w = w
        np.multiply(self._eta_squared, 2 * self._p * self._dot(self._p, w) - self._J * w, out=out)

    def curvature(self, dx: Array, out: Array) -> None:
        heads, lam = self._heads, self._lambda
        a, b = self._boost(self._J * self._p, dx), self._boost(self._p, self._w)
        product = self._head(a) * b + self._head(b) * a
        product[heads] = self._dot(a, b)[heads]
        first = self._dot(self._J * lam, product)
        quotient = (product - first * lam) / self._head(lam)
        quotient[heads] = first[heads]
        out[:] = self.root_transposed(quotient) / self._lambda_size

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        primal, dual = (
            -float(np.min(self._lowest(self._boost(self._J * unit, d)) / size))
            for (unit, size), d in zip(self._pair, (dx, dz), strict=True)
        )
        return primal, dual

    def root(self, rows: Array) -> Array:
        return np.array([self.root_transposed(row) for row in rows])

    def root_transposed(self, s: Array) -> Array:
        return np.asarray(np.sqrt(self._eta_squared) * self._boost(self._p, s))

    def add_schur(self, M: Array) -> None:
        self._gram.add(-self._J * self._eta_squared, M)
        axes = sp.csr_array((self._p, self._cone, np.arange(len(self._cone) + 1)))
        Gram(self._columns @ axes).add(2 * self._eta_squared[self._heads], M)
