"""Branch and bound on public instances: `python -m benchmarks.exact [graphs all speedup cliques]`.

Each run is the command in a process of its own, so its seconds include loading the kernels.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks.child import Caps

# Seconds on one core of another machine, with each code built from its sources.
PEERS = {
    "g05_60.0": {"MADAM": 0.57, "BiqBin": 0.71, "BiqCrunch": 2.3},
    "g05_80.0": {"MADAM": 6.6, "BiqBin": 12, "BiqCrunch": 27},
    "g05_100.4": {"MADAM": 14, "BiqBin": 16, "BiqCrunch": 41.5},
    "pm1s_100.0": {"MADAM": 2.3, "BiqBin": 2.1, "BiqCrunch": 3.6},
    "w01_100.0": {"MADAM": 3.4, "BiqBin": 2.1, "BiqCrunch": 1.9},
}
# The optima that no reference.csv lists.
KNOWN = {
    "keller4.clq": 11,
    "C125.9.clq": 34,
    "p_hat300-1.clq": 8,
    "brock200_1.clq": 21,
    "1dc.128.col": 16,
    "1et.128.col": 28,
    "1tc.128.col": 38,
}
ORDERINGS = ("N-pal13", "N-atp24", "N-be75eec", "N-t59b11xx")
COMMANDS = {
    ".sparse": ["qubo"],
    ".col": ["theta"],
    ".clq": ["theta", "--complement"],
    ".dat": ["qap"],
}
ASSIGNMENTS = {"nug12.dat": 578, "chr12a.dat": 9552, "had14.dat": 2724}
SECONDS = 600


def optima(shared: Path) -> dict[str, float]:
    listed = {}
    for table in shared.glob("*/reference.csv"):
        with table.open() as file:
            for row in csv.DictReader(file):
                if "optimum" in row["quantity"] or "minimum" in row["quantity"]:
                    listed[Path(row["file"]).name] = float(row["value"])
    return listed | KNOWN | ASSIGNMENTS


def prove(path: Path, workers: int, listed: dict[str, float]) -> dict:
    """The command's JSON. A run that is not proven at the listed optimum ends the benchmark."""
    command = ["lop"] if path.name in ORDERINGS else COMMANDS.get(path.suffix, ["maxcut"])
    options = ["--exact", "--json", f"--workers={workers}", f"--time-limit={SECONDS}"]
    cores = sorted(os.sched_getaffinity(0))[:workers]
    finished = subprocess.run(
        [sys.executable, "-m", "sdpframe", *command, str(path), *options],
        env=Caps(threads=1, gigabytes=0).environment(),
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
        capture_output=True,
        text=True,
    )
    facts = json.loads(finished.stdout) if finished.returncode == 0 else {}
    value = facts.get("solution_value")
    if not facts.get("proven_optimal") or value != listed.get(path.name, value):
        sys.exit(f"{path.name} is not proven at its optimum: {finished.stdout}{finished.stderr}")
    return facts


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def graphs(shared: Path, repeats: int) -> None:
    listed, times = optima(shared), []
    row("Graph", "Nodes", "sdpframe", *PEERS["g05_60.0"], "Best peer over sdpframe")
    row(*["---"] * 7)
    for name, peers in PEERS.items():
        runs = [prove(shared / "data/maxcut" / name, 1, listed) for _ in range(repeats)]
        times.append(seconds := median(run["seconds"] for run in runs))
        ratio = min(peers.values()) / seconds
        row(name, runs[0]["nodes"], f"{seconds:.2f}", *peers.values(), f"{ratio:.1f}")
    means = [
        geometric_mean(column) for column in zip(*map(dict.values, PEERS.values()), strict=True)
    ]
    ratio = geometric_mean(min(peers.values()) for peers in PEERS.values()) / geometric_mean(times)
    row(
        "Geometric mean",
        "",
        f"{geometric_mean(times):.2f}",
        *(f"{m:.1f}" for m in means),
        f"{ratio:.1f}",
    )


def every(shared: Path, repeats: int) -> None:
    paths = sorted((shared / "applied/biqmac").iterdir())
    paths += [shared / "data/maxcut" / name for name in PEERS]
    paths += [shared / "data/dimacs" / name for name in KNOWN]
    paths += [shared / "data/lolib" / name for name in ORDERINGS]
    paths += [shared / "data/qaplib" / name for name in ASSIGNMENTS]
    row("Instance", "Optimum", "Nodes", "Seconds")
    row(*["---"] * 4)
    for path in paths:
        facts = prove(path, 2, optima(shared))
        name = path.stem if path.suffix in COMMANDS else path.name
        row(name, f"{facts['solution_value']:,}", facts["nodes"], f"{facts['seconds']:.1f}")


def speedup(shared: Path, repeats: int) -> None:
    path, listed = shared / "applied/biqmac/g05_100.1", optima(shared)
    runs = [[prove(path, workers, listed)["seconds"] for workers in (1, 2)] for _ in range(repeats)]
    one, two = map(median, zip(*runs, strict=True))
    print(f"{path.name}: {one:.1f} s on one worker, {two:.1f} s on two, a ratio of {one / two:.2f}")


def cliques(shared: Path, repeats: int) -> None:
    """In this process, from a graph in memory, beside the quicker of NetworkX's two ways."""
    import networkx as nx

    from benchmarks.timing import best_of, timed
    from sdpframe import branch_and_bound, families, formats

    held = formats.read_graph(shared / "data/dimacs/p_hat300-1.clq")
    graph = nx.Graph(held.edges.tolist())
    ways = {
        "sdpframe": lambda: branch_and_bound(families.theta(held, complement=True)).value,
        "find_cliques": lambda: max(map(len, nx.find_cliques(graph))),
        "max_weight_clique": lambda: nx.max_weight_clique(graph, None)[1],
    }
    for name, way in ways.items():
        found = best_of(partial(timed, way), repeats)
        print(f"p_hat300-1 by {name}: {found.value} in {found.seconds:.3f} s")


def main() -> None:
    tables = {"graphs": graphs, "all": every, "speedup": speedup, "cliques": cliques}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(tables), help=", ".join(tables))
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median")
    arguments = parser.parse_args()
    prove(arguments.shared / "data/maxcut/g05_60.0", 1, {})  # fills the compile cache
    for name in arguments.tables:
        tables[name](arguments.shared, arguments.repeats)


if __name__ == "__main__":
    main()
