"""Whether a solution is optimal: each row, bound and block at its own scale, and the objective.

Norms over the whole problem would let one large number excuse every other row. Here a miss is
held to `tol` times the terms that add up to its row. Since a solution can make those terms as
large as it likes, they count for at most REACH times the row's own data.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sdpframe.data import Array, Point, Problem, Rows, Solution, Term
from sdpframe.judges.convexity import require_convex
from sdpframe.judges.errors import Assessment, Evidence, objective_size
from sdpframe.judges.precise import evidence_of
from sdpframe.judges.reach import Reach
from sdpframe.judges.scales import Scales, index_sizes
from sdpframe.settings import Settings
from sdpframe.support import check_time

# A smaller reach is stricter with rows whose terms cancel, and asks more digits of the method.
REACH = 100.0
# In units of the gap's tolerance: how far each residual may move the objective, how far it could
# if its signs fell at random, and how far a block outside its cone could.
DRIFT, SPREAD, OVERHANG = 2.0, 3.0, 5.0
# A right-hand side below this share of what a 0 may be missed by is noise, and counts as 0.
NOISE = 0.05
# The share of a block's norm that its eigenvalues lose to rounding.
ROUNDING = 1e-15
# A residual of low rank is written out, where a bound on its entries fails, up to this many.
MOST_ENTRIES = 3e7
CHEAP = 5000  # up to this many entries, the eigenvalues of C cost next to nothing
BATCH = 1 << 20  # entries of the dual equation that are looked at together

Both = tuple[Array, Array]  # for the blocks of X, and of Z


class Fault(NamedTuple):
    ratio: float  # of a miss to what is allowed
    words: str | Callable[[], str]  # naming a model's constraint can take longer than judging it
    is_hidden: bool = False  # from the residuals, so that iterating on may never mend it

    @property
    def text(self) -> str:
        return self.words if isinstance(self.words, str) else self.words()


class Verdict(NamedTuple):
    assessment: Assessment
    distance: float  # the largest ratio of an error to its tolerance: 1 or less is optimal
    faults: list[Fault]  # all that misses its tolerance, or the worst of each kind; worst first

    @property
    def is_in_doubt(self) -> bool:
        """Whether the residuals are small, and yet the objective is not to be believed."""
        return bool(self.faults) and all(fault.is_hidden for fault in self.faults)

    def with_faults(self, more: list[Fault]) -> "Verdict":
        distance = max([self.distance, *(fault.ratio for fault in more)])
        return Verdict(self.assessment, distance, _worst_first(self.faults + more))


class Judge:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings, self._tol = problem, settings, settings.tol
        self._names = problem.names

    @cached_property
    def _scales(self) -> Scales:
        return Scales(self._problem)

    @cached_property
    def _reach(self) -> Reach:
        return Reach(self._problem, self._scales, self._tol)

    def require_convex(self) -> None:
        if self._problem.quadratic:
            require_convex(self._problem, self._scales.x_longest, max(self._tol, Settings.tol))

    def verdict(self, solution: Solution, *, hasty: bool = False) -> Verdict:
        """With `gap_tol=inf`, the paper's test alone: norms over the whole problem.

        A `hasty` one that has found a fault leaves out the cones, which cost the most.
        """
        evidence, faults = evidence_of(self._problem, solution), []
        if self._problem.log_det and math.isinf(evidence.objective):
            outside, faults = evidence.outside(self._tol), [Fault(math.inf, "log det X is −∞")]
        elif self._settings.gap_tolerance == math.inf:
            outside = evidence.outside(self._tol)
        else:
            size = objective_size(evidence.objective, evidence.dual_objective, self._problem.offset)
            room = self._settings.gap_tolerance * (1 + size)
            for check in (self._rows, self._entry_bounds, self._dual_entries):
                check_time()
                faults += check(evidence)
            faults += self._objective(evidence, room)
            faults += [] if hasty and faults else self._far_gains(evidence, room)
            outside = (np.zeros(1),) * 2
            if not (hasty and faults):
                rooms = self._cone_rooms(evidence, room)
                outside = evidence.outside(self._tol, rooms)
                faults += self._cones(evidence, outside, rooms)
        assessment = evidence.assessment(*outside)
        distance = max([assessment.errors.distance(self._settings), *(f.ratio for f in faults)])
        return Verdict(assessment, distance, _worst_first(faults))

    def _cones(self, evidence: Evidence, outside: Both, rooms: Both) -> list[Fault]:
        faults, norms = [], (evidence.x_norms, evidence.z_norms)
        for name, found, own, allowed in zip("XZ", outside, norms, rooms, strict=True):
            # Within a huge matrix, float64 cannot see a small negative eigenvalue.
            unseen = ROUNDING / 10 * evidence.fineness * own * ~self._problem.layout.is_scalar
            misses = np.maximum(found, unseen)
            for k, ratio in _worst(misses, allowed):
                text = f"{self._names.block(k, name)} lies up to {misses[k]:.1e} outside its cone"
                faults.append(Fault(ratio, text))
        return faults

    def _cone_rooms(self, evidence: Evidence, objective: float) -> Both:
        """How far each block may lie outside. Its price is the norm of its partner."""
        scales, roots = self._scales, np.sqrt(self._problem.layout.sizes)

        def room(own: Array, partner: Array, unit: float, least: float) -> Array:
            size = np.minimum(unit + own, REACH * least * roots)
            unseen = ROUNDING * evidence.fineness * own
            with np.errstate(divide="ignore", invalid="ignore"):
                priced = OVERHANG * objective / partner
            return np.asarray(np.fmin(self._tol * size, priced + unseen))

        z_least = scales.z_least if self._problem.layout.dimension <= CHEAP else scales.z_plain
        x, z = evidence.x_norms, evidence.z_norms
        return room(x, z, scales.x_unit, scales.x_least), room(z, x, scales.z_unit, z_least)

    def _rows(self, evidence: Evidence) -> list[Fault]:
        problem, scales, m = self._problem, self._scales, len(self._problem.b)
        misses, sides = np.abs(evidence.misses), np.abs(evidence.sides)
        suspects = np.flatnonzero(~(misses <= self._tol * sides))
        misses, sides, norms = misses[suspects], sides[suspects], scales.norms[suspects]
        floors = scales.x_unit * np.where(norms > 0, np.minimum(norms, 1), 1.0)
        is_left = ~(misses <= self._tol * sides + self._floors(sides, floors))
        if not len(suspects := suspects[is_left]):
            return []
        equalities, others = suspects[suspects < m], suspects[suspects >= m] - m
        rows = problem.A.take(equalities).stacked(problem.B.take(others))
        misses, sides, floors = misses[is_left], sides[is_left], floors[is_left]
        # A row that is only scaled up has no small coefficient, and its floor grows with it.
        floors = np.maximum(floors, scales.x_unit * _least_coefficients(rows))
        terms = _terms(rows, index_sizes(evidence.X))
        sizes = sides + self._floors(sides, floors) / self._tol + terms
        reach = REACH * (sides + floors + scales.norms[suspects] * scales.x_least)
        allowed = self._tol * np.minimum(sizes, reach)
        return _faults(
            misses, allowed, lambda k: f"{self._names.row(int(suspects[k]), m)} is missed"
        )

    def _floors(self, sides: Array, floors: Array) -> Array:
        """What a row may miss whatever its terms. A small right-hand side does not pass for 0."""
        allowed = self._tol * floors
        return np.where(sides > NOISE * allowed, np.minimum(allowed, sides / REACH), allowed)

    def _entry_bounds(self, evidence: Evidence) -> list[Fault]:
        layout, scales, misses = self._problem.layout, self._scales, evidence.entry_misses
        is_suspect = ~(np.abs(misses.values) <= self._tol * scales.x_unit)
        if misses.index is None or not is_suspect.any():
            return []
        index, values = misses.index[is_suspect], misses.values[is_suspect]
        sides = abs(evidence.X.at(index) - values)
        terms = layout.entry_scale(index_sizes(evidence.X), index)
        sizes = np.minimum(sides + scales.x_unit + terms, REACH * (sides + scales.x_least))
        name = partial(self._names.entry, layout)
        return _faults(
            abs(values), self._tol * sizes, lambda k: f"{name(index[k])} passes its bound"
        )

    def _dual_entries(self, evidence: Evidence) -> list[Fault]:
        problem, scales, solution = self._problem, self._scales, evidence.solution
        residual, layout, floor = evidence.residual, problem.layout, self._tol * scales.z_unit
        if evidence.residual_norms.max() <= floor:
            return []
        roots, unseen = index_sizes(solution.Z), 0.0
        if residual.terms:  # their entries are bounded through their diagonal
            terms = [Term(t.block, t.factor, abs(t.weights)) for t in residual.merged().terms]
            diagonal = Point.of_terms(layout, *terms).at(layout.diagonal)
            sizes = np.minimum(scales.z_unit + roots**2, REACH * scales.z_plain)
            unseen = float((diagonal / (self._tol * sizes)).max())
            if unseen > 1 and layout.dimension <= MOST_ENTRIES:
                residual, unseen = Point(layout, residual.packed()), 0.0
        faults = [Fault(unseen, "Z differs from C − 𝒜ᵀy")] * (not unseen <= 1)
        suspects = np.flatnonzero(~(np.abs(residual.values) <= floor))
        # Far from the optimum every entry is a suspect, and the first few settle the matter.
        for start in range(0, len(suspects), BATCH):
            check_time()
            batch = suspects[start : start + BATCH]
            if found := self._dual_faults(evidence, residual, roots, batch):
                return faults + found
        return faults

    def _dual_faults(
        self, evidence: Evidence, residual: Point, roots: Array, suspects: Array
    ) -> list[Fault]:
        problem, scales, layout = self._problem, self._scales, self._problem.layout
        solution, misses = evidence.solution, np.abs(residual.values[suspects])
        index = suspects if residual.index is None else residual.index[suspects]
        costs = np.abs(problem.C.at(index))
        sizes = scales.z_unit + costs + layout.entry_scale(roots, index)
        if not problem.is_linear:
            sizes += np.abs(evidence.gradient.at(index))
            sizes += layout.entry_scale(index_sizes(evidence.gradient), index)
        if (misses > self._tol * sizes).any():
            rows = problem.A.stacked(problem.B)
            weights = np.abs(np.append(solution.y, solution.v))
            sizes += Rows(layout, abs(rows.matrix)).adjoint(weights).at(index)
            sizes += np.abs(solution.S.at(index)) if solution.S else 0.0
        if misses.max() > REACH * self._tol * scales.z_unit:
            # An entry's own cost is no excuse: in a turned basis, one large cost is in them all.
            sizes = np.minimum(sizes, REACH * scales.z_least + REACH * ROUNDING * costs / self._tol)
        name = partial(self._names.dual_equation, layout)
        return _faults(misses, self._tol * sizes, lambda k: f"{name(index[k])} is missed")

    def _objective(self, evidence: Evidence, room: float) -> list[Fault]:
        """The residuals, priced by the other side, move both objectives alike: no gap shows it."""
        solution, layout, bounds = evidence.solution, self._problem.layout, evidence.entry_misses
        prices = np.append(solution.y, solution.v) * evidence.misses
        if solution.S is not None and bounds.index is not None:
            S = solution.S.at(bounds.index) * layout.multiplicity(bounds.index)
            prices = np.append(prices, S * bounds.values)
        blocks = evidence.x_norms * evidence.residual_norms
        if layout.is_scalar.any():
            index = layout.box.positions
            products = evidence.X.at(index) * evidence.residual.at(index)
            blocks = np.append(blocks[~layout.is_scalar], products)
        drift = max(abs(float(prices.sum())), abs(evidence.X.dot(evidence.residual)))
        of_rows = float(np.abs(prices).sum()) / math.sqrt(len(prices) or 1)
        spread = max(of_rows, float(np.abs(blocks).sum()) / math.sqrt(layout.dimension))
        doubt = max(drift / DRIFT, spread / SPREAD, evidence.gap)
        return [Fault(doubt / room, f"the objective is in doubt by {doubt:.1e}")] * (doubt > room)

    def _far_gains(self, evidence: Evidence, room: float) -> list[Fault]:
        ratio, position = self._reach.worst(evidence, room)
        if not ratio > 1:
            return []
        name = self._names.variable(self._problem.layout, position)
        return [Fault(ratio, f"the objective would gain from a long move of {name}", True)]


def _faults(misses: Array, allowed: Array, what: Callable[[int], str]) -> list[Fault]:
    def words(k: int, miss: float) -> str:
        return f"{what(k)} by {miss:.1e}"

    return [Fault(ratio, partial(words, k, misses[k])) for k, ratio in _worst(misses, allowed)]


def _worst_first(faults: list[Fault]) -> list[Fault]:
    return sorted(faults, key=lambda fault: fault.ratio, reverse=True)


def _worst(misses: Array, allowed: Array, count: int = 3) -> list[tuple[int, float]]:
    """The places that miss by the largest ratios above 1."""
    if (misses <= allowed).all():
        return []
    ratios = np.nan_to_num(np.where(misses == 0, 0.0, misses / allowed), nan=np.inf, posinf=np.inf)
    failing = np.flatnonzero(ratios > 1)
    return [(int(k), float(ratios[k])) for k in failing[np.argsort(-ratios[failing])[:count]]]


def _terms(rows: Rows, roots: Array) -> Array:
    """For each row, the most that the sizes of its terms can add up to."""
    layout, index = rows.layout, rows.matrix.indices
    sizes = np.abs(rows.matrix.data) * layout.multiplicity(index) * layout.entry_scale(roots, index)
    totals = np.bincount(rows.row_of_entries(), sizes, len(rows)).astype(float)
    for row, term in rows.terms:
        own = roots[layout.indices_in(term.block)]
        totals[row] += (own @ np.abs(term.factor)) ** 2 @ np.abs(term.weights)
    return totals


def _least_coefficients(rows: Rows) -> Array:
    least = np.full(len(rows), np.inf)
    np.minimum.at(least, rows.row_of_entries(), np.abs(rows.matrix.data))
    return np.where(least < np.inf, least, rows.norms())
