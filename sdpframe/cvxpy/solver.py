"""The class that CVXPY calls."""

import copy
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy import settings as keys
from cvxpy.constraints import SOC, NonNeg, SvecPSD, Zero
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind

import sdpframe
from sdpframe.arrays import Array
from sdpframe.cones import PSD, SecondOrder
from sdpframe.cvxpy.forms import DualForm, Form, best_form
from sdpframe.cvxpy.program import Program
from sdpframe.errors import InputError
from sdpframe.problem import Problem
from sdpframe.result import Result, Status
from sdpframe.settings import Settings

# A stalled solve with errors within this factor of the tolerance is `optimal_inaccurate`.
NEARLY = 100.0
# These speak of X or of the objective's sense, which the translation is free to change.
UNAVAILABLE = ("start", "cutoff", "trace_bound")


@dataclass(frozen=True)
class Outcome:
    """A solve in the model's terms. `z` is a certificate where the model is infeasible."""

    status: str
    results: tuple[Result, ...]
    x: Array | None = None
    z: Array | None = None


class SDPFrame(ConicSolver):  # type: ignore[misc]
    """Pass an instance as `solver=`. Settings go here or, but for `method`, to `solve`."""

    SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, SvecPSD)
    # The lower triangle by columns is our upper triangle by rows.
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = True

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        _checked(settings)
        self._settings = settings

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its compiled model and our warm start for as long as the solver is equal."""
        return type(other) is type(self) and other._settings == self._settings

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return "SDPFRAME"

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def cite(self, data: Any) -> str:
        return f"@misc{{sdpframe, title = {{sdpframe {sdpframe.__version__}}}}}"

    def can_solve(self, problem_form: Any) -> bool:
        if super().can_solve(problem_form):
            return True
        names = {"ExpCone": "exponential", "PowCone3D": "power", "PowConeND": "power"}
        if lacking := {names.get(cone.__name__) for cone in problem_form.cones()} - {None}:
            raise SolverError(
                f"sdpframe has no {' or '.join(sorted(map(str, lacking)))} cone, which this model "
                "needs. Use another solver, such as Clarabel or SCS."
            )
        return False

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        started, dims = time.perf_counter(), data[self.DIMS]
        columns = [-sp.csc_array(data[keys.A]), sp.csc_array(data[keys.B][:, None])]
        program = Program(
            np.append(data[keys.C], inverse[keys.OFFSET]),
            sp.hstack(columns, format="csc"),
            dims.zero,
            dims.nonneg,
            [*map(SecondOrder, dims.soc), *map(PSD, dims.psd)],
        )
        data["form"] = best_form(program)
        data["problem"] = data["form"].statement.problem
        inverse[keys.SETUP_TIME], inverse[keys.C] = time.perf_counter() - started, data[keys.C]
        return data, inverse

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Outcome:
        options = {"verbose": bool(verbose)} | self._settings | (solver_opts or {})
        options.pop("use_quad_obj", None)  # CVXPY's own
        settings, form, cache = _checked(options), data["form"], solver_cache
        shape = _shape(form)
        known, start = (cache or {}).get(self.name(), (None, None))
        start = start if warm_start and known == shape else None
        result = sdpframe.solve(form.statement.problem, start=start, **options)
        if cache is not None:
            cache[self.name()] = shape, None if result.certificate else result.solution
        if isinstance(form, DualForm) and result.status == Status.INFEASIBLE:
            return _unbounded_if_feasible(form.program, result, options)
        return _outcome(form, result, settings)

    def invert(self, solution: Outcome, inverse_data: Any) -> Any:
        statistics = {
            keys.SETUP_TIME: inverse_data[keys.SETUP_TIME],
            keys.SOLVE_TIME: sum(result.seconds for result in solution.results),
            keys.NUM_ITERS: sum(result.iterations for result in solution.results),
            keys.EXTRA_STATS: solution.results[0],
        }
        duals = {}
        if solution.z is not None:
            constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
            duals = utilities.get_dual_values(solution.z, utilities.extract_dual_value, constraints)
        if solution.x is None:
            return failure_solution(solution.status, statistics, duals)
        value = float(inverse_data[keys.C] @ solution.x + inverse_data[keys.OFFSET])
        variables = {inverse_data[self.VAR_ID]: solution.x}
        return Solution(solution.status, value, variables, duals, statistics)


def _checked(options: dict[str, Any]) -> Settings:
    for name in UNAVAILABLE:
        if name in options:
            remedy = "Use warm_start=True" if name == "start" else "State a sdpframe.Problem"
            raise InputError(f"The setting {name} is not available through CVXPY. {remedy}.")
    return Settings().changed(**options)


def _shape(form: Form) -> tuple[object, ...]:
    """What must be the same for one solution to start the next solve."""
    problem: Problem = form.statement.problem
    return type(form), problem.cones, len(problem.b), len(problem.B)


def _outcome(form: Form, result: Result, settings: Settings) -> Outcome:
    if result.certificate is not None:
        if result.status == (Status.UNBOUNDED if isinstance(form, DualForm) else Status.INFEASIBLE):
            z = form.z(result.certificate.solution, ray=True)
            return Outcome(keys.INFEASIBLE, (result,), z=z)
        return Outcome(keys.UNBOUNDED, (result,))
    status = keys.OPTIMAL if result.status == Status.OPTIMAL else keys.USER_LIMIT
    if result.status == Status.STALLED:
        if result.errors.distance(settings) > NEARLY:
            raise SolverError(f"sdpframe found no solution. {result.message} {result!r}")
        status = keys.OPTIMAL_INACCURATE
    return Outcome(status, (result,), form.x(result.solution), form.z(result.solution, ray=False))


def _unbounded_if_feasible(program: Program, first: Result, options: dict[str, Any]) -> Outcome:
    """The model has an improving ray, and so is unbounded if it has any point at all."""
    search, settings = copy.copy(program), _checked(options)
    search.objective = np.zeros_like(program.objective)
    form = DualForm(search)
    remaining = {
        "time_limit": settings.time_limit and max(settings.time_limit - first.seconds, 0),
        "max_iter": settings.max_iter and max(settings.max_iter - first.iterations, 0),
        "gap_tol": np.inf,
        "checkpoint": None,
    }
    second = sdpframe.solve(form.statement.problem, **options | remaining)
    if second.status == Status.UNBOUNDED:
        return Outcome(keys.INFEASIBLE, (first, second), z=_outcome(form, second, settings).z)
    is_feasible = second.status == Status.OPTIMAL
    return Outcome(keys.UNBOUNDED if is_feasible else keys.INFEASIBLE_OR_UNBOUNDED, (first, second))
