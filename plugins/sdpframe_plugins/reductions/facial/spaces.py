"""The range of a semidefinite matrix, and a sparse orthonormal basis of its null space."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dpstrf

from sdpframe.api import Array, Sparse, check_time
from sdpframe.cones import PSD, Cone, Layout
from sdpframe.data import Point
from sdpframe.linalg import blas
from sdpframe_plugins.reductions.indices import ends_of

# With a diagonal of ones, a pivot is 0 below the first of these and clear above the second. A
# matrix with one in between has no rank that could be trusted.
NO_PIVOT, CLEAR_PIVOT = 1e-13, 1e-6
# An entry of a unit vector that is only rounding.
ENTRY = 1e-15

# Indices that are linked, and F with FFᵀ as the matrix on them. None stands for full rank.
Factor = tuple[Array, Array | None]


def factors_of(W: Point) -> list[Factor] | None:
    """The linked parts of W, or None unless it is clearly semidefinite."""
    from scipy.sparse.csgraph import connected_components

    index, values = W.written_out().nonzeros()
    (i, j), count = ends_of(W.layout, index).T, len(W.layout.diagonal)
    if len(i) > 1 and i[0] == j[0] and values[0] > 0:  # the usual case: one vector, written out
        indices, vector = j[i == i[0]], np.zeros(count)
        vector[indices] = values[i == i[0]] / np.sqrt(values[0])
        is_full = 2 * len(i) == len(indices) * (len(indices) + 1)
        if is_full and (np.abs(vector[i] * vector[j] / values - 1) < NO_PIVOT).all():
            return [(indices, vector[indices, None])]
    diagonal = np.bincount(i[i == j], values[i == j], count)
    if (diagonal[i] <= 0).any() or (diagonal[j] <= 0).any():
        return None
    indices, roots = np.flatnonzero(diagonal), np.sqrt(diagonal)
    place = np.cumsum(diagonal > 0) - 1
    unit = sp.csr_array((values / (roots[i] * roots[j]), (place[i], place[j])), (len(indices),) * 2)
    part = connected_components(unit, directed=False)[1]
    sizes = np.bincount(part)
    factors: list[Factor] = [(indices[sizes[part] == 1], None)]
    for number in np.flatnonzero(sizes > 1):
        check_time()
        own = np.flatnonzero(part == number)
        upper = unit[own][:, own].toarray()
        triangle, order, rank, _ = dpstrf(upper, tol=NO_PIVOT * len(own))
        F = np.triu(triangle[:rank]).T[np.argsort(order)]
        is_clear = triangle[rank - 1, rank - 1] ** 2 > CLEAR_PIVOT
        if not is_clear or np.abs(np.triu(blas.matmul(F, F.T)) - upper).max() > 10 * NO_PIVOT:
            return None
        factors.append((indices[own], F * roots[indices[own], None] if rank < len(own) else None))
    return factors


def ranks_of(layout: Layout, factors: list[Factor]) -> Array:
    """How many indices each block loses."""
    lost = np.concatenate([own if F is None else own[: F.shape[1]] for own, F in factors])
    return np.bincount(layout.block_of_index[lost], minlength=len(layout.cones))


def face_of(layout: Layout, factors: list[Factor]) -> tuple[Layout, Sparse] | None:
    """The blocks that are left, and V with X = VWVᵀ. None if nothing is left."""
    count = len(layout.diagonal)
    is_kept = np.ones(count, dtype=bool)
    is_kept[np.concatenate([indices for indices, _ in factors])] = False
    kept = np.flatnonzero(is_kept)
    vectors = [(kept[:, None], np.ones((len(kept), 1)))]
    for indices, F in factors:
        vectors += _null_vectors(indices, np.linalg.qr(F)[0]) if F is not None else []
    index, values = (np.concatenate([part[k].ravel() for part in vectors]) for k in range(2))
    lengths = np.concatenate([np.full(len(at), at.shape[1]) for at, _ in vectors])
    if not len(lengths):
        return None
    starts = np.append(0, np.cumsum(lengths))
    V = sp.csc_array((values * (np.abs(values) > ENTRY), index, starts), (count, len(lengths)))
    V.eliminate_zeros()
    leaders = index[starts[:-1]]
    sizes = layout.sizes - ranks_of(layout, factors)
    return shrunk(layout, sizes), V[:, np.argsort(leaders, kind="stable")].tocsr()


def shrunk(layout: Layout, sizes: Array, *added: Cone) -> Layout:
    """The blocks at these sizes, without the empty ones."""
    pairs = zip(layout.cones, sizes, strict=True)
    kept = (c if n == c.order else (PSD if c.is_matrix else type(c))(n) for c, n in pairs if n)
    return Layout([*kept, *added])


def _null_vectors(indices: Array, Q: Array) -> list[tuple[Array, Array]]:
    """Stacks of vectors orthogonal to Q, each with its indices, in rows.

    Groups of indices merge in pairs, as for wavelets. Each merge passes on what Q needs, and sheds
    the rest. So an index is in about rank · log n vectors, and not in all of them.
    """
    rank, vectors = Q.shape[1], []
    spans = [slice(k, k + rank) for k in range(0, len(indices), rank)]
    groups = [(indices[span], np.eye(len(Q[span])), Q[span]) for span in spans]
    while len(groups) > 1:
        check_time()
        merged = []
        for (at, E, R), (at2, E2, R2) in zip(groups[::2], groups[1::2], strict=False):
            turn, triangle = np.linalg.qr(np.vstack([R, R2]), mode="complete")
            both, basis = np.append(at, at2), np.vstack([E @ turn[:rank], E2 @ turn[rank:]])
            merged.append((both, basis[:, :rank], triangle[:rank]))
            vectors.append((np.tile(both, (len(turn) - rank, 1)), basis[:, rank:].T))
        groups = merged + groups[2 * len(merged) :]
    return vectors
