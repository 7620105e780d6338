"""The one form in which every problem is searched. All of it is in exact integers."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdpframe.api import Array, Quadrics
from sdpframe.search.whole_numbers import common_divisor

NO_CLAUSES = np.zeros((0, 3), dtype=np.int32)
NO_QUADRICS = Quadrics(*np.zeros((6, 0), np.int64))


def signs_of(literals: Array) -> Array:
    return 1 - 2 * (literals & 1)


def values_of(literals: Array, signs: Array) -> Array:
    return np.asarray(signs[literals >> 1] * signs_of(literals))


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise the score Σ wₖ·s[iₖ]·s[jₖ] over s ∈ {−1, 1}ⁿ with s₀ = 1, where iₖ ≠ jₖ.

    The three literals of a clause may not all be equal, and each form g must have gᵀs ≥ 0.
    """

    n: int
    i: Array
    j: Array
    w: Array
    clauses: Array
    forms: Array
    quadrics: Quadrics = NO_QUADRICS

    def score(self, signs: Array) -> int:
        return int(self.w.dot(signs[self.i] * signs[self.j]))

    def allows(self, signs: Array) -> bool:
        sums = values_of(self.clauses, signs).sum(axis=1)
        rows, i, j, values, constants, _ = self.quadrics
        np.add.at(totals := constants.copy(), rows, values * signs[i] * signs[j])
        is_met = (self.forms.dot(signs) >= 0).all() and (totals >= 0).all()
        return bool((np.abs(sums) == 1).all() and is_met)

    @cached_property
    def ceiling(self) -> int:
        """No score lies further from 0."""
        return int(np.abs(self.w).sum())

    @cached_property
    def step(self) -> int:
        """Any two scores differ by a multiple of this."""
        degrees = np.zeros(self.n, self.w.dtype)
        np.add.at(degrees, self.i, self.w)
        np.add.at(degrees, self.j, self.w)
        return 2 * common_divisor(np.append(degrees, 2 * self.w))

    @cached_property
    def _one_score(self) -> int:
        return int(self.w.sum())

    def rounded_down(self, bound: int) -> int:
        """To a value that a score can have."""
        return bound - (bound - self._one_score) % self.step

    def digest(self) -> str:
        """The same for equal programs, on any machine."""
        arrays = [self.i, self.j, self.w, self.clauses, self.forms]
        arrays += self.quadrics if len(self.quadrics.ids) else ()
        return hashlib.sha256(repr([self.n, *(a.tolist() for a in arrays)]).encode()).hexdigest()
