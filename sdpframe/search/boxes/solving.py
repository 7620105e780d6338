"""A box's relaxation by a whole solve, whose verdict the judge has checked."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Restriction
from sdpframe.data import Answer, Array, Problem, Rows, SlackForm, Status
from sdpframe.data.statements import OwnStatement
from sdpframe.engine.session import Session
from sdpframe.engine.solve import solve_in
from sdpframe.search.boxes.model import Model
from sdpframe.settings import Settings

# A node is first solved to this multiple of the tolerance, to leave room in the gap.
FINER = 0.01
# A box of so few rows gets so many iterations, which is ample for an interior-point method.
SMALL, ITERATIONS = 500, 300
# A larger ray than this is not looked for in whole numbers.
RAY_SIZES = (1, 2, 3, 4, 6, 12, 60, 1000)


class Outcome(NamedTuple):
    status: Status
    value: float  # that no point beats, if the status is a verdict
    x: Array
    z: Array | None = None
    ray: Array | None = None


class Solver:
    """`settings` are those for the solves, and `stop` says whether to give them up."""

    def __init__(self, model: Model, settings: Settings, stop: Callable[[], bool]) -> None:
        self._model, self._settings = model, settings.changed(callback=lambda _: stop())

    def outcome(self, restriction: Restriction) -> Outcome:
        model, program = self._model, restriction.program
        if not len(program.c):
            return Outcome(Status.OPTIMAL, model.objective(restriction.fixed), restriction.fixed)
        problem = SlackForm.of_entries(program) if model.is_plain else self._boxed(restriction.box)
        answer = self._answer(problem, (restriction.box[0] == restriction.box[1]).all())
        value = min(problem.sign * answer.objective, problem.sign * answer.dual_objective)
        ray = answer.certificate.solution.X.packed() if answer.certificate else None
        if not isinstance(problem, SlackForm) or not model.is_plain:
            x = model.point_of(answer.solution)
            return Outcome(answer.status, value, x, None, None if ray is None else ray[-len(x) :])
        x, _, z = OwnStatement(problem).point(answer.solution)
        if ray is not None:
            ray = restriction.variables(ray[-len(x) :]) - restriction.fixed
        return Outcome(answer.status, value, restriction.variables(x), z, ray)

    def rules_out(self, box: Array, value: float) -> bool:
        """Whether no point is as good. This has a certificate, unlike an infinite optimum."""
        problem = self._boxed(box)
        if not (problem.is_linear and math.isfinite(value)) or problem.is_dual:
            return False
        row = Rows(problem.layout, sp.csr_array(problem.sign * problem.C.packed()[None]))
        capped = problem.with_inequalities(row, None, value - problem.sign * problem.offset)
        return self._answer(capped, False).status == Status.INFEASIBLE

    def _answer(self, problem: Problem, is_point: bool) -> Answer:
        """Where a box can be split, that is cheaper than more digits or a second method."""
        given: dict[str, Any] = {
            "precision": self._settings.precision or (None if is_point else "float64")
        }
        if not is_point and len(problem.b) <= SMALL and self._settings.method == "auto":
            given["max_iter"] = min(self._settings.max_iter or ITERATIONS, ITERATIONS)
        for share in FINER, 1:
            settings = self._settings.changed(tol=share * self._settings.tol, **given)
            if (answer := solve_in(Session(), problem, settings, None)).status != Status.STALLED:
                break
        return answer

    def _boxed(self, box: Array) -> Problem:
        """The user's own problem, which may have any cones and a log det."""
        problem = self._model.problem
        layout, index = problem.layout, np.asarray(problem.integers)
        count, shares = len(index), 1 / layout.multiplicity(index)
        rows = Rows.of_entries(layout, count, np.arange(count), index, shares)
        return problem.with_inequalities(rows, *box).with_integers([])

    def has_whole_ray(self, ray: Array) -> bool:
        """Whether a ray near this one has whole steps, and improves the objective."""
        model, steps = self._model, ray[self._model.integers]
        if not model.is_plain:
            return bool(np.abs(steps).max() <= self._settings.tol * np.abs(ray).max())
        cone, steps = model.recession(), steps / (np.abs(steps).max() or 1)
        for size in 0, *RAY_SIZES:
            if restriction := cone.restricted(np.rint([size * steps] * 2)):
                found = Solver(cone, self._settings, bool).outcome(restriction)
                room = math.sqrt(self._settings.tol) * np.abs(cone.program.c) @ np.abs(found.x)
                gain = cone.program.c @ found.x if size and found.status == Status.OPTIMAL else 0
                if found.status == Status.UNBOUNDED or gain < -room:
                    return True
        return False
