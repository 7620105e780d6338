"""The solves of one model, with their outcomes in the words of its modelling language."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from sdpframe.data import Array, InputError, PrimalDual, SlackForm, Status
from sdpframe.engine.history import History
from sdpframe.engine.messages import NO_VERDICT, RAY_ALONE
from sdpframe.facade.result import Result
from sdpframe.facade.solver import Solver
from sdpframe.judges.confirmation.opinion import HANGS
from sdpframe.translation.options import settings_of

# A stalled solve with errors within this factor of the tolerance is inaccurate, and no failure.
NEARLY = 100.0
# CVXPY's default solver gives small models many digits, and there they cost next to nothing. So a
# model with at most so many rows goes on towards this tolerance.
SMALL, TARGET = 500, 1e-10
# Whoever gives one of these has said when to stop, or follows the solve.
NO_TARGET = {"tol", "gap_tol", "target_tol", "max_iter", "callback", "checkpoint", "precision"}


class Ending(StrEnum):
    """How a solve ended for the model, in CVXPY's words."""

    OPTIMAL = "optimal"
    INACCURATE = "optimal_inaccurate"
    LIMIT = "user_limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible_or_unbounded"
    FAILED = "solver_error"


@dataclass(frozen=True)
class Outcome:
    """`z` holds the rows' multipliers, or the certificate of an infeasible model."""

    status: Ending
    x: Array | None
    z: Array | None
    result: Result


class ModelSolver:
    """Keeps what a model's last solve leaves for its next one."""

    def __init__(self) -> None:
        self._solver: Solver | None = None
        self._last: Result | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy of the model, or one that is sent to another process, starts afresh."""
        return ModelSolver, ()

    def solve(
        self, problem: SlackForm, options: dict[str, Any], guess: Array | None = None
    ) -> Outcome:
        """A `guess` at the variables starts a search, if its integers are feasible."""
        if problem.integers is not None:
            return _searched(problem, options, guess)
        if "cutoff" in options:
            raise InputError(
                "The setting cutoff is not available without integers. State a sdpframe.Problem."
            )
        if len(problem.b) <= SMALL and not NO_TARGET & options.keys():
            options = options | {"target_tol": TARGET}
        start, self._last = self._start(problem, options), None  # in case the solve raises
        self._solver = solver = self._solver or Solver(problem)
        solver.problem = problem
        self._last = result = solver.solve(start=start, **options)

        ending = _ending(result, options)
        if ending == Ending.INFEASIBLE and result.certificate:
            return Outcome(ending, None, -result.certificate.y, result)
        if ending not in (Ending.OPTIMAL, Ending.INACCURATE, Ending.LIMIT):
            return Outcome(ending, None, None, result)
        x = result.solution.X.packed()[-len(problem.program.c) :]
        return Outcome(ending, x, -problem.sign * result.y, result)

    def _start(self, problem: SlackForm, options: dict[str, Any]) -> Result | None:
        if not (last := self._last) or last.certificate or last.problem.cones != problem.cones:
            return None
        if len(last.y) != len(problem.b) or last.problem.maximize != problem.maximize:
            return None
        # This step follows a path of its own, and a start only delays its turn.
        is_interior = last.parts.get("step") == "interior-point"
        is_cold = is_interior and _distance(problem, last, options) > 1
        return None if is_cold else last


def _searched(problem: SlackForm, options: dict[str, Any], guess: Array | None) -> Outcome:
    from sdpframe.search.integers import solve_by_search

    program, settings = problem.program, settings_of(options)
    if settings.cutoff is not None and (cause := getattr(problem.names, "no_bound", None)):
        raise InputError(f"A cutoff cannot be used. {cause}")
    start = (
        None if guess is None else program.solution(PrimalDual(guess, 0 * program.h, 0 * program.h))
    )
    result = Result.of(solve_by_search(problem, settings, start))
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED) or math.isinf(result.objective):
        return Outcome(
            Ending(result.status) if result.status.is_verdict else Ending.FAILED, None, None, result
        )
    ending = Ending.OPTIMAL if result.status == Status.OPTIMAL else Ending.LIMIT
    return Outcome(ending, result.solution.X.packed()[-len(program.c) :], None, result)


def _distance(problem: Any, result: Result, options: dict[str, Any]) -> float:
    with np.errstate(all="ignore"):
        return History(problem, settings_of(options)).verdict(result.solution).distance


def _ending(result: Result, options: dict[str, Any]) -> Ending:
    if result.message.startswith(RAY_ALONE):
        return Ending.INFEASIBLE_OR_UNBOUNDED
    if result.status == Status.STALLED and HANGS not in result.message:
        if result.message.startswith(NO_VERDICT):
            return Ending.FAILED
        is_near = _distance(result.problem, result, options) <= NEARLY
        return Ending.INACCURATE if is_near else Ending.FAILED
    return Ending(result.status) if result.status.is_verdict else Ending.LIMIT
