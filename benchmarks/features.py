"""What warm starts, bounds, CVXPY, the reader, Ctrl-C and studies cost, beside a yardstick."""

import gc
import os
import signal
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

import sdpframe
from benchmarks.child import megabytes
from benchmarks.instances import SEED, instances, random_maxcut, random_theta
from benchmarks.scale import Figure, ratio_figure
from benchmarks.timing import Timed, best_of, timed
from benchmarks.warm_starts import warm
from sdpframe import Result, families

# Seconds for each solve here.
LIMIT = 120


def _solve(problem: sdpframe.Problem, **settings: Any) -> Timed:
    return best_of(lambda: timed(sdpframe.solve, problem, time_limit=LIMIT, **settings))


def _agree(a: float, b: float) -> bool:
    return abs(a - b) <= 1e-4 * (1 + abs(b))


def bound(data: str, only: str = "") -> list[Figure]:
    folder, figures = Path(data), []
    builders = {
        "theta62": instances("theta", folder)["theta62"],
        "G1": instances("maxcut", folder)["G1"],
        "G11": lambda: families.maxcut(folder / "maxcut" / "G11.txt"),
        "N-be75eec": instances("lop", folder)["N-be75eec"],
    }
    for name in [only] if only else builders:
        solve = _solve(builders[name]())
        result = solve.value
        proof = best_of(lambda result=result: timed(Result.proof.func, result))
        value = proof.value.value
        distance = np.inf if value is None else abs(value / result.objective - 1)
        what = f"{name}: proven bound from the objective, relative"
        figures.append((what, f"{distance:.1e}"))
        what = f"{name}: proof over solve"
        figures.append(ratio_figure(what, proof.seconds, solve.seconds, value is not None))
    return figures


def cutoff(data: str, name: str = "theta83") -> list[Figure]:
    problem = instances("theta", Path(data))[name]()
    full = _solve(problem)
    value = 1.01 * full.value.objective
    early = _solve(problem, cutoff=value)
    valid = early.value.bound is not None and early.value.bound <= value
    what = f"{name}: a cutoff 1% from the optimum over a full solve"
    return [ratio_figure(what, early.seconds, full.seconds, valid)]


def _through_cvxpy(model: Any) -> Timed:
    """The solver's time, its set-up included, with the optimum."""
    from sdpframe.cvxpy import SDPFrame

    model.solve(solver=SDPFrame(), warm_start=False, time_limit=LIMIT)
    stats = model.solver_stats
    return Timed(stats.setup_time + stats.solve_time, model.value)


def natural(data: str, nodes: int = 500) -> list[Figure]:
    import cvxpy as cp

    theta = instances("theta", Path(data))["theta62"]()
    _, i, j = theta.layout.locate(theta.A.matrix.indices)
    X = cp.Variable((theta.cones[0].size,) * 2, symmetric=True)
    constraints = [X >> 0, cp.trace(X) == 1, X[i[i < j], j[i < j]] == 0]
    cut, Y = random_maxcut(nodes, 10), cp.Variable((nodes, nodes), PSD=True)
    cases = {
        "theta62": (theta, cp.Problem(cp.Maximize(cp.sum(X)), constraints)),
        f"Max-cut, n = {nodes}": (
            cut,
            cp.Problem(cp.Maximize(cp.trace(cut.C.blocks()[0] @ Y)), [cp.diag(Y) == 1]),
        ),
    }
    figures = []
    for name, (problem, model) in cases.items():
        native, written = _solve(problem), best_of(lambda model=model: _through_cvxpy(model))
        valid = _agree(written.value, native.value.objective)
        what = f"{name}: the solve from CVXPY over the native one"
        figures.append(ratio_figure(what, written.seconds, native.seconds, valid))
    return figures


def correlation(data: str, n: int = 200) -> list[Figure]:
    import cvxpy as cp

    G = np.triu(np.random.default_rng(SEED).uniform(-1, 1, (n, n)), 1)
    X = cp.Variable((n, n), PSD=True)
    model = cp.Problem(cp.Minimize(cp.norm(X - (G + G.T + np.eye(n)), "fro")), [cp.diag(X) == 1])

    def with_scs() -> Timed:
        model.solve(solver=cp.SCS, eps_abs=1e-5, eps_rel=1e-5, warm_start=False)
        return Timed(model.solver_stats.setup_time + model.solver_stats.solve_time, model.value)

    ours, scs = best_of(lambda: _through_cvxpy(model)), best_of(with_scs)
    what = f"Nearest correlation matrix in CVXPY, n = {n}: ours over SCS"
    return [ratio_figure(what, ours.seconds, scs.seconds, _agree(ours.value, scs.value))]


def reading(data: str, n: int = 800, m: int = 250_000) -> list[Figure]:
    problem = families.random_sdp(n, m, 3, SEED)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.dat-s")
        sdpframe.write(problem, path)
        ours = best_of(lambda: timed(sdpframe.read, path))
        plain = best_of(lambda: timed(np.loadtxt, path, skiprows=4))
    what = f"An SDPA file of {len(plain.value):,} entries: `read` over `numpy.loadtxt`"
    valid = ours.value.A.matrix.nnz == problem.A.matrix.nnz
    return [ratio_figure(what, ours.seconds, plain.seconds, valid)]


def interrupt(data: str, n: int = 1000) -> list[Figure]:
    problem = random_theta(n, n * (n - 1) // 4)
    full = _solve(problem).value
    iteration = full.seconds / full.iterations
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    waits, valid = [], True
    for share in (0.3, 0.5, 0.7):
        timer = threading.Timer(share * full.seconds, os.kill, (os.getpid(), signal.SIGINT))
        due = time.perf_counter() + share * full.seconds
        timer.start()
        result = sdpframe.solve(problem, tol=1e-9, time_limit=LIMIT)  # still running when due
        waits.append(time.perf_counter() - due)
        timer.cancel()
        holds = result.bound is not None and result.bound >= (1 - 1e-4) * full.objective
        valid &= result.status == "interrupted" and holds
    what = f"Theta, n = {n:,}: the longest of three waits after Ctrl-C over one iteration"
    return [ratio_figure(what, max(waits), iteration, valid)]


def memory(data: str, solves: int = 1000) -> list[Figure]:
    builders = [
        lambda k: families.theta(families.random_graph(25, 100, k)),
        lambda k: families.maxcut(families.random_graph(40, 120, k)),
        lambda k: families.random_sdp(15, 30, 3, k),
    ]
    sizes = []
    for k in range(1, solves + 1):
        sdpframe.solve(builders[k % len(builders)](k), time_limit=LIMIT)
        if k in (solves // 10, solves):
            gc.collect()
            sizes.append(megabytes(peak=False))
    what, text = f"Memory after {solves // 10:,} and {solves:,} solves", "{:.1f} MB, {:.1f} MB"
    return [(what, text.format(*sizes))]


def study(data: str, runs: int = 40, n: int = 250) -> list[Figure]:
    def seconds(instances: list[str], workers: int) -> float:
        with tempfile.TemporaryDirectory() as store:
            run = timed(sdpframe.study, instances, "mprw", store=store, workers=workers, threads=1)
        return run.seconds if all(row.solved for row in run.value.rows) else np.nan

    graphs = [f"random_theta:n={n},edges={n * n // 4},seed={k}" for k in range(runs)]
    seconds(graphs[:1], 1)  # so that neither timing includes compiling
    alone, together = seconds(graphs, 1), seconds(graphs, 2)
    what = f"A study of {runs} single-threaded solves, start-up included: one worker over two"
    return [ratio_figure(what, alone, together)]


ITEMS = {
    item.__name__: item
    for item in (warm, bound, cutoff, natural, correlation, reading, interrupt, memory, study)
}
