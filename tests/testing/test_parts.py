"""Every built-in part keeps its contract, and every combination solves."""

import itertools

import numpy as np
import pytest

import sdpframe
from instances import scs_value
from sdpframe import families
from sdpframe.engine.registry import Registry
from sdpframe.testing import check_part

COMPANIONS = {
    ("step", "kept-factor"): {"method": "factored-alm"},
    ("step", "entropic"): {"method": "interior-point"},
    ("projection", "multiplier"): {"method": "factored-alm"},
    ("projection", "none"): {"method": "interior-point"},
    ("sigma", "true-gap"): {"method": "low-rank"},
    ("separator", "heptagonal"): {"problem": families.maxcut(1 - np.eye(7))},
    ("separator", "pentagonal"): {"problem": families.maxcut(1 - np.eye(5))},
    ("sigma", "rising"): {"step": "newton-cg"},
}
OFFERED = [
    (kind, name)
    for kind, offers in Registry().offers.items()
    for name, offer in offers.items()
    if offer.plugin == "sdpframe_builtin"
]


@pytest.mark.parametrize(("kind", "name"), OFFERED)
def test_contract(kind, name):
    check_part(kind, name, **COMPANIONS.get((kind, name), {}))


@pytest.fixture(scope="module", params=["theta1", "lop", "random"])
def known(request):
    if request.param == "theta1":
        return sdpframe.read(request.getfixturevalue("data") / "sdplib/theta1.dat-s"), 23.0, True
    is_lop = request.param == "lop"
    problem = families.random_lop(6, seed=1) if is_lop else families.random_sdp(15, 40, 3, seed=1)
    return problem, scs_value(problem), is_lop


Y_SOLVERS = ["diagonal", "dense-cholesky", "sparse-cholesky", "cg"]


@pytest.mark.parametrize("y_solver", Y_SOLVERS)
def test_every_combination_of_the_papers_parts(known, y_solver):
    problem, value, is_diagonal = known
    if y_solver == "diagonal" and not is_diagonal:
        with pytest.raises(sdpframe.InputError, match=r"not orthogonal.*sparse-cholesky"):
            sdpframe.solve(problem, y_solver=y_solver)
        return
    others = itertools.product(
        ["gradient", "h-scaled", "switch", "newton"],
        ["grid", "cardano"],
        ["fixed", "balance", "mprw"],
    )
    if is_diagonal:  # these take longer, so the y-solvers share the combinations out
        others = itertools.islice(others, Y_SOLVERS.index(y_solver), None, len(Y_SOLVERS))
    for direction, linesearch, sigma in others:
        parts = {
            "y_solver": y_solver,
            "direction": direction,
            "linesearch": linesearch,
            "sigma": sigma,
        }
        result = sdpframe.solve(problem, method="dadal", **parts)
        assert result.status == "optimal", parts
        assert result.objective == pytest.approx(value, rel=1e-4), parts
        assert parts.items() <= result.parts.items()


@pytest.mark.parametrize("method", ["auto", "mprw", "dadal", "dadal-tuned", "factored-alm"])
def test_every_method(known, method):
    problem, value, _ = known
    result = sdpframe.solve(problem, method=method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize(("name", "papers"), [("theta62.dat-s", 173), ("theta82.dat-s.gz", 143)])
def test_dadal_needs_fewer_iterations_than_mprw(data, name, papers):
    problem = sdpframe.read(data / "theta" / name)
    mprw, dadal = (sdpframe.solve(problem, method=m, gap_tol=np.inf) for m in ("mprw", "dadal"))
    assert mprw.status == dadal.status == "optimal"
    assert dadal.iterations < mprw.iterations and dadal.iterations <= 1.25 * papers
