"""Two problems solved as one: X is taken from the first, and the multipliers from the second.

After several steps of facial reduction, lifting the other side would take multiples that float64
cannot hold. Yet such a problem is the kind on which a tiny residual hides a wrong value. So each
side is solved on its own face, where it is exact. The gap then closes only at the true value.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Reduced
from sdpframe.cones import Layout
from sdpframe.data import Point, Problem, Rows, Solution, Term

from .chain import Chain, ChainedFaces

# The original problem's own solution stands if its value is within so many tolerances of the true
# one. With none, the pair would cost the verdict wherever the other side's optimum is not attained.
LEEWAY = 30.0


@dataclass(eq=False)
class PairedFaces(Reduced):
    halves: tuple[Problem, Problem]
    chains: tuple[Chain, Chain]
    tol: float

    def _split(self, solution: Solution) -> list[Solution]:
        first = self.halves[0]
        X, Z = (np.split(p.packed(), [first.layout.dimension]) for p in (solution.X, solution.Z))
        y, v = np.split(solution.y, [len(first.b)]), np.split(solution.v, [len(first.B)])
        layouts = enumerate(half.layout for half in self.halves)
        return [Solution(Point(own, X[k]), y[k], Point(own, Z[k]), v[k]) for k, own in layouts]

    def backward(self, solution: Solution) -> Solution:
        parts = self._split(solution)
        value, bound = self.halves[0].C.dot(parts[0].X), self.halves[1].slack(parts[1])[1]
        gap = abs(value - bound) / (1 + abs(value) + abs(bound))
        if self.tol / 2 < gap < LEEWAY * self.tol and not all(self.chains):
            return parts[0] if self.chains[1] else parts[1]
        return self.backward_ray(solution)

    def backward_ray(self, ray: Solution) -> Solution:
        first, second = self._split(ray)
        crossed = replace(second, X=first.X)
        for step in reversed([*self.chains[0], *self.chains[1]]):
            crossed = step.restored(crossed)
        return crossed

    def forward(self, solution: Solution) -> Solution:
        starts = [
            ChainedFaces.of(own).forward(solution) if own else solution for own in self.chains
        ]
        (first, second), layout = starts, self.problem.layout
        X = Point(layout, np.append(first.X.packed(), second.X.packed()))
        Z = Point(layout, np.append(first.Z.packed(), second.Z.packed()))
        return Solution(X, np.append(first.y, second.y), Z, np.append(first.v, second.v))


def pair_of(problem: Problem, primal: Chain, dual: Chain, tol: float) -> PairedFaces:
    first, second = (chain[-1].problem if chain else problem for chain in (primal, dual))
    layout = Layout(first.cones + second.cones)

    def shifted(term: Term) -> Term:
        return replace(term, block=term.block + len(first.cones))

    def beside(left: Rows, right: Rows) -> Rows:
        terms = left.terms + tuple((len(left) + row, shifted(term)) for row, term in right.terms)
        return Rows(layout, sp.block_diag([left.matrix, right.matrix], format="csr"), terms)

    costs = np.append(*(replace(half.C, terms=()).packed() for half in (first, second)))
    terms = first.C.terms + tuple(map(shifted, second.C.terms))
    C = Point(layout, costs[costs != 0], np.flatnonzero(costs), terms)
    A, B = beside(first.A, second.A), beside(first.B, second.B)
    sides = {k: np.append(getattr(first, k), getattr(second, k)) for k in ("b", "lower", "upper")}
    both = problem.restated(C=C, A=A, B=B, offset=2 * problem.offset, **sides)
    return PairedFaces(both, (first, second), (primal, dual), tol, keeps_invariants=False)
