"""`check_part`: a part on its own, and then at work on small problems."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sdpframe.api import Array, Context, InputError, Settings
from sdpframe.api.hookspecs import KINDS
from sdpframe.data import Problem, Solution
from sdpframe.engine.guards import PartError
from sdpframe.engine.registry import Registry
from sdpframe.engine.session import Session
from sdpframe.facade.solver import solve
from sdpframe.judges.errors import assess
from sdpframe.settings import unknown_name
from sdpframe.testing.iterates import check_iterate, require
from sdpframe.testing.kinds import CONTRACTS
from sdpframe.testing.samples import samples
from sdpframe.testing.searches import SEARCH_CONTRACTS


def check_part(
    kind: str,
    part: Any,
    plugins: Sequence[object] = (),
    problem: Problem | None = None,
    **settings: Any,
) -> None:
    """Raise AssertionError unless `part` (a name, factory or object) keeps its kind's contract.

    `settings` name the other parts that it needs beside it. For a separator or a reduction,
    `problem` is one on which it must act: one with a violated cut, or one that it reduces.
    """
    if kind not in KINDS:
        raise unknown_name("kind of part", kind, list(KINDS))
    try:
        _check(kind, part, problem, settings | {"plugins": plugins})
    except PartError as error:
        raise AssertionError(str(error)) from error


def _check(kind: str, part: Any, problem: Problem | None, chosen: dict[str, Any]) -> None:
    registry = Registry(chosen["plugins"])
    if kind in ("separator", "reduction"):
        act = _separates if kind == "separator" else _reduces
        trials = [problem] if problem else [sample for sample, _ in samples().values()]
        if not act(part, registry, trials, chosen):
            require(problem is None, f"the {kind} finds nothing in the problem that was given")
            remark = f"The {kind} found nothing, so little was checked. Give a problem=."
            warnings.warn(remark, stacklevel=2)
        return
    if kind in SEARCH_CONTRACTS:
        SEARCH_CONTRACTS[kind](registry.make(kind, part, Settings().changed(**chosen)))
        return
    cycle, _ = samples()["a small problem"]
    if kind == "stage":  # it must solve the problem alone, or else `auto` would cover for it
        stage = registry.make(kind, part, _context(cycle, chosen))
        require(stage.cost(_context(cycle, chosen).model).solve >= 0, "its cost is not a time")
        kind, part = "method", stage.recipe
    chosen[kind] = part

    def made(problem: Problem) -> tuple[Any, Context]:
        context = _context(problem, chosen)
        return context.part(kind), context

    if kind in CONTRACTS:
        CONTRACTS[kind](made)
    if not chosen.keys() & {"method", "step"}:  # `auto` would cover for a wrong part
        chosen["step"] = solve(cycle, max_iter=1, **chosen).parts["step"]
    count = None if kind in ("method", "step", "projection") else 1
    for number, (name, (sample, optimum)) in enumerate(list(samples().items())[:count]):
        try:
            check = partial(check_iterate, name=name)
            result = solve(sample, callback=check, max_iter=5000, **chosen)
        except InputError as refusal:  # a part may refuse what it cannot do
            if not number or isinstance(refusal, PartError):
                raise
            continue
        require(result.status == "optimal", f"{name} ends as {result.status}")
        require(abs(result.objective - optimum) < 1e-3, f"the value of {name} is wrong")


def _context(problem: Problem, chosen: dict[str, Any]) -> Context:
    settings, registry = Settings().changed(**chosen), Registry(chosen["plugins"])
    context = Context(Session().prepare(problem, settings, registry).model, settings, registry)
    return context.following(registry.make("method", settings.method, context).recipe)


def _separates(part: Any, registry: Registry, trials: list[Problem], settings: Any) -> bool:
    """A cut must fail at the relaxation's X, and all must hold at each cut of the 5-cycle."""
    problem = trials[0]
    result = solve(problem, **settings)
    if (cuts := registry.make("separator", part, problem).separate(result)) is None:
        return False
    tightened = problem.keeping_inequalities(np.arange(0)).with_inequalities(*cuts)

    def violation(values: Array) -> float:
        return float(np.maximum(values - tightened.upper, tightened.lower - values).max(initial=0))

    require(violation(tightened.B.apply(result.solution.X)) > 0, "no cut is violated")
    for sides in np.ndindex(2, 2, 2, 2, 2) if len(trials) > 1 else ():
        signs = 2.0 * np.array(sides) - 1
        values = tightened.B.apply(Problem(np.outer(signs, signs)).C)
        require(violation(values) <= 1e-9, "a cut removes a true solution")
    return True


def _reduces(part: Any, registry: Registry, trials: list[Problem], settings: Any) -> bool:
    """An optimum must stay one on the way back, and on the way forward."""
    plain, has_acted = Settings(tol=1e-4, presolve=[part]), False
    for problem in trials:
        if reduced := registry.make("reduction", part, plain).apply(problem):
            has_acted, inner = True, solve(reduced.problem, **{"tol": 1e-6} | settings).solution
            outer = reduced.backward(inner)
            ways = ("back", problem, outer), ("forward", reduced.problem, reduced.forward(outer))
            for way, target, solution in ways:
                is_kept = not solution or _is_optimal(target, solution, plain)
                require(is_kept, f"an optimum is lost on the way {way}")
    return has_acted


def _is_optimal(problem: Problem, solution: Solution, settings: Settings) -> bool:
    fits = solution.X.layout.cones == problem.cones and len(solution.y) == len(problem.b)
    return fits and assess(problem, solution, settings.tol).errors.distance(settings) <= 1
