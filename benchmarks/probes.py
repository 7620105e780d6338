"""Pieces of real solves, each timed beside the model that prices it."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import sdpframe
from benchmarks.timing import best_of, timed
from sdpframe.api import costs
from sdpframe.linalg import SparseCholesky, workers
from sdpframe_plugins.methods.costs import dense_cost
from sdpframe_plugins.reductions.sparsity import merging
from sdpframe_plugins.steps.compact.step import Compact
from sdpframe_plugins.steps.interior_point import iterative_newton
from sdpframe_plugins.steps.interior_point.barriers import Barriers
from sdpframe_plugins.steps.interior_point.cost import ITERATIONS, Workload, estimated_seconds
from sdpframe_plugins.steps.interior_point.direction import Moves
from sdpframe_plugins.steps.interior_point.schur import Schur
from sdpframe_plugins.steps.interior_point.step import InteriorPoint, direction_seconds
from sdpframe_plugins.steps.linearised import Linearised
from sdpframe_plugins.steps.primal_factor.step import PrimalFactor
from sdpframe_plugins.steps.staircase.step import Staircase

# No solve of a probe takes longer, and no dearer iteration is begun.
LIMIT, DEAREST = 3.0, 0.8
# Beyond so many rows or entries, the method for small problems is never asked for its price.
COMPACT_ROWS, COMPACT_ENTRIES = 700, 3000


class Probe(NamedTuple):
    group: type  # of the table of costs
    model: Callable[[], float]  # by the table as it stands when this is called
    seconds: float


class Calls(list[tuple[Any, ...]]):
    """The arguments of each call of a method, and its time."""

    def __init__(self) -> None:
        self.times: list[float] = []

    @property
    def seconds(self) -> float:
        return median(self.times)


@contextmanager
def _watching(owner: type, name: str) -> Iterator[Calls]:
    calls, method = Calls(), getattr(owner, name)

    def watched(*arguments: Any, **keywords: Any) -> Any:
        started = time.perf_counter()
        value = method(*arguments, **keywords)
        calls.times.append(time.perf_counter() - started)
        calls.append(arguments)
        return value

    with patch.object(owner, name, watched):
        yield calls


def _watched(problem: sdpframe.Problem, methods: list[Any], **settings: Any) -> list[Any]:
    """The result, and the calls of each method. A short solve before it loads the kernels."""
    solve = partial(sdpframe.solve, problem, time_limit=LIMIT)
    solve(**settings | {"max_iter": 2})
    with ExitStack() as stack:
        calls = [stack.enter_context(_watching(*method)) for method in methods]
        return [solve(**settings), *calls]


def _iteration(model: Any) -> float:
    work = Workload(model)
    return work.cone_seconds() + work.newton_seconds(np.inf)


def _pieces(cliques: merging.Cliques) -> float:
    cliques._prices = merging._prices(is_complex=bool(cliques._prices[-1]))
    return cliques.seconds()[0]


def _krylov(form: Any, cones: Barriers) -> Probe:
    newton, u = iterative_newton.IterativeNewton(form, cones, LIMIT), np.ones(form.rows)
    with workers.sharing():
        newton.factor()
        step = best_of(lambda: timed(lambda: newton._precondition(newton._product(u))))
    columns = len(newton._low_rank[2]) if newton._low_rank else 0

    def model() -> float:
        return iterative_newton.step_seconds(form, cones) + costs.Krylov.square * columns**2

    return Probe(costs.Krylov, model, step.seconds)


def interior(problem: sdpframe.Problem, reductions: list[str]) -> Iterator[Probe]:
    settings = {"method": "interior-point", "presolve": reductions, "max_iter": 6}
    methods = [(InteriorPoint, "improve"), (InteriorPoint, "_lengths"), (Moves, "toward")]
    methods += [(Barriers, "curvature"), (SparseCholesky, "factor"), (merging.Cliques, "seconds")]
    _, steps, *parts, factors, cliques = _watched(problem, methods, **settings)
    if len(steps) < 3:
        return
    step, newton = steps[0][0], parts[1][-1][0]._newton
    form, cones = step._form, step._cones
    if len(cliques) == 1 and {"chordal", "frames"} & set(reductions):
        yield Probe(costs.Cliques, partial(_pieces, cliques[0][0]), steps.seconds)
    if len(factors) < len(steps) or step._solvers.iterative:
        yield _krylov(form, cones)
        return
    yield Probe(costs.Interior, partial(_iteration, form.model), steps.seconds)
    model = partial(direction_seconds, cones, newton, form.length)
    yield Probe(costs.Direction, model, sum(part.seconds for part in parts))
    if not form.free.stop - form.free.start:
        yield _krylov(form, cones)
    methods = [(SparseCholesky, "factor"), (SparseCholesky, "solve"), (Barriers, "scale")]
    methods += [(Schur, "__init__"), (Schur, "add")]
    _, factors, solves, scales, plans, sums = _watched(
        problem, methods, **settings | {"threads": 1, "max_iter": 3}
    )
    e = (cholesky := solves[-1][0]).elimination
    last = max(k for k, call in enumerate(factors) if call[0] is cholesky)
    own = [t for call, t in zip(solves, solves.times, strict=True) if call[0] is cholesky]
    yield Probe(costs.Factor, lambda: replace(e).seconds.sum(), factors.times[last])
    yield Probe(costs.Solve, lambda: e.solve_seconds, median(own))
    if not cones.columns:
        yield Probe(costs.Blocks, lambda: Barriers(form).seconds, scales.seconds)
    if sums:
        yield Probe(costs.Schur, lambda: Schur(*plans[0][1:]).seconds, sums.seconds)


def compact(problem: sdpframe.Problem) -> Iterator[Probe]:
    with suppress(sdpframe.InputError):
        _, steps = _watched(
            problem, [(Compact, "improve")], step="compact", presolve=[], max_iter=5
        )
        plan = steps[0][1].path.plan
        yield Probe(costs.Compact, lambda: replace(plan).seconds, steps.seconds)


def first_order(problem: sdpframe.Problem, reductions: list[str]) -> Iterator[Probe]:
    settings = {"step": "linearised", "precision": "float64", "presolve": reductions}
    result, steps = _watched(problem, [(Linearised, "improve")], **settings, max_iter=15)
    if len(steps) < 4:
        return
    state, whole = steps[0][1], result.history[-1].seconds - result.history[0].seconds
    inside, work = sum(steps.times), state.work / state.sweeps
    cost = partial(dense_cost, steps[0][0].context.model)
    yield Probe(costs.FirstOrder, lambda: cost().sweep + cost().work * work, inside / state.sweeps)
    yield Probe(
        costs.FirstOrder,
        lambda: cost().iteration,
        (whole - inside + steps.times[0]) / (len(steps) - 1),
    )


def low_rank(problem: sdpframe.Problem) -> Iterator[Probe]:
    methods = [(PrimalFactor, "improve"), (Staircase, "improve")]
    result, sweeps, stairs = _watched(problem, methods, max_iter=30)
    if sweeps and len(result.switches) == 1:
        work = sweeps[0][1].work

        def model() -> float:
            return costs.LowRank.iteration * len(sweeps) + costs.LowRank.work * work

        yield Probe(costs.LowRank, model, result.history[-1].seconds - result.timings["setup"])
    if stairs:

        def again() -> float:
            return _watched(problem, methods[1:], max_iter=len(stairs))[1][0][1].work

        yield Probe(costs.Staircase, again, sum(stairs.times))


def probes(problem: sdpframe.Problem) -> Iterator[Probe]:
    """Each kind of work that `auto` could be asked to price for this problem."""
    _, models = _watched(problem, [(Linearised, "start")], step="linearised", max_iter=1)
    first = sdpframe.solve(problem, max_iter=1, time_limit=LIMIT)
    if first.switches and first.switches[0][1]["step"] in {"primal-factor", "staircase"}:
        yield from low_rank(problem)
    if len(problem.b) <= COMPACT_ROWS and problem.layout.dimension <= COMPACT_ENTRIES:
        yield from compact(problem)
    if not models:
        return
    model = models[0][0].context.model
    if dense_cost(model).iteration < DEAREST / 6:
        yield from first_order(problem, first.reductions)
    if estimated_seconds(model) < DEAREST * ITERATIONS:
        yield from interior(problem, first.reductions)
