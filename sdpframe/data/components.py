"""The parts of a problem that no row, cost or cone ties to one another."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Cone, Layout, Power
from sdpframe.data.point import Point
from sdpframe.data.problem import Problem
from sdpframe.data.quadratic import QuadraticForm
from sdpframe.data.rows import Rows
from sdpframe.data.slack_form import SlackForm
from sdpframe.data.solution import Solution
from sdpframe.linalg import Term
from sdpframe.support import Array, inner_kernel, kernel


def components(problem: Problem) -> Array:
    """A label for each index, which is the first index of its component."""
    layout = problem.layout
    parent, diagonal = np.arange(len(layout.diagonal)), layout.diagonal

    def join(starts: Array, index: Array) -> bool:
        """Tie the entries of each span together. Whether all indices are one now."""
        return _join(parent, diagonal, starts.astype(index.dtype), index) == 1

    both, is_whole = (problem.A, problem.B), layout.is_complex.copy()
    if any(len(rows) and join(rows.matrix.indptr, rows.matrix.indices) for rows in both):
        return parent * 0
    is_whole[
        [term.block for term in (*problem.C.terms, *(t for r in both for _, t in r.terms))]
    ] = True
    if problem.entry_bounds:
        bounded = np.isfinite(problem.entry_bounds).any(axis=0)
        is_whole |= layout.is_psd & np.logical_or.reduceat(bounded, layout.offsets[:-1])
    groups = np.where(
        is_whole[layout.block_of_index], -1 - layout.block_of_index, layout.group_of_index
    )
    starts = np.flatnonzero(np.diff(groups, prepend=len(groups), append=len(groups)))
    if join(starts, diagonal):
        return parent * 0
    costs = problem.C.nonzeros()[0].astype(np.int64)
    join(np.arange(len(costs) + 1), costs)
    for rows in both:
        for row, _ in rows.terms:
            others = [t.block for k, t in rows.terms if k == row]
            index = np.append(layout.offsets[others], rows.row(row).nonzeros()[0][:1])
            join(np.array([0, len(index)]), index)
    if problem.quadratic:
        Q = problem.quadratic.matrix.tocoo()
        join(2 * np.arange(Q.nnz + 1), np.column_stack([Q.row, Q.col]).astype(np.int64).ravel())
    while (parent[parent] != parent).any():
        parent = parent[parent]
    return parent


@inner_kernel
def _root(parent: Array, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@kernel
def _join(parent: Array, diagonal: Array, starts: Array, index: Array) -> int:
    """Union and find. It returns the number of components, and ends as soon as that is 1."""
    count, n, i = 0, len(parent), 0
    for k in range(n):
        count += parent[k] == k
    for span in range(len(starts) - 1):
        first = -1
        for k in range(starts[span], starts[span + 1] if count > 1 else 0):
            if index[k] < diagonal[i] or (i + 1 < n and diagonal[i + 1] <= index[k]):
                last = n - 1 - (diagonal[-1] - index[k])  # right where only vectors follow
                i, high = (last, last) if last >= 0 and diagonal[last] == index[k] else (0, n)
                while high - i > 1:
                    middle = (i + high) // 2
                    i, high = (middle, high) if diagonal[middle] <= index[k] else (i, middle)
            for end in (i, i + index[k] - diagonal[i]):
                own = _root(parent, end)
                if first >= 0 and own != first:
                    parent[max(own, first)], count = min(own, first), count - 1
                first = own if first < 0 else min(own, first)
    return count


def first_indices(problem: Problem) -> Array:
    """An index that each row of 𝒜 and ℬ meets, or −1 for an empty row."""
    found = []
    for rows in (problem.A, problem.B):
        starts, layout = rows.matrix.indptr, problem.layout
        first, is_used = np.full(len(rows), -1), np.diff(starts) > 0
        first[is_used] = layout.indices_of(rows.matrix.indices[starts[:-1][is_used]])[0]
        for row, term in rows.terms:
            first[row] = layout.index_offsets[term.block]
        found.append(first)
    return np.concatenate(found)


class Part:
    """Some components, given by their ascending indices and rows, as a problem of their own."""

    def __init__(self, whole: Problem, indices: Array, rows: Array) -> None:
        self.offset = 0.0  # of its problem
        self.whole, self.indices, self.rows, outer = whole, indices, rows, whole.layout
        self._blocks, starts = np.unique(outer.block_of_index[indices], return_index=True)
        own = np.split(indices - outer.index_offsets[outer.block_of_index[indices]], starts[1:])
        self._layout = Layout(map(_shrunk, [outer.cones[block] for block in self._blocks], own))
        m = len(whole.b)
        self._equalities, self._inequalities = rows[rows < m], rows[rows >= m] - m

    @cached_property
    def problem(self) -> Problem:
        whole, layout = self.whole, self._layout
        if isinstance(whole, SlackForm) and (stated := self._of_program(whole)):
            return stated
        taken, Q, bounds = self._inequalities, whole.quadratic, whole.entry_bounds
        A, B = self._rows(whole.A.take(self._equalities)), self._rows(whole.B.take(taken))
        ranges = B, whole.lower[taken], whole.upper[taken]
        C, b = self._inward(whole.C), whole.b[self._equalities]
        part = Problem(C, A, b, inequalities=ranges, maximize=whole.maximize, offset=self.offset)
        if Q and (matrix := Q.matrix[self._positions][:, self._positions]).nnz:
            part.quadratic = QuadraticForm(layout, matrix)
        if bounds and np.isfinite(sides := np.array(bounds)[:, self._positions]).any():
            part.entry_bounds = sides[0], sides[1]
        return part.as_dual() if whole.is_dual else part

    def _of_program(self, whole: SlackForm) -> SlackForm | None:
        given, rows, last = whole.plain, self.rows, len(whole.cones) - 1
        if self._blocks[-1] != last or not len(rows):
            return None
        x = self.indices[self.indices >= whole.layout.index_offsets[last]]
        x = x - whole.layout.index_offsets[last]
        P = None if given.P is None else given.P[x][:, x]
        data = {"G": given.G[:, x][rows], "h": given.h[rows], "c": given.c[x], "P": P}
        zero, cones = int((rows < given.zero).sum()), self._layout.cones[:-1]
        return SlackForm.of_entries(
            replace(given, zero=zero, cones=cones, offset=whole.sign * self.offset, **data)
        )

    @cached_property
    def _positions(self) -> Array:
        return self._outer_positions(np.arange(self._layout.dimension))

    def _outer_positions(self, index: Array) -> Array:
        i, j = (self.indices[end] for end in self._layout.indices_of(index))
        return np.asarray(self.whole.layout.diagonal[i] + j - i)

    def _inner_positions(self, index: Array) -> tuple[Array, Array]:
        """Those that the part has, and which these are."""
        ends = self.whole.layout.indices_of(index)
        i, j = (np.searchsorted(self.indices, end).clip(max=len(self.indices) - 1) for end in ends)
        is_own = (self.indices[i] == ends[0]) & (self.indices[j] == ends[1])
        return (self._layout.diagonal[i] + j - i)[is_own], is_own

    def _local(self, block: int) -> Array:
        """The indices of one of the part's blocks, as the whole's block numbers them."""
        first = self.whole.layout.index_offsets[self._blocks[block]]
        return np.asarray(self.indices[self._layout.indices_in(block)] - first)

    def _terms(self, *terms: Term) -> tuple[Term, ...]:
        own = [
            (t, int(np.searchsorted(self._blocks, t.block)))
            for t in terms
            if t.block in self._blocks
        ]
        return tuple(Term(block, t.factor[self._local(block)], t.weights) for t, block in own)

    def _rows(self, rows: Rows) -> Rows:
        stored = rows.matrix
        parts = stored.data, self._inner_positions(stored.indices)[0], stored.indptr
        terms = tuple((row, own) for row, term in rows.terms for own in self._terms(term))
        return Rows(self._layout, sp.csr_array(parts, (len(rows), self._layout.dimension)), terms)

    def _inward(self, point: Point) -> Point:
        terms = self._terms(*point.terms)
        if point.index is None or self._layout.dimension < len(point.index):
            return Point(self._layout, replace(point, terms=()).at(self._positions), None, terms)
        index, is_own = self._inner_positions(point.index)
        return Point(self._layout, point.values[is_own], index, terms)

    def _outward(self, point: Point) -> Point:
        outer, terms = self.whole.layout, []
        for term in point.terms:
            block = int(self._blocks[term.block])
            factor = np.zeros((outer.sizes[block], len(term.weights)))
            factor[self._local(term.block)] = term.factor
            terms.append(Term(block, factor, term.weights))
        index = self._positions if point.index is None else self._outer_positions(point.index)
        return Point(outer, point.values, index, tuple(terms))

    def restricted(self, solution: Solution) -> Solution:
        """Its share of a solution of the whole."""

        def inward(own: Solution) -> Solution:
            S = self._inward(own.S) if own.S and self.problem.entry_bounds else None
            y, v = own.y[self._equalities], own.v[self._inequalities]
            return Solution(self._inward(own.X), y, self._inward(own.Z), v, S)

        return replace(solution.mapped(inward), faces=())

    def embedded(self, solution: Solution) -> Solution:
        """A solution or a ray of the whole, which is 0 elsewhere."""

        def outward(own: Solution) -> Solution:
            y, v = np.zeros(len(self.whole.b)), np.zeros(len(self.whole.B))
            y[self._equalities], v[self._inequalities] = own.y, own.v
            return Solution(
                self._outward(own.X), y, self._outward(own.Z), v, own.S and self._outward(own.S)
            )

        return replace(solution.mapped(outward), faces=tuple(map(self.embedded, solution.faces)))


def _shrunk(cone: Cone, indices: Array) -> Cone:
    """The cone on some of its indices."""
    if len(indices) == cone.order:
        return cone
    if isinstance(cone, Power):
        return Power(np.array(cone.exponents)[indices[::3] // 3])
    return (PSD if cone.is_matrix else type(cone))(len(indices) // (cone.group or 1))
