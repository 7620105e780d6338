"""`check_part` and `check_iterate` can fail."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import sdpframe
from sdpframe import Free, Nonnegative, Problem, SecondOrder, families
from sdpframe.api import DenseState, Recipe, Reduced, Relaxed, Space, Stage, Stateless
from sdpframe.api.hookspecs import KINDS
from sdpframe.data import Solution
from sdpframe.testing import check_iterate, check_part
from sdpframe.testing.samples import CYCLE
from sdpframe_plugins.projections.full import Full
from sdpframe_plugins.search.semidefinite import Semidefinite
from sdpframe_plugins.steps.alternating import Alternating


class Downhill(Stateless):
    def ascent(self, subproblem):
        return -subproblem.gradient


class Overshoot(Stateless):
    def length(self, gain):
        return 1e3


class Identity(Stateless):
    def solve(self, rhs, tolerance=0):
        return rhs.copy()


class TooDeep(Stateless):
    def separate(self, result):
        return [np.eye(5)], None, 4.0


class Slack(Stateless):
    def separate(self, result):
        return [np.eye(5)], None, 6.0


class Blind(Stateless):
    def separate(self, result):
        return None

    apply = separate


class NoSpectra(Full):
    def project(self, state):
        super().project(state)
        state.spectra.clear()


class NoFaces(Full):
    def project(self, state):
        faces, state.space.faces = state.space.faces, {}
        super().project(state)
        state.space.faces = faces


class NoSmallCones(Full):
    def project(self, state):
        super().project(state)
        box = state.space.model.box.positions
        state.x[box], state.z[box] = state.sigma * state.w[box], 0


class NoEntryBounds(Alternating):
    def __init__(self, context):
        super().__init__(context)
        self.space.entry_bounds = None


class Idle(Stateless):
    def __init__(self, context):
        self.space = Space(context.model, "float64")

    def start(self, solution):
        return DenseState(self.space, solution)

    def improve(self, state):
        pass


class Stretching(Stateless):
    def accelerate(self, state):
        state.w *= 4


class Negative(Stateless):
    def initial(self, state):
        return 1.0

    def adapt(self, state, progress):
        return -1.0


class NoWayBack(Stateless):
    def apply(self, problem):
        return Reduced(problem.restated(A=problem.A.scaled(2 + 0 * problem.b), b=2 * problem.b))


class Halving(Reduced):
    def backward(self, solution):
        return replace(solution, y=2 * solution.y)


class NoWayForward(NoWayBack):
    def apply(self, problem):
        return Halving(super().apply(problem).problem)


class AlwaysFirst(Stateless):
    def pair(self, node, X):
        return 0, int(np.abs(X[0]).argmax())


class Scribbling(Stateless):
    def pair(self, node, X):
        X[:] = 0
        return 0, 1


class Fickle(Stateless):
    def key(self, node):
        return (np.random.default_rng().random(),)


class Unordered(Stateless):
    def key(self, node):
        return (float("nan"),)


class Unproven(Stateless):
    def bound(self, node, memory):
        return Relaxed(np.eye(len(node.C)))


class Forgetful(Semidefinite):
    def bound(self, node, memory):
        return super().bound(node, memory)._replace(X=np.eye(2))


WRONG = [
    ("branching", AlwaysFirst, "two different variables"),
    ("branching", Scribbling, "changes X"),
    ("order", Fickle, "another key"),
    ("order", Unordered, "cannot be compared"),
    ("bounder", Unproven, "proves no bound"),
    ("bounder", Forgetful, "X is not"),
    ("direction", Downhill, "does not ascend"),
    ("linesearch", Overshoot, "loses"),
    ("y_solver", Identity, "not the right-hand side"),
    ("separator", TooDeep, "removes a true solution"),
    ("separator", Slack, "no cut is violated"),
    ("projection", NoSpectra, "state.spectra"),
    ("projection", NoFaces, "face"),
    ("projection", NoSmallCones, "inequalities"),
    ("step", NoEntryBounds, "entry bounds"),
    ("step", Idle, "a small problem ends as"),
    ("accelerator", Stretching, "a small problem"),
    ("sigma", Negative, "positive number, not -1"),
    ("method", Recipe(step=NoEntryBounds), "entry bounds"),
    ("stage", Stage(Recipe(step=Idle)), "a small problem ends as"),
    ("reduction", NoWayBack, "on the way back"),
    ("reduction", NoWayForward, "on the way forward"),
]


@pytest.mark.parametrize(("kind", "part", "complaint"), WRONG)
def test_a_wrong_part_is_rejected(kind, part, complaint):
    with pytest.raises(AssertionError, match=f"breaks its contract: .*{complaint}"):
        check_part(kind, part)


def test_every_kind_has_a_wrong_part():
    assert {kind for kind, _, _ in WRONG} == set(KINDS)


@pytest.mark.parametrize("kind", ["separator", "reduction"])
def test_a_part_that_finds_nothing_is_rejected_where_it_should_act_and_else_warned_of(kind):
    with pytest.raises(AssertionError, match="finds nothing"):
        check_part(kind, Blind, problem=families.maxcut(CYCLE))
    with pytest.warns(UserWarning, match="found nothing"):
        check_part(kind, Blind)


def test_a_part_that_refuses_a_problem_at_the_start_passes():
    class Refusing(NoEntryBounds):
        def start(self, solution):
            if self.context.model.entry_bounds:
                raise sdpframe.InputError("This step takes no entry bounds.")
            return super().start(solution)

    check_part("step", Refusing)


def iterate_in(cone, x, z):
    X, Z = (Problem([vector], cones=[cone]).C for vector in (x, z))
    return SimpleNamespace(iteration=1, sigma=1, accuracy=1e-9, solution=Solution(X, [], Z))


@pytest.mark.parametrize(
    ("cone", "x", "z", "complaint"),
    [
        (Nonnegative(2), [1, -1], [0, 0], "X is not"),
        (Nonnegative(2), [1, 0], [0, -1], "Z is not"),
        (Nonnegative(2), [1, 1], [0, 1], "ZX is not"),
        (SecondOrder(2), [1, 2], [0, 0], "X is not"),
        (SecondOrder(2), [0, 0], [1, -2], "Z is not"),
        (SecondOrder(2), [1, 1], [1, 1], "ZX is not"),
        (Free(2), [1, 0], [0, 1], "Z is not"),
    ],
)
def test_check_iterate_looks_at_blocks_of_vectors(cone, x, z, complaint):
    check_iterate(iterate_in(cone, [1, 1], [1, -1] if cone == SecondOrder(2) else [0, 0]))
    with pytest.raises(AssertionError, match=complaint):
        check_iterate(iterate_in(cone, x, z))
