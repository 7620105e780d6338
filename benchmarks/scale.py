"""The largest cases, with their time and peak memory, and the cost of starting up."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg

import sdpframe
from benchmarks.child import Caps, megabytes
from benchmarks.instances import SEED, Builder, random_maxcut, random_theta
from benchmarks.timing import best_of, timed
from sdpframe import families

Figure = tuple[str, str, str, bool | None]  # what, its value, its target, whether that is met
# Seconds for each solve here.
LIMIT = 600


def _solved(build: Builder, rehearsal: Builder, **settings: Any) -> dict[str, Any]:
    """One solve, after a small one of the same kind has loaded the kernels."""
    sdpframe.solve(rehearsal(), time_limit=20, **settings)
    with contextlib.suppress(OSError):  # where the kernel can, forget the rehearsal's peak
        Path("/proc/self/clear_refs").write_text("5")
    at_start = megabytes(peak=False)
    best = best_of(lambda: timed(sdpframe.solve, build(), time_limit=LIMIT, **settings), 1)
    result, peak = best.value, megabytes(peak=True)
    return {
        "optimal": result.status == "optimal",
        "seconds": best.seconds,
        "peak": peak,
        "added": peak - at_start,
        "text": f"{result.status}, {best.seconds:.1f} s, {result.iterations} iterations, "
        f"{peak:,.0f} MB",
    }


def theta(data: str, n: int = 2000) -> list[Figure]:
    edges = n * (n - 1) // 4
    run = _solved(lambda: random_theta(n, edges), lambda: random_theta(200, 9950))
    met = run["optimal"] and run["peak"] < 2000
    return [(f"Theta, n = {n:,}, {edges:,} edges", run["text"], "under 2 GB", met)]


def p20(data: str, n: int = 800, m: int = 110_000) -> list[Figure]:
    run = _solved(
        lambda: families.random_sdp(n, m, 3, SEED), lambda: families.random_sdp(100, 2000, 3, SEED)
    )
    return [(f"Random, n = {n:,}, m = {m:,}", run["text"], "optimal", run["optimal"])]


def lop(data: str, N: int = 100) -> list[Figure]:
    run = _solved(lambda: families.random_lop(N, SEED), lambda: families.random_lop(20, SEED))
    n = 1 + N * (N - 1) // 2
    M = np.random.default_rng(SEED).standard_normal((n, n))
    eigh = best_of(lambda: timed(scipy.linalg.eigh, M, driver="evd", check_finite=False)).seconds
    count = run["seconds"] / eigh
    return [
        (f"LOP, N = {N}, random C", run["text"], "optimal", run["optimal"]),
        (
            f"The same, in eigendecompositions of order {n:,}",
            f"{count:.1f}, of {eigh:.3g} s each",
            "under 30",
            run["optimal"] and count < 30,
        ),
    ]


def g81(data: str, name: str = "G81") -> list[Figure]:
    path = Path(data, "maxcut", f"{name}.txt")
    run = _solved(lambda: families.maxcut(path), lambda: random_maxcut(2000, 6), tol=1e-4)
    met = run["optimal"] and run["peak"] < 1000 and run["seconds"] < 120
    return [(f"Max-cut on {name}, tolerance 1e-4", run["text"], "under 1 GB and 120 s", met)]


def sparse_maxcut(n: int) -> dict[str, Any]:
    return _solved(lambda: random_maxcut(n, 6), lambda: random_maxcut(min(n, 2000), 6), tol=1e-4)


def growth(data: str, n: int = 10_000) -> list[Figure]:
    caps = Caps(int(os.environ["OMP_NUM_THREADS"]), gigabytes=1e6)  # our own cap is inherited
    small, large = runs = [caps.call(2 * LIMIT, sparse_maxcut, n=k) for k in (n, 10 * n)]
    figures: list[Figure] = [
        (f"Max-cut, {k:,} nodes of degree 6, tolerance 1e-4", r["text"], "optimal", r["optimal"])
        for k, r in zip((n, 10 * n), runs, strict=True)
    ]
    for what, key, most in ("memory above start-up", "added", 12), ("time", "seconds", 40):
        ratio = large[key] / max(small[key], 1e-3)
        met = small["optimal"] and large["optimal"] and ratio <= most
        figures.append((f"Ten times the nodes: {what}", f"{ratio:.1f}×", f"at most {most}×", met))
    return figures


def startup(data: str) -> list[Figure]:
    def seconds(*command: object) -> float:
        words = [str(word) for word in command]
        runs = (timed(subprocess.run, words, check=True, capture_output=True) for _ in range(5))
        return min(run.seconds for run in runs)

    program = Path(sys.executable).with_name("sdpframe")
    ours = seconds(program, "solve", Path(data, "sdplib", "theta1.dat-s"))
    imports = seconds(sys.executable, "-c", "import numba, scipy.linalg, scipy.sparse")
    what = "`sdpframe solve` on theta1, over importing Numba and SciPy"
    return [ratio_figure(what, ours, imports, 3)]


def ratio_figure(what: str, top: float, bottom: float, most: float, valid: bool = True) -> Figure:
    """`valid` says whether the runs gave the right answer; a fast wrong one meets no target."""
    text = f"{top:.3g} s / {bottom:.3g} s = {top / bottom:.2f}" + ", wrong answer" * (not valid)
    return what, text, f"at most {most:g}", bool(valid and top <= most * bottom)


ITEMS = {item.__name__: item for item in (theta, p20, lop, g81, growth, startup)}
