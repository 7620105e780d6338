"""A problem on the pieces of its blocks, and the way back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sdpframe.api import Array, Reduced, Settings
from sdpframe.data import Point, Problem, Rows, Solution, Term

from .completion import completed, reconciled
from .sharing import shared_out
from .submatrices import Forest, Fragments

# Pieces that do not overlap come back as one factor from this order of block on, unless that
# could take over FACTOR_ENTRIES numbers and FACTOR_WASTE times as many as the pieces hold.
FACTOR_ORDER, FACTOR_ENTRIES, FACTOR_WASTE = 100, 2e7, 4


class Splitter(ABC):
    """A reduction that cuts blocks up. It keeps the pieces while the pattern stays the same."""

    def __init__(self, settings: Settings) -> None:
        self.is_named = settings.presolve != "auto"
        self._last: Problem | None = None
        self._plan: tuple[Fragments, Rows, Rows] | None = None

    @abstractmethod
    def forest(self, problem: Problem) -> Forest | None:
        """The pieces, or None to leave the problem whole."""

    def split(self, problem: Problem) -> "Split | None":
        if not (self._last and _same_pattern(self._last, problem)):
            forest = self.forest(problem)
            self._plan = _plan(problem, forest) if forest else None
        self._last = problem
        if not self._plan:
            return None
        pieces, A, B = self._plan
        copies, bounds = pieces.ties[0], None
        if problem.entry_bounds:
            L, U = (side[pieces.sources] for side in problem.entry_bounds)
            L[copies], U[copies] = -np.inf, np.inf
            bounds = (L, U) if np.isfinite(L).any() or np.isfinite(U).any() else None
        b = np.append(problem.b, np.zeros(len(copies)))
        Q = problem.quadratic and problem.quadratic.moved(pieces.new, pieces.owner)
        C = pieces.placed(problem.C)
        reduced = problem.restated(C=C, A=A, b=b, B=B, entry_bounds=bounds, quadratic=Q)
        return Split(reduced, problem, pieces, keeps_invariants=not len(copies))


def _same_pattern(old: Problem, new: Problem) -> bool:
    if not (old.A is new.A and old.B is new.B and old.entry_bounds is new.entry_bounds):
        return False
    if old.quadratic is not new.quadratic:
        return False
    if old.C is new.C or old.C.terms or new.C.terms:
        return old.C is new.C
    return bool(np.array_equal(old.C.nonzeros()[0], new.C.nonzeros()[0]))


def _plan(problem: Problem, forest: Forest) -> tuple[Fragments, Rows, Rows]:
    """After the problem's own equalities comes one for each copy of an entry."""
    pieces = Fragments(problem.layout, forest)
    count = len(pieces.ties[0])
    row, signs = np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)
    ties = Rows.of_entries(pieces.new, count, row, np.concatenate(pieces.ties), signs)
    return pieces, pieces.placed_rows(problem.A).stacked(ties), pieces.placed_rows(problem.B)


@dataclass(eq=False)
class Split(Reduced):
    original: Problem
    pieces: Fragments
    best: Point | None = None  # the whole X at a stall

    def learn(self, solution: Solution) -> None:
        self.best = self._assembled(solution.X)

    def backward(self, solution: Solution) -> Solution:
        return self._whole(solution, self._assembled(solution.X))

    def backward_ray(self, ray: Solution) -> Solution:
        """A ray must be exact at each index, so overlaps are completed on a diagonal of 1 and 0."""
        pieces = self.pieces
        if not pieces.shared.any():
            return self._whole(ray, pieces.summed(ray.X))
        sizes = np.sqrt(np.abs(ray.X.at(pieces.owner(pieces.old.diagonal))))
        inverse = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
        X = self._assembled(ray.X.congruent(inverse[pieces.origin]))
        return self._whole(ray, X.congruent(sizes))

    def _whole(self, solution: Solution, X: Point) -> Solution:
        summed, y = self.pieces.summed, solution.y[: len(self.original.b)]
        return Solution(X, y, summed(solution.Z), solution.v, solution.S and summed(solution.S))

    def forward(self, solution: Solution) -> Solution:
        pieces, y, S = self.pieces, solution.y, None
        X, Z = pieces.sampled(solution.X), pieces.sampled(solution.Z)
        if pieces.shared.any():
            z, passed = shared_out(pieces, Z.values)
            Z, y = Point(pieces.new, z), np.append(y, self.problem.sign * passed)
        if solution.S and self.problem.entry_bounds:
            S = Point(pieces.new, solution.S.at(pieces.sources))
            S.values[pieces.ties[0]] = 0
        return Solution(X, y, Z, solution.v, S)

    @cached_property
    def _is_factored(self) -> Array:
        """For each old block, whether X comes back as a factor. Entry bounds need the zeros."""
        old, new = self.pieces.old, self.pieces.new
        block = old.block_of_index[self.pieces.origin]
        order = np.where(new.is_psd, new.sizes, 1)[new.block_of_index]
        widest = np.zeros(len(old.cones), dtype=np.int64)
        np.maximum.at(widest, block, order)
        room = np.maximum(FACTOR_ENTRIES, FACTOR_WASTE * np.bincount(block, order))
        is_thin = self.pieces.is_cut & (old.sizes >= FACTOR_ORDER) & (old.sizes * widest <= room)
        overlaps = np.bincount(block) > old.sizes
        return np.asarray(overlaps | (is_thin & (self.original.entry_bounds is None)))

    @cached_property
    def _owners(self) -> Array:
        return self.pieces.owner(self.pieces.sources)

    def _assembled(self, X: Point) -> Point:
        pieces, old, new = self.pieces, self.pieces.old, self.pieces.new
        if not self._is_factored.any():
            return pieces.summed(X)
        if pieces.shared.any():
            X = reconciled(X, np.flatnonzero(pieces.shared), self._owners)
        block = old.block_of_index[pieces.origin]
        rows, of_piece = pieces.origin - old.index_offsets[block], block[new.index_offsets[:-1]]
        numbers, terms = np.flatnonzero(~new.is_psd[new.block_of_index]), []
        for k in np.flatnonzero(self._is_factored).tolist():
            matrices = np.flatnonzero(new.is_psd & (of_piece == k))
            R = completed(X, matrices, rows, pieces.shared, int(old.sizes[k]))
            single = numbers[block[numbers] == k]
            R[rows[single], 0] = np.sqrt(np.maximum(X.at(new.diagonal[single]), 0))
            terms.append(Term(k, R, np.ones(R.shape[1])))
        index = np.arange(new.dimension) if X.index is None else X.index
        stays = ~self._is_factored[block[new.indices_of(index)[0]]]
        others = tuple(t for t in X.terms if not self._is_factored[of_piece[t.block]])
        rest = pieces.summed(Point(new, X.values[stays], index[stays], others))
        return replace(rest, terms=(*rest.terms, *terms))
