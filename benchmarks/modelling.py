"""CVXPY models beside SCS and Clarabel, and a loop over a Parameter.

    python -m benchmarks.modelling [models] [loop] [--models FILE] [--only NAME...]

FILE has a table MODELS of functions from a random generator to an objective and constraints, and
may have a table ACCURATE of optimal values.
"""

import argparse
import math
import os
import runpy
import signal
import time
from pathlib import Path

from benchmarks.child import Caps, ChildFailed, ChildTimedOut, machine

ROOT = Path(__file__).resolve().parents[1]
CAPS = Caps(threads=2, gigabytes=10)
OPTIONS = {
    "SDPFRAME": {},
    "SCS": {"eps": 1e-5},
    "CLARABEL": {"tol_feas": 1e-5, "tol_gap_abs": 1e-5, "tol_gap_rel": 1e-5},
}
# A peer is cut off at this multiple of our time, or of the other peer's, but not within a second.
OF_OURS, OF_THE_OTHER = 20.0, 2.0
# A solve of more than a second is not repeated.
REPEATS, LONG = 5, 1.0


def timed_model(file: str, name: str, solver: str, cutoff: float) -> tuple[float, float | None]:
    """The best time of `problem.solve` on a fresh model, and the value if it is called optimal."""
    import numpy as np

    import cvxpy as cp
    import sdpframe.cvxpy

    sdpframe.cvxpy.register()
    build, best = runpy.run_path(file)["MODELS"][name], math.inf
    for attempt in range(REPEATS):
        problem = cp.Problem(*build(np.random.default_rng(1)))
        signal.setitimer(signal.ITIMER_REAL, 0 if attempt else cutoff)
        started = time.perf_counter()
        problem.solve(solver=solver, **OPTIONS[solver])
        best = min(best, time.perf_counter() - started)
        if best > LONG and (attempt or solver != "SDPFRAME"):  # our first one loads kernels
            break
    return best, problem.value if problem.status == "optimal" else None


def race(file: str, names: list[str] | None) -> None:
    source, ratios = runpy.run_path(file), []
    print("| Model | sdpframe | SCS | Clarabel | Ratio |\n|---|---:|---:|---:|---:|")
    for name in names or source["MODELS"]:
        ours, value = CAPS.call(300, timed_model, file=file, name=name, solver="SDPFRAME", cutoff=0)
        cutoff, cells, solved = max(OF_OURS * ours, 1.0), [], {}
        for solver in "SCS", "CLARABEL":
            try:
                arguments = {"file": file, "name": name, "solver": solver, "cutoff": cutoff}
                seconds, found = CAPS.call(60 + 3 * cutoff, timed_model, **arguments)
            except ChildFailed as failure:
                is_late = isinstance(failure, ChildTimedOut)
                cells.append(f"over {cutoff:.2g}" if is_late else "failed")
                continue
            cells.append("inaccurate" if found is None else f"{seconds:.3g}")
            if found is not None:
                solved[seconds], cutoff = found, min(cutoff, max(OF_THE_OTHER * seconds, 1.0))
        known = source.get("ACCURATE", {}).get(name)
        right = list(solved.values()) if known is None else [known]
        agrees = value is not None and (
            not right or any(abs(value - other) <= 3e-4 * (1 + abs(other)) for other in right)
        )
        ratios.append(min(solved, default=cutoff) / ours if agrees else math.nan)
        ratio = f"{'' if solved else 'over '}{ratios[-1]:.2g}" if agrees else "wrong"
        print(f"| `{name}` | {ours:.3g} | {' | '.join(cells)} | {ratio} |", flush=True)
    mean = math.prod(ratios) ** (1 / len(ratios))
    print(f"\nGeometric mean {mean:.2f}; least {min(ratios):.2f}.")


def timed_loop(solver: str, change: float) -> float:
    """A thousand Lyapunov inequalities of order 4, each `change` away from the last."""
    import numpy as np

    import cvxpy as cp
    import sdpframe.cvxpy

    sdpframe.cvxpy.register()
    random, identity = np.random.default_rng(0), np.eye(4)
    A, P, M = cp.Parameter((4, 4)), cp.Variable((4, 4), symmetric=True), identity
    problem = cp.Problem(cp.Minimize(cp.trace(P)), [P >> identity, A.T @ P + P @ A << -identity])
    systems = []
    for _ in range(1002):
        M = math.sqrt(1 - change**2) * M + change * random.normal(size=(4, 4)) / 2
        systems.append(M - (np.linalg.eigvals(M).real.max() + 0.3) * identity)
    for count, A.value in enumerate(systems):
        if count == 2:
            started = time.perf_counter()
        problem.solve(solver=solver)
        assert problem.status == "optimal"
    return time.perf_counter() - started


def loops() -> None:
    print("| Each system | sdpframe | Clarabel | Ratio |\n|---|---:|---:|---:|")
    for label, change in ("Is drawn anew", 1.0), ("Is 1% from the last", 0.01):
        ours, theirs = (
            CAPS.call(300, timed_loop, solver=solver, change=change)
            for solver in ("SDPFRAME", "CLARABEL")
        )
        print(f"| {label} | {ours:.2f} | {theirs:.2f} | {theirs / ours:.2g} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="models or loop (default: both)")
    parser.add_argument("--models", default=ROOT.parent / "shared" / "models.py")
    parser.add_argument("--only", nargs="+", help="the names of some of the models")
    arguments = parser.parse_args()
    file = os.path.abspath(arguments.models)
    parts = {
        "loop": loops,
        "models": lambda: race(file, arguments.only),
    }
    for name in set(arguments.parts) - set(parts):
        parser.error(f"there is no part {name!r}")
    for name in arguments.parts or parts:
        parts[name]()
        print()
    print(f"Machine: {CAPS.call(60, machine)}")


if __name__ == "__main__":
    main()
