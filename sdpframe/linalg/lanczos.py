"""The lowest eigenvalue of a symmetric map, from its products with vectors."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
import scipy.linalg
from scipy.linalg.blas import daxpy, ddot, dscal

from sdpframe.linalg.krylov import LinearMap
from sdpframe.support import Array, check_time

# The chance, over the random start, that Lanczos overlooks an eigenvalue below the stated floor.
RISK = 1e-9
# Beyond this many steps the search gives up, and vouches for nothing.
MOST_STEPS = 100_000
# Up to this many steps, finding every Ritz value is quicker than picking two.
FEW_STEPS = 48


class Lanczos:
    """The Lanczos recurrence for `product`, from the vector `start` or a random one of that order.

    It holds three vectors however long it runs. With `keep` it holds the whole basis, which suits a
    short run on a dear product. `lowest` and `highest` are Ritz values, so both lie inside the
    spectrum, and some eigenvalue lies within `error` of `lowest`.
    """

    def __init__(
        self, product: LinearMap, start: Array | int, seed: int = 0, keep: bool = False
    ) -> None:
        if isinstance(start, int):
            start = np.random.default_rng(seed).standard_normal(start)
        self._product, self._start = product, start / np.linalg.norm(start)
        self._basis: list[Array] | None = [] if keep else None
        self._steps = self._recurrence()
        self._diagonal: list[float] = []
        self._beside: list[float] = []
        self.lowest = self.highest = self.error = math.nan

    def __len__(self) -> int:
        return len(self._diagonal)

    def _recurrence(self) -> Iterator[tuple[Array, float, float]]:
        previous = vector = self._start
        beta = size = 0.0
        while True:
            check_time()
            image = daxpy(previous, self._product(vector), a=-beta)
            alpha = ddot(vector, image)
            image = daxpy(vector, image, a=-alpha)
            beta = math.sqrt(ddot(image, image))
            if not math.isfinite(beta):
                raise np.linalg.LinAlgError("a product is not finite")
            yield vector, alpha, beta
            size = max(size, abs(alpha), beta)
            if not beta > 1e-14 * size:  # an invariant subspace holds every distinct eigenvalue
                return
            previous, vector = vector, dscal(1 / beta, image)

    def advance(self, steps: int) -> bool:
        """Take more steps. False where they ran out, which makes the Ritz values exact."""
        wanted, diagonal = len(self) + steps, self._diagonal
        for vector, alpha, beta in islice(self._steps, steps):
            diagonal.append(alpha)
            self._beside.append(beta)
            if self._basis is not None:
                self._basis.append(vector)
        beside = self._beside[: max(len(self) - 1, 1)]
        if len(self) <= FEW_STEPS:
            values, vectors, _ = scipy.linalg.lapack.dstev(diagonal, beside)
            top = values
        else:
            picked = partial(scipy.linalg.eigh_tridiagonal, diagonal, beside, select="i")
            values, vectors = picked(select_range=(0, 0))
            top, _ = picked(select_range=(len(self) - 1,) * 2)
        self.lowest, self.highest, self._weights = float(values[0]), float(top[-1]), vectors[:, 0]
        self.error = float(self._beside[-1] * abs(self._weights[-1]))
        return len(self) == wanted

    def vector(self) -> Array:
        """The unit Ritz vector of `lowest`. Without `keep`, the recurrence runs again for it."""
        basis = self._basis or (vector for vector, _, _ in self._recurrence())
        total = sum(weight * vector for weight, vector in zip(self._weights, basis, strict=False))
        return np.asarray(total / np.linalg.norm(total))

    def excludes(self, floor: float, clearance: float = 0.0, risk: float = RISK) -> bool:
        """Run until it is clear whether every eigenvalue lies above the negative `floor`.

        That takes longest when one lies close to it, so within the share `clearance` of the floor
        the answer is no. The number of steps is Kuczyński and Woźniakowski's: a relative error ε
        survives k steps with a probability of at most 1.648·√n·exp(−(2k − 1)·√ε).
        """
        steps, limit = 30, (1 - clearance) * floor
        odds = math.log(1.648 * math.sqrt(len(self._start)) / risk)
        while self.advance(steps) and self.lowest > limit:
            share = (self.lowest - floor) / (1.1 * (self.highest - floor))
            missing = (odds / math.sqrt(share) + 1) / 2 - len(self)
            if missing <= 0 or len(self) >= MOST_STEPS:
                return missing <= 0
            steps = math.ceil(min(missing + 10, len(self)))
        return self.lowest > limit
