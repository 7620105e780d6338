"""Quantum relative entropies beside QICS, at 1e-8: `python -m benchmarks.entropy`.

QICS comes from `pip install qics`. It runs on one thread and on two, with and without the inverse
Hessians of its cones, and the quickest run that reaches the listed value counts.
"""

import argparse
import csv
import gzip
import itertools
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

import sdpframe
from benchmarks.exact import row
from benchmarks.timing import Timed, best_of, timed

TOL, AGREEMENT, SECONDS = 1e-8, 1e-6, 120


def miss(value: float, listed: float) -> float:
    return abs(value - listed) / (1 + abs(listed))


def qics_seconds(path: Path, listed: float) -> float:
    import qics

    best = float(SECONDS)
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder) / path.stem).write_bytes(gzip.decompress(path.read_bytes()))
        for inverse, threads in itertools.product((None, True, False), (1, 2)):

            def run(inverse=inverse, limit=best + 20 * (best == SECONDS)) -> Timed:
                model = qics.io.read_cbf(str(plain))
                settings = {"verbose": 0, "use_invhess": inverse, "max_time": limit}
                return timed(lambda: qics.Solver(model, **settings).solve())

            try:
                with threadpool_limits(threads):
                    found = best_of(run, 3)
            except Exception as error:  # it refuses some settings with no narrower class
                print(f"QICS, {path.name}, use_invhess={inverse}: {error!r}", file=sys.stderr)
                continue
            if miss(found.value["p_obj"], listed) <= AGREEMENT:
                best = min(best, found.seconds)
    return best


def key_rate(d: int, error: float = 0.05) -> float:
    """Its distance from the closed form, through CVXPY, for two qudits and two unbiased bases."""
    from cvxpy.atoms.affine.wraps import hermitian_wrap

    import cvxpy as cp
    from sdpframe.cvxpy import SDPFrame

    rho = cp.Variable((d * d, d * d), hermitian=True)
    rows = [rho >> 0, cp.real(cp.trace(rho)) == 1]
    for basis in np.eye(d), np.fft.fft(np.eye(d)) / np.sqrt(d):
        pairs = np.array([np.kron(v, v.conj()) for v in basis])
        rows.append(cp.real(cp.trace(pairs.T @ pairs.conj() @ rho)) == 1 - error)
    keys = [np.kron(np.diag(v), np.eye(d)) for v in np.eye(d)]
    bits = cp.quantum_rel_entr(rho, hermitian_wrap(sum(Z @ rho @ Z for Z in keys))) / np.log(2)
    known = np.log2(d) + error * np.log2(error / (d - 1)) + (1 - error) * np.log2(1 - error)
    return abs(cp.Problem(cp.Minimize(bits), rows).solve(solver=SDPFrame(), tol=TOL) - known)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    applied, ratios = parser.parse_args().shared / "applied", []
    with (applied / "reference.csv").open() as file:
        listed = {applied / own["file"]: own["value"] for own in csv.DictReader(file)}
    row("Instance", "Iterations", "Error", "Seconds", "QICS", "QICS over sdpframe")
    row(*["---"] * 6)
    for path in sorted((applied / "entropy").glob("*.gz")):
        problem, value = sdpframe.read(path), float(listed[path])
        ours = best_of(lambda: timed(sdpframe.solve, problem, tol=TOL), 3)  # noqa: B023
        result = ours.value
        if result.status != "optimal" or (error := miss(result.objective, value)) > AGREEMENT:
            sys.exit(f"{path.name} is not solved to its listed value: {result!r}")
        ratios.append((peer := qics_seconds(path, value)) / ours.seconds)
        facts = path.name.split(".")[0], result.iterations, f"{error:.0e}"
        row(*facts, f"{ours.seconds:.3f}", f"{peer:.3f}", f"{ratios[-1]:.1f}")
    row("Geometric mean", *[""] * 4, f"{geometric_mean(ratios):.1f}")
    for d in 2, 4, 6:
        found = best_of(lambda: timed(key_rate, d), 3)  # noqa: B023
        print(f"Key rate in dimension {d}: {found.seconds:.2f} s, off by {found.value:.0e}.")


if __name__ == "__main__":
    main()
