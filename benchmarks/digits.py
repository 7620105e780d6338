"""Twenty digits beside SDPA-GMP, and theta of the Paley graph on 101 nodes, which is √101.

    python -m venv gmp && gmp/bin/pip install sdpa-multiprecision
    python -m benchmarks.digits --peer gmp/bin/python

The peer is under the GPL, so it runs in an environment of its own. It gets each of several word
lengths in turn, and its quickest run that reaches the tolerance counts.
"""

import argparse
import json
import subprocess
import tempfile
import time
from decimal import Context
from pathlib import Path
from statistics import geometric_mean

import sdpframe
from benchmarks.instances import instances
from benchmarks.tables import markdown, number

ROOT = Path(__file__).resolve().parents[1]
NAMES = "arch0 control1 control2 gpp100 mcp100 qap5 theta1 theta2 truss2 truss5"
TOL, BITS, LIMIT = 1e-20, (128, 192, 256), 900
PEER = """
import json, sys, time, sdpap
path, tol, bits = sys.argv[1], float(sys.argv[2]), int(sys.argv[3])
options = {"epsilonStar": tol, "epsilonDash": tol, "mpfPrecision": bits, "print": "no"}
data = sdpap.importsdpa(path)
started = time.perf_counter()
*_, facts, _, own = sdpap.solve(*data, options | {"numThreads": 2, "maxIteration": 200})
seconds = time.perf_counter() - started
print(json.dumps([min(seconds, own["sdpaTime"]), facts["phasevalue"], facts["primalObj"]]))
"""


def peer_run(python: str, path: Path) -> tuple[float, int, float] | None:
    """Seconds, bits and value. More bits are slower, so the first that serve are the best."""
    for bits in BITS:
        command = [python, "-c", PEER, str(path), str(TOL), str(bits)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=LIMIT, check=True)
        seconds, phase, value = json.loads(done.stdout.splitlines()[-1])
        if phase == "pdOPT":
            return seconds, bits, value
    return None


def our_run(problem: sdpframe.Problem, tol: float) -> tuple[float, sdpframe.Result]:
    started = time.perf_counter()
    result = sdpframe.solve(problem, precision="double-double", tol=tol, time_limit=LIMIT)
    return time.perf_counter() - started, result


def race(python: str, names: list[str], data: Path) -> str:
    rows, ratios, builders = [], [], instances("sdplib", data)
    sdpframe.solve(builders["hinf7"](), precision="double-double")  # compiles all that is needed
    for name in names:
        seconds, result = our_run(problem := builders[name](), TOL)
        with tempfile.TemporaryDirectory() as folder:
            sdpframe.write(problem, path := Path(folder) / "problem.dat-s")
            peer = peer_run(python, path)
        cells = ["unfinished", "", ""]
        if peer and result.status == "optimal":
            assert abs(abs(peer[2]) - abs(result.objective)) <= 1e-12 * abs(peer[2]), name
            ratios.append(peer[0] / seconds)
            cells = [number(peer[0]), peer[1], number(ratios[-1])]
        own = number(seconds) if result.status == "optimal" else result.status
        rows.append([name, own, result.parts["precision"], *cells])
        print(*rows[-1], flush=True)
    rows.append(["Geometric mean", "", "", "", "", number(geometric_mean(ratios))])
    return markdown(["Problem", "sdpframe", "Arithmetic", "SDPA-GMP", "Bits", "Ratio"], rows)


def paley() -> str:
    problem = sdpframe.families.theta(sdpframe.formats.read_graph(ROOT / "examples/paley101.col"))
    seconds, result = our_run(problem, 1e-26)
    error = abs(result.precise_objective - Context(50).sqrt(101))
    return f"Paley: {result.status} in {seconds:.0f} s, {result.precise_objective} ± {error:.0e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--peer", help="a Python that has sdpa-multiprecision")
    parser.add_argument("--only", nargs="+", default=[*NAMES.split(), "paley"])
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    options = parser.parse_args()
    names = [name for name in options.only if name != "paley"]
    if options.peer and names:
        print(race(options.peer, names, options.data))
    if "paley" in options.only:
        print(paley())


if __name__ == "__main__":
    main()
