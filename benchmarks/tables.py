"""Markdown tables of the results."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import geometric_mean

from benchmarks.race import SOLVERS
from benchmarks.results import CAPPED, OTHERS, PEER_FACTOR, Check, Run

Grid = dict[str, dict[str, Run]]  # by instance, then by solver
SHIFT = 1.0


def grid_of(runs: Iterable[Run]) -> Grid:
    grid: Grid = {}
    for run in runs:
        grid.setdefault(run.instance, {})[run.solver] = run
    return grid


def solvers_in(grid: Grid) -> list[str]:
    return [name for name in SOLVERS if any(name in row for row in grid.values())]


def title(solver: str) -> str:
    return {"clarabel": "Clarabel"}.get(solver, solver.upper()) if solver in OTHERS else solver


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
    fastest, ours = min(ran, key=lambda run: (run.counted, not run.finished)), row["auto"]
    ratio = fastest.counted / ours.counted
    if ours.group in CAPPED and ratio >= PEER_FACTOR:
        return PEER_FACTOR, ours.finished
    return ratio, fastest.outcome == "cut off" and ours.finished


def _ratio(leads: Iterable[tuple[float, bool] | None]) -> str:
    known = [found for found in leads if found]
    if not known:
        return "–"
    ratios, floors = zip(*known, strict=True)
    return f"{'≥ ' * any(floors)}{number(geometric_mean(ratios))}×"


def _with_notes(tables: list[str], rows: Sequence[Run | Check]) -> str:
    notes = [f"Machine: {text}." for text in sorted({row.machine for row in rows})]
    if runs := [row for row in rows if isinstance(row, Run)]:
        rules = sorted({f"tolerance {run.tol:g}, limit {run.limit:g} s" for run in runs})
        notes = [f"Times in seconds; {'; '.join(rules)}.", *notes]
    return "\n\n".join([*tables, "\n".join(notes)])


def speed_table(runs: Sequence[Run]) -> str:
    """A loss, where a peer was faster, stands in bold."""
    grid, is_capped = grid_of(runs), runs[0].group in CAPPED
    solvers, rivals = solvers_in(grid), {}
    if "scs" in solvers and not is_capped:
        rivals["SCS / auto"] = ["scs"]
    if set(solvers) & set(OTHERS if is_capped else OTHERS[1:]):
        rivals["Fastest peer / auto"] = OTHERS
    values = {"Objective": "objective"}
    if any(run.listed is not None for run in runs):
        values["Published"] = "listed"
    rows = [
        [
            name,
            *(_value(getattr(row.get("auto"), field, None)) for field in values.values()),
            *(_time(row.get(solver)) for solver in solvers),
            *(_marked(lead(row, names)) for names in rivals.values()),
        ]
        for name, row in grid.items()
    ]
    if means := [_ratio(lead(row, names) for row in grid.values()) for names in rivals.values()]:
        gap = [""] * (len(values) + len(solvers))
        rows.append(["**Geometric mean**", *gap, *(f"**{mean}**" for mean in means)])
    table = markdown(["Instance", *values, *map(title, solvers), *rivals], rows)
    return _with_notes([table, _tally(grid)] if is_capped else [table], runs)


def _value(value: float | None) -> str:
    return "" if value is None else f"{value:.7g}"


def _is_loss(found: tuple[float, bool] | None) -> bool:
    """A peer that was cut off before our time is not known to be faster."""
    return found is not None and found[0] < 1 and not found[1]


def _marked(found: tuple[float, bool] | None) -> str:
    return f"**{_ratio([found])}**" if _is_loss(found) else _ratio([found])


def _tally(grid: Grid) -> str:
    ours = [row["auto"] for row in grid.values() if "auto" in row]
    leads = {name: lead(row, OTHERS) for name, row in grid.items()}
    losses = sorted((found[0], name) for name, found in leads.items() if _is_loss(found))
    listed = ", ".join(f"{name} ({number(ratio)}×)" for ratio, name in losses)
    return (
        f"`auto` solves {sum(run.finished for run in ours)} of {len(ours)}, with "
        f"{sum(run.outcome in ('wrong', 'inexact') for run in ours)} wrong or inexact verdicts. "
        f"It loses on {len(losses)}{': ' * bool(losses)}{listed}. "
        f"No peer counts with more than {PEER_FACTOR} times our time."
    )


def shifted_mean(runs: Sequence[Run]) -> str:
    if not runs:
        return "–"
    is_floor = any(run.outcome == "cut off" and run.counted < run.limit for run in runs)
    return "≥ " * is_floor + number(geometric_mean(run.counted + SHIFT for run in runs) - SHIFT)


def verdict_tables(runs: Sequence[Run]) -> str:
    """The counts and means, apart for hinf, whose optima are uncertain; then the losses."""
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
    rivals = {
        name: [r.seconds for r in row.values() if r.outcome == "right"]
        for name, row in grid.items()
    }
    ours = {name: row["auto"] for name, row in grid.items() if "auto" in row}
    losses = sorted(
        (min(rivals[name]) / run.counted, name) for name, run in ours.items() if rivals[name]
    )
    listed = [f"{name} ({ratio:.2g}×)" for ratio, name in losses if ratio < 1]
    unsolved = [name for name, run in ours.items() if run.outcome != "right"]
    tally = (
        f"`auto` is not right on: {', '.join(unsolved) or 'none'}. "
        f"A peer is right and faster on: {', '.join(listed) or 'none'}."
    )
    return _with_notes([markdown(header, summary), tally], runs)


def check_table(checks: Sequence[Check]) -> str:
    rows = [figure[:2] for check in checks for figure in check.figures]
    return _with_notes([markdown(["Case", "Measured"], rows)], checks)
