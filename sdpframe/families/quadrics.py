"""Quadratic constraints on binary variables, and the rows that they give a relaxation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Layout
from sdpframe.data import Array, InputError, Rows, Sparse
from sdpframe.data.graph import Conditions
from sdpframe.data.intake import numbers
from sdpframe.families.constraints import SignConstraints, whole_rows
from sdpframe.families.inputs import Labels, is_keyed
from sdpframe.families.linear_inputs import as_rows, places_of
from sdpframe.linalg.rounding import gamma

SENSES = {"<=": (-np.inf, 0), ">=": (0, np.inf), "==": (0, 0), "=": (0, 0)}
FORM = '(Q, linear, sense, rhs), where linear may be None and sense is "<=", ">=" or "=="'


def as_conditions(given: Any, labels: Labels) -> Conditions:
    """From a list of (Q, linear, sense, rhs), where Q is a matrix or a dict {(i, j): q}."""
    n, parts = len(labels), [Conditions.none(len(labels))]
    for number, own in enumerate(given if isinstance(given, list | tuple) else [None]):
        name = f"quadratic_constraints[{number}]"
        if not (isinstance(own, tuple | list) and len(own) == 4 and str(own[2]) in SENSES):
            raise InputError(f"Give quadratic_constraints as a list of {FORM}.")
        Q, linear, sense, rhs = own
        if isinstance(Q, Mapping):
            if not all(isinstance(key, tuple) and len(key) == 2 for key in Q):
                raise InputError(f"Each key of {name}'s Q must be a pair of variables.")
            i, j = (places_of([key[side] for key in Q], labels, name) for side in (0, 1))
            values = numbers(list(Q.values()), name)
        else:
            rows = as_rows(Q, labels, name).tocoo()
            if rows.shape[0] != n:
                raise InputError(f"{name}'s Q has {rows.shape[0]:,} rows; give {n:,}.")
            i = places_of(list(Q.index), labels, name)[rows.row] if hasattr(Q, "iloc") else rows.row
            j, values = rows.col, rows.data
        A = sp.csr_array((1, n)) if linear is None else as_rows(linear, labels, name)
        side = numbers(rhs, name)
        if side.ndim or A.shape[0] != 1 or is_keyed(rhs):
            raise InputError(f"{name} must have one linear row, and one number on its right.")
        P = sp.csr_array((values, (0 * i, i * np.int64(n) + j)), (1, n * n))
        parts.append(Conditions(A, P, *(side + np.array(SENSES[sense]))[:, None]))
    return Conditions.joined(parts)


@dataclass(frozen=True, eq=False)
class SignQuadrics:
    """Kp ≥ 0, where p holds the product sᵢsⱼ of each of the `pairs`, i ≤ j.

    A row's numbers are whole, or else its constant allows for their rounding.
    """

    K: Sparse
    pairs: Array

    @classmethod
    def of_conditions(cls, given: Conditions, low: int) -> Self:
        """For x in {low, 1}ⁿ, which is s or (s₀ + s) / 2."""
        n, P = given.A.shape[1], given.P.tocoo()
        used, place = np.unique(P.col, return_inverse=True)
        products = sp.csr_array((P.data, (P.row, place)), (P.shape[0], len(used)))
        A, lower, upper, exact = whole_rows(sp.hstack([given.A, products], "csr"), *given[2:])
        # Each column is a product of two factors, each of which is centre·s₀ + half·sᵢ.
        i, j = np.append(np.arange(n), used // n) + 1, np.append(np.full(n, -1), used % n) + 1
        centre, half, order = (1 + low) / 2, (1 - low) / 2, np.int64(n + 1)
        firsts, seconds = np.concatenate([0 * i, i, 0 * i, i]), np.concatenate([0 * j, 0 * j, j, j])
        weights = np.repeat([centre**2, centre * half, centre * half, half**2], len(i))
        keys = np.minimum(firsts, seconds) * order + np.maximum(firsts, seconds)
        keys, column = np.unique(keys * (firsts != seconds), return_inverse=True)
        lifted = A @ sp.csr_array((weights, (np.tile(np.arange(len(i)), 4), column)))
        sizes = abs(A).sum(axis=1)
        room = np.where(exact, 0.0, gamma(4 * np.diff(A.indptr) + 16) * sizes)
        parts = []
        for sign, side in (1, lower), (-1, upper):
            rows = np.flatnonzero(np.isfinite(side))
            constants = (room - sign * side).clip(-2 * sizes - 1, 2 * sizes + 1)[rows]
            shift = sp.csr_array(constants[:, None]) @ sp.eye_array(1, len(keys))
            parts.append(sign * lifted[rows] + shift)
        K = sp.vstack(parts, "csr")
        K.eliminate_zeros()
        return cls(K[np.flatnonzero(np.diff(K.indptr))], np.array([keys // order, keys % order]))

    def __len__(self) -> int:
        return int(self.K.shape[0])

    def hold(self, s: Array) -> bool:
        return bool((self.K @ s[self.pairs].prod(axis=0) >= 0).all())

    def rows(self, layout: Layout) -> tuple[Rows, Array, Array]:
        """(B, lower, upper)."""
        K = self.K.tocoo()
        (i, j), zeros = self.pairs[:, K.col], np.zeros(len(self))
        values = K.data / (1 + (i != j))
        return (
            Rows.of_entries(layout, len(self), K.row, layout.index(0, i, j), values),
            zeros,
            zeros + np.inf,
        )

    def with_linear(self, linear: SignConstraints | None) -> Self:
        """With both sides of linear constraints, as multiples of s₀."""
        if not linear:
            return self
        n = linear.K.shape[1]
        radii = sp.csr_array(linear.radius[:, None]) @ sp.eye_array(1, n)
        K = sp.block_diag([self.K, sp.vstack([radii + linear.K, radii - linear.K])], "csr")
        return type(self)(sp.csr_array(K), np.hstack([self.pairs, [np.zeros(n, int), range(n)]]))
