"""Time sdpframe beside SCS, Clarabel, CSDP, SDPA and DSDP, and write the manual's tables.

Each run is a process of its own, and they come one at a time. Each is stored at once, so the same
command, given again, does only what is missing.

  python -m benchmarks theta random lop maxcut --cut-short
  python -m benchmarks sdplib --limit-for scs=20
  python -m benchmarks maxcut --solvers auto --only 'G*' --again
  python -m benchmarks applied socp codes --cut-short --limit-for peers=30
  python -m benchmarks scale sparse fields growth limits features
"""

import argparse
import os
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from benchmarks import features, fields, growth, limits, scale, sparse
from benchmarks.child import Caps, ChildFailed, machine
from benchmarks.instances import SETS, instances
from benchmarks.race import OWN_METHODS_FACTOR, SOLVERS, race
from benchmarks.report import report
from benchmarks.results import Check, Results
from benchmarks.timing import REPEATS

ROOT = Path(__file__).resolve().parents[1]
CHECKS = {
    "scale": scale.ITEMS,
    "sparse": sparse.ITEMS,
    "fields": fields.ITEMS,
    "growth": growth.ITEMS,
    "limits": limits.ITEMS,
    "features": features.ITEMS,
}
# Seconds for one item of a group in CHECKS.
ITEM_LIMIT = 1800


def _names(text: str) -> list[str]:
    return text.split(",")


def _limits(text: str) -> dict[str, float]:
    return {name: float(seconds) for name, seconds in (pair.split("=") for pair in _names(text))}


def _parser() -> argparse.ArgumentParser:
    items = "".join(f"\nItems of {group}: {', '.join(names)}" for group, names in CHECKS.items())
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__ + items,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sets", nargs="+", choices=[*SETS, *CHECKS], metavar="SET", help="%(choices)s")
    add("--solvers", type=_names, help=f"some of {','.join(SOLVERS)}")
    add("--only", type=_names, default=["*"], help="instances or items, such as 'mcp*,G1'")
    add("--again", action="store_true", help="measure again what is stored already")
    add("--report", action="store_true", help="run nothing; write the tables of what is stored")
    add("--limit", type=float, default=120.0, help="seconds for each run (default: 120)")
    add("--limit-for", type=_limits, default={}, help="shorter limits, such as scs=20,peers=60")
    add(
        "--cut-short",
        action="store_true",
        help="stop a peer once another was faster (SCS only in applied), and mprw and dadal at "
        f"{OWN_METHODS_FACTOR} times auto's time; not for sdplib",
    )
    add("--most-rows", type=int, default=8000, help="skip interior-point peers above this m")
    add("--repeats", type=int, default=REPEATS, help="take the best of so many runs under a second")
    add("--tol", type=float, default=1e-5, help="every solver's tolerance, but in the set tight")
    add("--threads", type=int, default=len(os.sched_getaffinity(0)), help="for every solver")
    add("--memory", type=float, default=16.0, help="gigabytes of address space for each run")
    add("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the instances' folder")
    add("--docs", type=Path, default=ROOT / "docs", help="the folder for tables and plots")
    add("--results", type=Path, default=ROOT / "benchmarks" / "results.jsonl", help="stored runs")
    return parser


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    options = parser.parse_args(arguments)
    options.data = options.data.resolve()
    options.wanted = lambda name: any(fnmatchcase(name, pattern) for pattern in options.only)
    if unknown := {*(options.solvers or ()), *options.limit_for.keys() - {"peers"}} - set(SOLVERS):
        parser.error(f"unknown solver {min(unknown)}; choose from {', '.join(SOLVERS)}")
    if not (
        options.report
        or options.data.is_dir()
        or set(options.sets) <= {"tiny", "random", "sparse", "growth", "limits"}
    ):
        parser.error(f"{options.data} is not a folder; name the instances' folder with --data")
    names = [name for s in options.sets for name in CHECKS.get(s) or instances(s, options.data)]
    if not (options.report or any(map(options.wanted, names))):
        parser.error(f"--only matches none of: {', '.join(names)}")
    return options


def _check(
    group: str, options: argparse.Namespace, caps: Caps, hardware: str, results: Results
) -> None:
    for item in filter(options.wanted, CHECKS[group]):
        if options.again or (group, item) not in results.latest:
            try:
                figures = caps.call(ITEM_LIMIT, CHECKS[group][item], data=options.data)
            except ChildFailed as error:
                figures = [[item, str(error).replace(str(options.data), "DATA")]]
            results.add(Check(group, item, hardware, figures))
            print(*figures, sep="\n", flush=True)


def main(arguments: Sequence[str] | None = None) -> None:
    options = _options(arguments)
    caps, results = Caps(options.threads, options.memory), Results(options.results)
    hardware = "" if options.report else caps.call(120, machine)
    for group in options.sets:
        if not options.report:
            (_check if group in CHECKS else race)(group, options, caps, hardware, results)
        if rows := results.of(group):
            print(f"\n{report(group, rows, options.docs)}\n", flush=True)


if __name__ == "__main__":
    main()
