"""Running a set: which solver comes next, and how long it may take."""

from argparse import Namespace

from benchmarks.child import Caps, ChildFailed, ChildTimedOut
from benchmarks.instances import expected_status, instances
from benchmarks.measure import measure
from benchmarks.results import INTERIOR_POINT, OTHERS, OURS, Results, Run
from benchmarks.timing import SHORT

SOLVERS = ("auto", *OTHERS, "mprw", "dadal")
DEFAULT_SOLVERS = {"sdplib": ("auto", "scs", "csdp"), "dnn": ("auto", "scs")}
# With --cut-short, the paper's methods stop at this multiple of auto's time.
OWN_METHODS_FACTOR = 3
# Seconds that a child gets besides its solves: for building, compiling and recomputing errors.
OVERHEAD = 240


def race(group: str, options: Namespace, caps: Caps, machine: str, results: Results) -> None:
    chosen = options.solvers or DEFAULT_SOLVERS.get(group, SOLVERS)
    for instance in filter(options.wanted, instances(group, options.data)):
        for solver in (name for name in SOLVERS if name in chosen):
            earlier = {run.solver: run for run in results.of(group) if run.instance == instance}
            if solver in earlier and not options.again:
                continue
            earlier.pop(solver, None)
            cutoff = min(options.limit, options.limit_for.get(solver, options.limit))
            if options.cut_short and group != "sdplib":  # there, every verdict is counted
                cutoff = min(cutoff, max(SHORT, decided_after(solver, earlier)))
            names = {"group": group, "instance": instance, "solver": solver}
            run = Run(
                **names,
                machine=machine,
                tol=options.tol,
                limit=options.limit,
                cutoff=cutoff,
                expected=expected_status(instance, options.data),
                **_measured(names, cutoff, options, caps),
            )
            results.add(run)
            error = "" if run.error is None else f"{run.objective:.7g}, error {run.error:.1e}"
            print(
                f"{group:7}{instance:12}{solver:6}{run.seconds:9.3f} s  {run.outcome:8}"
                f"{run.status:12}{error}{run.note}",
                flush=True,
            )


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
