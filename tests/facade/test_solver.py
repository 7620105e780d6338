"""`solve` and `Solver` as users drive them."""

import logging
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

import sdpframe
from instances import scaling_of, several_blocks, symmetric, with_cuts
from sdpframe import LowRank, Problem, families
from sdpframe.api import DenseState, Space
from sdpframe.testing import check_iterate


@pytest.fixture(scope="module")
def theta():
    return families.theta(families.random_graph(90, 1500, seed=1))


def steps_of(result):
    return [parts["step"] for _, parts in result.switches]


@pytest.mark.parametrize(
    ("name", "value"),
    [("theta62.dat-s", 29.6413), ("theta82.dat-s.gz", 34.3669), ("theta83.dat-s.gz", 20.302)],
)
def test_the_papers_theta_instances(data, name, value):
    result = sdpframe.solve(sdpframe.read(data / "theta" / name))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, rel=1e-4)
    assert steps_of(result) == ["linearised"] and result.parts["y_solver"] == "diagonal"


@pytest.mark.parametrize(
    "name", ["theta1", "theta2", "theta3", "theta4", "mcp100", "mcp250-1", "truss1", "truss5"]
)
def test_a_tight_tolerance_is_reached(data, name):
    result = sdpframe.solve(sdpframe.read(data / "sdplib" / f"{name}.dat-s"), tol=1e-8)
    assert result.status == "optimal"
    assert max(result.errors.primal, result.errors.dual, result.errors.gap) <= 1e-8


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("method", ["auto", "dadal", "interior-point"])
def test_the_multipliers_meet_the_dual_equation_with_their_signs(maximize, method):
    random, n = np.random.default_rng(3), 7
    C, B = 10 * symmetric(random, n), [symmetric(random, n) for _ in range(5)]
    limits = {"inequalities": (B, -0.1, 0.2), "entry_bounds": (-0.1, None)}
    problem = Problem(C, [np.eye(n)], [3], maximize=maximize, offset=5, **limits)
    result = sdpframe.solve(problem, method=method, tol=1e-7)
    X, v, S = result.X, result.inequality_multipliers, result.entry_multipliers
    sign, values = (-1 if maximize else 1), np.array([np.vdot(M, X) for M in B])
    slack = C - result.y[0] * np.eye(n) - np.tensordot(v, B, 1) - S
    assert result.status == "optimal"
    assert sign * slack == pytest.approx(result.Z, abs=1e-4)
    assert result.objective == pytest.approx(np.vdot(C, X) + 5)
    assert result.X_factor @ result.X_factor.T == pytest.approx(X, abs=1e-9)
    active = np.abs(v) > 1e-3
    assert active.any() and (sign * S).min() >= 0 and S.any()
    assert values[active] == pytest.approx(np.where(sign * v > 0, -0.1, 0.2)[active], abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "mprw", "dadal"])
def test_a_face_is_kept_exactly(method):
    random, n = np.random.default_rng(0), 12
    C, K = symmetric(random, n), random.standard_normal((n, 3))
    basis = np.linalg.svd(K)[0][:, 3:]
    problem = Problem(C, [np.eye(n), LowRank(K)], [1, 0])
    result = sdpframe.solve(problem, method=method, callback=check_iterate)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(np.linalg.eigvalsh(basis.T @ C @ basis)[0], rel=1e-4)
    assert np.abs(result.X @ K).max() < 1e-10
    assert sdpframe.solve(problem, method=method, start=result, tol=1e-7).status == "optimal"


def test_several_blocks_come_back_as_lists():
    result = sdpframe.solve(several_blocks(0))
    assert [block.shape for block in result.X] == [(6, 6), (4, 4), *[(2, 2)] * 5, (3,), (4,)]


def test_limits(theta):
    assert sdpframe.solve(theta, max_iter=0).iterations == 0
    result = sdpframe.solve(theta, max_iter=3)
    assert (result.status, result.iterations, len(result.history)) == ("iteration_limit", 3, 3)
    assert sdpframe.solve(theta, time_limit=0).status == "time_limit"
    assert {"setup", "improve", "project", "measure"} <= result.timings.keys()


def test_a_second_solve_starts_the_clock_afresh(theta, monkeypatch):
    solver, clock = sdpframe.Solver(theta, time_limit=1000), time.perf_counter
    solver.solve(max_iter=2)
    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 5000)
    assert solver.solve().status == "optimal"


def test_a_callback_stops_the_solve_and_may_keep_the_iterates(theta):
    kept, copies = [], []

    def watch(iterate):
        kept.append(iterate)
        return iterate.iteration == 3

    result = sdpframe.solve(theta, callback=watch)
    sdpframe.solve(theta, callback=lambda iterate: copies.append(iterate.X), max_iter=3)
    assert (result.status, result.iterations) == ("interrupted", 3)
    assert all(np.array_equal(iterate.X, X) for iterate, X in zip(kept, copies, strict=True))
    assert np.array_equal(result.X, copies[-1])


def test_ctrl_c_in_the_middle_of_an_iteration_gives_the_best_iterate(theta):
    class Sabotage:
        def accelerate(self, state):
            if state.sweeps == 9:
                state.x[:] = state.w[:] = np.nan
                raise KeyboardInterrupt

    seen = []
    result = sdpframe.solve(theta, method="mprw", accelerator=Sabotage(), callback=seen.append)
    assert result.status == "interrupted"
    assert np.array_equal(result.X, min(seen, key=lambda iterate: iterate.distance).X)


def test_a_part_that_makes_nan_is_named(theta):
    class Poison:
        def accelerate(self, state):
            state.w[0] = np.nan if state.sweeps > 2 else state.w[0]

    with pytest.raises(sdpframe.InputError, match="accelerator 'Poison' breaks its contract"):
        sdpframe.solve(theta, method="mprw", accelerator=Poison())
    Poison.__module__ = "sdpframe_plugins.unguarded"
    result = sdpframe.solve(theta, method="mprw", accelerator=Poison())
    assert result.status == "stalled" and np.isfinite(result.X).all()


@pytest.mark.parametrize("method", ["auto", "dadal", "interior-point"])
def test_a_start_at_the_optimum_stops_at_once(method):
    problem = with_cuts(0)
    result = sdpframe.solve(problem, method=method, start=sdpframe.solve(problem))
    assert result.status == "optimal" and result.iterations <= 2


def test_a_solver_follows_its_changes(theta):
    solver, n = sdpframe.Solver(theta), theta.cones[0].size

    def agrees():
        warm, cold = solver.solve(), sdpframe.solve(solver.problem)
        assert warm.status == cold.status == "optimal"
        assert warm.objective == pytest.approx(cold.objective, rel=1e-4)
        return warm

    first = agrees()
    corner = np.diag(np.arange(n) < 10).astype(float)
    assert solver.add_inequalities([corner, np.eye(n)], [0.5, 0], None).tolist() == [0, 1]
    assert agrees().objective < first.objective - 0.1
    solver.remove_inequalities([0])
    assert agrees().objective == pytest.approx(first.objective, rel=1e-4)
    solver.update(b=2 * theta.b, C=LowRank(np.ones(n), 3.0))
    assert agrees().objective == pytest.approx(6 * first.objective, rel=1e-4)
    assert len(theta.B) == 0
    with pytest.raises(sdpframe.InputError, match="numbers below 1"):
        solver.remove_inequalities([4])


def test_a_solver_factors_once_while_b_and_c_change(monkeypatch):
    import qdldl

    calls, factor = [], qdldl.Solver
    monkeypatch.setattr(qdldl, "Solver", lambda matrix: calls.append(1) or factor(matrix))
    problem = families.random_sdp(20, 60, 3, seed=1)
    solver = sdpframe.Solver(problem, y_solver="sparse-cholesky")
    first = solver.solve()
    solver.update(b=2 * problem.b, C=2 * problem.C.blocks()[0])
    assert solver.solve().objective == pytest.approx(4 * first.objective, rel=1e-4)
    assert len(calls) == 1


def test_solves_in_threads_give_the_same_results_and_restore_the_limits(theta):
    problems = [theta, several_blocks(1), families.random_lop(9, seed=1), with_cuts(2)] * 2
    before = threadpoolctl.threadpool_info()
    alone = [sdpframe.solve(problem) for problem in problems]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(sdpframe.solve, problems))
    for one, other in zip(alone, together, strict=True):
        assert one.iterations == other.iterations and np.array_equal(one.y, other.y)
    sdpframe.solve(theta, threads=1)
    assert threadpoolctl.threadpool_info()[: len(before)] == before


def test_the_library_is_silent_unless_asked(theta, capsys, caplog):
    sdpframe.solve(theta)
    assert capsys.readouterr() == ("", "")
    with caplog.at_level(logging.INFO, "sdpframe"):
        sdpframe.solve(theta)
    assert "step=linearised" in caplog.text and "dual objective" in caplog.text
    sdpframe.solve(theta, verbose=True)
    assert "dual objective" in capsys.readouterr().err


def test_a_warm_start_brings_its_eigenvectors_along(theta):
    scaling = scaling_of(theta)
    space, rough = Space(scaling.model, "float32"), sdpframe.solve(theta, max_iter=4)
    state = DenseState(space, scaling.to_model(rough.solution))
    assert np.allclose(scaling.to_user(state.solution()).X.blocks()[0], rough.X, atol=1e-7)
    assert state.spectra[0].negatives == rough.history[-1].z_rank
    other = sdpframe.solve(theta, method="low-rank", max_iter=1)
    assert not DenseState(space, scaling.to_model(other.solution)).spectra
