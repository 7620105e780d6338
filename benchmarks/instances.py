"""The named sets of instances. A problem is built only when a child process asks for it."""

import csv
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import sdpframe
from sdpframe import Problem, families, formats

Builder = Callable[[], Problem]
SEED = 1
SETS = (
    "theta",
    "random",
    "lop",
    "maxcut",
    "dnn",
    "sdplib",
    "applied",
    "tight",
    "codes",
    "socp",
    "tiny",
)
# The paper's random problems: order, constraints, and rows in each constraint.
RANDOM_SHAPES = {
    "P1": (300, 20_000, 3),
    "P3": (300, 10_000, 4),
    "P7": (500, 30_000, 3),
    "P13": (600, 60_000, 3),
}
FEASIBLE_SOCP = ("nb_L1", "nql60", "qssp60", "sched_100_50_orig")


def random_theta(n: int, edges: int) -> Problem:
    return families.theta(families.random_graph(n, edges, SEED))


def random_maxcut(n: int, degree: int) -> Problem:
    return families.maxcut(families.random_graph(n, n * degree // 2, SEED))


def shuffled_theta(path: Path) -> Problem:
    """Theta of a graph whose vertices are numbered anew, at random."""
    graph = formats.read_graph(path)
    numbers = np.random.default_rng(SEED).permutation(len(graph))
    return theta_of_edges(len(graph), numbers[graph.edges])


def theta_of_edges(n: int, edges: np.ndarray) -> Problem:
    half = sp.coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(n, n))
    return families.theta(sp.csr_array(half + half.T))


def instances(name: str, data: Path) -> dict[str, Builder]:
    """The instances of one set, by name. The applied ones lie in `applied`, beside `data`."""

    def stored(folder: str, *names: str) -> dict[str, Builder]:
        return {n: lambda n=n: sdpframe.read(_sdpa_file(data / folder, n)) for n in names}

    def nonnegative(build: Builder) -> Builder:
        def bounded() -> Problem:
            p = build()
            return Problem(p.C, p.A, p.b, maximize=p.maximize, entry_bounds=(0, None))

        return bounded

    def every(folder: str) -> dict[str, Builder]:
        return stored(folder, *sorted(map(_stem, (data / folder).glob("*.dat-s*"))))

    applied = data.parent / "applied"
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
        "sdplib": every("sdplib"),
        "applied": every("../applied/sdp"),
        "tight": every("../applied/sdp"),
        "codes": {
            f"{path.stem}{mark}": lambda path=path, build=build: build(path)
            for path in sorted((applied / "codes").glob("*.col"))
            for mark, build in (("", families.theta), ("-shuffled", shuffled_theta))
        },
        "socp": {
            n: lambda n=n: sdpframe.read(applied / "socp" / f"{n}.mat.gz") for n in FEASIBLE_SOCP
        },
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
    found = (verdicts.get(row["quantity"]) for row in _listed(name, data))
    return next(filter(None, found), "optimal")


def listed_value(name: str, data: Path) -> float | None:
    """The published optimum of an applied instance. Some are known only up to their sign."""
    rows = _listed(name, data.parent / "applied")
    return next((float(row["value"]) for row in rows if "objective" in row["quantity"]), None)


def _listed(name: str, folder: Path) -> list[dict[str, str]]:
    listing = folder / "reference.csv"
    rows = csv.DictReader(listing.read_text().splitlines() if listing.exists() else [])
    return [row for row in rows if _stem(Path(row["file"])) == name]


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _clique_bound(graph: Path) -> Problem:
    return families.theta(graph, complement=True)


def _sdpa_file(folder: Path, name: str) -> Path:
    packed = folder / f"{name}.dat-s.gz"
    return packed if packed.exists() else packed.with_suffix("")
