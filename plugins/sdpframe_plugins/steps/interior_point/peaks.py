"""The share of the Newton matrix that the few largest eigenvalues of X and Z⁻¹ give.

Where X has low rank, that share grows like 1/μ while most of the matrix falls like μ, and rounding
in the sum leaves nothing of the rest. With X = X₀ + VVᵀ and Z⁻¹ = Y₀ + WWᵀ, the rest is assembled
from (X₀, Z⁻¹) and (VVᵀ, Y₀), and the share UUᵀ joins its factor by orthogonal steps.
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from sdpframe.api import Array
from sdpframe.linalg import eigenpairs

from .factors import product
from .standard import StandardForm

# The largest eigenvalue of the rest is the least of these shares of the whole's that leaves U
# with at most so many columns for each row.
SHARES, MOST_COLUMNS = np.logspace(-7, -2, 6), 0.5
# With peaks in more blocks than this, no low rank is to blame.
MOST_BLOCKS = 40


class Spectrum(NamedTuple):
    values: Array
    vectors: Array

    @classmethod
    def of(cls, entries: Array, order: int) -> "Spectrum":
        values, vectors = eigenpairs(entries.reshape(order, order).copy())
        return cls(np.abs(values), vectors)

    def rank_above(self, share: float) -> int:
        return int(np.count_nonzero(self.values > share * self.values[-1]))

    def cut(self, share: float) -> tuple[Array, Array]:
        """The entries with no eigenvalue above this share of the largest, and the rest's factor."""
        level, V = share * self.values[-1], self.vectors
        is_above = self.values > level
        below = product(V * np.minimum(self.values, level), V.T)
        return (below + below.T).ravel() / 2, V[:, is_above] * np.sqrt(
            self.values[is_above] - level
        )


class Peaks(NamedTuple):
    pairs: list[tuple[Array, Array]]  # each x and inverse that the rest is assembled from
    columns: Array  # U


def peaks_of(form: StandardForm, x: Array, inverse: Array) -> Peaks | None:
    """None where no few eigenvalues stand out."""
    spans = list(map(form.span, range(len(form.blocks.orders))))
    sizes = np.array([norm(x[span]) * norm(inverse[span]) for span in spans])
    blocks = np.flatnonzero(sizes > SHARES[0] * sizes.max(initial=0)).tolist()
    if not 0 < len(blocks) <= MOST_BLOCKS:
        return None
    spectra = [
        [Spectrum.of(own[spans[k]], int(form.blocks.orders[k])) for own in (x, inverse)]
        for k in blocks
    ]
    tops = np.array([X.values[-1] * Y.values[-1] for X, Y in spectra])
    for share in SHARES:
        shares = (share * tops.max() / tops).tolist()
        cuts = list(zip(blocks, spectra, shares, strict=True))
        count = sum(X.rank_above(own) * Y.rank_above(own) for _, (X, Y), own in cuts)
        if count <= MOST_COLUMNS * form.rows:
            return _split(form, x, inverse, [cut for cut in cuts if cut[2] < 1])
    return None


def _split(
    form: StandardForm, x: Array, inverse: Array, cuts: list[tuple[int, list[Spectrum], float]]
) -> Peaks:
    x_below, x_above, inverse_below, columns = x.copy(), 0 * x, 0 * x, []
    for block, (X, Y), share in cuts:
        span, entries = form.span(block), form.entries.of_block(block)
        (x_below[span], V), (inverse_below[span], W) = X.cut(share), Y.cut(share)
        x_above[span] = product(V, V.T).ravel()
        for v in V.T:
            columns.append(entries.times(v, form.rows) @ W)
            if own := form.factors.get(block):
                F = own.vectors
                columns[-1] += (own.weights @ ((v @ F)[:, None] * product(F.T, W)))[: form.rows]
    return Peaks([(x_below, inverse), (x_above, inverse_below)], np.hstack(columns))
