"""Install into a fresh environment, and time each program's first and second run there.

python -m benchmarks.first_run [CHECKOUT]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
MODELS = """
import cvxpy as cp, numpy as np, sdpframe.cvxpy
for n in range(2, 12):
    X, A = cp.Variable((n, n), PSD=True), np.random.default_rng(n).normal(size=(n, 2 * n))
    model = cp.Problem(cp.Maximize(cp.log_det(X) - cp.trace(A @ A.T @ X)), [cp.norm(X, "fro") <= n])
    model.solve(solver=sdpframe.cvxpy.SDPFrame())
    assert model.status == "optimal"
"""
PROGRAMS = {
    "The README's command": ["-m", "sdpframe", "theta", f"{ROOT}/examples/paley101.col"],
    "`solve` on arch0": ["-m", "sdpframe", "solve", f"{DATA}/sdplib/arch0.dat-s"],
    "`maxcut g05_80.0 --exact`": ["-m", "sdpframe", "maxcut", f"{DATA}/maxcut/g05_80.0", "--exact"],
    "Ten small CVXPY models with `log_det`": ["-c", MODELS],
}


def main() -> None:
    checkout = Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)

        def seconds(*arguments: str) -> float:
            started, command = time.perf_counter(), [f"{folder}/bin/python", *arguments]
            subprocess.run(command, cwd=folder, capture_output=True, check=True)
            return time.perf_counter() - started

        print(f"The installation takes {seconds('-m', 'pip', 'install', str(checkout)):.0f} s.\n")
        seconds("-m", "pip", "install", "cvxpy<1.11")
        print("| Program | First run | Second run |\n|---|---:|---:|")
        for label, arguments in PROGRAMS.items():
            print(f"| {label} | {seconds(*arguments):.1f} | {seconds(*arguments):.1f} |")


if __name__ == "__main__":
    main()
