"""The problem on the algebra's blocks, with one row for each orbit of rows, and the way back."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Reduced, Sparse
from sdpframe.data import Point, Solution
from sdpframe_plugins.reductions.congruence import Congruence
from sdpframe_plugins.reductions.indices import ends_of

from .partition import EntryClasses
from .precheck import leaders_of
from .ranges import RangedConstraints


@dataclass(eq=False)
class OnOrbits(Reduced):
    """Both maps are isometries on the algebra, so errors are the same size on either side."""

    ranges: RangedConstraints
    partition: EntryClasses
    congruence: Congruence
    merge: Sparse  # each new row, as a combination of the old ones

    def _outward(self, point: Point) -> Point:
        packed = self.partition.averaged(self.congruence.outward(point))
        return Point(self.congruence.outer, packed)

    def _inward(self, point: Point) -> Point:
        averaged = Point(point.layout, self.partition.averaged(point.packed()))
        return Point(self.problem.layout, self.congruence.inward(averaged).packed())

    def backward(self, solution: Solution) -> Solution:
        multipliers = self.merge.T @ np.append(solution.y, solution.v)
        X, Z = self._outward(solution.X), self._outward(solution.Z)
        return self.ranges.solution(X, multipliers, Z)

    def forward(self, solution: Solution) -> Solution:
        means = self.merge.copy()
        means.data = 1 / (means.data * np.repeat(*[np.diff(means.indptr)] * 2))
        y, v = np.split(means @ self.ranges.multipliers(solution), [len(self.problem.b)])
        return Solution(self._inward(solution.X), y, self._inward(solution.Z), v)


def on_orbits(
    ranges: RangedConstraints, partition: EntryClasses, congruence: Congruence
) -> Reduced:
    """A new row is the sum of its orbit over the root of its size, in its first member's units."""
    problem, orbit, leaders = ranges.problem, np.abs(partition.rows), leaders_of(partition.rows)
    members = np.argsort(orbit, kind="stable")[np.count_nonzero(orbit == 0) :]
    sizes = np.bincount(orbit, minlength=1)[1:]
    shares = np.repeat(ranges.scales[leaders] / np.sqrt(sizes), sizes)
    shares *= np.sign(partition.rows[members]) / ranges.scales[members]
    firsts = np.append(0, np.cumsum(sizes))
    merge = sp.csr_array((shares, members, firsts), (len(sizes), len(orbit)))

    old = ranges.rows.take(members).scaled(shares).matrix
    starts = old.indptr[firsts].astype(np.int64)
    rows = congruence.rows(starts, ends_of(problem.layout, old.indices), old.data)
    lower, upper = (side[leaders] * np.sqrt(sizes) for side in (ranges.lower, ranges.upper))
    m = int(np.searchsorted(leaders, len(problem.b)))
    A, B = rows.take(np.arange(m)), rows.take(np.arange(m, len(rows)))
    sides = {"b": lower[:m], "lower": lower[m:], "upper": upper[m:], "entry_bounds": None}
    reduced = problem.restated(C=_compact(congruence.inward(problem.C)), A=A, B=B, **sides)
    return OnOrbits(reduced, ranges, partition, congruence, merge)


def _compact(point: Point) -> Point:
    is_dense = 2 * len(point.values) > point.layout.dimension
    return Point(point.layout, point.packed()) if is_dense else point
