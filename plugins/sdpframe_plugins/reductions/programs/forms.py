"""The two ways to read a program as a problem in standard form, and the choice between them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Reduced, Stateless
from sdpframe.data import Array, Problem, SlackForm, Solution, Sparse

from . import sparse
from .elimination import Tableau
from .merging import Merged
from .statement import Statement

# Where the PSD blocks are the model's own variables, the dual form must be this many times smaller
# to win: as written, a model tends to have orthogonal rows, which its dual may lack.
PRIMAL_PREFERENCE = 2
# A primal form with so few rows for each variable is taken without a look at the dual one.
FEW_ROWS = 0.02
# After a stall the other form gets a turn, if it has at most this many times the rows. Its Newton
# matrix may be far better conditioned. Only the primal form shows that a log det is unbounded.
COMPARABLE = 3


class Form(Reduced, ABC):
    def __init__(self, program: Merged, tableau: Tableau, *, is_dual: bool) -> None:
        tableau.reduce()
        self.program, self.tableau = program, tableau
        self.statement = Statement(tableau, program, maximize=program.is_negated != is_dual)
        super().__init__(self.statement.problem, is_dual=is_dual, keeps_invariants=False)

    @abstractmethod
    def _parts(self, solution: Solution, ray: bool) -> tuple[Array, Array, Array]:
        """x, the slack in the cones, and z."""

    def backward(self, solution: Solution, ray: bool = False) -> Solution:
        return self.program.given.solution(self.program.backward(*self._parts(solution, ray), ray))

    def backward_ray(self, ray: Solution) -> Solution:
        return self.backward(ray, True)


class PrimalForm(Form):
    """Our X holds the values of the model's cones, and x is solved for where that is cheap."""

    def __init__(self, program: Merged) -> None:
        rows, linear = program.rows, program.linear
        definitions, squared = program.definitions, len(program.squared)
        self._defined, width = definitions.shape
        squares, cost = sparse.selection(program.squared, rows.shape[1]), program.objective[None]
        body = [program.cone_rows(definitions), rows[:linear], squares, sp.csr_array(cost)]
        below = sp.csr_array((linear + squared + 1, width))
        cones = sp.vstack([-definitions, below], format="csr")
        matrix = sp.hstack([cones, sp.vstack(body, format="csr")], format="csr")
        is_equality = np.arange(self._defined + linear) < self._defined + program.zero
        is_free = np.arange(width + rows.shape[1] - 1) >= width
        tableau = Tableau(matrix, is_equality, is_free, program.cones, width)
        super().__init__(program, tableau, is_dual=False)

    def _parts(self, solution: Solution, ray: bool) -> tuple[Array, Array, Array]:
        statement, width = self.statement, self.tableau.width
        v = self.tableau.variables(statement.vector(solution.X), ray=ray)
        linear = statement.multipliers(solution, ray=ray)[self._defined :]
        z = np.append(linear, statement.cone_multipliers(solution, ray=ray))
        return v[width:], v[:width], z

    def forward(self, solution: Solution) -> Solution:
        program, linear = self.program, self.program.linear
        x, s, z = program.forward(program.given.point(solution))
        y = np.append(program.definitions @ z[linear:], z[:linear])
        return self.statement.solution(np.append(s[linear:], x), y)


class DualForm(Form):
    """Our X holds the model's multipliers z, and our y holds its variables.

    The constraints are Gᵀz = c + Pw, where w is a copy of the variables that are squared.
    """

    def __init__(self, program: Merged) -> None:
        (count, n), squared = program.rows.shape, len(program.squared)
        self._order = np.roll(np.arange(count), -program.linear)  # the cones come first
        self._maps, rows = _dual_maps(program), program.rows[self._order]
        rows = self._maps[1].T @ rows if self._maps else rows
        constants = -program.objective
        for weight, order in program.log_dets:  # what is left of the conjugate of −log det
            constants[-1] -= order * weight * (1 - np.log(weight))
        pull = sparse.selection(program.squared, n).T @ program.P
        columns = sp.csr_array(rows.T), sp.csr_array(-pull), sp.csr_array(constants[:, None])
        matrix = sp.hstack(columns, format="csr")
        if squared:
            copies = sp.eye_array(squared, matrix.shape[1], k=count, format="csr")
            matrix = sp.vstack([matrix[:-1], copies, matrix[[-1]]], format="csr")
        is_free = np.append(self._order < program.zero, np.ones(squared, dtype=bool))
        is_equality, width = np.ones(n - 1, dtype=bool), count - program.linear
        tableau = Tableau(matrix, is_equality, is_free, program.cones, width)
        super().__init__(program, tableau, is_dual=True)

    def _parts(self, solution: Solution, ray: bool) -> tuple[Array, Array, Array]:
        statement, maps, linear = self.statement, self._maps, self.program.linear
        z = self.tableau.variables(statement.vector(solution.X), ray=ray)[: len(self._order)]
        s = np.pad(statement.cone_multipliers(solution, ray=ray), (0, linear))
        s, z = (s @ maps[0], maps[1] @ z) if maps else (s, z)
        x = -statement.multipliers(solution, ray=ray)
        return x, s[: self.tableau.width], np.roll(z, linear)

    def forward(self, solution: Solution) -> Solution:
        x, _, z = self.program.forward(self.program.given.point(solution))
        z = self._maps[0] @ z[self._order] if self._maps else z[self._order]
        return self.statement.solution(np.append(z, x[self.program.squared]), -x)


def _dual_maps(program: Merged) -> tuple[Sparse, Sparse] | None:
    """The map from the duals onto the cones, with 1 for each linear row, and its inverse."""
    if not (others := [cone for cone in program.cones if not cone.is_self_dual]):
        return None
    maps = sp.block_diag([cone.dual_map() for cone in others]).tobsr((3, 3))
    inverse = sp.bsr_array((np.linalg.inv(maps.data), maps.indices, maps.indptr))
    before = sp.eye_array(program.rows.shape[0] - program.linear - maps.shape[0])
    after = sp.eye_array(program.linear)
    both = [sp.block_diag([before, T, after], "csr") for T in (maps, inverse)]
    both[1].eliminate_zeros()
    return both[0], both[1]


def _has_dual(program: Merged) -> bool:
    return all(cone.is_self_dual or cone.dual_map() is not None for cone in set(program.cones))


def best_form(program: Merged) -> Form:
    """The cheaper form. One that cannot win, by a count of its rows, is not built."""
    (count, n), squared = program.rows.shape, len(program.squared)
    if not _has_dual(program):
        return PrimalForm(program)
    # Each variable removes one of the primal form's rows at best, and so does each pairing.
    if (count - program.linear) / 3 - n > PRIMAL_PREFERENCE * (n + program.zero + squared):
        return DualForm(program)
    entries, primal = program.matrix_variable_entries, PrimalForm(program)
    preference = PRIMAL_PREFERENCE if entries else 1
    least = max(preference * (n - 1 - program.zero - squared), FEW_ROWS * n)
    if entries == n - 1 or primal.statement.cost <= least:
        return primal
    dual = DualForm(program)
    return dual if preference * dual.statement.cost < primal.statement.cost else primal


class StandardForms(Stateless):
    """Dualises where that pays, and eliminates the free variables that are cheap to."""

    priority, restates, takes_any_objective = 4, True, True
    _last: Problem | None = None
    _other: Callable[[Merged], Form] | None = None  # once the first choice has stalled

    def apply(self, problem: Problem) -> Reduced | None:
        if not isinstance(problem, SlackForm):
            return None
        program, last = Merged(problem.program), self._last
        form = self._other(program) if self._other else best_form(program)
        (count, n), other = program.rows.shape, PrimalForm if form.is_dual else DualForm
        rows = count - (n - 1) if form.is_dual else n - 1 - program.zero
        is_near = rows <= COMPARABLE * (len(form.problem.b) + len(form.problem.B))
        if is_near and not (self._other or program.log_dets) and _has_dual(program):
            form.withdraw = partial(setattr, self, "_other", other)
        if last and _has_same_rows(last, form.problem):  # so that the set-up is kept
            C = replace(form.problem.C, layout=last.layout)
            form.problem = form.problem.restated(C=C, A=last.A, B=last.B)
        self._last = form.problem
        return form


def _has_same_rows(first: Problem, second: Problem) -> bool:
    def arrays(problem: Problem) -> list[Any]:
        matrices = problem.A.matrix, problem.B.matrix
        rows = [part for M in matrices for part in (M.indptr, M.indices, M.data)]
        return [*rows, problem.lower, problem.upper, *(problem.entry_bounds or ((), ()))]

    return first.cones == second.cones and all(map(np.array_equal, arrays(first), arrays(second)))
