"""A quadratic objective as a sum of weighted squares of entries, which is what steps can take."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Free, Layout
from sdpframe.data import Array, Point, Problem, QuadraticForm, Rows, Solution


class Separation:
    """`problem` has the original's objective once ½·Σ curvature·X², entry by entry, is added.

    That is the objective to minimise. The curvature is alike throughout a cone, so that a step on
    it is a projection and a division. What Q holds beyond that is ‖Fx‖²: each row of F then gets a
    free variable, in one more block, and an equality that defines it.
    """

    def __init__(
        self, original: Problem, form: QuadraticForm, earlier: "Separation | None"
    ) -> None:
        self.original, layout = original, original.layout
        kept = earlier.original if earlier else None
        is_same = kept and kept.quadratic is form and (kept.A, kept.B) == (original.A, original.B)
        if earlier and is_same:
            self.curvature: Array = earlier.curvature
            self._rows: Rows = earlier._rows
            A, B = earlier.problem.A, earlier.problem.B
        else:
            self.curvature, self._rows = _separated(form)
            A, B = original.A, original.B
            if count := len(self._rows):
                wider = Layout([*layout.cones, Free(count)])
                ties = sp.hstack([self._rows.matrix, -sp.eye_array(count)], format="csr")
                A, B = _widened(A, wider).stacked(Rows(wider, ties)), _widened(B, wider)
        count, bounds = len(self._rows), original.entry_bounds
        C, b = extended(original.C, A.layout), np.pad(original.b, (0, count))
        linear = original.restated(quadratic=None, log_det=None)
        bounds = bounds and unbounded_beyond(bounds, count)
        self.problem: Problem = linear.restated(C=C, A=A, B=B, b=b, entry_bounds=bounds)

    def backward(self, solution: Solution) -> Solution:
        layout, S = self.original.layout, solution.S
        X, Z = truncated(solution.X, layout), truncated(solution.Z, layout)
        y = solution.y[: len(self.original.b)]
        return Solution(X, y, Z, solution.v, S and truncated(S, layout))

    def forward(self, solution: Solution) -> Solution:
        layout, S, values = self.problem.layout, solution.S, self._rows.apply(solution.X)
        y = -self.original.sign * self.curvature[self.original.layout.dimension :] * values
        X, Z = extended(solution.X, layout, values), extended(solution.Z, layout)
        return Solution(X, np.append(solution.y, y), Z, solution.v, S and extended(S, layout))


def _separated(form: QuadraticForm) -> tuple[Array, Rows]:
    """The curvature of the old entries and then the new ones, and the rows that give those."""
    layout, (diagonal, F) = form.layout, form.squares
    curvature = diagonal / layout.multiplicity()
    is_first = np.diff(layout.group_of_index, prepend=-1) > 0
    is_first &= ~layout.is_psd[layout.block_of_index]
    is_first[layout.index_offsets[:-1]] = True
    starts = layout.diagonal[is_first]
    least = np.minimum.reduceat(curvature, starts)
    least = np.repeat(least, np.diff(starts, append=layout.dimension))
    uneven = np.flatnonzero(curvature > (1 + 1e-14) * least)
    excess = np.sqrt((curvature - least)[uneven] * layout.multiplicity(uneven))
    picks = sp.csr_array((excess, uneven, np.arange(len(uneven) + 1)), (len(uneven), len(least)))
    F = sp.vstack([picks, F], format="csr")
    F.data = F.data / layout.multiplicity(F.indices)
    F.sort_indices()
    rows = Rows(layout, F)
    return np.append(least, rows.norms() ** 2), rows.scaled(1 / rows.norms())


def _widened(rows: Rows, layout: Layout) -> Rows:
    old = rows.matrix
    matrix = sp.csr_array((old.data, old.indices, old.indptr), (len(rows), layout.dimension))
    return Rows(layout, matrix, rows.terms)


def unbounded_beyond(bounds: tuple[Array, Array], count: int) -> tuple[Array, Array]:
    """Entry bounds for `count` more entries."""
    absent = np.full(count, np.inf)
    return np.append(bounds[0], -absent), np.append(bounds[1], absent)


def truncated(point: Point, layout: Layout) -> Point:
    """The point without the blocks that follow those of the layout."""
    if point.index is None:
        return replace(point, layout=layout, values=point.values[: layout.dimension])
    end = np.searchsorted(point.index, layout.dimension)
    return Point(layout, point.values[:end], point.index[:end], point.terms)


def extended(point: Point, layout: Layout, tail: Array | None = None) -> Point:
    """The point in a layout with one more block, which holds `tail` or zeros."""
    added = np.arange(point.layout.dimension, layout.dimension)
    if not len(added):
        return point
    values = np.append(point.values, np.zeros(len(added)) if tail is None else tail)
    index = None if point.index is None else np.append(point.index, added)
    return Point(layout, values, index, point.terms)
