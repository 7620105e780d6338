"""What the rows of a relative entropy show: faces, and blocks of Y that repeat or follow from X.

Let Y be block diagonal, and X_b the sum of X's blocks in the places of the copies of Y_b. Then
tr X log Y is Σ tr X_b log Y_b. A von Neumann entropy has one block of order 1. In a conditional
entropy, a pinching or a key rate, each Y_b is a multiple of X_b, and needs no variable.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sdpframe.api import Array
from sdpframe.linalg import Hermitians

from .columns import compact

# Rows are equal, and a direction is outside a range, to this share of their size.
ROUNDING = 1e-13
PROBES = 4
# More blocks than this take longer one by one than Y does as a whole.
MOST_BLOCKS = 12


class Face(NamedTuple):
    """The matrices VMV*. `lift` maps M's vector to theirs, and `rest` is that of I − VV*."""

    space: Hermitians
    lift: Any
    rest: Array


class Block(NamedTuple):
    face: Face
    copies: int
    total: Any  # from a whole matrix to the sum of the copies' places, on the face
    rest: Array  # in the whole matrix
    ratio: float | None  # of Y_b to X_b, where that is fixed


def probes_of(G: Any) -> Array:
    """Random sums of the columns, in which each counts alike."""
    sizes = np.sqrt((G * G).sum(axis=0))
    weights = np.random.default_rng(0).uniform(1, 2, (len(sizes), PROBES))
    weights *= np.random.default_rng(1).choice([-1, 1], weights.shape)
    return np.asarray((G @ (weights / np.where(sizes > 0, sizes, 1)[:, None])).T)


def are_equal(a: Array, b: Array) -> bool:
    return bool(np.linalg.norm(a - b) <= ROUNDING * np.linalg.norm(a))


def face_of(space: Hermitians, probes: Array) -> Face:
    """The least that holds these matrices. The last one checks what the others show."""
    matrices = space.unpack(probes)
    kept = np.flatnonzero(np.abs(matrices).sum(axis=(0, 1)))
    V = np.eye(space.n)[:, kept if len(kept) else slice(None)]
    vectors, sizes, _ = np.linalg.svd(np.hstack(list(V.T @ matrices[:-1])), full_matrices=False)
    U = V @ vectors[:, sizes > ROUNDING * sizes[0]]
    if 0 < U.shape[1] < V.shape[1] and are_equal(matrices[-1], U @ (U.conj().T @ matrices[-1])):
        V, lift = U, space.congruence(U)
    else:
        lift = space.submatrix(V.argmax(axis=0)).T
    rest = space.identity - space.pack(V @ V.conj().T)
    return Face(Hermitians.of(V.shape[1], space.is_complex), lift, rest)


def blocks_of(space: Hermitians, X: Array, Y: Array) -> list[Block]:
    """From probes of both, which have the same weights."""
    is_used = np.asarray(Y.any(axis=0))
    pattern = sp.coo_array((is_used[is_used], (space.i[is_used], space.j[is_used])), (space.n,) * 2)
    count, labels = connected_components(pattern, directed=False)
    alike = defaultdict[bytes, list[Any]](list)
    for label in range(count):
        pick = space.submatrix(indices := np.flatnonzero(labels == label))
        alike[(pick @ Y.T).tobytes()].append((pick, len(indices)))
    groups = list(alike.values())
    if len(groups) > MOST_BLOCKS:
        groups = [[(sp.eye_array(space.width, format="csr"), space.n)]]
    return [_block(space, group, X, Y) for group in groups]


def _block(space: Hermitians, copies: list[Any], X: Array, Y: Array) -> Block:
    total, own = sum(pick for pick, _ in copies), Hermitians.of(copies[0][1], space.is_complex)
    x, y = (total @ X.T).T, (copies[0][0] @ Y.T).T
    face, ratio = face_of(own, y), float(np.vdot(x, y) / (np.vdot(x, x) or 1))
    is_tied = (ratio > 0 and are_equal(y, ratio * x)) or not (x.any() or y.any())
    # Where X reaches beyond the face of Y, only the iterates can bring it back.
    if not are_equal(x, (face.lift @ (face.lift.T @ x.T)).T):
        face = Face(own, sp.eye_array(own.width, format="csr"), 0 * own.identity)
    rest = face.rest if y.any() or x.any() else own.identity
    return Block(
        face, len(copies), compact(face.lift.T @ total), rest @ total, ratio if is_tied else None
    )
