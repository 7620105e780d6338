from dataclasses import dataclass, replace

import numpy as np
import sdpframe
from sdpframe.api import Reduced, Stateless
from sdpframe.cones import PSD, Layout, Nonnegative
from sdpframe.data import Point, Rows


class DiagonalBlocks(Stateless):
    """Turns each PSD block with only diagonal data into nonnegative numbers."""

    priority = 15

    def apply(self, problem):
        if len(problem.B) or problem.entry_bounds or problem.A.terms:
            return None
        layout, A, C = problem.layout, problem.A.matrix, problem.C.packed()
        block, i, j = layout.locate(np.append(A.indices, np.flatnonzero(C)))
        is_diagonal = layout.is_psd.copy()
        is_diagonal[block[i != j]] = False
        if not is_diagonal.any():
            return None

        pairs = zip(layout.cones, is_diagonal, strict=True)
        new = Layout(Nonnegative(cone.size) if flat else cone for cone, flat in pairs)
        block, i, j = layout.locate(np.arange(layout.dimension))
        kept = np.flatnonzero((i == j) | ~is_diagonal[block])
        smaller = problem.restated(
            C=Point(new, C[kept]), A=Rows(new, A[:, kept]), B=Rows.empty(new)
        )
        return FewerEntries(smaller, layout, kept)


@dataclass(eq=False)
class FewerEntries(Reduced):
    layout: Layout  # that of the original problem
    kept: np.ndarray

    def backward(self, solution):
        X, Z = (Point(self.layout, M.packed(), self.kept) for M in (solution.X, solution.Z))
        return replace(solution, X=X, Z=Z)

    def forward(self, solution):
        X, Z = (Point(self.problem.layout, M.at(self.kept)) for M in (solution.X, solution.Z))
        return replace(solution, X=X, Z=Z)


from sdpframe.testing import check_part

C = [np.diag([3.0, -1.0, 2.0]), np.array([[0.0, 2.0], [2.0, 0.0]])]
problem = sdpframe.Problem(C, [[np.eye(3)], [np.eye(2)]], [1], cones=[PSD(3), PSD(2)])
check_part("reduction", DiagonalBlocks, problem=problem)


result = sdpframe.solve(problem, presolve=[DiagonalBlocks])
assert result.reductions == ["DiagonalBlocks"] and result.X[0].shape == (3, 3)
assert abs(result.objective + 2) < 1e-4


class Plugin:
    @sdpframe.hookimpl
    def sdpframe_reductions(self):
        return {"diagonal-blocks": DiagonalBlocks}


assert "diagonal-blocks" in sdpframe.solve(problem, plugins=[Plugin()]).reductions
