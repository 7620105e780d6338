"""Solves run to their end with each built-in part, and every iterate keeps its promise."""

import numpy as np
import pytest
from hypothesis import given, settings

import sdpframe
from sdpframe import InputError, Problem, families
from sdpframe.api import Recipe, Reduced, Stage, Stateless
from sdpframe.engine.registry import Registry
from sdpframe.testing import check_iterate, strategies
from sdpframe_plugins.steps.compact import Compact
from sdpframe_plugins.steps.interior_point import InteriorPoint

KINDS = (
    "method",
    "step",
    "projection",
    "accelerator",
    "y_solver",
    "direction",
    "linesearch",
    "sigma",
)
# The parts that a part needs beside it, and the problems that it takes, where not the usual ones.
LOW_RANK = {"method": "low-rank"}, strategies.maxcut_problems()
SMALL = {"method": "interior-point"}, strategies.problems()
SQUARE = {"method": "factored-alm"}, strategies.maxcut_problems()
BESIDE = {
    **dict.fromkeys(["low-rank", "primal-factor", "partial", "true-gap"], LOW_RANK),
    **dict.fromkeys(["factored-alm", "kept-factor", "multiplier"], SQUARE),
    **dict.fromkeys(["interior-point", "compact", "entropic", "projection none"], SMALL),
    **dict.fromkeys(
        ["diagonal", "dadal-tuned", "fixed"], ({"method": "dadal"}, strategies.theta_problems())
    ),
    "staircase": ({}, strategies.maxcut_problems()),
    "rising": ({"step": "newton-cg"}, strategies.problems()),
}


@pytest.mark.parametrize(("kind", "name"), [(k, n) for k in KINDS for n in Registry().names(k)])
def test_a_solve_with_it_ends_well(kind, name):
    usual = {"method": "dadal"}, strategies.problems()
    beside, problems = BESIDE.get(name) or BESIDE.get(f"{kind} {name}", usual)

    @settings(max_examples=8)
    @given(problems)
    def holds(problem):
        result = sdpframe.solve(problem, callback=check_iterate, tol=1e-4, **beside | {kind: name})
        assert result.status == "optimal"
        assert result.objective == pytest.approx(sdpframe.solve(problem).objective, 2e-3, 2e-3)

    holds()


@settings(max_examples=60)
@given(strategies.problems() | strategies.cone_problems(symmetric=False))
def test_the_defaults(problem):
    assert sdpframe.solve(problem, callback=check_iterate).status == "optimal"


def test_a_reduced_iterate_is_checked_where_its_promise_holds():
    seen, band = [], np.eye(80, k=1) + np.eye(80, k=2)
    sdpframe.solve(
        families.maxcut(band), method="mprw", presolve="chordal", callback=seen.append, max_iter=3
    )
    iterate = seen[-1]
    assert iterate.accuracy is None and iterate.reduced.accuracy == 1e-10
    check_iterate(iterate)
    Z = iterate.reduced.solution.Z
    for numbers in Z.values, *(term.weights for term in Z.terms):
        numbers *= -1
    with pytest.raises(AssertionError, match="on the reduced problem"):
        check_iterate(iterate)


class Outside(InteriorPoint):
    def improve(self, state):
        super().improve(state)
        state.move_to(-state.x, state.y, state.z, state.kappa)


class Boastful(InteriorPoint):
    def improve(self, state):
        super().improve(state)
        state.complementarity /= 2


class Turned(Compact):
    def improve(self, state):
        super().improve(state)
        rows, columns = state.path.plan.program.G.shape
        state.path.point[columns : columns + rows] *= -1


@pytest.mark.parametrize(
    ("step", "complaint"),
    [(Outside, "X is not in"), (Boastful, "is above"), (Turned, "Z is not in")],
)
def test_an_interior_iterate_is_checked(step, complaint):
    problem = families.theta(families.random_graph(8, 9, seed=1))
    with pytest.raises(AssertionError, match=complaint):
        sdpframe.solve(problem, method="interior-point", step=step, callback=check_iterate)


NONSENSE = [None, "text", np.nan, -1.0, np.full(3, 1.0), [1, 2]]
CALLS = {"y_solver": "solve", "direction": "ascent", "linesearch": "length", "sigma": "adapt"}


@pytest.mark.parametrize("value", NONSENSE, ids=repr)
@pytest.mark.parametrize("kind", [*CALLS, "step", "method", "reduction", "way back"])
def test_a_part_that_returns_nonsense_is_named(kind, value):
    def answer(*_):
        return value

    methods = {"initial": lambda *_: 1.0, "improve": answer, "review": answer, "recipe": value}
    methods |= dict.fromkeys([*CALLS.values(), "start"], answer)
    way_back = type("Back", (Reduced,), {"backward": answer})
    methods["apply"] = lambda _, problem: way_back(problem) if kind == "way back" else [value]
    Silly = type("Silly", (Stateless,), methods)
    chosen = {kind: Silly} if kind not in ("reduction", "way back") else {"presolve": [Silly]}
    with pytest.raises(InputError, match="'Silly' breaks its contract"):
        sdpframe.solve(families.theta(families.random_graph(8, 9)), **{"method": "dadal"} | chosen)


def test_a_stage_that_is_none_is_named():
    class Plugin:
        @sdpframe.hookimpl
        def sdpframe_stages(self):
            return {"odd": lambda context: Stage(Recipe)}

    with pytest.raises(InputError, match="stage 'odd' breaks its contract"):
        sdpframe.solve(Problem(np.eye(2), [np.eye(2)], [1]), plugins=[Plugin()])
