"""The cone of the quantum relative entropy, S(X‖Y) = tr X(log X − log Y).

S is convex and homogeneous, so it lies above its tangent at any definite pair. That makes such a
pair a witness for the dual cone, which has no formula: (u, V, W) lies in it if u ≥ 0 and both parts
of (V, W) + u·∇S are semidefinite.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.linalg import LinAlgError, eigvalsh, norm

from sdpframe.cones.cone import LinearMap, Support
from sdpframe.cones.entropy_witness import shortfall
from sdpframe.cones.smooth import SmoothBatch, SmoothCone
from sdpframe.linalg.hermitians import Hermitians
from sdpframe.linalg.logarithm import Logarithm, adjoint, bent
from sdpframe.linalg.rounding import gamma
from sdpframe.support import Array, InputError

# Eigenvalues below this share of a matrix's norm are rounding.
NOISE = 4e-15


class RelativeEntropy:
    """S and its gradient at a pair, whose eigenvalues are raised to a `share` of their norms."""

    def __init__(self, X: Array, Y: Array, share: float | None = None) -> None:
        floors = [-np.inf if share is None else share * norm(M) + 1e-100 for M in (X, Y)]
        self.x, self.y = x, y = Logarithm(X, floors[0]), Logarithm(Y, floors[1])
        self.turned = y.turned(X if x.lowest == x.values[0] else x.of(x.values))
        self.value = float(x.values @ x.logs - self.turned.diagonal().real @ y.logs)

    @cached_property
    def slopes(self) -> Array:
        x, y = self.x, self.y
        return np.array([x.of(x.logs + 1) - y.of(y.logs), -y.restored(y.first * self.turned)])


class EntropyBatch(SmoothBatch):
    def violation(self, w: Array, dual: bool = False) -> Array:
        if dual:
            return self.dual_violation(w, 0 * w)
        return np.array([cone.outside(own) for cone, own in self.blocks_of(w)])

    def dual_violation(self, z: Array, x: Array) -> Array:
        return np.array([cone.outside_dual(*own) for cone, *own in self.blocks_of(z, x)])

    def vanishing(self, w: Array, zero: float, dual: bool) -> LinearMap:
        parts = [cone.vanishing(own, zero, dual) for cone, own in self.blocks_of(w)]

        def project(V: Array) -> Array:
            blocks = zip(parts, np.split(V, self.starts[1:], axis=-1), strict=True)
            return np.concatenate([part(own) for part, own in blocks], axis=-1)

        return project


@dataclass(frozen=True, repr=False)
class QuantumRelativeEntropy(SmoothCone):
    """(t, X, Y) with t ≥ tr X(log X − log Y), for symmetric or `complex` Hermitian matrices.

    The block is one vector, which `pack` makes and `unpack` reads. Its barrier is
    −log(t − S) − log det X − log det Y, as Fawzi and Saunderson have shown.
    """

    complex: bool = False
    code, batch = "quantum-relative-entropy", EntropyBatch

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "complex", bool(self.complex))

    @property
    def order(self) -> int:
        return 1 + (2 * self.size**2 if self.complex else self.size * (self.size + 1))

    @property
    def space(self) -> Hermitians:
        return Hermitians.of(self.size, self.complex)

    def pack(self, t: float = 0.0, X: Any = None, Y: Any = None) -> Array:
        """A point, or the coefficients of t·t′ + ⟨X, X′⟩ + ⟨Y, Y′⟩. A matrix left out is 0."""
        parts = [np.array([t], float)]
        for name, given in ("X", X), ("Y", Y):
            M = np.zeros((self.size,) * 2) if given is None else np.asarray(given)
            if M.shape != (self.size,) * 2 or M.dtype.kind not in "fiubc":
                raise InputError(f"{name} must be an array of {self.size} × {self.size} numbers.")
            if norm((M := M + 0.0) - adjoint(M)) > 1e-10 * norm(M):
                raise InputError(f"{name} is not Hermitian. Pass its mean with its adjoint.")
            if M.imag.any() and not self.complex:
                raise InputError(f"{name} is complex. Give the cone complex=True.")
            parts.append(self.space.pack(M if self.complex else M.real))
        return np.concatenate(parts)

    def unpack(self, w: Array) -> tuple[float, Array, Array]:
        if np.shape(w) != (self.order,):
            raise InputError(f"A block of {self} has {self.order} numbers, not {np.shape(w)}.")
        X, Y = self.space.unpack(np.reshape(w[1:], (2, -1)))
        return float(w[0]), X, Y

    def outside(self, w: Array) -> float:
        """A move of t and of the eigenvalues by this much brings it inside."""
        t, X, Y = self.unpack(w)
        pair = RelativeEntropy(X, Y, NOISE)
        return max(pair.value - t, -pair.x.lowest, -pair.y.lowest, 0.0)

    def outside_dual(self, z: Array, near: Array) -> float:
        """The same from above. The first witness is the point that it is said to be `near` to."""
        (u, V, W), (_, X, Y) = self.unpack(z), self.unpack(near)
        lowest = eigvalsh([V, W])[:, 0]
        least = max(-u, -lowest[0] - max(u, 0), max(u, 0) - lowest[1], 0.0)  # by X = Y
        enough = 10 * NOISE * norm(z)
        if least > enough and u > 0 and X.any() and Y.any():
            slopes = RelativeEntropy(X, Y, NOISE).slopes
            least = min(least, max(-eigvalsh(u * slopes + [V, W]).min(), 0.0))
        if least > enough and u > 1e-100 * norm(z) and lowest[1] > -least:
            least = min(least, u * shortfall(V / u, W / u, Y, self.space))
        return float(least)

    def vanishing(self, w: Array, zero: float, dual: bool) -> LinearMap:
        """Only the flat faces: the kernels of X and Y, or with u = 0 those of V and W."""
        (first, *matrices), space = self.unpack(w), self.space
        if dual and first > zero:
            return np.zeros_like
        values, vectors = np.linalg.eigh(matrices)
        P = (vectors * (values <= zero)[:, None]) @ adjoint(vectors)
        is_lost = dual or max(first, values[0, -1]) <= zero

        def project(V: Array) -> Array:
            kept = space.pack(P @ space.unpack(V[..., 1:].reshape(*V.shape[:-1], 2, -1)) @ P)
            return np.concatenate([is_lost * V[..., :1], kept.reshape(*V.shape[:-1], -1)], axis=-1)

        return project

    def is_dual_interior(self, z: Array) -> bool:
        return not self.outside_dual(z - 30 * NOISE * norm(z) * self.interior_point(), 0 * z)

    def interior_point(self) -> Array:
        return np.concatenate([[1.0], self.space.identity, self.space.identity])

    def is_interior(self, x: Array) -> bool:
        t, X, Y = self.unpack(x)
        try:
            return t > RelativeEntropy(X, Y).value
        except LinAlgError:
            return False

    def _parts(self, x: Array) -> tuple[RelativeEntropy, float, Array]:
        """The pair, the room t − S, and the gradient of that."""
        t, X, Y = self.unpack(x)
        pair = RelativeEntropy(X, Y)
        return pair, t - pair.value, np.append(1, -self.space.pack(pair.slopes))

    def gradient(self, x: Array) -> Array:
        pair, room, slope = self._parts(x)
        inverses = [self.space.pack(log.of(1 / log.values)) for log in (pair.x, pair.y)]
        return np.asarray(-slope / room - np.append(0, inverses))

    def hessian(self, x: Array) -> Array:
        (pair, room, slope), space = self._parts(x), self.space
        units, H = space.unpack(np.eye(space.width)), np.outer(slope, slope) / room**2
        (a, A), (b, B) = ((log, log.turned(units)) for log in (pair.x, pair.y))
        own, other = slice(1, 1 + space.width), slice(1 + space.width, None)
        H[own, own] += space.pack(
            a.restored(A * (a.first / room + 1 / np.outer(a.values, a.values)))
        )
        curved = B / np.outer(b.values, b.values) - bent(b.second * pair.turned, B) / room
        H[other, other] += space.pack(b.restored(curved))
        H[own, other] -= (mixed := space.pack(b.restored(B * b.first)) / room)
        H[other, own] -= mixed
        return np.asarray(H)

    @cached_property
    def centre(self) -> Array:
        """Its matrices are multiples of the identity, which leaves three unknowns."""
        n, point = self.size, np.array([0.8, 0.8, 1.2])
        for _ in range(50):
            t, x, y = point
            room, slope = (
                t - n * x * math.log(x / y),
                np.array([1, n * math.log(y / x) - n, n * x / y]),
            )
            sizes, across = np.array([1, n, n]), np.array([0, 1, -x / y])
            inverses = np.array([0, n / x, n / y])
            residual = sizes * point - slope / room - inverses
            H = np.diag(sizes + inverses**2 / n) + np.outer(slope, slope) / room**2
            step = np.linalg.solve(H + n / x / room * np.outer(across, across), residual)
            point = point - step / (1 + math.sqrt(abs(residual @ step)))
        return np.append(point[0], np.outer(point[1:], self.space.identity))

    def support(self, x: Array) -> Support:
        """The tangent at the pair that the computed eigenvalues have with the nearest unitaries.

        Its slopes are lowered by their errors. Dlog keeps the order of matrices, so the error of
        X in Y's basis is covered by adding a multiple of the identity to it.
        """
        _, X, Y = self.unpack(x)
        X, Y = (M if M.any() else np.eye(self.size) for M in (X, Y))
        rounding = 8 * gamma((n := self.size) + 8) * n
        pair = RelativeEntropy(X, Y, rounding)
        a, b, same = pair.x, pair.y, np.eye(n)
        skews = sum(float(norm(adjoint(log.vectors) @ log.vectors - same)) for log in (a, b))
        error = 4 * skews + rounding
        turned = b.turned(a.of(a.values)) + error * norm(a.values) * same
        of_x = (
            a.of(a.logs + 1)
            - b.of(b.logs)
            - error * (2 + abs(a.logs).max() + abs(b.logs).max()) * same
        )
        of_y = -b.restored(b.first * turned) - error * norm(b.first * turned) * same
        row = np.append(1, -self.space.pack(np.array([of_x, of_y])))
        return Support(row, [(self.space, 1), (self.space, 1 + self.space.width)])

    def __repr__(self) -> str:
        return f"QuantumRelativeEntropy({self.size}{', complex=True' * self.complex})"
