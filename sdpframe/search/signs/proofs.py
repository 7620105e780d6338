"""Bounds on sᵀCs over the signs that a node allows, which hold despite every rounding error."""

import math
from functools import cached_property

import numpy as np

from sdpframe.api import Array, InputError, Multipliers, Quadrics, kernel
from sdpframe.linalg import blas, is_definite
from sdpframe.linalg.rounding import TINY, above, cholesky_margin, gamma
from sdpframe.search.signs.program import signs_of

# A shift that fails grows this much: less gives a closer bound, with more factorisations.
GROWTH = 2.0
# The least shift that is tried, relative to the diagonal. Single precision gets no closer.
LEAST_SHIFT = 1e-7
# No multiplier of this size is of any use, and sums of smaller ones cannot overflow.
HUGE = 1e100


class NodeSlack:
    """Z is −M with y as its diagonal. If Z + tI ⪰ 0, then Σy + tr M − Σλ + nt is a bound."""

    def __init__(
        self, C: Array, clauses: Array, forms: Array, quadrics: Quadrics, given: Multipliers
    ) -> None:
        n, count = len(C), len(quadrics.ids)
        y, cuts, of_cuts, of_clauses, q, avoided, mu, _ = _checked(
            given, n, len(clauses), len(forms)
        )
        self._Z = -C
        magnitude = np.abs(C).sum() + np.abs(y).sum()
        magnitude += _subtract_squares(self._Z, cuts, of_cuts)
        magnitude += _subtract_squares(self._Z, clauses.copy(), of_clauses)
        if len(forms):
            q[:, 0] = np.maximum(q[:, 0], above(np.abs(q[:, 1:]).sum(axis=1), n))
            products = blas.matmul(forms.T, q)
            self._Z -= (products + products.T) / 2
            magnitude += (np.abs(forms).sum(axis=1) * np.abs(q).sum(axis=1)).sum()
        if avoided is not None and mu:
            self._Z += np.outer(mu * avoided, avoided)
            magnitude += 2 * mu * n * n
        constant = mu * (n - 2) ** 2 - self._Z.trace()
        self._Z.flat[:: n + 1] = y
        if count and given.of_quadrics is not None:
            nu = np.maximum(_finite(given.of_quadrics, (count,), "of_quadrics"), 0.0)
            terms = nu[quadrics.rows] * quadrics.values
            upper = np.bincount(quadrics.i * n + quadrics.j, terms / 2, n * n).reshape(n, n)
            self._Z -= upper + upper.T
            constant += nu @ quadrics.constants
            magnitude += np.abs(terms).sum() + nu @ np.abs(quadrics.constants)
        # As each |sᵢsⱼ| is 1, the errors of all entries add up. Those of C and the forms count too.
        roundings = cuts.shape[1] ** 2 * len(cuts) + 9 * len(clauses) + len(forms) + 2 * n + 12
        roundings += 3 * count
        error = (2 * gamma(roundings) + n * n * TINY) * magnitude + n * n * roundings * TINY
        self._base = float(y.sum() + constant - of_cuts.sum() - of_clauses.sum() + error)

    def bound_below(self, target: float) -> float:
        """A bound just below the target, or inf if one factorisation does not prove it."""
        room = target - self._base
        return self._bound(0.999 * room / len(self._Z)) if room > 0 else math.inf

    def least_bound(self, guess: float) -> float:
        """Nearly the best that these multipliers give; `guess` is one at nt."""
        if not math.isfinite(self._base):
            return math.inf
        shift = max(guess / len(self._Z), self._least_shift)
        if (bound := self._bound(shift)) < math.inf:
            while shift > self._least_shift and (lower := self._bound(shift / GROWTH**2)) < bound:
                shift, bound = shift / GROWTH**2, lower
        while bound == math.inf and shift < math.inf:
            shift *= GROWTH
            bound = self._bound(shift)
        return bound

    def room_below(self, target: float) -> float:
        return target - self._base

    @cached_property
    def _least_shift(self) -> float:
        return LEAST_SHIFT * (1 + float(np.abs(self._Z.diagonal()).mean()))

    def _bound(self, shift: float) -> float:
        margin = cholesky_margin(np.abs(self._Z.diagonal()) + shift)
        if not math.isfinite(margin) or not is_definite(self._Z.copy(), shift):
            return math.inf
        return math.nextafter(self._base + above(len(self._Z) * (shift + margin), 2), math.inf)


def linear_bound(C: Array, clauses: Array, of_clauses: Array) -> tuple[float, Array]:
    """A bound, and slopes r: it falls by at least 2|rⱼ| where sⱼ is not the sign of rⱼ."""
    n, weights = len(C), _finite(of_clauses, (len(clauses),), "of_clauses")
    terms = (weights[:, None] * signs_of(clauses)).ravel()
    slopes = 2 * C[0] - np.bincount(clauses.ravel() >> 1, terms, n)
    spent, rest = np.abs(weights).sum(), np.abs(C[1:, 1:]).sum()
    magnitude = 4 * spent + 2 * np.abs(C[0]).sum() + rest
    error = gamma(len(terms) + n + 8) * 4 * magnitude + gamma(n * n) * rest + n * n * TINY
    return float(spent + rest + slopes[0] + np.abs(slopes[1:]).sum() + error), slopes


def _finite(given: Array, shape: tuple[int, ...], name: str) -> Array:
    """A copy in float64. Any value is valid, so 0 stands in for one that is out of all reason."""
    values = np.array(given, dtype=float)
    if values.shape != shape:
        raise InputError(f"A bounder gave {name} the shape {values.shape}; it must be {shape}.")
    values[~(np.abs(values) < HUGE)] = 0.0
    return values


def _checked(given: Multipliers, n: int, clauses: int, forms: int) -> Multipliers:
    cuts = np.ascontiguousarray(given.cuts, dtype=np.int32)
    if cuts.ndim != 2 or cuts.max(initial=0) >= 2 * n or not _have_odd_sizes(cuts):
        raise InputError("A bounder gave a cut that is not an odd number of the node's literals.")
    return Multipliers(
        _finite(given.y, (n,), "y"),
        cuts,
        np.maximum(_finite(given.of_cuts, (len(cuts),), "of_cuts"), 0.0),
        _finite(given.of_clauses, (clauses,), "of_clauses"),
        _finite(given.of_forms, (forms, n), "of_forms"),
        None if given.avoided is None else np.where(np.asarray(given.avoided) < 0, -1.0, 1.0),
        given.of_avoided if given.avoided is not None and 0 < given.of_avoided < HUGE else 0.0,
    )


def _have_odd_sizes(cuts: Array) -> bool:
    return bool((((cuts >= 0) @ np.ones(cuts.shape[1], np.int32)) & 1).all())


@kernel
def _subtract_squares(Z: Array, cuts: Array, weights: Array) -> float:
    """Z ← Z − Σ λbbᵀ. It returns the sum of the magnitudes of all the terms."""
    magnitude = 0.0
    for row in range(len(cuts)):
        for first in range(cuts.shape[1] if weights[row] else 0):
            one = cuts[row, first]
            for second in range(cuts.shape[1] if one >= 0 else 0):
                other = cuts[row, second]
                if other >= 0:
                    Z[one >> 1, other >> 1] -= weights[row] * (1 - 2 * ((one ^ other) & 1))
                    magnitude += abs(weights[row])
    return magnitude
