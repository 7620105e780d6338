"""A relative entropy as a member: p = (δ, X, each Y_b that is free), on their faces."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError, eigvalsh

from sdpframe.api import Array
from sdpframe.cones import quantum_entropy
from sdpframe.linalg import Hermitians, Logarithm, adjoint, bent

from .columns import Columns, Operator, compact, product
from .members import Matrix, Member
from .structure import Block, blocks_of, face_of, probes_of

# Off the faces, the multipliers lie so many times u inside, which covers the rounding there.
MARGIN = 4.0


def _derivative(log: Logarithm, weight: float) -> Operator:
    """weight·Dlog."""

    def terms() -> tuple[Array, Array]:
        return _projectors(log), (log.vectors * (weight * log.first)[:, None]) @ adjoint(
            log.vectors
        )

    return Operator(lambda D: log.restored(log.turned(D) * (weight * log.first)), terms)


def _projectors(log: Logarithm) -> Array:
    return np.asarray(log.vectors.T[:, :, None] * adjoint(log.vectors)[:, None])


def _sum(one: Operator, other: Operator) -> Operator:
    def terms() -> tuple[Array, Array]:
        A, B = map(np.concatenate, zip(one.terms(), other.terms(), strict=True))
        return A, B

    return Operator(lambda D: one.apply(D) + other.apply(D), terms)


@dataclass(eq=False)
class _Term:
    """−tr X_b log Y_b. `gather` gives X_b from X."""

    block: Block
    gather: Any
    columns: Columns  # of X_b
    Y: Matrix | None
    span: slice

    def slopes(self, x: Array, y: Logarithm | None) -> tuple[Logarithm, Array, Array]:
        """At X and a free Y_b: the logarithm in use, X_b in its basis, and the slopes in both."""
        space = self.block.face.space
        X = space.unpack(self.gather @ x)
        if not y:
            log, shift = Logarithm(X), 1 + math.log(self.block.ratio or 1)
            return log, X, -space.pack(log.of(log.logs + shift))[None]
        turned = y.turned(X)
        return y, turned, -space.pack(np.array([y.of(y.logs), y.restored(y.first * turned)]))

    def hold(self, log: Logarithm, turned: Array, u: float) -> None:
        self._log, self._turned, self._u, self._mixed = log, turned, u, _derivative(log, -u)
        vars(self).pop("_weights", None)

    @cached_property
    def _weights(self) -> Array:
        """Those of u times its second derivative in Y_b."""
        return np.asarray(self._log.second * (-self._u * self._turned))

    def add_to(self, M: Array) -> None:
        log = self._log

        def terms() -> tuple[Array, Array]:
            A, B = _projectors(log), log.restored(self._weights)
            return np.concatenate([A, B]), np.concatenate([B, A])

        self.columns.add(M, self._mixed, self.Y.columns if self.Y else None)
        if self.Y:
            own = Operator(lambda D: log.restored(bent(self._weights, log.turned(D))), terms)
            self.Y.columns.add(M, _sum(own, Operator(self.Y.scaled, self.Y.terms)))

    def add_curvature(self, ds: Array, x: slice, out: Array) -> None:
        """u times the change of its slopes."""
        space, log, dx = self.block.face.space, self._log, self.gather @ ds[x]
        if not self.Y:
            out[x] += space.pack(self._mixed.apply(space.unpack(dx))) @ self.gather
            return
        turned = log.turned(space.unpack(np.array([ds[self.span], dx])))
        images = turned * (-self._u * log.first)
        images[1] += bent(self._weights, turned[:1])[0]
        of_x, out[self.span] = space.pack(log.restored(images))
        out[x] += of_x @ self.gather


class Entropy(Member):
    def __init__(self, G: Any, space: Hermitians) -> None:
        self._space, (of_x, of_y) = space, np.split(probes_of(G[1:]), 2, axis=1)
        self._face, self._blocks = face_of(space, of_x), blocks_of(space, of_x, of_y)
        rows, lift = G[1 + space.width :], self._face.lift
        self._X = Matrix(compact(product(lift.T, G[1 : 1 + space.width])), self._face.space)
        self._matrices = [(self._X, span := slice(1, 1 + len(self._X.centre)))]
        self._terms, self._x = list[_Term](), span
        for block in self._blocks:
            if block.ratio == 0:
                continue
            gather, Y = compact(product(block.total, lift)), None
            if block.ratio is None:
                Y = Matrix(compact(product(block.total, rows) / block.copies), block.face.space)
                self._matrices.append((Y, span := slice(span.stop, span.stop + len(Y.centre))))
            columns = Columns(block.face.space, product(gather, self._X.G))
            self._terms.append(_Term(block, gather, columns, Y, span))
        self.G = compact(
            sp.vstack([G[:1], *(sp.csr_array(own.G) for own, _ in self._matrices)], "csr")
        )
        self._rests = np.array([self._face.rest, sum(block.rest for block in self._blocks)])
        self.centre = np.concatenate([[1.0], *(own.centre for own, _ in self._matrices)])

    def move_to(self, p: Array, q: Array) -> None:
        if not (p[0] > 0 and q[0] > 0):
            raise LinAlgError("an entropy has no room")
        for matrix, span in self._matrices:
            matrix.move_to(p[span], q[span])
        self._p, self._q, self._own = p, q, _derivative(self._X.log, q[0])
        self._slope, parts = self._slopes(p, {own: own.log for own, _ in self._matrices})
        for term, (log, turned) in zip(self._terms, parts, strict=True):
            term.hold(log, turned, q[0])
        self.s, self.z = p.copy(), q - q[0] * self._slope
        self.s[0] += self._slope @ p

    def _slopes(self, p: Array, logs: dict[Any, Logarithm]) -> tuple[Array, list[Any]]:
        slope, log, parts = np.zeros(len(p)), logs[self._X], []
        slope[self._x] = self._X.space.pack(log.of(log.logs + 1))
        for term in self._terms:
            *part, own = term.slopes(p[self._x], logs.get(term.Y))
            slope[self._x] += own[0] @ term.gather
            if term.Y:
                slope[term.span] = own[1]
            parts.append(part)
        return slope, parts

    def bend(self, dp: Array, dq: Array) -> Array:
        p, out = self._p + dp, np.zeros((2, len(dp)))
        logs = {own: Logarithm(own.space.unpack(p[span])) for own, span in self._matrices}
        change = self._slopes(p, logs)[0] - self._slope
        out[0, 0], out[1] = change @ p, self._curved(dp) - (self._q[0] + dq[0]) * change
        return out

    def add_to(self, M: Array) -> None:
        self._X.columns.add(M, _sum(self._own, Operator(self._X.scaled, self._X.terms)))
        for term in self._terms:
            term.add_to(M)
        row = (np.append(1, -self._slope[1:]) @ self.G)[:-1]
        M += np.outer(row * (self._q[0] / self._p[0]), row)

    def follow(self, ds: Array) -> tuple[Array, Array, Array]:
        dp, lost = ds.copy(), np.empty(len(ds))
        dp[0] -= self._slope @ ds
        lost[0] = self._q[0] / self._p[0] * dp[0]
        for matrix, span in self._matrices:
            lost[span] = matrix.follow(ds[span])[1]
        return dp, lost, self.in_z(lost) + self._curved(ds)

    def _curved(self, ds: Array) -> Array:
        """u·∇²S·ds."""
        out, x, space = np.zeros(len(ds)), self._x, self._X.space
        out[x] = space.pack(self._own.apply(space.unpack(ds[x])))
        for term in self._terms:
            term.add_curvature(ds, x, out)
        return out

    def in_z(self, dq: Array) -> Array:
        return np.asarray(dq - dq[0] * self._slope)

    def aim(self, mu: float, dp: Array, dq: Array) -> Array:
        first = (mu - dp[0] * dq[0]) / self._p[0] - self._q[0]
        return np.concatenate([[first], *(own.aim(mu, dp[k], dq[k]) for own, k in self._matrices)])

    def rate(self, dp: Array, dq: Array) -> float:
        rates = (own.rate(dp[span], dq[span]) for own, span in self._matrices)
        return float(max(-dp[0] / self._p[0], -dq[0] / self._q[0], *rates))

    def outside(self, excess: Array) -> tuple[float, float]:
        duals = (own.space.unpack((self._q - excess[1])[span]) for own, span in self._matrices)
        return max(excess[0, 0] - self._p[0], 0), max(0, *(-eigvalsh(M)[0] for M in duals))

    def lifted_s(self, excess: Array) -> Array:
        x, Y = self._X.s, np.zeros(self._space.width)
        for term in self._terms:
            Y += (term.Y.s if term.Y else term.block.ratio * (term.gather @ x)) @ term.block.total
        return np.concatenate([self.s[:1] - excess[:1], self._face.lift @ x, Y])

    def lifted_z(self, excess: Array) -> Array:
        """What the rows do not see of it is free, and is taken from the whole cone's tangent."""
        z, lift, space = self.z - excess, self._face.lift, self._space
        X, Y = space.unpack(self.lifted_s(0 * excess)[1:].reshape(2, -1))
        Y = Y if Y.any() else np.eye(space.n)  # the rows fix it at 0, and log Y was left out
        pair = quantum_entropy.RelativeEntropy(X, Y, quantum_entropy.NOISE)
        X, Y = z[0] * (MARGIN * self._rests - space.pack(pair.slopes))
        missing = z[self._x] - X @ lift
        for term in self._terms:
            total = term.block.total
            if term.Y:
                Y += (z[term.span] - total @ Y) @ total / term.block.copies
            else:
                missing -= term.block.ratio * (total @ Y) @ term.gather
        return np.concatenate([z[:1], X + lift @ missing, Y])

    def matrices(self) -> list[tuple[Matrix, Any]]:
        same, width = sp.eye_array(1 + 2 * self._space.width, format="csc"), self._space.width
        found = [(self._X, same[:, 1 : 1 + width] @ self._face.lift)]
        for term in self._terms:
            lift = same[:, 1 + width :] @ term.block.total.T / term.block.copies
            found += [(term.Y, lift)] if term.Y else []
        return found
