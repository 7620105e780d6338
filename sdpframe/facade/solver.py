"""The ways in: `solve` for one solve, `Solver` for many."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sdpframe.data import Array, InputError, Matrices, Problem, Solution
from sdpframe.engine.session import Session
from sdpframe.engine.solve import solve_in
from sdpframe.facade.result import Result
from sdpframe.settings import Settings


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
        self._session = Session()

    def update(
        self, *, C: Any = None, b: Any = None, quadratic: Any = None, log_det: Any = None
    ) -> None:
        """Change terms of the objective, the right-hand side or both."""
        problem = self.problem.updated(C=C, b=b)
        if quadratic is not None or log_det is not None:
            problem = problem.with_terms(quadratic=quadratic, log_det=log_det)
        self.problem = problem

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
        settings = self._settings.changed(**overrides)
        is_given = "start" in overrides
        start = _starting_point(self.problem, settings.start) if is_given else self._start
        if self.problem.integers is None:
            result = Result.of(solve_in(self._session, self.problem, settings, start))
        else:
            from sdpframe.search.integers import solve_by_search

            last = start if settings.start is None else None
            result = Result.of(solve_by_search(self.problem, settings, last))
        self._start = None if result.certificate else result.solution
        return result


def _starting_point(problem: Problem, start: Any) -> Solution | None:
    solution = start.solution if isinstance(start, Matrices) else start
    if solution is None or (problem.integers is not None and not isinstance(solution, Solution)):
        return None  # a search reads its own start
    if not isinstance(solution, Solution):
        raise InputError(f"start must be a Result, not {type(start).__name__}.")
    if solution.X.layout.cones != problem.cones or len(solution.y) != len(problem.b):
        raise InputError(
            "start comes from a problem with other blocks or equalities. Leave it out."
        )
    v = np.zeros(len(problem.B))
    v[: len(solution.v)] = solution.v[: len(v)]
    return replace(solution, v=v, S=solution.S if problem.entry_bounds else None)
