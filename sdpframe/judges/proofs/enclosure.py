"""The ends of an enclosure of the optimum, each the value of a point that is proven feasible."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sdpframe.data import Array, Point, Problem, Solution, Statement, Status, statement_of
from sdpframe.data.statements import can_state, has_plain_dual
from sdpframe.judges.confirmation.audit import Audit
from sdpframe.judges.confirmation.descent import Descent, Outcome
from sdpframe.judges.proofs.combinations import Solve
from sdpframe.judges.proofs.feasibility import Side
from sdpframe.linalg.rounding import NoProof, above
from sdpframe.settings import ANY_GAP, Settings
from sdpframe.support import TooLarge

# The relative width that a small problem's path is followed to, by the limbs of its solution.
WIDTHS = 1e-7, 1e-15
# A problem with more entries gets no proven point, and one with more rows no solve for its centre.
MOST_ENTRIES, MOST_ROWS = 1e6, 3000
# The shares of a central point that are mixed into the solution, until that is inside the cones.
SHARES = np.append(0, np.geomspace(1e-12, 1, 41))


def feasible_value(
    problem: Problem, solution: Solution, solve: Solve, *, dual: bool
) -> float | None:
    """A value that the problem as its user stated it provably reaches, or that its dual does."""
    entries = problem.layout.dimension + problem.A.matrix.nnz
    if entries > MOST_ENTRIES or not (can_state(problem) and has_plain_dual(problem)):
        return None
    if problem.names.no_bound or not _is_exact_when_written_out(problem):
        return None
    statement, is_small = statement_of(problem), bool(Audit(problem, Settings()).whole)
    of_z, program = (statement.is_dual != problem.is_dual) != dual, statement.program
    side, values = Side(program, of_z=of_z), [math.inf]
    with suppress(NoProof, TooLarge), np.errstate(all="ignore"):
        points = _of_the_path(statement, solution, of_z) if is_small else iter(())
        values.append(next(filter(math.isfinite, map(side.value_near, points)), math.inf))
        if math.isinf(values[-1]) and not dual:
            values.append(side.value_near(_mixed(statement, side, solution, solve, of_z)))
    if math.isinf(value := min(values)):
        return None
    sign = -1.0 if of_z else 1.0
    return program.sign * sign * float(above(value + sign * program.offset))


def _is_exact_when_written_out(problem: Problem) -> bool:
    """Factors of small whole numbers, in rows that have nothing else but such."""
    rows = [own.row(k) for own in (problem.A, problem.B) for k in {k for k, _ in own.terms}]
    points = [point for point in (problem.C, *rows) if point.terms]
    parts = [own for p in points for t in p.terms for own in (p.values, t.factor, t.weights)]
    return all(((64 * own) % 1 == 0).all() and (abs(own) <= 64).all() for own in parts)


def _of_the_path(statement: Statement, solution: Solution, of_z: bool) -> Iterator[Array]:
    """Its feasible points on that side, the best first."""
    descent = Descent(statement.program, WIDTHS[bool(solution.tails)])
    if descent.run(2) == Outcome.OPEN and solution.tails:
        descent.run(4)
    for point in map(descent.path.plain, descent.feasible[of_z][::-1]):
        yield point.z if of_z else point.x


def _mixed(statement: Statement, side: Side, solution: Solution, solve: Solve, of_z: bool) -> Array:
    """The solution, with as little of a central point as brings it into the cones."""

    def own(of: Solution) -> Array:
        point = statement.point(of)
        return side.projected(point.z if of_z else point.x)

    given = own(solution)
    for centre in map(own, _central(statement.problem, solution, solve)):
        if side.seems_inside(centre):
            low, high = -1, len(SHARES) - 1
            while high - low > 1:
                middle = (low + high) // 2
                is_inside = side.seems_inside(given + SHARES[middle] * (centre - given))
                low, high = (low, middle) if is_inside else (middle, high)
            return np.asarray(given + min(2 * SHARES[high], 1) * (centre - given))
    return given


def _central(problem: Problem, solution: Solution, solve: Solve) -> Iterator[Solution]:
    """The solution's diagonal, evened out, and then an interior point of the feasible set."""
    layout, X = problem.layout, solution.X
    diagonal = X.at(layout.diagonal)
    means = (np.add.reduceat(diagonal, layout.index_offsets[:-1]) / layout.sizes)[
        layout.block_of_index
    ]
    even = np.where(layout.is_psd[layout.block_of_index], means, diagonal)
    yield replace(solution.head(), X=Point(layout, even, layout.diagonal))
    if len(problem.b) + len(problem.B) <= MOST_ROWS:
        aimless = (
            problem.updated(b=0 * problem.b) if problem.is_dual else problem.without_objective()
        )
        found = solve(aimless, method="interior-point", gap_tol=ANY_GAP, tol=1e-8, max_iter=60)
        yield from [found.solution] * (found.status == Status.OPTIMAL)
