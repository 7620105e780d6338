"""The cones as the path sees them, but for the entropies.

A member's own coordinates p and q give its s and z. Its linearised centring condition is
dq = R − W·dp, for the R that `aim` gives.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError, cholesky, eigvalsh, inv

from sdpframe.api import Array
from sdpframe.cones import VectorBarrier
from sdpframe.linalg import Hermitians, Logarithm, adjoint, times

from .columns import Columns, Operator, compact, product


class Member(ABC):
    """`G` has its rows, with the constants in the last column."""

    G: Any
    centre: Array
    s: Array
    z: Array

    @abstractmethod
    def move_to(self, p: Array, q: Array) -> None:
        """It raises LinAlgError unless both are interior."""

    @abstractmethod
    def add_to(self, M: Array) -> None:
        """Its share of the Newton matrix."""

    @abstractmethod
    def follow(self, ds: Array) -> tuple[Array, Array, Array]:
        """dp, and then what dq and dz lose."""

    @abstractmethod
    def aim(self, mu: float, dp: Array, dq: Array) -> Array:
        """R, with the corrector for this direction."""

    @abstractmethod
    def rate(self, dp: Array, dq: Array) -> float:
        """1 over the longest step."""

    def in_z(self, dq: Array) -> Array:
        return dq

    def matrices(self) -> list[tuple["Matrix", Any]]:
        """Those that must be semidefinite, each with the map from its multiplier to `lifted_z`."""
        return []

    def bend(self, dp: Array, dq: Array) -> Array | float:
        """What s and z gain on this move beyond their linearisation, as two rows."""
        return 0.0

    def outside(self, excess: Array) -> tuple[float, float]:
        """How far s and z may lie outside, once they lose the two rows of this."""
        return 0.0, 0.0

    def lifted_s(self, excess: Array) -> Array:
        """s without its excess, in the rows that it was given."""
        return self.s

    def lifted_z(self, excess: Array) -> Array:
        return self.z


class Numbers(Member):
    def __init__(self, G: Any) -> None:
        self.G, self.centre, self._columns = G, np.ones(G.shape[0]), Columns(None, G)

    def move_to(self, p: Array, q: Array) -> None:
        if not (p.min() > 0 and q.min() > 0):
            raise LinAlgError("a number is not positive")
        self.s, self.z, self._ratios = p, q, q / p

    def add_to(self, M: Array) -> None:
        own = self._columns
        share = product(own.rows * self._ratios, own.rows.T)
        own.add_share(M, share.toarray() if sp.issparse(share) else share, own)

    def follow(self, ds: Array) -> tuple[Array, Array, Array]:
        return ds, (lost := self._ratios * ds), lost

    def aim(self, mu: float, dp: Array, dq: Array) -> Array:
        return np.asarray((mu - dp * dq) / self.s - self.z)

    def rate(self, dp: Array, dq: Array) -> float:
        return -float(min((dp / self.s).min(), (dq / self.z).min()))


def _inverse(T: Any) -> Any:
    if T.count_nonzero() == np.count_nonzero(T.diagonal()):
        return sp.diags_array(1 / T.diagonal(), format="csr")
    return sp.csr_array(sp.linalg.splu(T.tocsc()).solve(np.eye(T.shape[0])))


class Vectors(Member):
    """Cones whose barrier serves with its two sides exchanged, since T maps the dual onto them."""

    def __init__(self, G: Any, barrier: VectorBarrier, T: Any) -> None:
        self._T, self._back = compact(T), compact(_inverse(sp.csr_array(T)))
        self.G, self._barrier, self.centre = self._back.T @ G, barrier, barrier.identity()
        self._columns = Columns(None, self.G)

    def move_to(self, p: Array, q: Array) -> None:
        self._barrier.move_to(q, p)
        self.s, self.z = p, q

    def add_to(self, M: Array) -> None:
        own, (d, U, signs) = self._columns, self._barrier.hessian()
        for rows, weights in (own.rows, d), (own.rows @ U, signs):
            if weights.any():
                share = product(rows * weights, rows.T)
                own.add_share(M, share.toarray() if sp.issparse(share) else share, own)

    def follow(self, ds: Array) -> tuple[Array, Array, Array]:
        self._barrier.scale(np.ascontiguousarray(ds), lost := np.empty(len(ds)))
        return ds, lost, lost

    def aim(self, mu: float, dp: Array, dq: Array) -> Array:
        second = self.follow(dp)[1]
        self._barrier.curvature(dq, second)
        return np.asarray(mu * self._barrier.inverse - self.z - second)

    def rate(self, dp: Array, dq: Array) -> float:
        self.follow(dp)
        return max(self._barrier.approach(dq, dp))

    def lifted_s(self, excess: Array) -> Array:
        return np.asarray(self.s @ self._T)

    def lifted_z(self, excess: Array) -> Array:
        return np.asarray(self._back @ self.z)


class Matrix(Member):
    """A semidefinite X and its multiplier Λ, with the scaling of Helmberg, Kojima and Monteiro."""

    def __init__(self, G: Any, space: Hermitians) -> None:
        self.G, self.space, self.centre, self.columns = G, space, space.identity, Columns(space, G)

    def move_to(self, p: Array, q: Array) -> None:
        self.s, self.z, self.X, self._dual = p, q, self.space.unpack(p), self.space.unpack(q)
        self.log = log = Logarithm(self.X)
        self._inverse = log.of(1 / log.values)
        self._roots = np.array(
            [adjoint(log.vectors / np.sqrt(log.values)), inv(cholesky(self._dual))]
        )

    def matrices(self) -> list[tuple["Matrix", Any]]:
        return [(self, sp.eye_array(self.space.width))]

    def scaled(self, D: Array) -> Array:
        half = times(adjoint(times(D, self._dual)), self._inverse)
        return np.asarray((half + adjoint(half)) / 2)

    def terms(self) -> tuple[Array, Array]:
        pair = np.array([self._inverse, self._dual / 2])
        return pair, pair[::-1]

    def add_to(self, M: Array) -> None:
        self.columns.add(M, Operator(self.scaled, self.terms))

    def follow(self, ds: Array) -> tuple[Array, Array, Array]:
        return ds, (lost := self.space.pack(self.scaled(self.space.unpack(ds)))), lost

    def aim(self, mu: float, dp: Array, dq: Array) -> Array:
        second = self._inverse @ self.space.unpack(dp) @ self.space.unpack(dq)
        return np.asarray(
            self.space.pack(mu * self._inverse - (second + adjoint(second)) / 2) - self.z
        )

    def rate(self, dp: Array, dq: Array) -> float:
        moves = self.space.unpack(np.array([dp, dq]))
        return -float(eigvalsh(self._roots @ moves @ adjoint(self._roots))[:, 0].min())
