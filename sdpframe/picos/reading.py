"""A PICOS problem as a `ConicProgram`, and the multipliers as PICOS's dual values."""

from itertools import accumulate
from typing import Any, NamedTuple

import cvxopt
import numpy as np
import scipy.sparse as sp

from picos import BinaryVariable, IntegerVariable, constraints as kinds
from sdpframe.cones import PSD, Cone, Exponential, Nonnegative, SecondOrder
from sdpframe.data import Array, ConicProgram, Sparse
from sdpframe.picos import entropies
from sdpframe.translation.names import ModelNames
from sdpframe.translation.stating import folding, stated

ZERO, NONNEGATIVE, SECOND_ORDER, MATRIX, EXPONENTIAL, ENTROPY = range(6)


class _Part(NamedTuple):
    """Our rows are `fold` times the expressions, and PICOS's dual value is z times `fold`."""

    kind: int
    constraint: Any
    expressions: list[Any]
    fold: Sparse
    cone: Any = None  # where the kind does not tell it


class Reading:
    def __init__(self, problem: Any) -> None:
        variables = list(problem.variables.values())
        ends = list(accumulate((variable.dim for variable in variables), initial=0))
        self.offsets, self._width = dict(zip(variables, ends, strict=False)), ends[-1]
        bounds = filter(None, (variable.bound_constraint for variable in variables))
        real = (c for c in problem.constraints.values() if not isinstance(c, kinds.DummyConstraint))
        self._parts = sorted(map(_part, (*real, *bounds)), key=lambda part: part.kind)
        blocks = [p.fold @ sp.vstack(list(map(self._rows, p.expressions))) for p in self._parts]
        rows = sp.vstack([sp.csr_array((0, self._width + 1)), *blocks], format="csc")
        heights = [[p.fold.shape[0] for p in self._parts if p.kind == kind] for kind in range(5)]
        cones: list[Cone] = [Nonnegative(sum(heights[NONNEGATIVE]))] if heights[NONNEGATIVE] else []
        cones += map(SecondOrder, heights[SECOND_ORDER])
        cones += [PSD(part.constraint.size[0]) for part in self._parts if part.kind == MATRIX]
        cones += [Exponential(len(heights[EXPONENTIAL]))] if heights[EXPONENTIAL] else []
        cones += [part.cone for part in self._parts if part.kind == ENTROPY]
        direction, function = problem.no
        cost = self._rows(function).toarray().ravel() * (-1 if direction == "max" else 1)
        G, h, zero = sp.csc_array(rows[:, :-1]), rows[:, [-1]].toarray().ravel(), sum(heights[ZERO])
        objective = {"offset": float(cost[-1]), "is_negated": direction == "max"}
        program = ConicProgram(G, h, cost[:-1], zero, tuple(cones), **objective)
        places = {id(c): k for k, c in enumerate(problem.constraints.values())}
        owners = [(places.get(id(p.constraint)), str(p.constraint)) for p in self._parts]
        self._ends = np.cumsum([part.fold.shape[0] for part in self._parts], dtype=int)
        marks = (
            [
                first + k
                for v, first in self.offsets.items()
                if type(v) is kind
                for k in range(v.dim)
            ]
            for kind in (IntegerVariable, BinaryVariable)
        )
        self.problem = stated(program, *marks)
        named = [(first, variable.name) for variable, first in self.offsets.items()]
        if self.problem.integers is None:  # the ranges of binary variables would move the rows
            self.problem.names = ModelNames(program, self._ends, owners, named)

    def _rows(self, expression: Any) -> Sparse:
        """The coefficients of each entry, and then its constant."""
        G, h = expression.sparse_matrix_form(varOffsetMap=self.offsets, dense_b=True)
        values, i, j = (np.array(part).ravel() for part in (G.V, G.I, G.J))
        body = sp.csr_array((values, (i, j)), (len(h), self._width), dtype=float)
        return sp.hstack([body, sp.csr_array(np.array(h))], format="csr")

    def guess(self) -> Array:
        """The values that the variables hold."""
        held = (np.ravel(v.internal_value) if v.valued else np.zeros(v.dim) for v in self.offsets)
        return np.concatenate(list(held))

    def duals(self, z: Array) -> dict[Any, Any]:
        return {
            part.constraint: _dual(part, own @ part.fold)
            for part, own in zip(self._parts, np.split(z, self._ends), strict=False)
        }


def _dual(part: _Part, values: Array) -> Any:
    values = entropies.dual_of(values, part.cone) if part.kind == ENTROPY else values
    return cvxopt.matrix(values.tolist(), part.constraint.size)


def _part(constraint: Any) -> _Part:
    if isinstance(constraint, entropies.KINDS):
        cone, expressions, fold = entropies.entropy_of(constraint)
        return _Part(ENTROPY, constraint, expressions, fold, cone)
    if isinstance(constraint, kinds.LMIConstraint):
        places, weights = folding(constraint.size[0])
        fold = sp.csr_array((weights, (places, np.arange(len(places)))))
        return _Part(MATRIX, constraint, [constraint.psd], fold)
    same = sp.eye_array(len(constraint), format="csr")
    if isinstance(constraint, kinds.AffineConstraint):
        if constraint.is_equality():
            return _Part(ZERO, constraint, [constraint.lhs - constraint.rhs], same)
        return _Part(NONNEGATIVE, constraint, [constraint.ge0], same)
    if isinstance(constraint, kinds.SOCConstraint):
        return _Part(SECOND_ORDER, constraint, [constraint.ub, constraint.ne], same)
    if isinstance(constraint, kinds.RSOCConstraint):  # ‖x‖² ≤ ab is ‖(a − b, 2x)‖ ≤ a + b
        fold = sp.csr_array(sp.block_diag([np.array([[1.0, 1], [1, -1]]), 2 * same[2:, 2:]]))
        terms = [constraint.ub1, constraint.ub2, constraint.ne]
        return _Part(SECOND_ORDER, constraint, terms, fold)
    return _Part(EXPONENTIAL, constraint, [constraint.x, constraint.y, constraint.z], same[::-1])
