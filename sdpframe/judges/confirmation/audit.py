"""The value of each small component, checked against evidence that the solve had no part in.

Small residuals show only that a point solves a nearby problem. Where the true solution is far
larger than the point, or a side has no interior, the two optima can differ by any amount.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from sdpframe.data import Array, Certificate, Problem, SlackForm, Solution
from sdpframe.data.components import Part, components, first_indices
from sdpframe.data.interiors import is_plainly_well_posed
from sdpframe.data.statements import can_state, has_plain_dual, named_entries, statement_of
from sdpframe.interior.plan import rough_work
from sdpframe.judges.certificates.farkas import is_strict
from sdpframe.judges.verdict import Fault
from sdpframe.settings import Settings

from .opinion import HANGS
from .piece import LEEWAY, UNSETTLED, Piece
from .rounding import has_rounded_data, terms

# A component is small if an iteration on it has at most so many multiply-adds, in float64.
# Once the iterates have given cause, the second limit holds.
SMALL, SUSPECT = 8e6, 1.2e8
# A problem with more entries is not small as a whole.
MOST_ENTRIES = 1e4
# Small components are checked in groups of about so many rows, and in so many groups at most.
GROUP_ROWS, MOST_GROUPS = 120, 300
# A component with no more rows than this takes less time to solve than to set apart.
FEW_ROWS = 30


class Audit:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._pieces: dict[bytes, Piece] = {}
        self._limit, self._is_widened = SMALL, False
        self.obstacle: str | None = None  # to any verdict

    @cached_property
    def is_off(self) -> bool:
        return self._settings.gap_tolerance == math.inf or not can_state(self._problem)

    def widen(self) -> None:
        """Take in larger components, unless a gap could be owed to the rounding of the data."""
        is_asked, self._is_widened = self._is_widened, True
        if is_asked or self.is_off or self.whole or self._problem.layout.dimension > MOST_ENTRIES:
            return
        if not has_rounded_data(statement_of(self._problem).program):
            self._limit = SUSPECT
            for name in "whole", "_small", "has_hard_part":
                vars(self).pop(name, None)

    @cached_property
    def is_needless(self) -> bool:
        """Whether the judge's prices of the residuals are evidence enough."""
        return is_plainly_well_posed(self._problem)

    @property
    def needs_a_trend(self) -> bool:
        """Whether some of the problem has no better evidence than its iterates' coming to rest."""
        return self._settings.gap_tolerance < math.inf and not (self.is_needless or self.whole)

    @cached_property
    def whole(self) -> Piece | None:
        """The problem as one piece, if it is small."""
        problem, layout = self._problem, self._problem.layout
        rows = len(problem.b) + len(problem.B)
        if self.is_off or layout.dimension > MOST_ENTRIES:
            return None
        rows += np.isfinite(problem.entry_bounds).sum() if problem.entry_bounds else 0
        free = sum(cone.size for cone in layout.cones if cone.interval and not cone.is_self_dual)
        cubes = sum(cone.order**3 for cone in layout.cones if cone.is_matrix)
        counts = layout.dimension, free, rows, cubes
        is_small = (
            self._work(*counts, 0) <= self._limit
            or self._work(*counts, len(self._named)) <= self._limit
        )
        return Piece(problem, self._settings, None, None) if is_small else None

    @cached_property
    def _named(self) -> Array:
        """The rows of a model that only give a variable's name to an entry of a cone."""
        problem = self._problem
        is_model = isinstance(problem, SlackForm) and has_plain_dual(problem)
        return named_entries(problem)[0] if is_model else np.zeros(0, int)  # type: ignore[arg-type]

    def _work(self, entries: Any, free: Any, rows: Any, cubes: Any, named: Any) -> Any:
        if isinstance(self._problem, SlackForm):
            own = rough_work(free, rows - (entries - free), entries - free, cubes)
            dual = rough_work(rows - named, free - named, entries - free, cubes)
            return np.where(2 * (rows + free - 2 * named) < rows + 2 * free - entries, dual, own)
        own = rough_work(entries, rows, entries, cubes)
        is_linear = has_plain_dual(self._problem)
        return np.minimum(own, rough_work(rows, free, entries, cubes)) if is_linear else own

    @cached_property
    def _labels(self) -> Array:
        return components(self._problem)

    @cached_property
    def _row_labels(self) -> Array:
        """Empty rows go with the first component."""
        return np.asarray(self._labels[first_indices(self._problem).clip(0)])

    @cached_property
    def _small(self) -> tuple[Array, Array, Array]:
        """The small ones of several components, linear ones last, with their rows and indices."""
        problem, layout, none = self._problem, self._problem.layout, np.zeros(0, int)
        if self.is_off or not self._labels.any():
            return none, none, none
        labels, block = self._labels, layout.block_of_index

        def total(weights: Array | None) -> Array:
            return np.bincount(labels, weights, len(labels))

        pairs = block * len(labels) + labels
        _, pair, count = np.unique(pairs, return_inverse=True, return_counts=True)
        order = (count[pair] * layout.is_psd[block]).astype(float)
        entries = total(np.maximum((order + 1) / 2, 1))
        is_free = np.array([cone.interval == (-np.inf, np.inf) for cone in layout.cones])[block]
        rows = np.bincount(self._row_labels, minlength=len(labels))
        named = np.bincount(self._row_labels[self._named], minlength=len(labels))
        bounds = 2 * entries * bool(problem.entry_bounds)
        work = self._work(entries, total(is_free), rows + bounds, total(order**2), named)
        small = np.flatnonzero((total(None) > 0) & (work <= self._limit))
        is_linear = total(~layout.is_scalar[block] & (order != 1))[small] == 0
        small = small[np.argsort(is_linear, kind="stable")]
        return small, rows[small], total(None)[small]

    def _part(self, labels: Array, *, invert: bool = False) -> Part | None:
        chosen = (np.isin(own, labels, invert=invert) for own in (self._labels, self._row_labels))
        indices, rows = map(np.flatnonzero, chosen)
        return Part(self._problem, indices, rows) if len(indices) else None

    def _piece(self, labels: Array) -> Piece:
        if (key := labels.tobytes()) not in self._pieces:
            self._pieces[key] = Piece(self._problem, self._settings, self._part(labels), labels)
        return self._pieces[key]

    def rest(self, pieces: list[Piece]) -> Part | None:
        labels = [piece.labels for piece in pieces if piece.labels is not None]
        return self._part(np.concatenate(labels), invert=True) if labels else None

    def _open(self, is_settled: Callable[[Piece], bool], with_numbers: bool) -> list[Piece]:
        """The pieces that are not settled. One that float64 cannot solve is a single component.

        A lone number hides nothing from the judge, so it is left out unless it is asked for.
        """
        if whole := self.whole:
            if is_settled(whole):
                return []
            if not self._labels.any():
                return [whole]
        labels, rows, indices = self._small
        is_split = indices.sum() == len(self._labels) and len(self._apart(labels)) > 1
        if whole and not is_split and whole.opinion.is_easy:
            return [whole]
        kept = (indices > 1) | with_numbers | bool(whole)
        group = np.cumsum(np.maximum(rows[kept], 1)) // GROUP_ROWS
        groups = np.split(labels[kept], np.flatnonzero(np.diff(group)) + 1)[:MOST_GROUPS]
        groups = [part for own in groups if len(own) for part in self._apart(own)]
        return [piece for own in groups for piece in self._among(own, is_settled)]

    def _apart(self, labels: Array) -> list[Array]:
        """One that outweighs all others goes alone, or each halving would solve it again."""
        weights = np.bincount(self._row_labels, minlength=len(self._labels))[labels]
        is_heavy = weights > max(weights.sum() / 2, FEW_ROWS)
        return [labels[own] for own in (is_heavy, ~is_heavy) if own.any()] or [labels]

    def _among(self, labels: Array, is_settled: Callable[[Piece], bool]) -> Iterator[Piece]:
        if is_settled(piece := self._piece(labels)):
            return
        if len(labels) == 1 or piece.opinion.is_easy:
            yield from [] if piece.is_noise else [piece]
        else:
            for half in np.array_split(labels, 2):
                yield from self._among(half, is_settled)

    @property
    def has_small_part(self) -> bool:
        return bool(self.whole or len(self._small[0]))

    @cached_property
    def has_hard_part(self) -> bool:
        return bool(self._open(lambda piece: piece.opinion.is_easy, True))

    def doubtful(
        self, solution: Solution | None, error: float, *, with_numbers: bool
    ) -> list[Piece]:
        """Those whose values no feasible points near this solution confirm."""
        return self._open(
            lambda piece: bool(solution and piece.is_enclosed(solution, error)), with_numbers
        )

    def faults(
        self, solution: Solution, error: float, value: float, *, with_numbers: bool = False
    ) -> list[Fault]:
        """For a solution with this relative error, and this value without the offset."""
        if self.is_off or (self.is_needless and not with_numbers):
            return []
        pieces = self.doubtful(solution, error, with_numbers=with_numbers)
        size = min(abs(value), abs(value + self._problem.offset))
        room = LEEWAY * self._settings.gap_tolerance * (1 + size) / (len(pieces) or 1)
        return [fault for piece in pieces for fault in piece.faults(solution, room)]

    def hanging(self, solution: Solution, value: float) -> list[Fault]:
        """Digits that nobody asked for would go on to the optimum of the data's rounding errors."""
        if not solution.tails or self._settings.limbs > 1 or self.is_off or self.whole:
            return []
        statement = statement_of(self._problem)
        x, _, z = statement.point(solution)
        room = max(self._settings.gap_tolerance, Settings.tol) * (1 + 2 * abs(value))
        move = np.finfo(float).eps * terms(statement.program, x, z)
        if move <= room or not has_rounded_data(statement.program):
            return []
        self.obstacle = f"the objective {HANGS}, which precision='quad-double' would follow"
        return [Fault(UNSETTLED, self.obstacle, True)]

    def confirms(self, certificate: Certificate) -> bool:
        """On the boundary of its cones, a ray may prove only that each solution is large."""
        if self.is_off or is_strict(certificate):
            return True
        if self.whole and not self._labels.any():
            return self.whole.opinion.allows_a_ray
        ray, layout = certificate.solution, self._problem.layout
        used = np.unique(self._labels[(ray.X + ray.Z).at(layout.diagonal) != 0])
        if not np.isin(used, self._small[0]).all():
            return True
        return any(self._piece(label).opinion.allows_a_ray for label in used[:, None])
