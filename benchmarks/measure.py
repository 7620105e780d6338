"""One solver on one instance, with its errors recomputed. This runs in a child process."""

import copy
import shutil
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

import sdpframe
from benchmarks import clarabel_form, scs_forms
from benchmarks.instances import Builder, instances, random_theta
from benchmarks.programs import PROGRAMS
from benchmarks.timing import best_of, timed
from sdpframe import Problem
from sdpframe.data import Solution
from sdpframe.formats.conic.standard import SdpaForm, Slacks
from sdpframe.judges.errors import assess

PEERS = {"scs": scs_forms.dual_form, "clarabel": clarabel_form.dual_form, **PROGRAMS}
# With more blocks than this, SDPA keeps its Newton matrix sparse, and so can take any m.
MANY_BLOCKS = 100


def measure(
    group: str, instance: str, solver: str, data: str, most_rows: int, **rules: Any
) -> dict[str, Any]:
    """The measured fields of a `Run`. `rules` are `tol`, `limit` and `repeats`."""
    build = instances(group, Path(data))[instance]
    if solver in PEERS:
        return _peer(build(), solver, most_rows, **rules)
    return _ours(build, solver, **rules)


def _ours(build: Builder, method: str, tol: float, limit: float, repeats: int) -> dict[str, Any]:
    sdpframe.solve(random_theta(10, 15), method=method, max_iter=5)  # loads the plugins
    settings = {"method": method, "tol": tol, "time_limit": limit}
    best = best_of(lambda: timed(sdpframe.solve, build(), **settings), repeats, limit)
    result = best.value
    row = {"seconds": best.seconds, "status": str(result.status), "iterations": result.iterations}
    return row | (_judged(build(), result.solution, tol) if result.status == "optimal" else {})


def _peer(
    problem: Problem, name: str, most_rows: int, tol: float, limit: float, repeats: int
) -> dict[str, Any]:
    # Peers have no offset, and a variable that carried it would make their problem harder.
    plain = copy.copy(problem)
    plain.offset = 0.0
    form = Slacks(plain) if name == "clarabel" else SdpaForm(plain)
    is_dense = name in PROGRAMS and not (name == "sdpa" and len(problem.cones) > MANY_BLOCKS)
    if is_dense and len(form.restated.b) > most_rows:
        return {"status": "skipped", "note": f"m > {most_rows:,}"}
    if name in PROGRAMS and not shutil.which(PROGRAMS[name].command.split()[0]):
        return {"status": "skipped", "note": "not installed"}
    if name == "scs" and problem.entry_bounds:
        seconds, status, solution = scs_forms.primal_form(plain, tol, limit, repeats)
    else:
        seconds, status, solution = PEERS[name](form.restated, tol, limit, repeats)
        solution = solution and form.backward(solution)
    row = {"seconds": seconds, "status": status}
    if status == "optimal" and solution:
        row |= _judged(plain, solution, tol)
        row["objective"] += problem.offset
    return row


def _judged(problem: Problem, solution: Solution, tol: float) -> dict[str, Any]:
    errors, objective, _ = assess(problem, solution, tol)
    return {"objective": objective, "error": float(np.max(astuple(errors)))}
