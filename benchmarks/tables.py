"""Markdown tables of the results."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import geometric_mean

from benchmarks.race import SOLVERS
from benchmarks.results import OTHERS, Check, Run

Grid = dict[str, dict[str, Run]]  # by instance, then by solver
SHIFT = 1.0
LEGEND = {
    "≥": "cut off, and counted with the time that it was given",
    "†": "called optimal, but a recomputed error is above the tolerance",
    "failed": "no verdict, counted with the limit",
    "wrong": "a wrong verdict, counted with the limit",
    "–": "not run: too many constraints for an interior-point solver, or not installed",
}


def grid_of(runs: Iterable[Run]) -> Grid:
    grid: Grid = {}
    for run in runs:
        grid.setdefault(run.instance, {})[run.solver] = run
    return grid


def solvers_in(grid: Grid) -> list[str]:
    return [name for name in SOLVERS if any(name in row for row in grid.values())]


def title(solver: str) -> str:
    return solver.upper() if solver in OTHERS else solver


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join(
        f"| {' | '.join(str(cell).replace('|', '/') for cell in line)} |" for line in lines
    )


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def _time(run: Run | None) -> str:
    if run is None or run.outcome == "skipped":
        return "–"
    if run.outcome in ("failed", "wrong"):
        return run.outcome
    if run.outcome == "cut off":
        return f"≥ {number(run.cutoff)}"
    return number(run.seconds) + " †" * (run.outcome == "inexact")


def lead(row: dict[str, Run], rivals: Sequence[str]) -> tuple[float, bool] | None:
    """The fastest rival's time over auto's, and whether the true ratio may be larger."""
    ran = [row[name] for name in rivals if name in row and row[name].outcome != "skipped"]
    if not ran or "auto" not in row:
        return None
    fastest = min(ran, key=lambda run: run.counted)
    is_floor = fastest.outcome == "cut off" and row["auto"].finished
    return fastest.counted / row["auto"].counted, is_floor


def _ratio(leads: Iterable[tuple[float, bool] | None]) -> str:
    known = [found for found in leads if found]
    if not known:
        return "–"
    ratios, floors = zip(*known, strict=True)
    return f"{'≥ ' * any(floors)}{number(geometric_mean(ratios))}×"


def _with_notes(tables: list[str], rows: Sequence[Run | Check]) -> str:
    cells = "\n".join(tables)
    legend = [f"{mark}: {meaning}." for mark, meaning in LEGEND.items() if f" {mark} " in cells]
    notes = [f"Machine: {text}." for text in sorted({row.machine for row in rows})]
    if runs := [row for row in rows if isinstance(row, Run)]:
        rules = sorted({f"tolerance {run.tol:g}, limit {run.limit:g} s" for run in runs})
        notes = [f"Times in seconds; {'; '.join(rules)}.", *legend, *notes]
    return "\n\n".join([*tables, "\n".join(notes)])


def speed_table(runs: Sequence[Run]) -> str:
    grid = grid_of(runs)
    solvers, rivals = solvers_in(grid), {"SCS / auto": ["scs"], "Fastest peer / auto": OTHERS}
    if not set(solvers) & set(OTHERS[1:]):
        del rivals["Fastest peer / auto"]
    rows = [
        [
            name,
            f"{row['auto'].objective:.6g}" if "auto" in row and row["auto"].objective else "",
            *(_time(row.get(solver)) for solver in solvers),
            *(_ratio([lead(row, names)]) for names in rivals.values()),
        ]
        for name, row in grid.items()
    ]
    means = (_ratio(lead(row, names) for row in grid.values()) for names in rivals.values())
    rows.append(["**Geometric mean**", *[""] * (1 + len(solvers)), *(f"**{m}**" for m in means)])
    header = ["Instance", "Objective", *map(title, solvers), *rivals]
    return _with_notes([markdown(header, rows)], runs)


def shifted_mean(runs: Sequence[Run]) -> str:
    if not runs:
        return "–"
    is_floor = any(run.outcome == "cut off" and run.counted < run.limit for run in runs)
    return "≥ " * is_floor + number(geometric_mean(run.counted + SHIFT for run in runs) - SHIFT)


def verdict_tables(runs: Sequence[Run]) -> str:
    """The counts and means, apart for hinf, whose optima are not known reliably; then each time."""
    grid, summary = grid_of(runs), []
    solvers = solvers_in(grid)
    for solver in solvers:
        own = [run for run in runs if run.solver == solver]
        hinf = [run for run in own if run.instance.startswith("hinf")]
        rest = [run for run in own if run not in hinf]
        outcomes = Counter(run.outcome for run in own)
        right = (f"{sum(r.outcome == 'right' for r in rs)} of {len(rs)}" for rs in (rest, hinf))
        without = outcomes["cut off"] + outcomes["failed"] + outcomes["skipped"]
        means = (shifted_mean([r for r in rs if r.outcome != "skipped"]) for rs in (own, rest))
        summary.append(
            [title(solver), *right, outcomes["inexact"], outcomes["wrong"], without, *means]
        )
    header = ["Solver", "Right, without hinf", "Right, hinf", "Inexact (†)", "Wrong", "No verdict"]
    header += [f"Shifted geometric mean (shift {SHIFT:g} s)", "The same without hinf"]
    times = [[name, *(_time(row.get(s)) for s in solvers)] for name, row in grid.items()]
    tables = [markdown(header, summary), markdown(["Instance", *map(title, solvers)], times)]
    return _with_notes(tables, runs)


def check_table(checks: Sequence[Check]) -> str:
    words = {True: "yes", False: "**no**", None: ""}
    rows = [[*cells, words[met]] for check in checks for *cells, met in check.figures]
    return _with_notes([markdown(["Case", "Measured", "Target", "Met"], rows)], checks)
