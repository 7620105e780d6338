"""Power grids and pose graphs from their own fields' libraries, with proven bounds."""

import os
from functools import partial
from pathlib import Path

import sdpframe
from benchmarks import grids, poses
from benchmarks.child import Caps, megabytes
from benchmarks.scale import Figure
from benchmarks.timing import best_of, timed

GRIDS = ("118_ieee", "300_ieee", "500_goc", "793_goc", "1354_pegase")
LARGE_GRIDS = ("2383wp_k", "2869_pegase", "6468_rte")
POSES = ["CSAIL", "intel", "manhattan", "sphere2500", "torus3D", "parking-garage"]
# The smaller grids are also solved at this tolerance.
TIGHT = 1e-7
LIMIT = 120


def figure(path: str, tol: float) -> Figure:
    is_grid, file = path.endswith(".m.gz"), Path(path)
    if is_grid:
        rehearsal, problem = map(
            grids.power_flow, (grids.random_grid(100, 1), grids.read_matpower(file))
        )
    else:
        rehearsal, problem = map(
            poses.pose_graph, (poses.random_walk(100, 3, 0.2, 1), poses.read_g2o(file))
        )
    assert sdpframe.solve(rehearsal).bound is not None
    run = best_of(lambda: timed(sdpframe.solve, problem, tol=tol, time_limit=LIMIT), 3)
    result, proof = run.value, timed(lambda: run.value.bound)
    bound = "no bound"
    if proof.value is not None:
        bound = (
            f"a bound within {abs(1 - proof.value / result.objective):.0e} in {proof.seconds:.2f} s"
        )
    solved = f"{result.status}, {result.objective:.7g}, {run.seconds:.2f} s"
    name = file.name.partition(".")[0] + f", tolerance {tol:g}" * (tol == TIGHT)
    return name, f"{solved}; {bound}; {megabytes(peak=True):,.0f} MB"


def _figures(paths: list[Path], tol: float = 1e-5) -> list[Figure]:
    """Each in a process of its own, which inherits our cap on memory."""
    call = partial(Caps(int(os.environ["OMP_NUM_THREADS"]), gigabytes=1e6).call, 3 * LIMIT, figure)
    return [call(path=path, tol=tol) for path in paths]


def power_grids(data: str) -> list[Figure]:
    paths = [
        Path(data).parent / "applied" / "grids" / f"case{name}.m.gz" for name in GRIDS + LARGE_GRIDS
    ]
    return _figures(paths) + _figures(paths[: len(GRIDS)], TIGHT)


def pose_graphs(data: str) -> list[Figure]:
    return _figures([Path(data).parent / "applied" / "poses" / f"{name}.g2o.gz" for name in POSES])


ITEMS = {item.__name__: item for item in (power_grids, pose_graphs)}
