"""Colouring, partition, max-k-cut and k-means, beside SCS on the same relaxations.

python -m benchmarks.groupings [--only NAME...] [--limit SECONDS] [--data FOLDER]
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import sdpframe
from benchmarks import scs_forms
from benchmarks.child import Caps, ChildFailed, ChildTimedOut, machine
from benchmarks.instances import SEED
from benchmarks.timing import best_of, timed
from sdpframe import families
from sdpframe.bounds import prove
from sdpframe.formats.conic.standard import SdpaForm

ROOT = Path(__file__).resolve().parents[1]
CAPS, TOL = Caps(threads=2, gigabytes=10), 1e-4


def blobs(n: int) -> Any:
    """Points in the plane, from four normal distributions that overlap."""
    random = np.random.default_rng(SEED)
    return random.normal(size=(n, 2)) + 4 * random.normal(size=(4, 2))[np.arange(n) % 4]


INSTANCES = {
    "colouring queen5_5": lambda data: families.colouring(data / "dimacs/queen5_5.col"),
    "colouring keller4": lambda data: families.colouring(data / "dimacs/keller4.clq"),
    "colouring p_hat300-1": lambda data: families.colouring(data / "dimacs/p_hat300-1.clq"),
    "bisection w01_100.0": lambda data: families.bisection(data / "maxcut/w01_100.0"),
    "bisection G22": lambda data: families.bisection(data / "maxcut/G22.txt"),
    "4-partition G14": lambda data: families.partition(data / "maxcut/G14.txt", 4),
    "max-3-cut w01_100.0": lambda data: families.maxkcut(data / "maxcut/w01_100.0", 3),
    "max-3-cut G11": lambda data: families.maxkcut(data / "maxcut/G11.txt", 3),
    "4-means 200": lambda data: families.kmeans(blobs(200), 4),
    "4-means 600": lambda data: families.kmeans(blobs(600), 4),
}


def ours(name: str, data: str, limit: float) -> dict[str, Any]:
    def solve() -> Any:
        return timed(sdpframe.solve, INSTANCES[name](Path(data)), tol=TOL, time_limit=limit)

    result = (solved := best_of(solve)).value
    bound = result.bound  # kept, so that the rounding's time does not include it
    rounded = best_of(lambda: timed(result.problem.round, result), 1)
    proving = timed(prove, result.problem, result.solution)
    facts = {"status": result.status, "objective": result.objective, "bound": bound}
    after = proving.seconds + rounded.seconds
    return facts | {"seconds": solved.seconds, "after": after, "value": rounded.value.value}


def scs(name: str, data: str, limit: float) -> float | None:
    """Its seconds in the form that suits the problem, if it calls its answer optimal."""
    problem = INSTANCES[name](Path(data))
    if problem.entry_bounds:
        seconds, status, _ = scs_forms.primal_form(problem, TOL, limit, 5)
    else:
        seconds, status, _ = scs_forms.dual_form(SdpaForm(problem).restated, TOL, limit, 5)
    if seconds >= limit:
        return limit
    return seconds if status == "optimal" else None


def row(name: str, data: Path, limit: float) -> str:
    own = CAPS.call(600, ours, name=name, data=data, limit=limit)
    try:
        theirs = CAPS.call(60 + limit, scs, name=name, data=data, limit=limit)
    except ChildFailed as failure:
        theirs = limit if isinstance(failure, ChildTimedOut) else None
    over, is_solved = "over " * (theirs == limit), own["status"] == "optimal"
    ratio = (theirs or 0.0) / own["seconds"]
    marks = "**" * (ratio < 1)
    cells = [
        name,
        f"{own['seconds']:.2g}" if is_solved else own["status"],
        "failed" if theirs is None else f"{over}{theirs:.3g}",
        f"{marks}{over}{ratio:.{int(ratio < 10)}f}{marks}" if theirs and is_solved else "",
        f"{own['after']:.1g}",
        f"{own['objective']:.6g}",
        "none" if own["bound"] is None else f"{abs(own['bound'] / own['objective'] - 1):.0e}",
        f"{own['value']:.6g}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.groupings", description=__doc__)
    parser.add_argument("--only", nargs="+", default=[""], help="instances with these words")
    parser.add_argument("--limit", type=float, default=30.0, help="seconds for each solve")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data")
    options = parser.parse_args()
    heads = "Instance", "sdpframe", "SCS", "Ratio", "Proof and rounding", "Objective"
    print(CAPS.call(120, machine), end="\n\n")
    print(f"| {' | '.join(heads)} | Bound off by | Solution |\n|---|{'---:|' * 7}")
    for name in INSTANCES:
        if any(word in name for word in options.only):
            print(row(name, options.data.resolve(), options.limit), flush=True)


if __name__ == "__main__":
    main()
