"""A sparse basis for each clique: an index's difference from a close one, over its typical size.

Sizes and closeness are those of the Gaussian whose precision matrix is the block's `Shape`.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, check_time
from sdpframe_plugins.reductions.sparsity.submatrices import Forest

from .shape import Shape

# An index is held as a difference if that leaves at most this share of its variance.
CLOSE = 0.02
# A difference that follows a solution has at most this share of its index's size.
WIDEST = 0.3
# No variance counts as less than this share of its index's own.
LEAST = 1e-13


class Clique(NamedTuple):
    """X on `nodes` is T·Y·Tᴴ. The first rows of M·Y·Mᴴ, for its parent's Y, are its own Y's."""

    nodes: Array  # those that it shares come first
    parent: int
    T: Array
    M: Array
    covariance: Array


def cliques_of(forest: Forest, shape: Shape) -> list[Clique]:
    owner, (piece, index) = forest.piece_of_index, forest.shared
    pieces, nodes = np.append(piece, owner), np.append(index, np.arange(len(owner)))
    order, counts = np.argsort(pieces, kind="stable"), np.bincount(pieces)
    members = np.split(nodes[order], counts.cumsum()[:-1])
    shared, parents = np.bincount(piece, minlength=len(counts)).tolist(), forest.parent.tolist()
    place, above = np.empty(len(owner), np.int64), []
    for own, known, parent in zip(members, shared, parents, strict=True):
        place[members[parent]] = np.arange(len(members[parent]))
        above.append(place[own[:known]])
    found: list[Clique] = []
    bases: list[Array] = []
    laws = _regressions(members, above, parents, owner, shape)
    for own, picked, parent, (slopes, noise) in zip(members, above, parents, laws, strict=True):
        check_time()
        k, s = len(own), len(picked)
        X, B, T = np.zeros((3, k, k), noise.dtype)
        M = X[:0]
        if s:
            X[:s, :s] = found[parent].covariance[picked[:, None], picked]
            M, kept = _inherited(bases[parent], picked)
            rows = M @ bases[parent][:, picked]
            sizes = np.vecdot(rows, rows @ X[:s, :s]).real
            sizes = np.sqrt(np.maximum(sizes, LEAST * abs(rows) ** 2 @ X.diagonal()[:s].real))
            M, B[:s, :s] = M / sizes[:, None], rows / sizes[:, None]
            T[:s, :s] = found[parent].T[picked[:, None], kept] * sizes
        X[s:, :s] = slopes @ X[:s, :s]
        X[:s, s:], X[s:, s:] = X[s:, :s].conj().T, X[s:, :s] @ slopes.conj().T + noise
        _link(X, B, T, s, None if shape.factor is None else shape.factor[own])
        found.append(Clique(own, parent, T, M, X))
        bases.append(B)
    return found


def _regressions(
    members: list[Array], above: list[Array], parents: list[int], owner: Array, shape: Shape
) -> list[tuple[Array, Array]]:
    """Of each clique's new indices on its shared ones: the slopes, and the covariance left.

    The limits hold for all indices at once, so they hardly add up where indices move together.
    """
    n = len(owner)
    W = sp.coo_array(shape.links + sp.diags_array(1 / (n * shape.limits)))
    home, sizes = np.maximum(owner[W.row], owner[W.col]), np.array([len(own) for own in members])
    keys = np.repeat(np.arange(len(sizes)), sizes) * n + np.concatenate(members)
    order, first, starts = (
        np.argsort(keys),
        sizes.cumsum() - sizes,
        np.append(0, (sizes**2).cumsum()),
    )
    i, j = (order[np.searchsorted(keys[order], home * n + k)] - first[home] for k in W.coords)
    flat = np.zeros(starts[-1], W.dtype)
    flat[starts[home] + i * sizes[home] + j] = W.data
    fronts = [
        part.reshape(k, k) for part, k in zip(np.split(flat, starts[1:-1]), sizes, strict=True)
    ]
    laws = []
    for front, own, picked, parent in zip(
        *(part[::-1] for part in (fronts, members, above, parents)), strict=True
    ):
        s = len(picked)
        new = front[s:, s:] + np.diag(LEAST * front.diagonal()[s:])
        slopes = -np.linalg.solve(new, front[s:, :s])
        if s:
            fronts[parent][picked[:, None], picked] += front[:s, :s] + front[:s, s:] @ slopes
        laws.append((slopes, np.linalg.inv(new + np.diag(1 / shape.limits[own[s:]]))))
    return laws[::-1]


def _inherited(B: Array, picked: Array) -> tuple[Array, Array]:
    """Combinations of B's rows that use only the picked indices, and the row that leads in each.

    The pivot is the closest difference, so the others keep their sizes. Most stay as they are.
    """
    k = len(B)
    is_left, is_gone = np.ones((2, k), bool)
    is_gone[picked] = False
    work = np.hstack([B[:, is_gone], np.eye(k)])
    for column in range(k - len(picked)):
        entries = work[:, column] * is_left
        pivot = int(abs(entries).argmax())
        is_left[pivot], ratios = False, entries / entries[pivot]
        ratios[pivot] = 0
        work -= ratios[:, None] * work[pivot]
    return work[is_left, k - len(picked) :], np.flatnonzero(is_left)


def _link(X: Array, B: Array, T: Array, known: int, R: Array | None) -> None:
    """Prim's rule: the index that is closest to one with a row in B and T gets the next row.

    With a factor R of a near solution, each row but the first nearly vanishes there. That keeps
    Y's large eigenvalue out of the others' entries, and the Newton matrix well scaled to the end.
    """
    sizes, is_new = X.diagonal().real, np.arange(len(X)) >= known
    left = np.maximum(1 - abs(X) ** 2 / np.outer(sizes, sizes), LEAST)
    for row in range(known, len(X)):
        choices = np.where(is_new[:, None] & ~is_new, left, 2.0 + ~is_new[:, None])
        new, old = divmod(int(choices.argmin()), len(X))
        share, slope = left[new, old], X[new, old] / sizes[old]
        if choices[new, old] > CLOSE:
            share, slope = 1.0, 0.0
        size, is_new[new] = (share * sizes[new]) ** 0.5, False
        slope = slope.real if abs(slope.imag) ** 2 * sizes[old] < size**2 else slope
        if R is not None and row and (square := np.vdot(R[old], R[old])):
            slope, size = np.vdot(R[old], R[new]) / square, min(size, WIDEST * sizes[new] ** 0.5)
        B[row, old], T[new] = -slope / size, slope * T[old]
        B[row, new], T[new, row] = 1 / size, size
