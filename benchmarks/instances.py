"""The named sets of instances. A problem is built only when a child process asks for it."""

import csv
from collections.abc import Callable
from pathlib import Path

import sdpframe
from sdpframe import Problem, families

Builder = Callable[[], Problem]
SEED = 1
SETS = ("theta", "random", "lop", "maxcut", "dnn", "sdplib", "tiny")
# The paper's random problems: order, constraints, and rows in each constraint.
RANDOM_SHAPES = {
    "P1": (300, 20_000, 3),
    "P3": (300, 10_000, 4),
    "P7": (500, 30_000, 3),
    "P13": (600, 60_000, 3),
}


def random_theta(n: int, edges: int) -> Problem:
    return families.theta(families.random_graph(n, edges, SEED))


def random_maxcut(n: int, degree: int) -> Problem:
    return families.maxcut(families.random_graph(n, n * degree // 2, SEED))


def instances(name: str, data: Path) -> dict[str, Builder]:
    """The instances of one set, by name."""

    def stored(folder: str, *names: str) -> dict[str, Builder]:
        return {n: lambda n=n: sdpframe.read(_sdpa_file(data / folder, n)) for n in names}

    def nonnegative(build: Builder) -> Builder:
        def bounded() -> Problem:
            p = build()
            return Problem(p.C, p.A, p.b, maximize=p.maximize, entry_bounds=(0, None))

        return bounded

    sdplib = sorted(path.name.split(".")[0] for path in (data / "sdplib").glob("*.dat-s*"))
    sets: dict[str, dict[str, Builder]] = {
        "theta": stored("theta", "theta62", "theta82", "theta83")
        | {"random1000": lambda: random_theta(1000, 249_750)},
        "random": {n: lambda s=s: families.random_sdp(*s, SEED) for n, s in RANDOM_SHAPES.items()},
        "lop": {f"random{N}": lambda N=N: families.random_lop(N, SEED) for N in (20, 30, 40)}
        | {n: lambda n=n: families.lop(data / "lolib" / n) for n in ("N-atp24", "N-be75eec")},
        "maxcut": stored("sdplib", "mcp250-1", "mcp500-1", "maxG11")
        | {n: lambda n=n: families.maxcut(data / "maxcut" / f"{n}.txt") for n in ("G1", "G22")},
        "dnn": {n: nonnegative(b) for n, b in stored("theta", "theta42", "theta62").items()}
        | {"keller4": nonnegative(lambda: _clique_bound(data / "dimacs" / "keller4.clq"))}
        | {n: lambda n=n: families.qap(data / "qaplib" / f"{n}.dat") for n in ("nug12", "had14")},
        "sdplib": stored("sdplib", *sdplib),
        "tiny": {
            "theta": lambda: random_theta(20, 60),
            "nonnegative": nonnegative(lambda: random_theta(12, 20)),
            "lop": lambda: families.random_lop(5, SEED),
        },
    }
    return sets[name]


def expected_status(name: str, data: Path) -> str:
    """The right verdict. The listed ones speak of SDPA's primal, which is our dual."""
    verdicts = {"dual_infeasible": "infeasible", "primal_infeasible": "unbounded"}
    if (listing := data / "reference.csv").exists():
        for row in csv.DictReader(listing.read_text().splitlines()):
            if Path(row["file"]).name.split(".")[0] == name and row["quantity"] in verdicts:
                return verdicts[row["quantity"]]
    return "optimal"


def _clique_bound(graph: Path) -> Problem:
    return families.theta(graph, complement=True)


def _sdpa_file(folder: Path, name: str) -> Path:
    packed = folder / f"{name}.dat-s.gz"
    return packed if packed.exists() else packed.with_suffix("")
