"""A problem as a program over signs, and the way back to the user's labels and units."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, InputError
from sdpframe.search.nodes import Branch, Subject
from sdpframe.search.signs.contraction import whole_image
from sdpframe.search.signs.program import NO_CLAUSES, NO_QUADRICS, Program
from sdpframe.search.signs.visit import LARGE_ORDER, Exhaustion, Explorer, Rounding
from sdpframe.search.whole_numbers import as_floats, narrowed

# What a worker needs for each entry of a node's matrix, and for each of its clauses.
BYTES_PER_ENTRY, BYTES_PER_CLAUSE = 120, 400

Terms = tuple[Array, Array, Array]


class Encoding(Subject):
    """A solution's value is its score times `_slope`, plus a constant."""

    program: Program
    start: Array
    rounding: Rounding | None = None
    exhaustion: Exhaustion | None = None
    bounders = "combinatorial", "linear", "semidefinite"

    def _pose(self, n: int, terms: Terms, slope: Fraction, at_ones: Fraction, **rows: Any) -> None:
        """The `rows` are the program's clauses, forms and quadrics, where it has any."""
        i, j, w = terms
        kept = (i != j) & (w != 0)
        i, j, w = i[kept].astype(np.int32), j[kept].astype(np.int32), narrowed(w[kept])
        clauses, forms = rows.get("clauses", NO_CLAUSES), rows.get("forms", np.zeros((0, n), int))
        quadrics = rows.get("quadrics", NO_QUADRICS)
        self.program = Program(n, i, j, w, clauses.astype(np.int32), forms, quadrics)
        self.start = np.ones(n, np.int64)
        if n >= LARGE_ORDER and not (len(clauses) or len(forms) or len(quadrics.ids)):
            self.rounding = _SignRounding(self.program)
        self._slope, self._constant = slope, at_ones - slope * int(w.sum())
        self.root = Branch(whole_image(n), self.program.ceiling)
        self.floor = self.program.rounded_down(-self.program.ceiling - 1)
        self.need = BYTES_PER_ENTRY * n**2 + BYTES_PER_CLAUSE * len(clauses)
        self.need *= 3 if w.dtype == object else 1

    def _pose_binary(
        self, Q: Terms, c: Array, unit: Fraction, constant: Fraction, **rows: Any
    ) -> None:
        """Maximise xᵀQx + cᵀx, of which each is worth a `unit`, where x = (1 + s) / 2."""
        (i, j, q), slopes = Q, 2 * c
        np.add.at(slopes, i, q)
        np.add.at(slopes, j, q)
        terms: Any = map(np.append, linear_terms(slopes), (i + 1, j + 1, q))
        at_ones = unit * int(q.sum() + c.sum()) + constant
        self._pose(len(c) + 1, terms, unit / 4, at_ones, **rows)

    def explorer(self, bounders: Sequence[Any], rule: Any, seed: int) -> Explorer:
        return Explorer(self.program, bounders, rule, self.rounding, seed, self.exhaustion)

    def digest(self) -> str:
        return self.program.digest()

    def fit(self, images: Array, point: Array | None) -> bool:
        """Each variable is a literal of those seen before it, or else the next new one itself."""
        n = self.program.n
        if images.dtype != np.int32 or images.shape[1:] != (n,):
            return False
        seen = np.maximum.accumulate(images >> 1, axis=1)[:, :-1]
        is_known = (images[:, 1:] >= 0) & (images[:, 1:] <= 2 * seen + 2)
        are_signs = point is None or (
            point.shape == (n,) and (abs(point) == 1).all() and point[0] == 1
        )
        return bool(is_known.all() and not images[:, 0].any() and are_signs)

    def score_at(self, value: float) -> int:
        if math.isinf(value):
            return int(self.floor if value * self._slope < 0 else self.program.ceiling)
        score = math.floor((Fraction(repr(float(value))) - self._constant) / self._slope)
        return int(max(self.program.rounded_down(score), self.floor))

    def widened(self, score: int, gap: float) -> int:
        room = Fraction(gap) * abs(score + self._constant / self._slope)
        return self.program.rounded_down(score + math.floor(room))

    def point(self, solution: Any) -> Array:
        if isinstance(solution, Mapping) and isinstance(sample := self.solution(self.start), dict):
            labels = {str(label): label for label in sample}  # the keys of JSON are text
            solution = {k if k in sample else labels.get(k, k): v for k, v in solution.items()}
        try:
            signs = np.asarray(self._signs(solution), np.int64)
        except (KeyError, ValueError, TypeError, IndexError) as error:
            cause = f"start is no {self.kind} of this problem ({error!r:.80})"
            raise InputError(f"{cause}. Give one in the form of `solution`.") from None
        if signs.shape != (self.program.n,) or not self.program.allows(signs := signs * signs[0]):
            raise InputError(f"start is not a feasible {self.kind}. Correct it, or leave it out.")
        return signs

    def factor(self, signs: Array) -> tuple[Array, Array]:
        """R and weights, with R·Diag(weights)·Rᵀ the relaxation's X at this solution."""
        return signs[:, None], np.ones(1)

    @abstractmethod
    def _signs(self, solution: Any) -> Array:
        """The inverse of `solution`."""

    def value(self, score: int, *, as_bound: bool = False) -> float:
        """An integer where all values are whole. Otherwise a bound is rounded outwards."""
        exact = self._slope * score + self._constant
        is_whole = exact.denominator == (self._slope * self.program.step).denominator == 1
        if is_whole and abs(exact) < 2**63:
            return int(exact)
        is_inside = as_bound and (Fraction(float(exact)) - exact) * self._slope < 0
        outwards = math.inf if self._slope > 0 else -math.inf
        return math.nextafter(float(exact), outwards) if is_inside else float(exact)


def linear_terms(slopes: Array) -> Terms:
    """The terms of Σ slopes[k] · s₀ · sₖ₊₁."""
    return np.zeros(len(slopes), int), np.arange(1, len(slopes) + 1), slopes


def sums_to(groups: Array, totals: Any) -> Array:
    """The forms that make so many signs of each group equal to s₀. A group is a row of 0 and 1."""
    forms = np.column_stack([groups.sum(axis=1) - 2 * np.asarray(totals), groups]).astype(np.int64)
    return np.vstack([forms, -forms])


def members(chosen: Any, labels: Sequence[Any]) -> Array:
    """1 for each label that is chosen, and −1 for the others."""
    signs, place = np.full(len(labels), -1), {label: k for k, label in enumerate(labels)}
    signs[[place[label] for label in chosen]] = 1
    return signs


class _SignRounding:
    def __init__(self, program: Program) -> None:
        M = sp.csr_array((as_floats(program.w)[0], (program.i, program.j)), (program.n,) * 2)
        self._M = M + M.T

    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        from sdpframe.families.heuristics.signs import best_signs

        signs = best_signs(self._M, V, random).astype(np.int64)
        return np.asarray(signs * signs[0])
