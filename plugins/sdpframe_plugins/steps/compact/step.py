"""When the method pays, and its path from a start to a solution or a ray."""

from collections.abc import Callable, Iterator
from weakref import WeakKeyDictionary

import numpy as np

from sdpframe.api import ROWS_OF, Context, InputError, Model, Path, Plan, cheap_plan, quickest_plan
from sdpframe.data import Solution, slack_point

from .state import CompactState, ModelsDual

# A solve that has not ended after this many iterations for each limb of its numbers is better left
# to another method.
MOST_ITERATIONS = 60
# A warm start is mixed with the central point in proportion to its error, within these shares.
CENTRAL_SHARES = 0.005, 0.9
# A start with a larger relative error than this takes more iterations than none.
MOST_MISS = 0.25
# The point is offered as a ray once κ/τ has grown by the first factor, and again after each second
# one. Each offer costs as much as a small solve, so the path ends at the third factor.
RAY_GROWTH, RAY_INTERVAL, FARTHEST = 1e5, 100.0, 1e10
# Where more digits are asked for, each limb serves for this much depth, or to this multiple of tol.
ROUGH_DEPTH, HEAD_START = 1e-9, 1e4
# The widest numbers go on past their rounding, until so many steps have not halved the error.
IDLE = 6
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
        self._model, self._limbs = context.model, context.settings.limbs
        self._tol = min(context.settings.tol, context.settings.gap_tolerance)
        if not (_plans.get(self._model) or _can_run(self._model)):
            raise InputError(
                "The step 'compact' needs constraints, a linear objective, no entry bounds, and "
                "only PSD, second-order, nonnegative and free blocks. Use 'interior-point'."
            )

    def start(self, solution: Solution | None) -> CompactState:
        model = self._model
        dual = None if model.program else ModelsDual(model)
        program = dual.program if dual else model.program
        assert program
        state = CompactState(model, dual, _plans.get(model) or quickest_plan(program))
        if self._limbs > 1:
            self._rays = _precise_steps(state.path, self._limbs, self._tol)
        else:
            self._rays = _attempts(state.path, model, solution)
        return state

    def improve(self, state: CompactState) -> None:
        found = next(self._rays, None)
        state.is_ray, state.stalled = bool(found), found is None


def _attempts(path: Path, model: Model, solution: Solution | None) -> Iterator[bool]:
    """From the solution if that is near, and then from the centre."""
    if solution and model.program:
        start, (_, _, b_norm, c_norm) = slack_point(model.program, solution, 1.0), model.units
        path.start_near(start, 0.0)
        found = path.measures
        gap = found.gap / (1 + abs(found.objective) + abs(found.dual_objective))
        miss = max(found.primal / (1 + b_norm), found.dual / (1 + c_norm), gap)
        if miss < MOST_MISS:
            path.start_near(start, float(np.clip(miss, *CENTRAL_SHARES)))
            yield from _steps(path, path.advance, 1)
        path.start_near(start, 1.0)
    yield from _steps(path, path.advance, 1)


def _precise_steps(path: Path, limbs: int, tol: float) -> Iterator[bool]:
    """The first iterations need no more than float64, and the last may need all limbs."""
    rough: list[float] = []  # the errors at steps that rounding has spoilt, for want of more limbs

    def advance() -> bool:
        found = path.measures
        error = max(path.depth, found.complementarity / (1 + abs(found.objective)))
        while path.limbs < limbs and path.depth < max(ROUGH_DEPTH**path.limbs, HEAD_START * tol):
            path.widen(2 * path.limbs)
        if not rough and path.advance_soundly(4 if error > tol / HEAD_START else limbs):
            return True
        rough.append(error)
        gains = len(rough) <= IDLE or 2 * error < rough[-IDLE]
        return error > tol / HEAD_START and gains and path.advance()

    return _steps(path, advance, 4)


def _steps(path: Path, advance: Callable[[], bool], limbs: int) -> Iterator[bool]:
    """For as long as the path advances, whether its point looks like a ray."""
    far, first = RAY_GROWTH, path.kappa
    for _ in range(MOST_ITERATIONS * limbs):
        if far > FARTHEST**limbs or not advance():
            return
        is_ray = path.kappa > far * first * path.tau
        far *= RAY_INTERVAL if is_ray else 1
        yield is_ray
