"""First guesses at the factor. Each fails where the other works, so the better one is taken."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee

from sdpframe.api import Array, Sparse, kernel

from .manifold import Stiefel


def least_squares(C: Sparse, manifold: Stiefel, solve: Callable[[Array], Array]) -> Array:
    """Only one block of each connected part is held. Along a long chain, the others fade away."""
    blocks, label = manifold.groups[-1], connected_components(C, directed=False)[1]
    anchors = blocks[np.unique(label[blocks[:, 0]], return_index=True)[1]]
    E = np.zeros((manifold.order, blocks.shape[1]))
    E[anchors] = np.eye(blocks.shape[1])
    return solve(E)


def greedy(C: Sparse, manifold: Stiefel) -> Array:
    """Each block follows its earlier neighbours. Around a long loop, the errors add up."""
    fixed, owner = np.concatenate([own.ravel() for own in manifold.groups]), manifold.owners()
    own = sp.csr_array(C[fixed][:, fixed])
    members = sp.csr_array((np.ones(len(fixed)), (owner[fixed], np.arange(len(fixed)))))
    order = reverse_cuthill_mckee(sp.csr_array(members @ abs(own) @ members.T), True)[::-1]
    V = np.zeros((manifold.order, manifold.groups[-1].shape[1]))
    rows = np.random.default_rng(0).standard_normal((len(fixed), V.shape[1]))
    lists = [part.astype(np.int64) for part in (order, members.indptr, own.indptr, own.indices)]
    _follow(tuple(lists), own.data, rows)
    V[fixed] = rows
    return V


@kernel
def _follow(lists: Any, C: Array, U: Array) -> None:
    """U holds the random rows that serve where a block has no earlier neighbour."""
    order, ends, starts, columns = lists
    is_done, rank = np.zeros(len(U), np.bool_), U.shape[1]
    for block in order:
        for i in range(ends[block], ends[block + 1]):
            for k in range(rank):
                U[i, k] *= 1e-9 * abs(C[starts[i]]) if starts[i] < starts[i + 1] else 1.0
            for e in range(starts[i], starts[i + 1]):
                for k in range(rank * is_done[columns[e]]):
                    U[i, k] -= C[e] * U[columns[e], k]
            for j in range(ends[block], i + 1):
                along = 0.0
                for k in range(rank):
                    along += U[i, k] * U[j, k]
                for k in range(rank):
                    U[i, k] = (
                        U[i, k] - along * U[j, k] if j < i else U[i, k] / np.sqrt(along + 1e-300)
                    )
        is_done[ends[block] : ends[block + 1]] = True
