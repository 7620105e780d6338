"""`auto`'s time over that of the best choice of a method and of reductions that can be named.

Each other choice is cut off at the best time so far. Each instance is stored as it ends.

  python -m benchmarks.regret tuning held-out sdplib applied
"""

import argparse
import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import sdpframe
from benchmarks.child import Caps, ChildFailed, machine
from benchmarks.instances import SETS, Builder, instances
from benchmarks.report import PAGE, write_part
from benchmarks.results import Check, Results
from benchmarks.siblings import siblings
from benchmarks.tables import markdown, number
from benchmarks.timing import best_of, timed
from sdpframe.engine.presolve import chosen_reductions
from sdpframe.engine.registry import Registry
from sdpframe.settings import Settings

ROOT = Path(__file__).resolve().parents[1]
GENERATED = "tuning", "held-out"
METHODS: dict[str, dict[str, Any]] = {
    "interior-point": {"method": "interior-point"},
    "low-rank": {"method": "low-rank"},
    "linearised": {"step": "linearised"},
    "linearised in float32": {"step": "linearised", "precision": "float32"},
    "newton-cg": {"step": "newton-cg"},
}
PLAIN = ["dependent-rows", "equilibrate", "facial/marks"]
# `auto` should never take longer than this multiple of the best, plus so many seconds.
MOST, GRACE = 3.0, 0.1


def builders(group: str, data: Path) -> dict[str, Builder]:
    return (
        siblings(are_held_out=group == "held-out") if group in GENERATED else instances(group, data)
    )


def _reduction_sets(problem: sdpframe.Problem, used: list[str], limit: float) -> Iterator[Any]:
    """`auto`'s own, the plain ones, and `auto`'s with each other one added or left out."""
    known, seen = chosen_reductions(Settings(), Registry()), [used]
    yield used + PLAIN[2:]
    for names in [PLAIN, *({*used, *PLAIN} ^ {name} for name in known if name not in PLAIN[::2])]:
        chosen = [name for name in known if name in names]
        with suppress(sdpframe.InputError, MemoryError):
            trial = sdpframe.solve(problem, presolve=chosen, max_iter=0, time_limit=limit)
            if trial.status != "time_limit" and trial.reductions not in seen:
                seen.append(trial.reductions)
                yield chosen


def measure(group: str, name: str, data: str, tol: float, limit: float) -> list[Any]:
    """`auto`'s seconds and course, and the best named choice with its seconds."""
    problem = builders(group, Path(data))[name]()

    def run(most: float, repeats: int, **settings: Any) -> Any:
        return best_of(
            lambda: timed(sdpframe.solve, problem, tol=tol, time_limit=most, **settings),
            repeats,
            most,
        )

    own = run(limit, 3)
    is_done, least, winner = own.value.status.is_verdict, own.seconds, "auto"
    for reductions in _reduction_sets(problem, own.value.reductions, least):
        for label, settings in METHODS.items():
            with suppress(sdpframe.InputError, MemoryError):
                other = run(least, 2, presolve=reductions, **settings)
                if other.value.status.is_verdict and other.seconds < least:
                    least, winner = other.seconds, " + ".join([*other.value.reductions, label])
    steps = (parts["step"] for _, parts in own.value.switches)
    course = " + ".join([*own.value.reductions, ", ".join(dict.fromkeys(steps))])
    return [own.seconds, course if is_done else str(own.value.status), least, winner]


def table(rows: list[Check]) -> str:
    groups: dict[str, list[Check]] = {}
    for row in rows:
        groups.setdefault(row.item.partition("/")[0], []).append(row)
    lines = []
    for group, own in {**groups, "**All**": rows}.items():
        ratios = {row.item.partition("/")[2]: row.figures[0] / row.figures[2] for row in own}
        over = sum(row.figures[0] > MOST * row.figures[2] + GRACE for row in own)
        worst = ", ".join(f"{k} {ratios[k]:.1f}" for k in sorted(ratios, key=ratios.get)[:-4:-1])
        lines.append([group, len(own), f"{geometric_mean(ratios.values()):.2f}", over, worst])
    header = [
        "Set",
        "Instances",
        "Geometric mean",
        f"Over {MOST:g} times plus {GRACE} s",
        "The worst",
    ]
    return f"{markdown(header, lines)}\n\nMachine: {rows[-1].machine}."


def main(arguments: Sequence[str] | None = None) -> None:
    style = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        "python -m benchmarks.regret", None, __doc__, formatter_class=style
    )
    add = parser.add_argument
    add("sets", nargs="+", choices=[*GENERATED, *SETS])
    add("--only", default="*", help="instances, such as 'truss*,G1'")
    add("--again", action="store_true", help="measure again what is stored already")
    add("--limit", type=float, default=60.0, help="seconds for auto (default: 60)")
    add("--tol", type=float, default=1e-5)
    add("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the instances' folder")
    add("--docs", type=Path, default=ROOT / "docs", help="the folder for the table")
    add("--results", type=Path, default=ROOT / "benchmarks" / "results.jsonl", help="stored runs")
    options = parser.parse_args(arguments)
    caps, results = Caps(len(os.sched_getaffinity(0)), 12.0), Results(options.results)
    hardware, rules = caps.call(120, machine), {"tol": options.tol, "limit": options.limit}
    for group in options.sets:
        for name in builders(group, options.data):
            is_due = options.again or ("regret", f"{group}/{name}") not in results.latest
            if not (is_due and any(fnmatchcase(name, word) for word in options.only.split(","))):
                continue
            try:
                found = caps.call(
                    60 * options.limit,
                    measure,
                    group=group,
                    name=name,
                    data=options.data.resolve(),
                    **rules,
                )
            except ChildFailed as error:
                print(f"{name}: {error}", flush=True)
                continue
            results.add(Check("regret", f"{group}/{name}", hardware, found))
            regret = f"{found[0] / found[2]:5.1f}{number(found[0]):>8} s"
            print(f"{name:18}{regret}  {found[1]}; {found[3]}", flush=True)
    names = {
        f"{group}/{name}" for group in (*GENERATED, *SETS) for name in builders(group, options.data)
    }
    if rows := [row for row in results.of("regret") if row.item in names]:
        write_part(options.docs / PAGE, "regret", text := table(rows))
        print(f"\n{text}")


if __name__ == "__main__":
    main()
