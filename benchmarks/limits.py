"""Whether the limits hold: the time limit, Ctrl-C, the bound's own limit and a cap on memory."""

import os
import signal
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import sdpframe
from benchmarks.child import Caps, megabytes
from benchmarks.instances import SEED, random_maxcut, random_theta
from benchmarks.scale import Figure
from benchmarks.timing import timed
from sdpframe import Problem, families
from sdpframe.bounds import prove
from sdpframe.support.deadline import await_abandoned_work


def _graph(n: int, heads: np.ndarray, tails: np.ndarray) -> sp.csr_array:
    half = sp.csr_array((np.ones(len(heads)), (heads, tails)), (n, n))
    return half + half.T


def star(n: int) -> sp.csr_array:
    return _graph(n, np.zeros(n - 1, int), np.arange(1, n))


def path(n: int) -> sp.csr_array:
    return _graph(n, np.arange(n - 1), np.arange(1, n))


def dense(n: int) -> np.ndarray:
    half = np.triu(np.random.default_rng(SEED).standard_normal((n, n)), 1)
    return half + half.T


def sparse_qubo(n: int) -> Problem:
    random = np.random.default_rng(SEED)
    places = random.integers(n, size=(2, 5 * n))
    return families.qubo(sp.csr_array((random.standard_normal(5 * n), places), (n, n)))


def random_qap(n: int) -> Problem:
    return families.qap(np.abs(dense(n)), np.abs(dense(n))[::-1, ::-1])


# Each case: the problem, its time limit, and further settings.
CASES: dict[str, tuple[Callable[[], Problem], float, dict[str, Any]]] = {
    "lop-150": (lambda: families.random_lop(150, SEED), 2, {}),
    "qubo-dense-3000": (lambda: families.qubo(dense(3000)), 2, {}),
    "qubo-sparse-50000": (partial(sparse_qubo, 50_000), 2, {}),
    "maxcut-star-100000": (lambda: families.maxcut(star(100_000)), 2, {}),
    "maxcut-path-100000": (lambda: families.maxcut(path(100_000)), 2, {}),
    "maxcut-dense-4000": (lambda: families.maxcut(dense(4000)), 2, {}),
    "maxcut-million": (partial(random_maxcut, 1_000_000, 6), 5, {}),
    "theta-6000": (partial(random_theta, 6000, 600_000), 2, {}),
    "theta-4000": (partial(random_theta, 4000, 2_000_000), 2, {}),
    "theta-20000": (partial(random_theta, 20_000, 200_000), 2, {}),
    "theta-star-6000": (lambda: families.theta(star(6000)), 2, {}),
    "theta-path-6000": (lambda: families.theta(path(6000)), 2, {}),
    "qap-50": (partial(random_qap, 50), 2, {}),
    "random-2000": (lambda: families.random_sdp(2000, 500_000, 3, SEED), 2, {}),
    "interior-12000": (partial(random_theta, 400, 12_000), 2, {"method": "interior-point"}),
}

# Under a cap of CAP gigabytes, from just fitting to far too large.
CAP = 2.0
TIGHT: dict[str, tuple[Callable[[], Problem], dict[str, Any]]] = {
    "theta-2300": (partial(random_theta, 2300, 1_322_000), {}),
    "theta-2900": (partial(random_theta, 2900, 1_000_000), {}),
    "theta-4000": (partial(random_theta, 4000, 4_000_000), {}),
    "theta-50000": (partial(random_theta, 50_000, 1_000_000), {}),
    "mprw-6000": (partial(random_theta, 6000, 600_000), {"method": "mprw"}),
    "maxcut-250000": (partial(random_maxcut, 250_000, 6), {"tol": 1e-3}),
    "maxcut-2000000": (partial(random_maxcut, 2_000_000, 6), {}),
    "interior-30000": (partial(random_theta, 400, 30_000), {"method": "interior-point"}),
}


def _rehearse() -> None:
    """Loads the kernels."""
    for problem in (random_theta(100, 1000), random_maxcut(300, 4), families.random_lop(6)):
        sdpframe.solve(problem)
    sdpframe.solve(random_theta(110, 300), method="interior-point")


def on_time(name: str, data: str) -> list[Figure]:
    build, limit, settings = CASES[name]
    _rehearse()
    problem = build()
    run = timed(sdpframe.solve, problem, time_limit=limit, **settings)
    proof = timed(lambda: run.value.bound)
    await_abandoned_work()
    alarm = threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT))
    alarm.start()
    stopped = timed(sdpframe.solve, problem, **settings)
    alarm.cancel()
    is_stopped = stopped.value.status == "interrupted"
    after = f"{stopped.seconds - alarm.interval:.1f} s after Ctrl-C" if is_stopped else "done first"
    bound = f"{'no' if proof.value is None else 'a'} bound in {proof.seconds:.1f} s"
    return [(f"{name}, time_limit={limit}", f"{run.seconds:.1f} s; {bound}; {after}")]


def within_memory(name: str) -> str:
    build, settings = TIGHT[name]
    problem, started = build(), time.perf_counter()
    try:
        outcome = str(sdpframe.solve(problem, time_limit=100, **settings).status)
    except sdpframe.InputError:
        outcome = "refused"
    return f"{outcome} in {time.perf_counter() - started:.1f} s, {megabytes(peak=True):,.0f} MB"


def capped(name: str, data: str) -> list[Figure]:
    caps = Caps(int(os.environ["OMP_NUM_THREADS"]), CAP)
    return [(f"{name}, under {CAP:g} GB", caps.call(150, within_memory, name=name))]


def large_proof(data: str, n: int = 16_000) -> list[Figure]:
    problem = random_theta(n, 10 * n)
    run = timed(prove, problem, sdpframe.solve(problem, max_iter=0).solution)
    return [(f"`bounds.prove` at order {n:,}", f"{run.value.reason[:22]}…, {run.seconds:.0f} s")]


def _item(function: Callable[..., list[Figure]], name: str) -> Callable[..., list[Figure]]:
    """A child process finds its function by name in this module."""

    def item(data: str) -> list[Figure]:
        return function(name, data)

    item.__name__ = f"{function.__name__}-{name}"
    globals()[item.__name__] = item
    return item


ITEMS = {name: _item(on_time, name) for name in CASES}
ITEMS |= {f"capped-{name}": _item(capped, name) for name in TIGHT} | {"proof": large_proof}
