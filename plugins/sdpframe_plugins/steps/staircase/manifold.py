"""The factors U whose rows are orthonormal within each fixed block, and free elsewhere."""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, kernel

from .blocks import FixedBlocks


class Stiefel:
    def __init__(self, blocks: FixedBlocks) -> None:
        self.free, self.groups = blocks.free, [family.indices for family in blocks.families]
        self.order = len(self.free) + sum(indices.size for indices in self.groups)
        ends = [np.broadcast_arrays(own[:, :, None], own[:, None]) for own in self.groups]
        self._entries = tuple(np.concatenate([pair[k].ravel() for pair in ends]) for k in (0, 1))

    def nearest(self, V: Array) -> Array:
        U = V.copy()
        for indices in self.groups:
            left, _, right = np.linalg.svd(V[indices], full_matrices=False)
            U[indices] = left @ right
        return U

    def retracted(self, U: Array, V: Array) -> Array:
        """`nearest` to U + V, for a tangent V, which leaves no singular value below 1.

        Gram and Schmidt would depend on each block's frame, and strain a chain that turns as one.
        """
        W = U + V
        for indices in self.groups:
            own = W[indices]
            squares, axes = np.linalg.eigh(own @ own.mT)
            W[indices] = (axes / np.sqrt(squares.clip(0.5))[:, None]) @ axes.mT @ own
        return W

    def normal(self, U: Array, V: Array) -> list[Array]:
        """The symmetric blocks Λ for which V − ΛU is tangent at U."""
        products = (V[indices] @ U[indices].mT for indices in self.groups)
        return [(product + product.mT) / 2 for product in products]

    def tangent(self, U: Array, V: Array) -> Array:
        """V's share in the tangent space, in place."""
        for indices in self.groups:
            _project(indices, U, V)
        return V

    def diagonal(self, blocks: list[Array]) -> Sparse:
        values = np.concatenate([block.ravel() for block in blocks])
        return sp.csr_array((values, self._entries), (self.order, self.order))

    def owners(self) -> Array:
        """The number of each index's block. A free index is one of its own."""
        owner, count = np.empty(self.order, np.int64), 0
        for indices in [*self.groups, self.free[:, None]]:
            owner[indices], count = count + np.arange(len(indices))[:, None], count + len(indices)
        return owner

    def widths(self, rank: int) -> Array:
        """The dimension of each block's tangent space."""
        counts, d = np.array([indices.shape for indices in self.groups]).T
        fixed = np.repeat(d * rank - d * (d + 1) // 2, counts)
        return np.append(fixed, np.full(len(self.free), rank))

    def basis(self, U: Array) -> Sparse:
        """Its rows are an orthonormal basis of the tangent space at U, raveled, block by block."""
        rank, parts = U.shape[1], []
        for indices in self.groups:
            d, frames = indices.shape[1], U[indices]
            if rank > d:
                rest = np.linalg.qr(frames.mT, "complete").Q[:, :, d:]
                frames = np.concatenate([frames, rest.mT], axis=1)
            p, q = np.triu_indices(d, 1, rank)
            moves, turn, is_turn = np.zeros((len(p), d, rank)), np.arange(len(p)), q < d
            moves[turn, p, q] = np.where(is_turn, 0.5**0.5, 1.0)
            moves[turn[is_turn], q[is_turn], p[is_turn]] = -(0.5**0.5)
            vectors = moves @ frames[:, None]
            places = np.broadcast_to(
                rank * indices[:, None, :, None] + np.arange(rank), vectors.shape
            )
            parts.append(
                (vectors.ravel(), places.ravel(), np.full(len(indices) * len(p), d * rank))
            )
        places = (rank * self.free[:, None] + np.arange(rank)).ravel()
        parts.append((np.ones(len(places)), places, np.ones(len(places), np.int64)))
        values, places, lengths = map(np.concatenate, zip(*parts, strict=True))
        return sp.csr_array(
            (values, places, np.append(0, lengths.cumsum())), (len(lengths), U.size)
        )


@kernel
def _project(blocks: Array, U: Array, V: Array) -> None:
    """The rows of U are orthonormal, so each pair's correction leaves the others' alone."""
    for block in range(len(blocks)):
        for a in range(blocks.shape[1]):
            for b in range(a + 1):
                i, j, along = blocks[block, a], blocks[block, b], 0.0
                for k in range(U.shape[1]):
                    along += V[i, k] * U[j, k] + V[j, k] * U[i, k]
                along *= 0.5 if b < a else 0.25
                for k in range(U.shape[1]):
                    V[i, k] -= along * U[j, k]
                    V[j, k] -= along * U[i, k]
