"""A proof that one side of a program has a feasible point near a given one, and of its value.

The side is Ev = f with Mv + m in the cones. If EEᵀ − σ²I is definite, some v within ‖Ev − f‖/σ of
the given one meets the equations exactly. It is feasible if the cones leave that much room.
"""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Cone, SecondOrder
from sdpframe.data import Array, ConicProgram, Sparse, digits
from sdpframe.judges.proofs.elimination import Shifted, Solve
from sdpframe.linalg import rational, unpack
from sdpframe.linalg.rounding import TINY, NoProof, above, cholesky_margin, gamma
from sdpframe.support import check_time

# Up to this order a matrix is factored exactly, so that it may be singular to any number of digits.
EXACT_ORDER = 25
# Equations that depend on others are sought in exact arithmetic up to so many coefficients.
EXACT_ENTRIES = 50_000
# A bound on the relative error of a sum in decimals.
DECIMAL_ERROR = 1e-85
REFINEMENTS = 2


class Side:
    """The side of x and s, or with `of_z` that of z. Its objective is to be minimised."""

    def __init__(self, program: ConicProgram, *, of_z: bool) -> None:
        G, zero, self._layout = program.G.tocsr(), program.zero, program.frame.layout
        times = program.multiplicity
        if of_z:
            E, f, self._cost = sp.csr_array(G.T * times), program.c, times * program.h
            self._M, self._m = sp.eye_array(len(times), format="csr")[zero:], 0 * times[zero:]
        else:
            E, f, self._cost = G[:zero], -program.h[:zero], program.c
            self._M, self._m = G[zero:], program.h[zero:]
        self._cones = program.cones
        # Powers of 2 round nothing.
        scales = 2.0 ** -np.frexp(abs(E).max(axis=1).toarray() if len(f) else f)[1]
        self._E, self._f = sp.csr_array(sp.diags_array(scales) @ E) if len(f) else E, scales * f

    @cached_property
    def _factored(self) -> tuple[Solve, float] | None:
        """A solver for EEᵀ, and σ; None without equations. Implied ones are dropped on the way."""
        for is_last in False, True:
            if not len(self._f):
                return None
            gram = sp.csr_array(self._E @ self._E.T)
            diagonal, terms = gram.diagonal(), int(np.diff(self._E.indptr).max())
            noise = cholesky_margin(diagonal) + gamma(terms + 1) * diagonal.sum()
            factors, shift = Shifted(gram, is_sparse=True), diagonal.min() / 4
            while shift > 4 * noise and not factors.factorise(-shift):
                shift /= 100
            if shift > 4 * noise and (solve := factors.factorise(0.0)):
                return solve, math.sqrt(shift) / 2
            if not is_last:
                self._drop_implied()
        raise NoProof("The equations nearly depend on each other.")

    def _drop_implied(self) -> None:
        both = sp.csr_array(sp.hstack([self._E, self._f[:, None]]))
        both.eliminate_zeros()
        both.sort_indices()
        kept = {}
        for k in np.flatnonzero(np.diff(both.indptr)).tolist():
            own = slice(both.indptr[k], both.indptr[k + 1])
            kept[
                both.indices[own].tobytes(), (both.data[own] * np.sign(both.data[own][0])).tobytes()
            ] = k
        rows = np.array([*kept.values()], int)
        if 0 < len(rows) * both.shape[1] <= EXACT_ENTRIES:
            with suppress(rational.TooLong):
                exact = rational.fractions(both[rows].T.toarray())
                rows = np.delete(rows, rational.null_space(exact)[1])
        self._E, self._f = self._E[rows], self._f[rows]

    def projected(self, v: Array) -> Array:
        """The nearest point that meets the equations, in float64."""
        found = self._factored
        return v - found[0](self._E @ v - self._f) @ self._E if found else v

    def seems_inside(self, v: Array) -> bool:
        w = self._M @ v + self._m
        return self._holds(w, np.zeros(len(w)), is_exact=False)

    def value_near(self, limbs: Array) -> float:
        """At least the objective of some feasible point; infinite if none is proven."""
        v, reach, found = digits.decimals(*np.atleast_2d(limbs)), 0.0, self._factored
        with digits.precisely():
            for turn in range(REFINEMENTS + 1) if found else ():
                assert found
                misses = (digits.product(self._E, v) - digits.decimals(self._f)).astype(float)
                if turn < REFINEMENTS:
                    v = v - digits.decimals(found[0](misses) @ self._E)
                sizes = abs(misses) + DECIMAL_ERROR * _terms(self._E, v, self._f)
                reach = float(above(sizes.sum(), len(sizes) + 4)) / found[1]
            w = digits.product(self._M, v) + digits.decimals(self._m)
            value = float(digits.decimals(self._cost) @ v)
        radius = 2 * (
            reach * abs(self._M).sum(axis=1) + DECIMAL_ERROR * _terms(self._M, v, self._m)
        )
        if not (np.isfinite(radius).all() and self._holds(w, radius, is_exact=True)):
            return math.inf
        error = abs(self._cost) @ (reach + DECIMAL_ERROR * abs(v.astype(float)))
        return float(above(above(value) + 2 * error, 2))

    def _holds(self, w: Array, radius: Array, *, is_exact: bool) -> bool:
        check_time()
        spans = map(self._layout.span, range(len(self._cones)))
        blocks = zip(self._cones, spans, strict=True)
        return all(_has_room(cone, w[span], radius[span], is_exact) for cone, span in blocks)


def _terms(M: Sparse, v: Array, constants: Array) -> Array:
    return np.asarray(abs(M) @ abs(v.astype(float)) + abs(constants))


def _has_room(cone: Cone, w: Array, radius: Array, is_exact: bool) -> bool:
    """Whether all points within `radius` of w, entry by entry, lie in the cone."""
    if cone.interval:
        return bool((w.astype(float) >= 2 * radius).all())
    if cone.is_matrix:
        index = unpack(np.arange(cone.width, dtype=float), cone.order).astype(int)
        lost = 2 * radius[index].sum(axis=1)
        if is_exact and cone.order <= EXACT_ORDER:
            exact = np.frompyfunc(Fraction, 1, 1)(w[index]) - np.diag(rational.fractions(lost))
            return rational.definite_rank(exact) is not None
        W = w.astype(float)[index]
        shift = lost.max() + 2 * cholesky_margin(W.diagonal()) + gamma(1) * abs(W).sum(axis=1).max()
        return bool(Shifted(W, is_sparse=False).factorise(-shift))
    head, tail = float(w[0]), math.sqrt((w[1:].astype(float) ** 2).sum() + TINY)
    return isinstance(cone, SecondOrder) and head >= above(tail + 2 * radius.sum(), len(w) + 6)
