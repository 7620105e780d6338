"""Faces that the constraints force, as when a state has no errors of some kind.

A multiplier E in the cones with GᵀE = 0 is orthogonal to every feasible point. The path of the
problem without a cost leads to one of the largest rank, and to a point that
shows its range. Gauss–Newton then makes the two exact together.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import norm
from scipy.linalg import block_diag, lstsq

from sdpframe.api import Array, check_time
from sdpframe.linalg import Hermitians, adjoint

from .members import Matrix, Member, Numbers
from .path import Conic, Path

# The path is followed to this μ. An eigenvalue of E counts if it is so many times that of X.
DEPTH, MOST_ITERATIONS, CLEAR = 1e-9, 30, 1e4
# E is exact once GᵀE is this share of its terms.
EXACT, POLISHES = 1e-13, 8


class Exposed(NamedTuple):
    """E, whose least positive eigenvalue is 1, and rows that are 0 on its face."""

    E: Array
    rows: Any
    is_across: Array  # whether each row joins the face to the rest


def exposed(pieces: list[tuple[Matrix | Numbers, Any]]) -> Exposed | None:
    """Each piece comes with the map of its multiplier into the vector that E is to be."""
    members = [Matrix(m.G, m.space) if isinstance(m, Matrix) else Numbers(m.G) for m, _ in pieces]
    path = Path(Conic(members, np.zeros(members[0].G.shape[1] - 1)))
    for _ in range(MOST_ITERATIONS):
        if path.mu < DEPTH or not path.advance(0.0):
            break
    if not path.point.kappa * CLEAR < path.point.w[-1]:
        return None
    parts = [
        (_Factor(m) if isinstance(m, Matrix) else _Positive(m), lift)
        for m, (_, lift) in zip(members, pieces, strict=True)
    ]
    parts = [(part, lift) for part, lift in parts if part.F.size]
    if not (parts and _polished([part for part, _ in parts], path.point.w)):
        return None
    least = min(part.least() for part, _ in parts)
    rows = sp.vstack([sp.csr_array((lift @ part.normals()).T) for part, lift in parts], "csr")
    return Exposed(
        np.sum([lift @ part.value() for part, lift in parts], axis=0) / least,
        rows,
        np.concatenate([part.is_across() for part, _ in parts]),
    )


class _Positive:
    """The numbers of E that are not 0 are F."""

    def __init__(self, member: Member) -> None:
        self.G, self._own = member.G, np.flatnonzero(member.z > CLEAR * member.s)
        self.F = member.z[self._own]

    def value(self) -> Array:
        return np.asarray(self.normals() @ self.F)

    def normals(self) -> Any:
        return sp.eye_array(self.G.shape[0], format="csc")[:, self._own]

    def products(self, w: Array) -> tuple[Array, Array]:
        """What must be 0 is the first matrix times w. The second is its derivative in F."""
        rows = self.normals().T @ self.G
        return rows.toarray() if sp.issparse(rows) else rows, np.zeros((len(self.F),) * 2)

    def is_across(self) -> Array:
        return np.zeros(len(self.F), bool)

    def tangents(self) -> Any:
        return self.normals().toarray()

    def least(self) -> float:
        return float(self.F.min())


class _Factor(_Positive):
    """E = FF*."""

    def __init__(self, member: Matrix) -> None:
        self.G, self._space = member.G, member.space
        values, vectors = np.linalg.eigh(member.space.unpack(member.z))
        is_kept = values > CLEAR * (adjoint(vectors) @ member.X @ vectors).diagonal().real
        self.F = np.ascontiguousarray(vectors[:, is_kept] * np.sqrt(values[is_kept]))

    def value(self) -> Array:
        return self._space.pack(self.F @ adjoint(self.F))

    def normals(self) -> Any:
        (n, rank), U = self.F.shape, np.linalg.svd(self.F)[0]
        kept = Hermitians.of(n - rank, self._space.is_complex).width
        return self._space.congruence(U[:, ::-1])[:, kept:]

    def _units(self) -> Array:
        return np.eye(self.F.view(float).size).view(self.F.dtype).reshape(-1, *self.F.shape)

    def products(self, w: Array) -> tuple[Array, Array]:
        matrices = self._space.unpack(self.G.T.toarray() if sp.issparse(self.G) else self.G.T)
        both = matrices @ self.F, np.tensordot(w, matrices, 1) @ self._units()
        of_w, of_F = (own.reshape(len(own), -1).view(float).T for own in both)
        return of_w, of_F

    def is_across(self) -> Array:
        kept = self.F.shape[0] - self.F.shape[1]
        return np.asarray(self._space.i[self._space.j >= kept] < kept)

    def tangents(self) -> Any:
        halves = self._units() @ adjoint(self.F)
        return self._space.pack(halves + adjoint(halves)).T

    def least(self) -> float:
        return float(np.linalg.svd(self.F, compute_uv=False)[-1] ** 2)


def _polished(parts: list[_Positive], w: Array) -> bool:
    first, last, w = min(part.least() for part in parts), np.inf, w / w[-1]
    for _ in range(POLISHES):
        check_time()
        of_w, of_F = zip(*(part.products(w) for part in parts), strict=True)
        rows = np.vstack(of_w)
        miss = np.append(sum(part.value() @ part.G for part in parts), rows @ w)
        if norm(miss) > last / 3:
            break
        top, last = np.hstack([part.G.T @ part.tangents() for part in parts]), float(norm(miss))
        J = np.block([[np.zeros((len(w), len(w) - 1)), top], [rows[:, :-1], block_diag(*of_F)]])
        change, step = np.split(lstsq(J, miss, 1e-7, lapack_driver="gelsy")[0], [len(w) - 1])
        w = w - np.append(change, 0)
        for part in parts:
            own, step = np.split(step, [part.F.view(float).size])
            part.F = part.F - own.view(part.F.dtype).reshape(part.F.shape)
    size = norm(w) * sum(norm(part.value()) * abs(part.G).max() for part in parts)
    return bool(last <= EXACT * size and min(part.least() for part in parts) > first / 2)
