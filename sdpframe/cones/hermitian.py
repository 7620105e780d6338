"""The cone of complex Hermitian positive semidefinite matrices.

A matrix P + iQ of the data, or of Z, is held as the real [[P, −Q], [Q, P]], and X as half of that.
Inner products and traces stay as they are, and no number is rounded. Any real PSD matrix of that
order stands for a Hermitian one with the same inner products, so methods see a plain PSD block.
"""

import numpy as np

from sdpframe.cones.psd import PSD
from sdpframe.support import Array


class Hermitian(PSD):
    """A complex Hermitian positive semidefinite matrix of order `size`."""

    code, is_complex = 4, True

    @property
    def order(self) -> int:
        return 2 * self.size

    def shown(self, held: Array, *, dual: bool) -> Array:
        (P, minus_Q), (Q, also_P) = (np.hsplit(half, 2) for half in np.vsplit(held, 2))
        return np.asarray((P + also_P + 1j * (Q - minus_Q)) / (2 if dual else 1))

    def shown_factor(self, held: Array) -> Array:
        # A real factor has each complex column twice, the second time multiplied by i.
        U, values, _ = np.linalg.svd(held[: self.size] + 1j * held[self.size :], False)
        kept = values**2 > self.size * np.finfo(float).eps * values.max(initial=0) ** 2
        return np.asarray(U[:, kept] * values[kept])
