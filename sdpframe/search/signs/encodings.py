"""Each family as a program over signs, and the way back to the user's labels and units."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, InputError, Point, Problem
from sdpframe.families.cuts import MaxCut, Qubo
from sdpframe.families.inputs import as_vector
from sdpframe.families.orderings import LinearOrdering, Ordering
from sdpframe.families.relaxation import Relaxation
from sdpframe.families.stable_sets import Theta
from sdpframe.search.nodes import Branch, Subject
from sdpframe.search.signs.contraction import whole_image
from sdpframe.search.signs.program import NO_CLAUSES, Program
from sdpframe.search.signs.visit import LARGE_ORDER, Explorer, Rounding
from sdpframe.search.whole_numbers import as_floats, narrowed, whole_numbers

# What a worker needs for each entry of a node's matrix, and for each of its clauses.
BYTES_PER_ENTRY, BYTES_PER_CLAUSE = 120, 400

Terms = tuple[Array, Array, Array]


class Encoding(Subject):
    """A solution's value is its score times `_slope`, plus a constant."""

    program: Program
    start: Array
    rounding: Rounding | None = None
    bounders = "linear", "semidefinite"

    def _pose(self, n: int, terms: Terms, slope: Fraction, at_ones: Fraction, **rows: Any) -> None:
        """The `rows` are the program's clauses and forms, where it has any."""
        i, j, w = terms
        kept = (i != j) & (w != 0)
        i, j, w = i[kept].astype(np.int32), j[kept].astype(np.int32), narrowed(w[kept])
        clauses, forms = rows.get("clauses", NO_CLAUSES), rows.get("forms", np.zeros((0, n), int))
        self.program = Program(n, i, j, w, clauses.astype(np.int32), forms)
        self.start = np.ones(n, np.int64)
        if n >= LARGE_ORDER and not len(clauses) and not len(forms):
            self.rounding = _SignRounding(self.program)
        self._slope, self._constant = slope, at_ones - slope * int(w.sum())
        self.root = Branch(whole_image(n), self.program.ceiling)
        self.floor = self.program.rounded_down(-self.program.ceiling - 1)
        self.need = BYTES_PER_ENTRY * n**2 + BYTES_PER_CLAUSE * len(clauses)
        self.need *= 3 if w.dtype == object else 1

    def explorer(self, bounders: Sequence[Any], rule: Any, seed: int) -> Explorer:
        return Explorer(self.program, bounders, rule, self.rounding, seed)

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
        try:
            signs = np.asarray(self._signs(solution), np.int64)
        except (KeyError, ValueError, TypeError, IndexError) as error:
            cause = f"start is no {self.kind} of this problem ({error!r:.80})"
            raise InputError(f"{cause}. Give one in the form of `solution`.") from None
        if signs.shape != (self.program.n,) or not self.program.allows(signs := signs * signs[0]):
            raise InputError(f"start is not a feasible {self.kind}. Correct it, or leave it out.")
        return signs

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


def encode(problem: Problem) -> Encoding:
    kinds: dict[type, Any] = {MaxCut: _Cut, Qubo: _Vector, Theta: _StableSet, Ordering: _Order}
    encoding = next((kinds[kind] for kind in type(problem).__mro__ if kind in kinds), None)
    if encoding is None or not isinstance(problem, Relaxation):
        raise InputError(
            "Branch and bound takes a problem with integer variables, or one from families.maxcut, "
            f"qubo, theta or lop, and this is a {type(problem).__name__}."
        )
    constraints = problem.constraints if isinstance(problem, Qubo) else None
    own_rows = len(constraints.inequality_rows(problem.layout)[0]) if constraints else 0
    if problem.is_restated or len(problem.B) != own_rows:
        raise InputError(
            "This problem's C, b or inequalities were changed after it was built, and branch and "
            "bound works on the data that it was built from. Build it again from the new data."
        )
    made: Encoding = encoding(problem)
    made.kind = problem.kind
    return made


def _linear(slopes: Array) -> Terms:
    """The terms of Σ slopes[k] · s₀ · sₖ₊₁."""
    return np.zeros(len(slopes), int), np.arange(1, len(slopes) + 1), slopes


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


class _Cut(Encoding):
    def __init__(self, problem: MaxCut) -> None:
        graph = problem.graph
        w, unit = whole_numbers(np.asarray(graph.weights, dtype=float))
        self._labels = graph.labels
        self._pose(len(graph), (graph.edges[:, 0], graph.edges[:, 1], -w), unit / 2, Fraction(0))

    def solution(self, signs: Array) -> Any:
        return [self._labels[node] for node in np.flatnonzero(signs > 0).tolist()]

    def _signs(self, solution: Any) -> Array:
        return members(solution, self._labels)


class _Vector(Encoding):
    """x is s itself for spins, and otherwise (1 + s) / 2."""

    def __init__(self, problem: Qubo) -> None:
        self._labels, self._low = problem.labels, problem.low
        Q, c, constant = problem.terms
        Q, (offset, offset_unit) = Q.tocoo(), whole_numbers(np.array([constant], dtype=float))
        multiples, unit = whole_numbers(np.append(Q.data, c))
        q, c = multiples[: Q.nnz], multiples[Q.nnz :]
        at_ones = unit * int(multiples.sum()) + offset_unit * int(offset[0])
        if self._low == 0:
            c, unit = 2 * c, unit / 4
            np.add.at(c, Q.row, q)
            np.add.at(c, Q.col, q)
        i, j, w = map(np.append, _linear(c), (Q.row + 1, Q.col + 1, q))
        sense = 1 if problem.maximize else -1
        terms, forms = (i, j, sense * w), self._forms(problem)
        self._pose(len(c) + 1, terms, sense * unit, at_ones, forms=forms)

    def _forms(self, problem: Qubo) -> Array:
        """|kᵀs| ≤ radius is radius·s₀ ∓ kᵀs ≥ 0. A side that always holds is left out."""
        n, constraints, forms = len(self._labels) + 1, problem.constraints, []
        if constraints and (constraints.radius < 0).any():
            return -np.eye(1, n, dtype=np.int64)
        rows: Any = constraints and np.column_stack([constraints.radius, constraints.K.toarray()])
        for row in rows if constraints else ():
            radius, first, *rest = whole_numbers(row).multiples.tolist()
            sides = [side for side in (1, -1) if radius + side * first < sum(map(abs, rest))]
            forms += [[radius + side * first, *(side * k for k in rest)] for side in sides]
        return narrowed(np.array(forms, dtype=object).reshape(-1, n))

    def solution(self, signs: Array) -> Any:
        return dict(zip(self._labels, np.where(signs[1:] > 0, 1, self._low).tolist(), strict=True))

    def _signs(self, solution: Any) -> Array:
        values = as_vector(solution, self._labels, "start").tolist()
        return np.array([1, *({1: 1, self._low: -1}[value] for value in values)])


class _StableSet(Encoding):
    """A node is in the set if its sign is that of s₀, so an edge and s₀ make a clause."""

    def __init__(self, problem: Theta) -> None:
        (i, j), (w, unit) = problem.conflicts(), whole_numbers(problem.weights)
        clauses = 2 * np.column_stack([0 * i, i + 1, j + 1])
        self._pose(len(w) + 1, _linear(w), unit / 2, unit * int(w.sum()), clauses=clauses)
        self.start[1:] = -1
        self._labels, self.rounding = problem.labels, _StableSetRounding(i, j, problem.weights)

    def solution(self, signs: Array) -> Any:
        return [self._labels[node] for node in np.flatnonzero(signs[1:] > 0).tolist()]

    def _signs(self, solution: Any) -> Array:
        return np.append(1, members(solution, self._labels))


class _StableSetRounding:
    def __init__(self, i: Array, j: Array, w: Array) -> None:
        self._i, self._j, self._w = i, j, w / (w.max() or 1.0)

    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        from sdpframe.families.heuristics.stable_sets import heavy_stable_set

        R, signs = np.sqrt(self._w)[:, None] * (V[1:] + V[0]) / 2, np.full(len(V), -1)
        signs[0] = signs[1 + heavy_stable_set(self._i, self._j, self._w, R, random)] = 1
        return signs


class _Order(Encoding):
    """There is a sign for each pair of objects, and a clause for each cycle of three."""

    def __init__(self, problem: Ordering) -> None:
        pair, n = problem.pair, int(problem.layout.sizes[0])
        before = ~np.tri(len(pair), dtype=bool)
        i, j, k = np.nonzero(before[:, :, None] & before[None])
        clauses = np.column_stack([2 * pair[i, j], 2 * pair[j, k], 2 * pair[i, k] + 1])
        if isinstance(problem, LinearOrdering):
            multiples, unit = whole_numbers(problem.weights.ravel())
            w = multiples.reshape(pair.shape)
            terms, at_ones = _linear((w - w.T)[before]), unit * int(w[before].sum())
            self._pose(n, terms, unit / 2, at_ones, clauses=clauses)
        else:
            rows, columns = np.triu_indices(n)
            w, unit = whole_numbers(problem.C.blocks()[0][rows, columns])
            at_ones = unit * int(w.sum() + w[rows != columns].sum())
            self._pose(n, (rows, columns, w), 2 * unit, at_ones, clauses=clauses)
        self._problem, self.rounding = problem, _OrderRounding(problem.C, pair)

    def solution(self, signs: Array) -> Any:
        N = len(self._problem.pair)
        i, j = np.triu_indices(N, 1)
        places = np.bincount(np.where(signs[1:] > 0, j, i), minlength=N)
        return self._problem.described(np.argsort(places))[0]

    def _signs(self, solution: Any) -> Array:
        labels = self.solution(np.ones(self.program.n))
        places = np.array([list(solution).index(label) for label in labels])
        i, j = np.triu_indices(len(solution), 1)
        return np.append(1, np.sign(places[j] - places[i]))


class _OrderRounding:
    def __init__(self, C: Point, pair: Array) -> None:
        self._C, self._pair = C, pair

    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        from sdpframe.families.heuristics.orderings import best_order

        place = np.argsort(best_order(self._C, self._pair, V, random))
        i, j = np.triu_indices(len(place), 1)
        return np.append(1, np.sign(place[j] - place[i]))
