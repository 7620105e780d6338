"""When the method pays, and its path from a start to a solution or a ray."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
from numpy.linalg import norm

from sdpframe.api import Context, InputError, Model
from sdpframe.data import PrimalDual, Solution

from .cone_table import ROWS_OF
from .path import advance, begin
from .plan import LONG, Plan, cheap_plan, dense_plan
from .state import CompactState, ModelsDual

# A solve that has not ended after this many iterations is better left to another method.
MOST_ITERATIONS = 60
# A warm start is mixed with the central point in proportion to its error, within these shares.
CENTRAL_SHARES = 0.005, 0.9
# A start with a larger relative error than this takes more iterations than none.
MOST_MISS = 0.25
# The point is offered as a ray once κ/τ has grown by the first factor, and again after each second
# one. Each offer costs as much as a small solve, so the path ends at the third factor.
RAY_GROWTH, RAY_INTERVAL, FARTHEST = 1e5, 100.0, 1e10
# A model that is no program is solved through its dual, up to these sizes.
MOST_ENTRIES, MOST_ROWS = 500, 80

_plans: WeakKeyDictionary[Model, Plan | None] = WeakKeyDictionary()


def _can_run(model: Model) -> bool:
    if program := model.program:
        return len(program.h) > 0 and all(type(cone) in ROWS_OF for cone in program.cones)
    cones = (cone for cone in model.layout.cones if cone.interval is None)
    is_plain = all(c.is_self_dual and (c.is_matrix or type(c) in ROWS_OF) for c in cones)
    return is_plain and len(model.b) > 0 and model.is_linear and not model.entry_bounds


def suits(model: Model) -> bool:
    """Whether it is likely to be done before another method would be."""
    if model.program:
        _plans[model] = cheap_plan(model.program) if _can_run(model) else None
        return bool(_plans[model])
    rows = model.equalities + np.isfinite(model.slack_bounds).sum()
    is_small = model.layout.dimension - len(model.slack_positions) <= MOST_ENTRIES
    return bool(is_small and rows <= MOST_ROWS and not model.is_reduced and _can_run(model))


class Compact:
    def __init__(self, context: Context) -> None:
        self._model = context.model
        if not (_plans.get(self._model) or _can_run(self._model)):
            raise InputError(
                "The step 'compact' needs constraints, a linear objective, no entry bounds, and "
                "only PSD, second-order, nonnegative and free blocks. Use 'interior-point'."
            )

    def start(self, solution: Solution | None) -> CompactState:
        model = self._model
        state = CompactState(model, None if model.program else ModelsDual(model))
        plan, miss = _plans.get(model) or dense_plan(state.program), np.inf
        if solution and model.program:
            state.point = model.program.point(solution, 1.0)
            r, (_, _, b_norm, c_norm) = state.residuals(), model.units
            p, d = r.objective, r.dual_objective
            gap = abs(p - d) / (1 + abs(p) + abs(d))
            miss = max(float(norm(r.primal)) / (1 + b_norm), r.dual / (1 + c_norm), gap)
        else:
            state.point = PrimalDual(*map(np.zeros_like, (plan.program.c, *[plan.program.h] * 2)))
        starts = [state.point, None] if miss < MOST_MISS else [None]
        self._points = (point for first in starts for point in _path(plan, first, miss))
        return state

    def improve(self, state: CompactState) -> None:
        found = next(self._points, None)
        state.point, state.is_ray = found or (state.point, False)
        state.stalled = not found


def _path(plan: Plan, start: PrimalDual | None, miss: float) -> Iterator[tuple[PrimalDual, bool]]:
    """The iterates for as long as they advance, each with whether it looks like a ray."""
    program, (table, exponents, _, memory, degree) = plan.program, plan.cones
    (m, n), zero, order, count = program.G.shape, program.zero, plan.order, len(plan.signs)
    weights, added = np.ones(n + count), -np.ones(n + count)
    of_zeros = weights[n + count - zero :]
    point = begin(program.arrays, plan.cones, weights[:n], of_zeros)
    is_short = order is None or np.diff(plan.firsts[: zero + 1]) <= LONG
    added[n + count - zero :] = of_zeros * is_short
    if start:
        known = np.concatenate([start.x if order is None else start.x[order], start.s, start.z])
        point[:-2] += (1 - np.clip(miss, *CENTRAL_SHARES)) * (known - point[:-2])
        point[-1] = point[n : n + m] @ point[n + m : -2] / max(degree, 1) or point[-1]
    matrix = np.empty((n, plan.width)), np.empty((n + count, count))
    system = *matrix, np.append(np.ones(n), plan.signs), weights, added
    blocks = table, exponents, np.empty(memory), degree
    work = blocks, (plan.pieces, plan.firsts, plan.runs), system
    first, far, place = point[-1], RAY_GROWTH, slice(n) if order is None else np.argsort(order)
    for _ in range(MOST_ITERATIONS):
        if far > FARTHEST or not advance(program.arrays, *work, zero, point):
            return
        scaled, is_ray = point[:-2] / point[-2], bool(point[-1] > far * first * point[-2])
        far *= RAY_INTERVAL if is_ray else 1
        yield PrimalDual(scaled[place], scaled[n : n + m], scaled[n + m :]), is_ray
