"""Replaces a sparse block by the cliques of a chordal extension of its pattern."""

from dataclasses import dataclass
from functools import cache, partial
from weakref import proxy

import numpy as np

from sdpframe.api import Array, Reduced, Settings, Standby, check_time
from sdpframe.data import Point, Problem, Solution
from sdpframe_plugins.methods.interior_point import estimated_seconds
from sdpframe_plugins.methods.low_rank import needs_newton

from .costs import has_only_spheres, largest_order, suits_a_factor
from .extension import Extension
from .frames.cliques import can_frame, framed, largest_block, planned
from .frames.shape import shape_of
from .merging import Cliques
from .pattern import terms_of
from .splitting import Split, Splitter
from .submatrices import Forest
from .theta.form import form_of
from .theta.lift import lifted

# Unless it is named, the reduction looks only at blocks of this order, and at most this full.
LEAST_ORDER, FULLEST = 150, 0.1
# It splits where an interior-point solve then takes at most this share of the time, or the second
# share where the whole would go to the low-rank step.
WORTHWHILE, RIVALLED = 0.5, 0.05
# The ties cost an interior-point method two or three digits, which a second solve in other bases
# wins back. So below this tolerance the share must be half as large.
ACCURATE = 5e-6
# If that stalls too, the block is made whole again, unless the share is below this.
VITAL = 0.002
# Near the end, so many iterations without a gain are a stall.
PATIENCE = 4
# A solve on the cliques is not priced below so many seconds for each index: that takes a sixth.
INDEX = 3e-4
# A low-rank term with more entries than this leaves its block whole.
LARGEST_TERM = 5_000_000


class Chordal(Splitter):
    """X needs to be PSD only on the cliques, which equalities tie together where they overlap."""

    priority, takes_any_objective = 60, True
    standby: Standby | None = None
    _is_called = False

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._tol, self._is_withdrawn = min(settings.tol, settings.gap_tolerance), False
        self._most = WORTHWHILE
        self._aligned: Point | None = None  # the X that the bases are to follow
        self._share = 1.0  # of the time that the pieces take, in the block that gains most

    def apply(self, problem: Problem) -> Reduced | None:
        if problem.log_det:
            return None
        if not self.is_named:
            return self._where_it_pays(problem)
        if problem.quadratic or not (form := form_of(problem)):
            return self.split(problem)
        first = lifted(problem, form)
        second = self.split(first.problem)
        return second and _Both(second.problem, first, second, keeps_invariants=False)

    def _where_it_pays(self, problem: Problem) -> Reduced | None:
        self.standby = None
        if self._is_withdrawn or largest_order(problem) < LEAST_ORDER:
            return None
        if (X := self._aligned) and X.layout.cones == problem.cones:
            return self._realigned(problem, X)
        is_plain = problem.is_linear and not (len(problem.B) or problem.entry_bounds)
        if is_plain and not self._is_called and needs_newton(problem.A, problem.b):
            price = cache(partial(Chordal._price, own := proxy(self), problem))
            least = INDEX * largest_order(problem)
            self.standby = Standby(
                lambda most: price() if most > least else np.inf, partial(Chordal._call_up, own)
            )
            return None
        has_a_rival = problem.is_linear and suits_a_factor(problem)
        if has_a_rival and has_only_spheres(problem):
            return None
        self._most = RIVALLED if has_a_rival else WORTHWHILE / (1 + (self._tol < ACCURATE))
        if not (reduced := self.split(problem)):
            return None
        if has_a_rival or self._share > VITAL:
            even = estimated_seconds(reduced.problem) / self._most
            if estimated_seconds(problem, even) < even:
                return None
            reduced.withdraw = self._withdraw
        if can_frame(problem, largest_block(problem)):
            reduced.withdraw, reduced.patience = partial(self._realign, proxy(reduced)), PATIENCE
        return reduced

    def _realign(self, stalled: Split) -> None:
        self._aligned, self._is_withdrawn = stalled.best, not stalled.best

    def _realigned(self, problem: Problem, X: Point) -> Reduced | None:
        """The largest block in bases that follow X, and the others in pieces as before."""
        block, self._aligned, is_vital = largest_block(problem), None, self._share <= VITAL
        factor = (
            problem.cones[block].shown_factor if problem.cones[block].is_complex else np.asarray
        )
        shape = shape_of(problem, block)._replace(factor=factor(X.part(block).factor(0.0)))
        if not (plan := planned(problem, block, shape, 1.0)):
            return None
        found: Reduced = framed(problem, plan)
        if rest := self.split(found.problem):
            found = _Both(rest.problem, found, rest, keeps_invariants=False)
        found.withdraw = None if is_vital else self._withdraw
        return found

    def _price(self, problem: Problem) -> float:
        reduced = self.split(problem)
        return estimated_seconds(reduced.problem) if reduced else np.inf

    def _call_up(self) -> None:
        self._is_called = True

    def _withdraw(self) -> None:
        self._is_withdrawn = True

    def forest(self, problem: Problem) -> Forest | None:
        layout, first, self._share = problem.layout, problem.layout.index_offsets, 1.0
        room = np.diff(layout.offsets) * (1 if self.is_named else FULLEST)
        is_open = layout.is_psd & (layout.sizes >= (2 if self.is_named else LEAST_ORDER))
        if (index := _pattern(problem, is_open, room)) is None:
            return None
        ends = np.searchsorted(index, layout.offsets)
        piece, parents, shared, count = np.full(first[-1], -1), [], [], 0
        for block in np.flatnonzero(is_open & (np.diff(ends) <= room)).tolist():
            check_time()
            _, i, j = layout.locate(index[ends[block] : ends[block + 1]])
            tree = Extension.of(int(layout.sizes[block]), i[i != j], j[i != j])
            if tree and (own := self._cliques(tree, _rows(problem, block, tree.step))):
                piece[first[block] : first[block + 1]] = count + own.piece_of_index
                parents.append(np.where(own.parent >= 0, count + own.parent, -1))
                shared.append(own.shared + np.array([[count], [first[block]]]))
                count += len(own.parent)
        return Forest(piece, np.concatenate(parents), np.hstack(shared)) if count else None

    def _cliques(self, tree: Extension, rows: Array) -> Forest | None:
        """The pieces of one block. Named, it takes the maximal cliques if merging leaves one."""
        cliques = Cliques(tree, rows)
        maximal = cliques.of_step()
        cliques.merge()
        (apart, whole), clique = cliques.seconds(), cliques.of_step()
        if self.is_named and clique.min() == clique.max():
            clique = maximal
        if clique.min() == clique.max() or not (self.is_named or apart <= self._most * whole):
            return None
        self._share = min(self._share, apart / whole)
        return cliques.forest(clique)


def _pattern(problem: Problem, is_open: Array, room: Array) -> Array | None:
    """The ascending positions that the data touches. Blocks too full for `room` are closed."""
    layout, C, parts = problem.layout, problem.C, []
    if C.index is not None:
        is_open &= np.diff(np.searchsorted(C.index, layout.offsets)) <= room
    for term in terms_of(problem):
        supports = np.count_nonzero(term.factor, axis=0)
        is_open[term.block] &= supports.max(initial=0) ** 2 / 2 <= room[term.block]
        is_open[term.block] &= supports @ supports / 2 <= LARGEST_TERM
        for column in term.factor.T if is_open[term.block] else ():
            indices = np.flatnonzero(column)
            i, j = np.triu_indices(len(indices))
            parts.append(layout.index(term.block, indices[i], indices[j]))
    if not is_open.any():
        return None
    parts += [C.nonzeros()[0], problem.A.matrix.indices, problem.B.matrix.indices]
    parts += [problem.quadratic.matrix.indices] if problem.quadratic else []
    if problem.entry_bounds:
        parts += [np.flatnonzero(np.isfinite(side)) for side in problem.entry_bounds]
    if layout.dimension > 50 * sum(map(len, parts)):
        index = np.sort(np.concatenate(parts))
        return index[np.diff(index, prepend=-1) > 0]
    is_used = np.zeros(layout.dimension, dtype=bool)
    for part in parts:
        is_used[part] = True
    return np.flatnonzero(is_used)


def _rows(problem: Problem, block: int, step: Array) -> Array:
    """How many rows meet each step of a block; a row counts once, spread over its entries."""
    rows, span = problem.A.stacked(problem.B), problem.layout.span(block)
    inside = (span.start <= rows.matrix.indices) & (rows.matrix.indices < span.stop)
    row = rows.row_of_entries()[inside]
    _, i, j = problem.layout.locate(rows.matrix.indices[inside])
    return np.bincount(np.minimum(step[i], step[j]), 1 / np.bincount(row)[row], len(step))


@dataclass(eq=False)
class _Both(Reduced):
    first: Reduced
    second: Reduced

    def backward(self, solution: Solution) -> Solution:
        return self.first.backward(self.second.backward(solution))

    def backward_ray(self, ray: Solution) -> Solution:
        return self.first.backward_ray(self.second.backward_ray(ray))

    def forward(self, solution: Solution) -> Solution | None:
        halfway = self.first.forward(solution)
        return halfway and self.second.forward(halfway)
