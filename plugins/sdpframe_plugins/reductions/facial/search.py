"""The rules of facial reduction, repeated on each side until they find nothing more."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TypeVar
from weakref import ref

from sdpframe.api import Array, Reduced, Settings, check_time, require_memory
from sdpframe.data import Point, Problem, has_plain_interior
from sdpframe_plugins.reductions import price
from sdpframe_plugins.reductions.dependent_rows import DependentRows

from .chain import ChainedFaces
from .dual import DualFace, dual_face
from .exposing import FaceFinder
from .pair import PairedFaces, pair_of
from .primal import PrimalFace, primal_face
from .signs import System
from .spaces import Factor, factors_of, ranks_of

Step = TypeVar("Step", PrimalFace, DualFace)
Rule = Callable[[Problem, FaceFinder], Step | None]

# Unless the reduction is named, a linear program is solved only for at most so many entries, with
# so many in an equation on average. Rows that tie moments are short, and others seldom have a face.
MOST_ENTRIES, LONGEST_ROW = 5000, 3.0
# Nor is a `Pair` made above these modelled seconds: it guards the value, but doubles the work.
DEAREST_PAIR = 0.25
# Above them, at most so many steps are tried in a row, where they leave this share of the work.
LONGEST_CHAIN, CHAIN_GAIN = 10, 0.5
# The bytes that restating and lifting hold for an entry of X.
ENTRY_BYTES = 200


class Facial:
    """Restates the problem on the smallest faces that its rules can prove."""

    priority = 20

    def __init__(self, settings: Settings) -> None:
        self._is_named, self._tol = settings.presolve != "auto", settings.tol
        self._dependent_rows, self._is_withdrawn = DependentRows(settings), False
        self._longest_chain = LONGEST_CHAIN
        self._fruitless: set[bytes] = set()
        self._faceless: ref[Problem] | None = None  # the last one in which X showed no face

    def apply(self, problem: Problem) -> Reduced | None:
        self._fruitless.clear()
        if self._is_withdrawn or not _may_have_faces(problem):
            return None
        if not self._is_named and not _has_a_matrix(problem):
            return None  # a linear program needs no interior
        with suppress(MemoryError):
            require_memory(ENTRY_BYTES * problem.layout.dimension, "Facial reduction")
            reduced = self._reduced(problem)
            if reduced and not self._has_contradiction(problem):
                # A lift may cost the verdict. A pair that stalls, though, has saved a wrong one.
                if not isinstance(reduced, PairedFaces):
                    reduced.withdraw = reduced.withdraw or self._withdraw
                return reduced
        return None

    def equivalents(self, problem: Problem) -> Iterator[Reduced]:
        """The problem after two or more steps on one side, whatever they cost.

        A single step hides a wrong value only from iterates that grow as the residuals fall.
        """
        if not _may_have_faces(problem) or not _has_a_matrix(problem):
            return
        with suppress(MemoryError):
            require_memory(ENTRY_BYTES * problem.layout.dimension, "Facial reduction")
            finder = self._finder(problem)
            is_known = self._faceless and self._faceless() is problem
            primal = [] if is_known else self._chain(_any_primal_step, problem, finder)
            if len(primal) > 1:
                yield ChainedFaces.of(primal)
            elif len(dual := self._chain(_dual_step, problem, finder)) > 1:
                yield ChainedFaces.of(dual)

    def _withdraw(self) -> None:
        self._is_withdrawn = True

    def _shorten(self) -> None:
        self._longest_chain = 1

    def _has_contradiction(self, problem: Problem) -> bool:
        """Rows that contradict each other prove any face, and their certificate needs none."""
        fewer = self._dependent_rows.apply(problem)
        return bool(fewer and next(fewer.rays(), None))

    def _reduced(self, problem: Problem) -> Reduced | None:
        finder, now = self._finder(problem), price.seconds_for(problem)
        if not self._is_named and now > DEAREST_PAIR:
            return self._quickest(problem, finder, now)
        primal = self._chain(self._primal_step, problem, finder)
        dual = self._chain(_dual_step, problem, finder)
        is_empty = any(step.is_empty for step in primal)
        deep = primal * (len(primal) > 1 or is_empty), dual * (len(dual) > 1)
        if any(deep):
            return pair_of(problem, *deep, 0.0 if is_empty else self._tol)
        if primal:
            return primal[0]
        # The lift of X is coarse where the freed entries are large, so the step must save work.
        pays = dual and (self._is_named or price.seconds_for(dual[0].problem) < price.GAIN * now)
        return dual[0] if pays else None

    def _quickest(self, problem: Problem, finder: FaceFinder, now: float) -> Reduced | None:
        """One step, several or none, for a problem that takes `now` seconds as it is."""
        steps = list(islice(self._steps(self._primal_step, problem, finder), self._longest_chain))
        if not steps or steps[0].is_empty:
            return None
        first, last = (price.seconds_for(steps[k].problem) for k in (0, -1))
        if last < CHAIN_GAIN * first and not any(step.is_empty for step in steps):
            return replace(ChainedFaces.of(steps), withdraw=self._shorten)
        return steps[0] if first < price.GAIN * now else None

    def _finder(self, problem: Problem) -> FaceFinder:
        return FaceFinder(problem, self._is_worth, self._fruitless)

    def _is_worth(self, system: System) -> bool:
        return self._is_named or system.is_simple(LONGEST_ROW, MOST_ENTRIES)

    def _chain(self, step_of: Rule[Step], problem: Problem, found: FaceFinder) -> list[Step]:
        return list(self._steps(step_of, problem, found))

    def _steps(self, step_of: Rule[Step], problem: Problem, found: FaceFinder) -> Iterator[Step]:
        while step := step_of(problem, found):
            check_time()
            yield step
            problem, found = step.problem, self._finder(step.problem)

    def _primal_step(self, problem: Problem, finder: FaceFinder) -> PrimalFace | None:
        if not (found := _exposed(finder, with_terms=self._is_named)):
            self._faceless = None if problem.A.terms else ref(problem)
            return None
        factors = found[2]
        if not self._is_named and any(F is not None for _, F in factors):
            left = price.seconds_for(problem, ranks_of(problem.layout, factors))
            if not left < price.GAIN * price.seconds_for(problem):
                return None  # a mark keeps the rows sparse
        return primal_face(problem, *found)


def _may_have_faces(problem: Problem) -> bool:
    return not (problem.entry_bounds or has_plain_interior(problem))


def _has_a_matrix(problem: Problem) -> bool:
    return bool(problem.layout.sizes[problem.layout.is_psd].max(initial=0) > 1)


def _exposed(finder: FaceFinder, *, with_terms: bool) -> tuple[Array, Point, list[Factor]] | None:
    """Multipliers, their semidefinite combination of the rows, and its factors."""
    found = finder.semidefinite_sum(with_terms=with_terms) or finder.diagonal_combination()
    return (*found, factors) if found and (factors := factors_of(found[1])) else None


def _any_primal_step(problem: Problem, finder: FaceFinder) -> PrimalFace | None:
    found = _exposed(finder, with_terms=True)
    return primal_face(problem, *found) if found else None


def _dual_step(problem: Problem, finder: FaceFinder) -> DualFace | None:
    diagonal = finder.diagonal_direction()
    return None if diagonal is None else dual_face(problem, diagonal)
