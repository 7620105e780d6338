"""The commands that do not solve: `check`, `convert`, `compile` and `plugins`."""

from argparse import Namespace
from dataclasses import asdict

import sdpframe.formats as formats
from sdpframe.cli import inputs
from sdpframe.cli.arguments import SETTINGS, flag, given_settings
from sdpframe.cli.console import Console
from sdpframe.cli.exits import Exit
from sdpframe.cli.family_commands import SEARCH_OPTIONS
from sdpframe.cli.signals import Signals
from sdpframe.data import Problem, Solution
from sdpframe.engine.registry import Registry
from sdpframe.judges.verdict import Judge
from sdpframe.reporting.summary import bound_text
from sdpframe.settings import Settings
from sdpframe.support import InputError, check_writable

ERROR_LABELS = {"primal": "r_P", "dual": "r_D", "x_cone": "X in cone", "z_cone": "Z in cone"}


def check(arguments: Namespace, console: Console, _: Signals) -> Exit:
    import numpy as np

    from sdpframe.bounds import prove

    settings = Settings(**given_settings(arguments))
    problem, origin = inputs.read_problem(arguments, console)
    solution = inputs.read_solution(problem, arguments.solution)
    if len(solution.v) != len(problem.B):
        raise InputError(
            f"{arguments.solution} solves a problem with {len(solution.v):,} inequalities, not "
            f"{len(problem.B):,}. If --tighten added them, give that file as PROBLEM too."
        )
    if problem.integers is not None:
        return _check_point(problem, solution, settings, arguments, console)
    with np.errstate(all="ignore"):
        assessment, distance, faults = Judge(problem, settings).verdict(solution)
        proof = prove(problem, solution, settings.trace_bound)
    (errors, objective, dual_objective), passed = assessment, bool(distance <= 1)
    if arguments.json:
        values = {"objective": objective, "dual_objective": dual_objective, "bound": proof.value}
        details = {"errors": asdict(errors), "faults": [fault.text for fault in faults]}
        console.answer_json({"passed": passed, **values, **details, "input": origin})
    else:
        lines = {
            "Verdict": "passed" if passed else "failed",
            "Objective": f"{objective:.8g} (dual {dual_objective:.8g})",
            "Proven bound": bound_text(problem, proof),
        }
        for name, error in asdict(errors).items():
            limit = settings.gap_tolerance if name == "gap" else settings.tol
            remark = "" if error <= limit else f"  above {limit:g}"
            lines[ERROR_LABELS.get(name, name.capitalize())] = f"{error:.1e}{remark}"
        console.answer_lines(lines | {f"Fault {k}": f.text for k, f in enumerate(faults, 1)})
    return Exit.SUCCESS if passed else Exit.NO_VERDICT


def _check_point(
    problem: Problem, solution: Solution, settings: Settings, arguments: Namespace, console: Console
) -> Exit:
    """Only a search can show that a solution with integers is the best."""
    from sdpframe.search.boxes.model import Model

    model = Model(problem, settings.tol)
    point = model.point_of(solution)
    passed, objective = bool(model.allows(point)), -model.sign * model.score(point)
    if arguments.json:
        console.answer_json({"passed": passed, "objective": objective})
    else:
        verdict = "passed: it is feasible, with whole integers" if passed else "failed"
        console.answer_lines({"Verdict": verdict, "Objective": f"{objective:.8g}"})
    return Exit.SUCCESS if passed else Exit.NO_VERDICT


def convert(arguments: Namespace, console: Console, _: Signals) -> Exit:
    inputs.check_distinct(inputs.input_files(arguments), [arguments.destination])
    check_writable(arguments.destination)
    problem, _origin = inputs.read_problem(arguments, console)
    formats.write(problem, arguments.destination, arguments.format)
    console.note(f"Wrote {arguments.destination}.")
    return Exit.SUCCESS


def compile_kernels(arguments: Namespace, console: Console, _: Signals) -> Exit:
    from sdpframe.compiling.ahead import compile_ahead

    for share, name in compile_ahead(arguments.into, arguments.time_limit):
        console.note(f"{share:4.0%}  {name}")
    return Exit.SUCCESS


def plugins(arguments: Namespace, console: Console, _: Signals) -> Exit:
    registry = Registry(inputs.read_plugins(arguments))
    offered = registry.offers.items()
    parts = {kind: {name: own[name].plugin for name in sorted(own)} for kind, own in offered}
    if arguments.json:
        console.answer_json({"parts": parts, "failures": registry.failures})
        return Exit.SUCCESS

    def shown(name: str, plugin: str) -> str:
        return name if plugin.startswith("sdpframe_builtin") else f"{name} (from {plugin})"

    def label(kind: str) -> str:
        """The flag that takes these names, where there is one."""
        name = {"reduction": "presolve", "bounder": "bounders"}.get(kind, kind)
        return flag(name) if name in (*SETTINGS, *SEARCH_OPTIONS, "separator") else f"{kind}s"

    lines = {label(kind): ", ".join(map(shown, own, own.values())) for kind, own in parts.items()}
    console.answer_lines(lines | {k: f"failed: {why}" for k, why in registry.failures.items()})
    return Exit.SUCCESS
