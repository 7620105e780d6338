"""Models with integers, beside SCIP where it has the cones: `python -m benchmarks.integers`.

SCIP comes from `pip install pyscipopt`. It gets each cone both squared and as a norm, and the
quicker way counts. Building its model is not timed.
"""

import argparse
import sys
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import scipy.sparse as sp

import sdpframe
from benchmarks.exact import optima, row
from benchmarks.timing import best_of, timed
from sdpframe.cones import Nonnegative, SecondOrder
from sdpframe.search.boxes.model import Model

SECONDS, GAP, AGREEMENT = 60, 1e-5, 1e-4


def scip_model(model: Model, as_norms: bool):
    import pyscipopt

    scip, program, total = pyscipopt.Model(), model.given.program, pyscipopt.quicksum
    kinds = np.where(np.isin(np.arange(len(program.c)), model.integers), "I", "C")
    x, G = [scip.addVar(vtype=str(kind), lb=None) for kind in kinds], sp.csr_array(program.G)

    def entry(i):
        own = slice(G.indptr[i], G.indptr[i + 1])
        terms = zip(G.data[own], G.indices[own], strict=True)
        return total(float(a) * x[j] for a, j in terms) + float(program.h[i])

    top = program.zero + program.signed
    for i in range(top):
        scip.addCons(entry(i) == 0 if i < program.zero else entry(i) >= 0)
    for cone in program.cones[bool(program.signed) :]:
        tip, *tail = own = [scip.addVar(lb=None if k else 0) for k in range(cone.size)]
        for k, variable in enumerate(own):
            scip.addCons(variable == entry(top + k))
        squares, top = total(v * v for v in tail), top + cone.size
        scip.addCons(pyscipopt.sqrt(squares) <= tip if as_norms else squares <= tip * tip)
    scip.setObjective(total(float(c) * v for c, v in zip(program.c, x, strict=True)))
    scip.addObjoffset(program.offset)
    scip.hideOutput()
    scip.setParams({"limits/time": SECONDS, "limits/gap": GAP})
    return scip


def scip_seconds(model: Model, listed: float) -> tuple[float, str]:
    """The least time to the listed value, or else the least of all, with a remark."""
    runs = []
    for as_norms in False, True:

        def run(as_norms=as_norms):
            scip = scip_model(model, as_norms)
            return timed(lambda: (scip.optimize(), scip)[1])

        found = best_of(run, 3)
        is_done = found.value.getStatus() in ("optimal", "gaplimit")
        is_right = is_done and agrees(model.sign * found.value.getObjVal(), listed)
        runs.append(("" if is_right else " (off)" if is_done else " (limit)", found.seconds))
    remark, seconds = min(runs)
    return seconds, remark


def agrees(value: float, listed: float) -> bool:
    return abs(value - listed) <= AGREEMENT * abs(listed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    shared = parser.parse_args().shared
    listed, times, ratios = optima(shared), [], []
    row("Instance", "Integers", "Nodes", "Proof", "Seconds", "SCIP", "SCIP over sdpframe")
    row(*["---"] * 7)
    for path in sorted((shared / "applied/integer").glob("*.gz")):
        problem, peer = sdpframe.read(path), ("", "")
        ours = best_of(lambda: timed(sdpframe.solve, problem, time_limit=SECONDS), 3)  # noqa: B023
        result, model = ours.value, Model(problem, GAP)
        if result.status != "optimal" or not agrees(result.objective, listed[path.name]):
            sys.exit(f"{path.name} is not proven at its optimum: {result!r}")
        times.append(ours.seconds)
        if all(type(cone) in (Nonnegative, SecondOrder) for cone in model.program.cones):
            seconds, remark = scip_seconds(model, listed[path.name])
            ratios.append(seconds / ours.seconds)
            peer = f"{seconds:.2f}{remark}", f"{ratios[-1]:.2f}"
        facts = path.name.split(".")[0], len(problem.integers), f"{result.nodes:,}"
        proof = "rigorous" if result.search.is_rigorous else "to tolerance"
        row(*facts, proof, f"{ours.seconds:.2f}", *peer)
    means = f"{geometric_mean(times):.2f}", "", f"{geometric_mean(ratios):.2f}"
    row("Geometric mean", "", "", "", *means)


if __name__ == "__main__":
    main()
