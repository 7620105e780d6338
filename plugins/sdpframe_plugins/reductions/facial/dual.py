"""The problem on a face that holds each feasible Z: some indices of Z are 0, so X is free there."""

from dataclasses import dataclass, replace

import numpy as np

from sdpframe.api import Array, Reduced
from sdpframe.cones import Free
from sdpframe.data import Point, Problem, Rows, Solution
from sdpframe_plugins.reductions.indices import definite_indices, ends_of

from .lifting import least_multiple, margin_for
from .spaces import shrunk


@dataclass(eq=False)
class DualFace(Reduced):
    """X gets so much of `direction` that it is semidefinite on the freed indices too."""

    direction: Point
    anchor: Array  # the one position that is left out, since the direction covers it
    sources: Array  # the original position of each entry
    weights: Array  # 2 for a free number that stands for an entry off the diagonal

    def _spread(self, values: Array) -> Array:
        return np.bincount(self.sources, values, self.direction.layout.dimension)

    def restored(self, solution: Solution) -> Solution:
        """The side that is exact, Z, in the original's shapes. The other is left as it was."""
        Z = self._spread(solution.Z.packed() / self.weights)
        return replace(solution, Z=Point(self.direction.layout, Z))

    def backward(self, solution: Solution) -> Solution:
        margin = margin_for(self.problem, solution, solution.X, solution.Z)
        return self._lifted(solution, margin, 1 + float(np.linalg.norm(self.problem.b)))

    def backward_ray(self, ray: Solution) -> Solution:
        return self._lifted(ray, 0.0, 0.0)

    def _lifted(self, solution: Solution, margin: float, data: float) -> Solution:
        X = self._spread(solution.X.packed())
        X += least_multiple(X, self.direction, solution.X, margin, data) * self.direction.packed()
        return replace(self.restored(solution), X=Point(self.direction.layout, X))

    def forward(self, solution: Solution) -> Solution:
        layout, along = self.problem.layout, self.direction
        surplus = solution.X.at(self.anchor)[0] / along.at(self.anchor)[0]
        X, Z = (solution.X - along.scaled(surplus)).at(self.sources), solution.Z.at(self.sources)
        Z[layout.box.positions[np.isinf(layout.box.lower)]] = 0
        return replace(solution, X=Point(layout, X), Z=Point(layout, Z))


def dual_face(problem: Problem, diagonal: Array) -> DualFace | None:
    layout, moved = problem.layout, np.flatnonzero(diagonal)
    is_freed, everything = definite_indices(layout) & (diagonal > 0), np.arange(layout.dimension)
    is_loose = is_freed[ends_of(layout, everything)].any(axis=1)
    # An entry that no row or cost has stays 0.
    is_used = problem.C.packed() != 0
    is_used[problem.A.matrix.indices] = is_used[problem.B.matrix.indices] = True
    anchor = layout.diagonal[is_freed][:1]
    is_used[anchor] = False
    loose = np.flatnonzero(is_loose & is_used)
    sizes = np.add.reduceat(1 - is_freed, layout.index_offsets[:-1])
    sources = np.append(np.flatnonzero(~is_loose), loose)
    if not len(sources):
        return None
    inner = shrunk(layout, sizes, *([Free(len(loose))] if len(loose) else []))
    weights = layout.multiplicity(sources) / inner.multiplicity()
    place = np.full(len(everything), -1)
    place[sources] = np.arange(len(sources))

    def restated(rows: Rows) -> Rows:
        index = place[rows.matrix.indices]
        row, values = rows.row_of_entries(), rows.matrix.data * weights[index] * (index >= 0)
        return Rows.of_entries(inner, len(rows), row, np.maximum(index, 0), values)

    costs = problem.C.at(sources) * weights
    C = Point(inner, costs[costs != 0], np.flatnonzero(costs))
    reduced = problem.restated(C=C, A=restated(problem.A), B=restated(problem.B))
    direction = Point(layout, diagonal[moved], layout.diagonal[moved])
    return DualFace(reduced, direction, anchor, sources, weights, keeps_invariants=False)
