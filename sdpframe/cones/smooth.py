"""A cone that is known only by its barrier. It needs no projection, and no word on its dual."""

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError, cholesky, norm
from scipy.linalg import cho_solve, solve_triangular

from sdpframe.cones.barrier import FactoredBarrier
from sdpframe.cones.cone import Batch, Cone, LinearMap
from sdpframe.support import Array

# Newton's method gets so many steps, and ends after one whose decrement is below SETTLED.
NEWTON_STEPS, SETTLED = 200, 1e-4
# Nearer to its central ray than this, a pair's second secant is noise, and is left out.
CENTRAL = 1e-6
# The step, in the barrier's own metric, of the difference that gives its third derivative.
DIFFERENCE = 1e-2


class SmoothBatch(Batch):
    def blocks_of(self, *vectors: Array) -> list[tuple[Any, ...]]:
        """Each cone, with its part of each vector."""
        parts = (np.split(w, self.starts[1:]) for w in vectors)
        return list(zip(self.cones, *parts, strict=True))

    def violation(self, w: Array, dual: bool = False) -> Array:
        """How far each block must move along the centre to be inside."""
        return np.array([c.least_shift(own, c.centre, dual) for c, own in self.blocks_of(w)])

    def vanishing(self, w: Array, zero: float, dual: bool) -> LinearMap:
        """Nothing is polished here, so a certificate must be interior in these blocks."""
        return np.zeros_like

    def barrier(self) -> "SmoothBarrier":
        return SmoothBarrier(self)


class SmoothCone(Cone, ABC):
    """A cone of vectors with a self-concordant barrier f, where f(tx) = f(x) − ν·log t."""

    batch = SmoothBatch

    @abstractmethod
    def interior_point(self) -> Array:
        """Any point inside."""

    @abstractmethod
    def is_interior(self, x: Array) -> bool: ...

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def hessian(self, x: Array) -> Array: ...

    def is_dual_interior(self, z: Array) -> bool:
        """A formula for this is quicker, and sharper than the eight digits that this gives."""
        return self.conjugate(z, enough=0.9) is not None

    @cached_property
    def centre(self) -> Array:
        """The point e = −∇f(e), which is inside both the cone and its dual. ν is ‖e‖²."""
        x = np.asarray(self.interior_point(), float)
        for _ in range(NEWTON_STEPS):
            slope = self.gradient(x) + x
            step = np.linalg.solve(self.hessian(x) + np.eye(len(x)), slope)
            x = x - step / (1 + math.sqrt(abs(slope @ step)))
        return x

    def conjugate(self, z: Array, enough: float = SETTLED) -> Array | None:
        """The x with −∇f(x) = z, if there is one: that is, if z is inside the dual cone.

        It minimises f(x) + ⟨z, x⟩, and a Newton decrement below 1 proves that a minimum exists.
        """
        x, degree = self.centre, self.centre @ self.centre
        with suppress(LinAlgError, ValueError):
            for _ in range(NEWTON_STEPS):
                if not (z @ x > 0 and self.is_interior(x := x * (degree / (z @ x)))):
                    break
                slope = self.gradient(x) + z
                step = cho_solve((cholesky(self.hessian(x)), True), slope)
                x = x - step / (1 + (decrement := math.sqrt(abs(slope @ step))))
                if decrement < enough:
                    return np.asarray(x)
        return None

    def least_shift(self, w: Array, along: Array, dual: bool, least: float = 0.0) -> float:
        """From above, the least t ≥ `least` that takes w + t·along inside, as `along` is."""
        inside = self.is_dual_interior if dual else self.is_interior
        if not w.any() or inside(w + least * along):
            return least
        low = least or 1e-16 * float(norm(w) / norm(along))
        high = 1e20 * low
        while high > 1.005 * low:
            middle = math.sqrt(low) * math.sqrt(high)
            low, high = (low, middle) if inside(w + middle * along) else (middle, high)
        return high


class SmoothBarrier(FactoredBarrier):
    """μ times the dual barrier's Hessian, with the two secant updates of Dahl and Andersen."""

    def __init__(self, batch: SmoothBatch) -> None:
        self._batch, self.inverse = batch, np.zeros(len(batch.positions))
        self.B = sp.csr_array(sp.block_diag([np.ones((n, n)) for n in batch.widths]))

    def identity(self) -> Array:
        return np.concatenate([cone.centre for cone, *_ in self._batch.blocks_of(self.inverse)])

    def move_to(self, x: Array, z: Array) -> None:
        self._x, self._z, self._roots, factors = x, z, [], []
        for cone, u, v, inverse in self._batch.blocks_of(x, z, self.inverse):
            if not cone.is_interior(u) or (conjugate := cone.conjugate(v)) is None:
                raise LinAlgError("a point is outside its cone")
            inverse[:], mu = conjugate, u @ v / (cone.centre @ cone.centre)
            root = solve_triangular(cholesky(cone.hessian(inverse)), np.eye(len(u)), lower=True).T
            B = math.sqrt(mu) * root
            for image, source in (u, v), (u - mu * inverse, v + mu * cone.gradient(u)):
                if image @ source > CENTRAL * mu:
                    q = source @ B * (math.sqrt(image @ source) / norm(source @ B))
                    B += np.outer(image - B @ q, q / (q @ q))
            self._roots.append(root)
            factors.append(B.ravel())
        self.B.data[:] = np.concatenate(factors)

    def curvature(self, dx: Array, out: Array) -> None:
        """−½·(∇²f)⁻¹∇³f[(∇²f)⁻¹w, dx], at the conjugate point."""
        blocks = self._batch.blocks_of(self.inverse, self._w, dx, out)
        for (cone, point, w, d, own), root in zip(blocks, self._roots, strict=True):
            length = DIFFERENCE / (norm(w @ root) or 1.0)
            step = length * root @ (w @ root)
            change = (cone.hessian(point + step) - cone.hessian(point - step)) @ d
            own[:] = root @ (change @ root) / (-4 * length)

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        primal, dual = 0.5, 0.5
        for cone, x, z, u, v in self._batch.blocks_of(self._x, self._z, dx, dz):
            primal, dual = cone.least_shift(u, x, False, primal), cone.least_shift(v, z, True, dual)
        return primal, dual
