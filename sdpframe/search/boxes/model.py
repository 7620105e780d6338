"""A problem with integer variables as a conic program, and what is left of that in a box."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Restriction
from sdpframe.cones import Cone, Exponential, Nonnegative, Power
from sdpframe.data import Array, ConicProgram, Matrices, PrimalDual, Problem, SlackForm, Solution
from sdpframe.data.statements import can_state, users_statement
from sdpframe.interior.cone_table import ConeTable, table_of
from sdpframe.interior.membership import are_inside, centre_of
from sdpframe.judges.verdict import Judge
from sdpframe.search.boxes.lenience import lenient
from sdpframe.search.boxes.propagation import LENIENCE, Ranges
from sdpframe.search.boxes.substitution import substituted, unchanged
from sdpframe.search.boxes.switches import Switches
from sdpframe.search.whole_numbers import common_divisor
from sdpframe.settings import ANY_GAP, Settings

# A block whose variables are all fixed is in its cone, to this share of its terms.
FIXED_TOLERANCE = 1e-10


class Model:
    """A *point* holds the user's variables, and x those that are left of them.

    The inequalities begin with a row that always holds, and one for each end of each integer.
    """

    def __init__(self, problem: Problem, tol: float) -> None:
        self.problem, self.is_plain, self.tol = problem, can_state(problem), tol
        self._statement = users_statement(self.problem)
        stated, positions = self._statement.program, np.asarray(problem.integers)
        if isinstance(problem, SlackForm) and len(problem.b):
            positions = positions - (problem.layout.dimension - len(stated.c))
        stated.G.eliminate_zeros()
        is_integer = np.isin(np.arange(len(stated.c)), positions)
        self.stated, self.is_stated_integer = stated, is_integer
        self.given = substituted(stated, is_integer) if self.is_plain else unchanged(stated)
        self._is_integer = is_integer[self.given.kept]
        self.integers, self.sign = np.flatnonzero(self._is_integer), stated.sign
        searched = self.given.program
        if self.is_plain:
            searched = lenient(searched, self._is_integer, tol)
        self._ranges = Ranges(searched, self._is_integer)
        self.switches = Switches(searched, self._is_integer)
        self.program = _with_ends(searched, self.integers)
        self.ends = self.program.zero + 1 + np.arange(2 * len(self.integers)).reshape(2, -1)
        self.G, self.sizes = sp.csr_array(self.program.G), abs(sp.csr_array(self.program.G))

    @cached_property
    def transposed(self) -> tuple[sp.csr_array, sp.csr_array, Array]:
        """Gᵀ, the sizes of its entries, and their sum for each variable."""
        return sp.csr_array(self.G.T), sp.csr_array(self.sizes.T), self.sizes.sum(axis=0)

    def point(self, x: Array) -> Array:
        return np.asarray(self.given.T @ x + self.given.t)

    def solution(self, point: Array) -> Solution:
        """The user's, with multipliers of 0."""
        stated = self._statement.program
        s = stated.G @ point + stated.h
        s[: stated.zero] = 0
        return self._statement.solution(PrimalDual(point, s, 0 * s))

    def shown(self, point: Array) -> Any:
        """X, or y where the user stated the dual."""
        held = Matrices()
        held.solution = self.solution(point)
        return held.y if self.problem.is_dual else held.X

    def point_of(self, solution: Any) -> Array:
        """From a result, a `Solution`, or what is `shown`."""
        solution, problem = getattr(solution, "solution", solution), self.problem
        if not isinstance(solution, Solution):
            zero = self.solution(0 * self.stated.c)
            if problem.is_dual:
                solution = replace(zero, y=problem.updated(b=solution).b)
            else:
                solution = replace(zero, X=problem.updated(C=solution).C)
        return np.array(self._statement.point(solution).x)

    def objective(self, x: Array) -> float:
        return -self.score(self.point(x))

    def score(self, point: Array) -> float:
        if not self.is_plain:
            return -self.sign * self.problem.value(self.solution(point).X)
        stated = self._statement.program
        return -float((stated.c + stated.gradient(point)) @ point / 2 + stated.offset)

    @cached_property
    def judge(self) -> Judge:
        """Of feasibility alone, on the user's model."""
        problem = self.problem
        aimless = (
            problem.updated(b=0 * problem.b) if problem.is_dual else problem.without_objective()
        )
        return Judge(aimless, Settings(tol=self.tol, gap_tol=ANY_GAP))

    def allows(self, point: Array) -> bool:
        """What only integers meet must hold to rounding, and all else to the tolerance."""
        values = point[self.given.kept[self.integers]]
        if not np.isfinite(point).all() or (values % 1).any():
            return False
        with np.errstate(all="ignore"):
            is_open = self.restricted(np.array([values, values])) is not None
            return is_open and self.judge.verdict(self.solution(point)).distance <= 1

    def recession(self) -> "Model":
        """The model of the directions along which a solution stays feasible, and linear in cost."""
        given = self.given.program
        G = given.G if given.P is None else sp.vstack([given.P, given.G], "csc")
        zero = given.zero + G.shape[0] - len(given.h)
        cone = SlackForm.of_entries(
            ConicProgram(G, np.zeros(G.shape[0]), given.c, zero, given.cones)
        )
        first = cone.layout.dimension - len(given.c)
        return Model(cone.with_integers(first + self.integers), self.tol)

    @cached_property
    def blocks(self) -> ConeTable:
        return table_of(self.program.zero, self.program.cones)

    def are_inside(self, w: Array, shifts: Array, *, dual: bool) -> Array:
        """For each block of w, once it is moved by its shift towards the centre."""
        moved = w * self.program.frame.root + shifts[self.blocks.of_row] * self._centre
        return are_inside(self.blocks, moved, dual=dual)

    @cached_property
    def _centre(self) -> Array:
        return centre_of(self.blocks)

    def ranges(self, box: Array) -> Array | None:
        """The lower and upper ends of all variables, or None if the box holds no point."""
        ends = np.repeat([[-math.inf], [math.inf]], len(self.program.c), axis=1)
        ends[:, self.integers] = box
        return ends if (box[0] <= box[1]).all() and self._ranges.narrow(*ends) else None

    def restricted(self, box: Array, ends: Array | None = None) -> Restriction | None:
        if ends is None and (ends := self.ranges(box)) is None:
            return None
        whole, box, is_free = self.program, ends[:, self.integers], ends[0] < ends[1]
        fixed, zero, linear = np.where(is_free, 0.0, ends[0]), whole.zero, whole.zero + whole.signed
        h, is_kept = whole.h + self.G @ fixed, self.sizes @ is_free > 0
        terms = np.abs(whole.h) + self.sizes @ np.abs(fixed)
        h[np.abs(h) <= LENIENCE * terms] = 0
        h[self.ends] = -box[0], box[1]
        is_kept[zero:linear] &= ~self._always_hold(box)
        is_kept[self.ends] &= np.isfinite(box)
        is_kept[zero] = True
        if not (self._are_divisible(h, is_free) and self._keeps_blocks(h, terms, is_kept)):
            return None
        rows, columns = np.flatnonzero(is_kept), np.flatnonzero(is_free)
        cones = (c for c, top in zip(whole.cones[1:], self._tops, strict=True) if is_kept[top])
        slope, counts = whole.gradient(fixed), (is_kept[:zero].sum(), is_kept[zero:linear].sum())
        G = _submatrix(whole.G, is_kept, is_free)
        P = None if whole.P is None else whole.P[columns][:, columns]
        offset = whole.offset + float((whole.c + slope) @ fixed) / 2
        rest = int(counts[0]), (Nonnegative(counts[1]), *cones), P, offset
        return Restriction(
            ConicProgram(G, h[rows], slope[columns], *rest), rows, columns, fixed, box
        )

    @cached_property
    def _tops(self) -> list[int]:
        widths = [cone.width for cone in self.program.cones]
        return list((self.program.zero + np.cumsum(widths)[:-1]).tolist())

    @cached_property
    def _of_integers(self) -> tuple[sp.csr_array, Array]:
        """The inequalities' positive and negative parts, and which have only integers."""
        rows = self.G[self.program.zero : self.program.zero + self.program.signed]
        is_pure = abs(rows) @ ~self._is_integer == 0
        is_pure[self.ends - self.program.zero] = False
        own = rows[:, self.integers]
        return sp.hstack([own.multiply(own > 0), own.multiply(own < 0)], "csr"), is_pure

    def _always_hold(self, box: Array) -> Array:
        (parts, is_pure), zero = self._of_integers, self.program.zero
        return np.asarray(
            is_pure & (parts @ box.ravel() + self.program.h[zero:][: len(is_pure)] >= 0)
        )

    @cached_property
    def _whole_equations(self) -> list[tuple[int, Array, Array]]:
        """Those that hold only integers, with whole coefficients that are not all ±1."""
        found, G = [], self.G
        for row in range(self.program.zero):
            columns, values = (
                own[G.indptr[row] : G.indptr[row + 1]] for own in (G.indices, G.data)
            )
            is_whole = self._is_integer[columns].all() and not (values % 1).any()
            if (
                is_whole
                and np.abs(values).max(initial=0) < 2**53
                and (np.abs(values).max(initial=0) > 1 or self.program.h[row] % 1)
            ):
                found.append((row, columns, values.astype(np.int64)))
        return found

    def _are_divisible(self, h: Array, is_free: Array) -> bool:
        for row, columns, values in self._whole_equations:
            share = h[row] / common_divisor(values[is_free[columns]])
            if abs(share - round(share)) > FIXED_TOLERANCE * (1 + abs(share)):
                return False
        return True

    def _keeps_blocks(self, h: Array, terms: Array, is_kept: Array) -> bool:
        """A cone's rows stay together. It is False if one that is fixed lies outside its cone."""
        if not self.is_plain or not self._tops:
            is_kept[self.program.zero + self.program.signed :] = True
            return True
        blocks = self.blocks
        is_moving = np.logical_or.reduceat(is_kept, blocks.table[:, 1])
        is_kept[:] = is_moving[blocks.of_row]
        if is_moving[-len(self._tops) :].all():
            return True
        shifts = FIXED_TOLERANCE * np.maximum.reduceat(terms, blocks.table[:, 1]) + 1e-100
        inside = self.are_inside(h, shifts, dual=False)
        return bool((inside | is_moving)[-len(self._tops) :].all())


def _submatrix(G: sp.csc_array, has_row: Array, has_column: Array) -> sp.csc_array:
    """SciPy's own indexing takes longer than an iteration at a small node."""
    is_kept = has_row[G.indices] & np.repeat(has_column, np.diff(G.indptr))
    starts = np.append(0, np.cumsum(is_kept))[G.indptr][np.append(has_column, True)]
    rows = (np.cumsum(has_row) - 1)[G.indices[is_kept]]
    return sp.csc_array((G.data[is_kept], rows, starts), (has_row.sum(), has_column.sum()))


def _with_ends(program: ConicProgram, integers: Array) -> ConicProgram:
    zero, G, count = program.zero, sp.csr_array(program.G), 1 + 2 * len(integers)
    units = sp.eye_array(len(program.c), format="csr")[integers]
    rows = sp.vstack([G[:zero], sp.csr_array((1, G.shape[1])), units, -units, G[zero:]], "csc")
    h = np.concatenate([program.h[:zero], np.eye(1, count).ravel(), program.h[zero:]])
    cones = [own for cone in program.cones[bool(program.signed) :] for own in _singly(cone)]
    return replace(program, G=rows, h=h, cones=(Nonnegative(count + program.signed), *cones))


def _singly(cone: Cone) -> list[Cone]:
    if isinstance(cone, Power):
        return [Power([exponent]) for exponent in cone.exponents]
    return [Exponential(1)] * cone.size if isinstance(cone, Exponential) else [cone]
