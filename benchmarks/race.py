"""Running a set: which solver comes next, and how long it may take."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np

from benchmarks.child import Caps, ChildFailed, ChildTimedOut
from benchmarks.instances import expected_status, instances, listed_value
from benchmarks.measure import MANY_BLOCKS, measure
from benchmarks.programs import PROGRAMS, require_openblas
from benchmarks.results import (
    CAPPED,
    INTERIOR_POINT,
    OTHERS,
    OURS,
    PEER_FACTOR,
    TOLERANCES,
    Results,
    Run,
)
from benchmarks.timing import SHORT
from sdpframe import Problem

SOLVERS = ("auto", *OTHERS, "mprw", "dadal")
USUAL_SOLVERS = ("auto", "scs", *INTERIOR_POINT)
DEFAULT_SOLVERS = {
    "sdplib": ("auto", "scs", "csdp"),
    **dict.fromkeys(["theta", "random", "dnn"], ("auto", "scs")),
    **dict.fromkeys(["applied", "tight"], ("auto", *OTHERS)),
    "codes": ("auto",),
    "socp": ("auto", "clarabel"),
}
# With --cut-short, the paper's methods stop at this multiple of auto's time.
OWN_METHODS_FACTOR = 3
# Seconds that a child gets besides its solves: for building, compiling and recomputing errors.
OVERHEAD = 240
# SCS is the likeliest winner where m³ is more than this multiple of the blocks' n³.
FIRST_ORDER_RATIO = 500


def race(group: str, options: Namespace, caps: Caps, machine: str, results: Results) -> None:
    options = Namespace(**vars(options) | {"tol": TOLERANCES.get(group, options.tol)})
    for instance in filter(options.wanted, instances(group, options.data)):
        earlier = {run.solver: run for run in results.of(group) if run.instance == instance}
        chosen = options.solvers or DEFAULT_SOLVERS.get(group, USUAL_SOLVERS)
        due = [s for s in SOLVERS if s in chosen and (options.again or s not in earlier)]
        for program in PROGRAMS.keys() & due:
            require_openblas(program)
        earlier = {solver: run for solver, run in earlier.items() if solver not in due}
        for solver in _in_turn(group, instance, due, options):
            cutoff = cutoff_for(group, solver, earlier, options)
            names = {"group": group, "instance": instance, "solver": solver}
            earlier[solver] = run = Run(
                **names,
                machine=machine,
                tol=options.tol,
                limit=options.limit,
                cutoff=cutoff,
                expected=expected_status(instance, options.data),
                listed=listed_value(instance, options.data),
                **_measured(names, cutoff, options, caps),
            )
            results.add(run)
            error = "" if run.error is None else f"{run.objective:.7g}, error {run.error:.1e}"
            print(
                f"{group:8}{instance:19}{solver:9}{run.seconds:8.3f} s  {run.outcome:8}"
                f"{run.status:12}{error}{run.note}",
                flush=True,
            )


def _in_turn(group: str, instance: str, due: list[str], options: Namespace) -> Iterator[str]:
    if group in CAPPED and len(set(due) & set(OTHERS)) > 1:
        peers = likeliest_first(instances(group, options.data)[instance]())
        return (solver for solver in (*OURS, *peers) if solver in due)
    return iter(due)


def likeliest_first(problem: Problem) -> list[str]:
    """The peers, in the order in which they are likely to win. It decides only the time spent."""
    layout, m = problem.layout, len(problem.b)
    orders = layout.sizes[layout.is_psd].astype(float)
    if len(orders) > MANY_BLOCKS:
        first = ["clarabel", "sdpa"] if np.median(orders) <= 10 else ["sdpa", "clarabel"]
    elif m**3 > FIRST_ORDER_RATIO * np.sum(orders**3):
        first = ["scs"]
    else:
        first = ["dsdp"] if len(orders) == 1 and m <= 1.1 * orders[0] else []
    return list(dict.fromkeys([*first, "sdpa", "csdp", "dsdp", "scs", "clarabel"]))


def cutoff_for(group: str, solver: str, earlier: dict[str, Run], options: Namespace) -> float:
    limits = [options.limit, options.limit_for.get(solver, options.limit)]
    if solver in OTHERS:
        limits.append(options.limit_for.get("peers", options.limit))
    if group in CAPPED and solver in OTHERS:
        if "auto" in earlier:
            limits.append(PEER_FACTOR * earlier["auto"].counted)
        if options.cut_short:
            limits += [run.seconds for s, run in earlier.items() if s in OTHERS and run.finished]
    elif options.cut_short and group != "sdplib":  # there, every verdict is counted
        limits.append(max(SHORT, decided_after(solver, earlier)))
    return min(limits)


def decided_after(solver: str, earlier: dict[str, Run]) -> float:
    """The time after which this solver's run can no longer change a comparison."""
    times = []
    if solver in INTERIOR_POINT:
        peers = (run for name, run in earlier.items() if name in OTHERS)
        times = [run.counted for run in peers if run.outcome != "skipped"]
    elif solver in OURS and "auto" in earlier:
        times = [OWN_METHODS_FACTOR * earlier["auto"].counted]
    return min(times, default=float("inf"))


def _measured(names: dict[str, str], cutoff: float, options: Namespace, caps: Caps) -> dict:
    rules = {"tol": options.tol, "limit": cutoff, "repeats": options.repeats}
    try:
        return caps.call(
            2 * cutoff + OVERHEAD,
            measure,
            **names,
            data=options.data,
            most_rows=options.most_rows,
            **rules,
        )
    except ChildTimedOut:
        return {"status": "time_limit", "seconds": cutoff}
    except ChildFailed as error:
        return {"status": "failed", "note": str(error).replace(str(options.data), "DATA")}
