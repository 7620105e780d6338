"""The class that CVXPY calls."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

import cvxpy
from cvxpy import settings as keys
from sdpframe.cvxpy.arrangement import ORDER, Arrangement
from sdpframe.cvxpy.entropies import take_entropies
from sdpframe.cvxpy.owners import Owners
from sdpframe.data import Array, ConicProgram, Problem, SlackForm
from sdpframe.data.names import Names
from sdpframe.engine.registry import Registry
from sdpframe.engine.session import Session
from sdpframe.support.version import __version__
from sdpframe.translation.names import ModelNames
from sdpframe.translation.options import own_options, settings_of
from sdpframe.translation.solving import Ending, ModelSolver, Outcome
from sdpframe.translation.stating import stated

NAME = "SDPFRAME"
take_entropies(NAME)

# For each of CVXPY's compiled models, for as long as CVXPY keeps it.
_arrangements: WeakKeyDictionary[Any, Arrangement] = WeakKeyDictionary()
# The user's own problems, the latest last, each with whether it is solved as a geometric program.
# A solver is shown them in `can_solve`, and is then given only a minimisation without their texts.
_models: WeakKeyDictionary[Any, bool] = WeakKeyDictionary()
GEOMETRIC = "With gp=True the solver sees only the logarithm of the objective."
UNKNOWN = "CVXPY did not show the solver this model, so the sense of its objective is unknown."


def register(**settings: Any) -> None:
    """Let `problem.solve(solver="SDPFRAME")` mean `SDPFrame(**settings)`."""
    defines.SOLVER_MAP_CONIC[NAME] = SDPFrame(**settings)
    for names in defines.CONIC_SOLVERS, defines.INSTALLED_SOLVERS, defines.INSTALLED_CONIC_SOLVERS:
        if NAME not in names:
            names.append(NAME)


class _Model(NamedTuple):
    """What we need of the user's problem. Its own cache must not hold it, or it is not freed."""

    is_maximised: bool = False
    constraints: Sequence[Any] = ()
    variables: Sequence[Any] = ()
    no_bound: str | None = UNKNOWN

    @classmethod
    def of(cls, model: Any) -> "_Model":
        if model is None:
            return cls()
        is_maximised, no_bound = (
            isinstance(model.objective, cvxpy.Maximize),
            GEOMETRIC if _models[model] else None,
        )
        return cls(is_maximised, model.constraints, model.variables(), no_bound)


class _Data(dict[str, Any]):
    """What `get_problem_data` gives. Its "problem" is the model's, in standard form."""

    def __missing__(self, key: str) -> Problem:
        if key != "problem":
            raise KeyError(key)
        problem, settings = (
            self.stated(_Model.of(self["model"]())),
            settings_of({"presolve": "none"}),
        )
        if problem.integers is not None:
            return problem
        return Session().prepare(problem, settings, Registry()).presolve.problem

    def stated(self, model: _Model) -> SlackForm:
        """The program in the sense of the user's `model`, and with its names."""
        given, arrangement, compiled = self["stated"], self["arrangement"], self[keys.PARAM_PROB]
        if model.is_maximised:
            given = given.negated()
        own = model.constraints, model.variables
        owners, named = Owners(arrangement.constraints, *own), {v.id: v.name() for v in own[1]}
        starts = compiled.var_id_to_col
        variables = [(starts[v.id], named.get(v.id) or v.name()) for v in compiled.variables]
        given.names = ModelNames(given.program, arrangement.ends, owners, variables)
        if given.integers is not None:  # the ranges of binary variables have moved the rows
            given.names = Names()
        given.names.no_bound = model.no_bound
        return given  # type: ignore[no-any-return]

    def guess(self) -> Array | None:
        """The values that the variables of a model with integers hold."""
        if self["stated"].integers is None:
            return None
        compiled = self[keys.PARAM_PROB]
        values = np.zeros(compiled.x.size)
        for variable in compiled.variables:
            if variable.value is not None:
                first = compiled.var_id_to_col[variable.id]
                values[first : first + variable.size] = np.ravel(variable.value, "F")
        return values


class SDPFrame(ConicSolver):  # type: ignore[misc]
    """Pass an instance as `solver=`. Settings go here or, but for `method`, to `solve`."""

    SUPPORTED_CONSTRAINTS = ORDER
    MIP_CAPABLE = True
    EXP_CONE_ORDER = 0, 1, 2

    def __init__(self, **settings: Any) -> None:
        super().__init__()
        self._settings = own_options(settings)
        if settings:
            settings_of(self._settings)

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps its compiled model and our warm start for as long as the solver is equal."""
        return type(other) is type(self) and other._settings == self._settings

    def __hash__(self) -> int:
        return hash(self.name())

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """There is nothing more to import."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return f"@misc{{sdpframe, title = {{sdpframe {__version__}}}}}"

    def can_solve(self, problem_form: Any) -> bool:
        _models.pop(problem_form._problem, None)
        _models[problem_form._problem] = problem_form._gp
        return bool(super().can_solve(problem_form))

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        compiled, P = data[keys.PARAM_PROB], data.get(keys.P)
        if compiled not in _arrangements:
            listed = inverse[self.EQ_CONSTR] + inverse[self.NEQ_CONSTR]
            _arrangements[compiled] = Arrangement(data[self.DIMS], listed)
        arrangement = _arrangements[compiled]
        G, h = arrangement.arranged(data[keys.A], data[keys.B])
        P = None if P is None else sp.csr_array((P + P.T) / 2)
        rest = arrangement.zero, arrangement.cones, P, float(inverse[keys.OFFSET])
        marks = (
            [int(k[0]) for k in own] for own in (compiled.x.integer_idx, compiled.x.boolean_idx)
        )
        given = stated(ConicProgram(G, h, data[keys.C], *rest), *marks)
        latest = next(reversed(_models.keyrefs()), lambda: None)
        more = {"stated": given, "arrangement": arrangement, "model": latest}
        return _Data(data | more), inverse | {"arrangement": arrangement}

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Outcome:
        options = {"verbose": bool(verbose)} | self._settings | own_options(solver_opts or {})
        options.pop("use_quad_obj", None)  # CVXPY's own
        cache = {} if solver_cache is None else solver_cache
        model, solver = cache.get(NAME) or (_Model.of(_owner_of(cache)), None)
        solver = solver if solver and warm_start else ModelSolver()
        cache[NAME] = model, solver
        outcome: Outcome = solver.solve(
            data.stated(model), options, data.guess() if warm_start else None
        )
        if outcome.status == Ending.FAILED:
            result = outcome.result
            raise SolverError(f"sdpframe found no solution. {result.message} {result!r}")
        return outcome

    def invert(self, solution: Outcome, inverse_data: Any) -> Any:
        result, status, x, z = solution.result, solution.status.value, solution.x, solution.z
        setup = result.timings.get("setup", 0.0)
        statistics: dict[str, Any] = {keys.SETUP_TIME: setup, keys.EXTRA_STATS: result}
        statistics |= {keys.NUM_ITERS: result.iterations, keys.SOLVE_TIME: result.seconds - setup}
        duals = {} if z is None else inverse_data["arrangement"].duals(z)
        if x is None:
            return failure_solution(status, statistics, duals)
        value = result.problem.sign * result.objective
        return Solution(status, value, {inverse_data[self.VAR_ID]: x}, duals, statistics)


def _owner_of(cache: dict[str, Any]) -> Any:
    """The user's problem that keeps this cache."""
    models = (reference() for reference in reversed(_models.keyrefs()))
    return next((model for model in models if model and model._solver_cache is cache), None)
