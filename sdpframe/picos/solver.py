"""The class that PICOS calls."""

from typing import Any, ClassVar

from picos.expressions import CONTINUOUS_VARTYPES, AffineExpression, BinaryVariable, IntegerVariable
from picos.modeling import solution as words
from picos.modeling.footprint import Specification

from picos import constraints as kinds, solvers
from sdpframe.picos import entropies
from sdpframe.picos.reading import Reading
from sdpframe.translation.options import own_options, settings_of
from sdpframe.translation.solving import Ending, ModelSolver

NAME = "sdpframe"
# PICOS's options for each of our settings. One that is left at its default is left to us.
OPTIONS = {
    "tol": ("abs_prim_fsb_tol", "rel_prim_fsb_tol", "abs_dual_fsb_tol", "rel_dual_fsb_tol"),
    "gap_tol": ("abs_ipm_opt_tol", "rel_ipm_opt_tol", "rel_bnb_opt_tol"),
    "max_iter": ("max_iterations",),
    "time_limit": ("timelimit",),
}
# The status of the primal solution, of the dual one and of the problem.
STATUSES = {
    Ending.OPTIMAL: (words.SS_OPTIMAL, words.SS_OPTIMAL, words.PS_FEASIBLE),
    Ending.INACCURATE: (words.SS_PREMATURE, words.SS_PREMATURE, words.PS_UNSTABLE),
    Ending.LIMIT: (words.SS_PREMATURE, words.SS_PREMATURE, words.PS_UNKNOWN),
    Ending.INFEASIBLE: (words.SS_INFEASIBLE, words.SS_UNKNOWN, words.PS_INFEASIBLE),
    Ending.UNBOUNDED: (words.SS_UNKNOWN, words.SS_INFEASIBLE, words.PS_UNBOUNDED),
    Ending.INFEASIBLE_OR_UNBOUNDED: (words.SS_UNKNOWN, words.SS_INFEASIBLE, words.PS_INF_OR_UNB),
    Ending.FAILED: (words.SS_FAILURE, words.SS_FAILURE, words.PS_UNSTABLE),
}


def register(**settings: Any) -> None:
    """Let `problem.solve(solver="sdpframe")` solve with these settings of `sdpframe.solve`."""
    options = own_options(settings)
    settings_of(options)
    SDPFrameSolver.settings = options
    solvers._solvers[NAME] = SDPFrameSolver


class SDPFrameSolver(solvers.Solver):  # type: ignore[misc]
    settings: ClassVar[dict[str, Any]] = {}
    SUPPORTED = Specification(
        objectives=[AffineExpression],
        variables=[*CONTINUOUS_VARTYPES, IntegerVariable, BinaryVariable],
        constraints=[
            *(kinds.DummyConstraint, kinds.AffineConstraint, kinds.SOCConstraint),
            *(kinds.RSOCConstraint, kinds.LMIConstraint, kinds.ExpConeConstraint),
            *entropies.KINDS,
        ],
    )

    def __init__(self, problem: Any) -> None:
        super().__init__(problem)
        self._solver = ModelSolver()

    @classmethod
    def supports(cls, footprint: Any, explain: bool = False) -> Any:
        is_supported, reason = solvers.Solver.supports(footprint, True)
        if is_supported and footprint not in cls.SUPPORTED:
            is_supported, reason = False, cls.SUPPORTED.mismatch_reason(footprint)
        return (is_supported, reason) if explain else is_supported

    @classmethod
    def default_penalty(cls) -> float:
        """Above that of PICOS's own solvers, so that registering changes no default choice."""
        return 4.0

    @classmethod
    def penalty(cls, options: Any) -> float:
        return cls.default_penalty()

    @classmethod
    def test_availability(cls) -> None:
        """There is nothing more to import."""

    @classmethod
    def names(cls) -> tuple[str, str, str, None]:
        return NAME, NAME, NAME, None

    @classmethod
    def is_free(cls) -> bool:
        return True

    def reset_problem(self) -> None:
        self.int: Reading | None = None

    def _import_problem(self) -> None:
        self.int = Reading(self.ext)

    def _update_problem(self) -> None:
        self._import_problem()

    def _options(self) -> dict[str, Any]:
        given, options = self.ext.options, {"verbose": self.verbosity() >= 1} | self.settings
        changed = given.nondefaults
        for own, names in OPTIONS.items():
            if values := [changed[name] for name in names if changed.get(name) is not None]:
                options[own] = min(values)
        self._handle_unsupported_options("lp_root_method", "lp_node_method", "treememory")
        return options

    def _solve(self) -> Any:
        assert self.int
        reading, program, options = self.int, self.int.problem.program, self._options()
        with self._header(), self._stopwatch():
            outcome = self._solver.solve(
                reading.problem, options, reading.guess() if self.ext.options.hotstart else None
            )
        x, z, value, primals, duals = outcome.x, outcome.z, None, {}, {}
        if x is not None:
            value = program.sign * float(program.c @ x + program.offset)
        if x is not None and self.ext.options.primals is not False:
            primals = {v: x[first : first + v.dim].tolist() for v, first in reading.offsets.items()}
        if z is not None and self.ext.options.duals is not False:
            found = reading.duals(z)
            duals = {own: found.get(own) for own in self.ext.constraints.values()}
        statuses = STATUSES[outcome.status]
        if outcome.result.search:
            statuses = statuses[0], words.SS_EMPTY, statuses[2]
        return self._make_solution(value, primals, duals, *statuses, {"result": outcome.result})
