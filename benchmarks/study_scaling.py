"""How much sooner several workers finish a study of single-threaded solves than one does."""

import argparse
import tempfile
import time

import sdpframe


def seconds(instances: list[str], workers: int) -> float:
    """The whole study, from starting the cluster to closing it."""
    with tempfile.TemporaryDirectory() as store:
        started = time.perf_counter()
        study = sdpframe.study(instances, "mprw", store=store, workers=workers, threads=1)
        elapsed = time.perf_counter() - started
    if not all(row.solved for row in study.rows):
        raise SystemExit(f"Not every run was solved:\n{study}")
    return elapsed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--nodes", type=int, default=250, help="of each random graph")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    n, many = arguments.nodes, arguments.workers
    graphs = [f"random_theta:n={n},edges={n * n // 4},seed={k}" for k in range(arguments.runs)]
    seconds(graphs[:1], 1)  # so that neither timing includes compiling
    alone, together = seconds(graphs, 1), seconds(graphs, many)
    print(
        f"{arguments.runs} runs: {alone:.1f} s on 1 worker, {together:.1f} s on {many}; "
        f"{alone / together:.2f} times as fast"
    )
