"""An exact nonzero point of a subspace in a product of PSD cones: one step of facial reduction.

An auxiliary SDP finds it roughly. Where the data has no hidden rounding, its null spaces are
rational whatever the basis, so they are guessed from their continued fractions. What is left is
linear, and is solved and checked in whole numbers.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from sdpframe.cones import PSD, Nonnegative
from sdpframe.data import Array, ConicProgram
from sdpframe.interior import Path, quickest_plan
from sdpframe.linalg import rational, unpack
from sdpframe.support import check_time

MOST_ITERATIONS = 150
# The least eigenvalue, at a trace of 1, is known once it exceeds the doubt in it by this factor.
CLEAR = 1e3
# A least eigenvalue below minus this shows that there is no such point.
OUTSIDE = 1e-10
# A rank is tried where the eigenvalues fall by this factor, if those before it are above the next.
DROP, SMALLEST = 4.0, 1e-9
POLISHING_STEPS, LEAST_DAMPING = 25, 1e-9
# A fraction with a denominator up to q is believed within this multiple of 1/q².
DENOMINATORS, CHANCE = (4, 30, 300, 3000, 30_000, 300_000), 0.05


class Exposing:
    """Finds whole numbers u with Nu = 0, for which the blocks of Mu are semidefinite and not all 0.

    N and M are whole. The rows of M are the packed blocks, whose `orders` begin with the ones.
    """

    def __init__(self, N: Array, M: Array, orders: list[int]) -> None:
        self._N, self._M, self._orders = N[N.any(axis=1)], M, orders
        self._rough_N = _floats(self._N, np.abs(self._N).max(axis=1, keepdims=True))
        ends = np.cumsum([0, *(n * (n + 1) // 2 for n in orders)])
        places = (unpack(np.arange(n * (n + 1) / 2), n).astype(int) for n in orders)
        self._places = [start + own for start, own in zip(ends, places, strict=False)]
        sizes = np.repeat([np.abs(M[place]).max() or 1 for place in self._places], np.diff(ends))
        self._rough_M, self._identity = _floats(M, sizes[:, None]), np.zeros(len(M))
        self._identity[np.concatenate([place.diagonal() for place in self._places])] = 1
        self._trace = self._identity @ self._rough_M

    def find(self, most_limbs: int) -> Array | None:
        if not self._trace.any():
            return None
        for u in self._rough_points(most_limbs):
            for least in self._thresholds(u):
                nullities = [int((np.linalg.eigvalsh(W) < least).sum()) for W in self._blocks(u)]
                for guess in (u, self._polished(u, nullities)):
                    if (found := self._exact(guess, nullities)) is not None:
                        return found
        return None

    def _rough_points(self, most_limbs: int) -> Iterator[Array]:
        """The u of trace 1 whose least eigenvalue t is largest, in each precision in turn."""
        N, count, ones = self._rough_N, self._M.shape[1], self._orders.count(1)
        rows = np.vstack([N, self._trace, self._rough_M])
        G = np.column_stack([rows, np.append(np.zeros(len(N) + 1), -self._identity)])
        h, c = -np.eye(1, len(G), len(N))[0], -np.eye(1, count + 1, count)[0]
        cones = Nonnegative(ones), *map(PSD, self._orders[ones:])
        path = Path(quickest_plan(ConicProgram(sp.csc_array(G), h, c, len(N) + 1, cones)))
        for limbs in range(2, most_limbs + 1, 2):
            for _ in range(MOST_ITERATIONS):
                check_time()
                found = path.measures
                doubt = CLEAR * (found.gap + found.complementarity + path.depth)
                if found.objective > max(doubt, OUTSIDE) or path.kappa * OUTSIDE > path.tau:
                    return
                if -found.objective > doubt or not path.advance_soundly(limbs):
                    break
            yield path.plain(path.point).x[0, :-1]

    def _blocks(self, u: Array) -> list[Array]:
        W = self._rough_M @ u
        return [W[place] for place in self._places]

    def _thresholds(self, u: Array) -> Array:
        values = np.concatenate([[0], *map(np.linalg.eigvalsh, self._blocks(u))])
        values = np.sort(values.clip(SMALLEST / DROP))[::-1]
        return np.asarray(values[:-1][values[:-1] > DROP * values[1:]] / DROP**0.5)

    def _null_spaces(self, u: Array, nullities: list[int]) -> list[Array]:
        spectra = map(np.linalg.eigh, self._blocks(u))
        return [vectors[:, :k] for (_, vectors), k in zip(spectra, nullities, strict=True)]

    def _polished(self, u: Array, nullities: list[int]) -> Array:
        """Gauss and Newton's steps to a point of exactly these ranks."""
        for _ in range(POLISHING_STEPS):
            spaces = zip(self._null_spaces(u, nullities), self._places, strict=True)
            parts = [
                (V.T @ self._rough_M[place].T @ V).reshape(len(u), -1).T for V, place in spaces
            ]
            J = np.vstack([self._trace, self._rough_N, *parts])
            miss = J @ u - np.eye(1, len(J))[0]
            if (size := float(np.linalg.norm(miss))) < 1e-15:
                break
            damped = np.vstack([J, max(size, LEAST_DAMPING) * np.eye(len(u))])
            u = u - scipy.linalg.lstsq(damped, np.pad(miss, (0, len(u))), lapack_driver="gelsy")[0]
        return u

    def _exact(self, u: Array, nullities: list[int]) -> Array | None:
        rows = [self._N]
        for V, place in zip(self._null_spaces(u, nullities), self._places, strict=True):
            if V.size:
                if (whole := _rational_basis(V)) is None:
                    return None
                rows.append(rational.combinations(whole, self._M[place]).reshape(-1, len(u)))
        basis, free = rational.null_space(np.vstack(rows))
        sizes = basis[free, range(len(free))]
        for bits in (6, 40):  # the shorter numbers make the better certificate
            rounded = np.rint(u[free] / np.abs(u[free]).max(initial=1e-300) * 2.0**bits)
            exact = (
                rational.whole(basis @ (rational.fractions(rounded) * Fraction(1) / sizes))
                if free
                else 0 * basis
            )
            W = self._M @ exact if free else np.zeros(len(self._M), int)
            if W.any() and all(rational.definite_rank(W[p]) is not None for p in self._places):
                return exact
        return None


def _floats(numbers: Array, divisors: Array) -> Array:
    """Over a power of 2 near each divisor, so that short numbers stay exact."""
    powers = np.frompyfunc(lambda size: 1 << int(size).bit_length(), 1, 1)(divisors)
    return np.asarray(numbers / powers, float)


def _rational_basis(V: Array) -> Array | None:
    """Whole columns with the span of these, if that is plainly rational."""
    if V.shape[1] == len(V):
        return np.eye(len(V), dtype=int).astype(object)
    pivots = scipy.linalg.qr(V.T, mode="r", pivoting=True)[1][: V.shape[1]]
    echelon = V @ np.linalg.inv(V[pivots])
    for most in DENOMINATORS:
        guess = np.frompyfunc(lambda a, q: Fraction(a).limit_denominator(q), 2, 1)(echelon, most)
        if np.abs(guess.astype(float) - echelon).max() <= CHANCE / most**2:
            return np.column_stack([rational.whole(column) for column in guess.T])
    return None
