"""The logarithm of a definite matrix, and its derivatives by divided differences."""

from functools import cached_property, lru_cache

import numpy as np

from sdpframe.support import Array

# Three eigenvalues within this share of each other count as their mean. Both ways lose 1e-10.
ALIKE = 1e-5


def adjoint(matrices: Array) -> Array:
    return np.asarray(matrices.conj().swapaxes(-1, -2))


def times(stack: Array, matrix: Array) -> Array:
    """Each of a stack times one matrix, in one product."""
    return np.asarray((stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:-1], -1))


class Logarithm:
    """Eigenvalues are raised to the `floor`. It raises LinAlgError unless all are then positive.

    The derivatives take Hermitian directions, or stacks of them, that have been `turned` to the
    eigenvectors.
    """

    def __init__(self, matrix: Array, floor: float = -np.inf) -> None:
        values, self.vectors = np.linalg.eigh(matrix)
        self.lowest, self.values = float(values[0]), np.maximum(values, floor)
        if not self.values[0] > 0:
            raise np.linalg.LinAlgError("a matrix is not definite")
        self.logs, self._back = np.log(self.values), adjoint(self.vectors)

    def of(self, values: Array) -> Array:
        """The matrix with these eigenvalues in the place of its own."""
        return np.asarray((self.vectors * values) @ self._back)

    def turned(self, directions: Array) -> Array:
        return times(adjoint(times(directions, self.vectors)), self.vectors)

    def restored(self, turned: Array) -> Array:
        return times(adjoint(times(turned, self._back)), self._back)

    @cached_property
    def first(self) -> Array:
        """The derivative multiplies each entry by this."""
        least = np.minimum.outer(self.values, self.values)
        ratios = np.maximum(np.abs(self.values[:, None] - self.values) / least, 1e-100)
        return np.asarray(np.log1p(ratios) / ratios / least)

    @cached_property
    def second(self) -> Array:
        """Along A and B, the second derivative's entries are Σⱼ thisᵢⱼₖ·(AᵢⱼBⱼₖ + BᵢⱼAⱼₖ)."""
        (low, middle, high, place), values = _triples(len(self.values)), self.values
        spans, means = values[high] - values[low], (values[low] + values[middle] + values[high]) / 3
        is_apart, own = spans > ALIKE * means, -0.5 / means**2
        np.divide(self.first[middle, high] - self.first[low, middle], spans, own, where=is_apart)
        return np.asarray(own[place])


def bent(weights: Array, turned: Array) -> Array:
    """Σⱼ Dᵢⱼ·weights[i, j, k] and its adjoint, for each D of a stack."""
    half = (turned.swapaxes(0, 1) @ weights).swapaxes(0, 1)
    return np.asarray(half + adjoint(half))


@lru_cache(8)
def _triples(n: int) -> tuple[Array, ...]:
    """The ascending triples of indices, and the number of each triple's own among them."""
    low, middle, high = np.sort(np.indices((n, n, n), np.int32), axis=0)
    keys, place = np.unique((low.astype(np.int64) * n + middle) * n + high, return_inverse=True)
    return *np.unravel_index(keys, (n, n, n)), place.reshape(n, n, n)
