"""A finished solve frees its arrays at once. The garbage collector may not come for gigabytes."""

import gc

import numpy as np
import pytest

import cvxpy as cp
import sdpframe
from sdpframe import families
from sdpframe.cvxpy import SDPFrame


def left_to_the_collector(work):
    """The names of our classes that only the collector could free."""
    work()  # compiling leaves cycles of its own
    gc.collect()
    gc.disable()
    try:
        work()
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        kinds = {type(thing) for thing in gc.garbage}
        names = {f"{kind.__module__}.{kind.__name__}" for kind in kinds}
        return {name for name in names if name.startswith("sdpframe") and "jit" not in name}
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
        gc.enable()


def theta():
    return families.theta(families.random_graph(40, 300, 1))


def maxcut():
    return families.maxcut(families.random_graph(150, 200, 1))


@pytest.mark.parametrize(
    ("build", "settings"),
    [
        (theta, {}),
        (theta, {"callback": lambda iterate: False, "cutoff": 1.0}),
        (theta, {"method": "dadal"}),
        (theta, {"method": "interior-point"}),
        (maxcut, {}),
        (maxcut, {"method": "interior-point", "presolve": "symmetry,chordal"}),
        (lambda: families.random_lop(5, 1), {}),
    ],
)
def test_a_solve_leaves_no_cycle(build, settings):
    assert not left_to_the_collector(lambda: sdpframe.solve(build(), **settings))


@pytest.mark.parametrize("n", [4, 60])
def test_a_model_goes_with_its_last_name(n):
    def work():
        X, M = cp.Variable((n, n), PSD=True), np.random.default_rng(0).normal(size=(n, n))
        model = cp.Problem(cp.Minimize(cp.sum_squares(X - M)), [cp.diag(X) == 1])
        model.solve(solver=SDPFrame())
        assert model.status == "optimal"

    assert not left_to_the_collector(work)
