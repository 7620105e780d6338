"""Writing tables and plots into the manual, each between its marker comments."""

import math
from pathlib import Path
from typing import Any

from benchmarks import tables
from benchmarks.results import Check, Run
from sdpframe.support import replacing

PAGE = "benchmarks.md"
# Most peers are cut off in these sets, or none runs, so a plot of the times would say nothing.
UNPLOTTED = ("applied", "tight", "codes", "socp")


def report(group: str, rows: list[Any], docs: Path) -> str:
    """Replace this group's part of the page, and return its tables."""
    if isinstance(rows[0], Check):
        text = part = tables.check_table(rows)
    elif group in UNPLOTTED:
        text = part = tables.speed_table(rows)
    else:
        is_library = group == "sdplib"
        text = (tables.verdict_tables if is_library else tables.speed_table)(rows)
        image = f"benchmark-{group}.svg"
        docs.mkdir(parents=True, exist_ok=True)
        _save((_profile if is_library else _bars)(tables.grid_of(rows)), docs / image)
        part = f"![Times of each solver on the {group} set]({image})\n\n{text}"
    write_part(docs / PAGE, group, part)
    return text


def write_part(page: Path, group: str, part: str) -> None:
    page.parent.mkdir(parents=True, exist_ok=True)
    updated = spliced(page.read_text() if page.exists() else "# Benchmarks\n", group, part)
    with replacing(page) as file:
        file.write(updated.encode())


def spliced(page: str, group: str, part: str) -> str:
    """The page with `part` between the group's markers, which are added at the end if absent."""
    start, end = f"<!-- {group}: start -->", f"<!-- {group}: end -->"
    before, _, rest = page.partition(start)
    if end not in rest:
        before, rest = f"{page.replace(start, '')}\n", f"{end}\n"
    return f"{before}{start}\n\n{part}\n\n{rest[rest.index(end) :]}"


def _profile(grid: tables.Grid) -> Any:
    from sdpframe.reporting.profile import performance_profile

    def seconds(run: Run | None) -> float:
        return run.seconds if run and run.finished else math.inf

    return performance_profile(
        {
            tables.title(solver): [seconds(row.get(solver)) for row in grid.values()]
            for solver in tables.solvers_in(grid)
        }
    )


def _bars(grid: tables.Grid) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    figure, solvers = Figure(figsize=(7.5, 2.8), layout="constrained"), tables.solvers_in(grid)
    axes, width, keys = figure.subplots(), 0.8 / len(solvers), []
    for k, solver in enumerate(solvers):
        colour = f"C{tables.SOLVERS.index(solver)}"
        keys.append(Patch(color=colour, label=tables.title(solver)))
        for place, row in enumerate(grid.values()):
            if (run := row.get(solver)) and run.outcome != "skipped":
                centre = place - 0.4 + (k + 0.5) * width
                style = {"facecolor": colour if run.finished else "white", "edgecolor": colour}
                axes.bar(centre, run.counted, 0.85 * width, log=True, **style)
    keys.append(Patch(facecolor="white", edgecolor="grey", label="unfinished"))
    axes.set_xticks(range(len(grid)), list(grid))
    axes.set_ylabel("seconds")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=keys, loc="outside right center", frameon=False)
    return figure


def _save(figure: Any, path: Path) -> None:
    from matplotlib import rc_context

    # Text as text keeps the file small; the salt and no date keep it the same from run to run.
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": PAGE}), replacing(path) as file:
        figure.savefig(file, format="svg", metadata={"Date": None})
