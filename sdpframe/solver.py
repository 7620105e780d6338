"""The ways in: `solve` for one solve, `Solver` for many."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.driver import Run
from sdpframe.errors import InputError
from sdpframe.monitor import MESSAGES, Monitor, Watcher
from sdpframe.point import Point
from sdpframe.problem import Problem
from sdpframe.registry import Registry
from sdpframe.result import Iterate, Matrices, Result, Status
from sdpframe.scaling import Scaling
from sdpframe.settings import Settings
from sdpframe.solution import Solution
from sdpframe.threads import blas_threads


def solve(problem: Problem, **settings: Any) -> Result:
    """Solve `problem`. The keywords are the fields of `sdpframe.settings.Settings`."""
    return Solver(problem, **settings).solve()


class Solver:
    """Solves a problem again and again as it changes, keeping the set-up and the last solution."""

    def __init__(self, problem: Problem, **settings: Any) -> None:
        if not isinstance(problem, Problem):
            raise InputError(
                f"Expected a Problem, not {type(problem).__name__}. "
                "Make one with sdpframe.Problem, sdpframe.read or sdpframe.families."
            )
        self.problem = problem
        self._settings = Settings().changed(**settings)
        self._start = _starting_point(problem, self._settings.start)
        self._scaling: Scaling | None = None

    def update(self, *, C: Any = None, b: Any = None) -> None:
        """Change the objective, the right-hand side or both."""
        self.problem = self.problem.updated(C=C, b=b)

    def add_inequalities(self, B: Any, lower: Any = None, upper: Any = None) -> Array:
        """Add lower ≤ ℬX ≤ upper, and return the numbers of the new inequalities."""
        before = len(self.problem.B)
        self.problem = self.problem.with_inequalities(B, lower, upper)
        added = np.arange(before, len(self.problem.B))
        if self._start:
            self._start = replace(self._start, v=np.append(self._start.v, np.zeros(len(added))))
        return added

    def remove_inequalities(self, which: Sequence[int] | Array) -> None:
        """Remove inequalities, by number or by a mask. Those after them move up."""
        count = len(self.problem.B)
        try:
            kept = np.delete(np.arange(count), which if np.size(which) else [])
        except (IndexError, ValueError, TypeError) as error:
            raise InputError(
                f"Give numbers below {count}, or a mask of that length: {error}"
            ) from None
        self.problem = self.problem.keeping_inequalities(kept)
        if self._start:
            self._start = replace(self._start, v=self._start.v[kept])

    def solve(self, **overrides: Any) -> Result:
        """Solve from the last solution; `start=None` starts cold. Overrides hold for this solve."""
        started, settings = time.perf_counter(), self._settings.changed(**overrides)
        start = (
            _starting_point(self.problem, settings.start) if "start" in overrides else self._start
        )
        with blas_threads(settings.threads), np.errstate(all="ignore"):
            if self._scaling is None or self._scaling.problem is not self.problem:
                self._scaling = Scaling(self.problem, self._scaling)
            result = _run(self._scaling, settings, start, started)
        self._start = None if result.certificate else result.solution
        return result


def _run(scaling: Scaling, settings: Settings, start: Solution | None, started: float) -> Result:
    registry, monitor = Registry(settings.plugins), Monitor(scaling, settings, started)
    registry.check_names(vars(settings))
    memory: dict[str, Array] = {}
    checkpoint = run = None
    if settings.callback:
        monitor.watchers.append(_user_watcher(settings.callback))
    if settings.cutoff is not None:
        from sdpframe.bounds import CutoffWatcher

        monitor.watchers.append(
            CutoffWatcher(scaling.problem, settings.cutoff, settings.trace_bound)
        )
    if settings.checkpoint is not None:
        from sdpframe.storage.checkpoint import Checkpoint

        checkpoint = Checkpoint(scaling.problem, settings, monitor.checkpoint)
        monitor.keeper = checkpoint
        if earlier := checkpoint.load():
            if earlier.certificate:
                return earlier
            start, memory = earlier.solution, earlier.memory
            monitor.resume(earlier)
    deadline = started + (np.inf if settings.time_limit is None else settings.time_limit)
    context = Context(
        scaling.model, settings, registry, start and scaling.to_model(start), deadline
    )
    try:
        status = monitor.before_start(context.start)
        run = None if status else _started(context, monitor, memory)
        monitor.timings["setup"] += time.perf_counter() - started
        if run:
            status = run.iterate()
    except KeyboardInterrupt:
        status = Status.INTERRUPTED
    result = monitor.result(status or Status.STALLED)
    if result.status == Status.UNBOUNDED:
        result = _with_feasible_point(result, settings)
    if checkpoint:
        checkpoint.finish(run.resumable(result) if run else result)
    return result


def _started(context: Context, monitor: Monitor, memory: dict[str, Array]) -> Run:
    """A part may have changed since it saved its memory. The iterate alone is then the start."""
    if memory:
        with suppress(LookupError, ValueError, TypeError):
            return Run(context, monitor, memory)
    return Run(context, monitor, {})


def _with_feasible_point(result: Result, settings: Settings) -> Result:
    """A ray shows `unbounded` only beside a feasible X, so look for one."""
    problem, time_limit, max_iter = result.problem, settings.time_limit, settings.max_iter
    remaining = settings.changed(
        time_limit=time_limit and max(time_limit - result.seconds, 0),
        max_iter=max_iter and max_iter - result.iterations,
        gap_tol=np.inf,
        cutoff=None,
        checkpoint=None,
    )
    scaling = Scaling(problem.updated(C=Point.of_terms(problem.layout)))
    found = _run(scaling, remaining, None, time.perf_counter())
    totals: dict[str, Any] = {
        "iterations": result.iterations + found.iterations,
        "seconds": result.seconds + found.seconds,
    }
    if found.status == Status.OPTIMAL:
        return replace(result, solution=found.solution, errors=found.errors, **totals)
    if found.status == Status.INFEASIBLE:
        return replace(found, problem=problem, **totals)
    message = f"There is an improving ray, but no feasible X was found. {MESSAGES[found.status]}"
    totals |= {"objective": problem.C.dot(found.solution.X) + problem.offset}
    return replace(found, problem=problem, message=message, dual_objective=np.nan, **totals)


def _user_watcher(callback: Callable[[Iterate], Any]) -> Watcher:
    def watch(iterate: Iterate) -> str | None:
        answer = callback(iterate)
        return "The callback asked to stop." if answer is True or answer is np.True_ else None

    return watch


def _starting_point(problem: Problem, start: Any) -> Solution | None:
    solution = start.solution if isinstance(start, Matrices) else start
    if solution is None:
        return None
    if not isinstance(solution, Solution):
        raise InputError(f"start must be a Result, not {type(start).__name__}.")
    if solution.X.layout.cones != problem.cones or len(solution.y) != len(problem.b):
        raise InputError(
            "start comes from a problem with other blocks or equalities. Leave it out."
        )
    v = np.zeros(len(problem.B))
    v[: len(solution.v)] = solution.v[: len(v)]
    return replace(solution, v=v, S=solution.S if problem.entry_bounds else None)
