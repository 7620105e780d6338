"""The commands that solve: `solve`, and one for each family."""

import math
import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import sdpframe.formats as formats
from sdpframe.cli import inputs
from sdpframe.cli.arguments import SETTINGS, flag, given_settings
from sdpframe.cli.console import Console
from sdpframe.cli.exits import Exit
from sdpframe.cli.family_commands import SEARCH_OPTIONS
from sdpframe.cli.garbage import collect_as_usual
from sdpframe.cli.signals import Signals
from sdpframe.cli.solutions import solution_line
from sdpframe.data import InputError, Iterate, Problem, Rounded
from sdpframe.facade import solver
from sdpframe.facade.result import Result
from sdpframe.reporting import write_report
from sdpframe.reporting.canvas import require_matplotlib
from sdpframe.reporting.summary import summary
from sdpframe.settings import Settings
from sdpframe.support import check_writable


def solve(arguments: Namespace, console: Console, signals: Signals) -> Exit:
    settings = _checked_settings(arguments)
    problem, origin = inputs.read_problem(arguments, console)
    _check_room(problem, arguments.output)
    if arguments.start is not None:
        settings["start"] = inputs.read_solution(problem, arguments.start)
    result = _solved(problem, arguments, settings | {"callback": _Progress(console, signals)})
    signals.held = True
    console.end_bar()

    # The solution goes to disk first: a scheduler that has sent SIGTERM will not wait long.
    failures = _failure_of(lambda: _write_output(result, arguments.output))
    seed = settings.get("seed", Settings.seed)
    rounded = problem.round(result, seed) if hasattr(problem, "round") else None
    with_bound = arguments.bound or arguments.tighten or not result.status.is_verdict
    failures += _failure_of(lambda: _write_report(result, rounded, arguments))
    if arguments.json:
        ends = {"enclosure": result.enclosure} if arguments.bound else {}
        console.answer_json(_facts(result, rounded, with_bound) | ends | {"input": origin})
    else:
        console.answer_lines(_lines(result, rounded, with_bound))
    for failure in failures:
        console.error(failure)
    if failures:
        return Exit.BAD_INPUT
    return Exit.SUCCESS if result.status.is_verdict else Exit.NO_VERDICT


def _checked_settings(arguments: Namespace) -> dict[str, Any]:
    """The settings, once all that can be refused before the file is read has been."""
    settings = given_settings(arguments) | {"plugins": inputs.read_plugins(arguments)}
    Settings().changed(**settings)
    if not arguments.tighten and (arguments.rounds is not None or arguments.separator):
        raise InputError("--rounds and --separator go with --tighten. Add it, or leave them out.")
    for name in SEARCH_OPTIONS:
        if vars(arguments).get(name) is not None:
            raise InputError(f"{flag(name)} goes with --exact. Add it, or leave that out.")
    outputs = [arguments.output, arguments.report]
    inputs.check_distinct(inputs.input_files(arguments), [*outputs, arguments.checkpoint])
    for path in filter(None, outputs):
        check_writable(path)
    if arguments.report:
        require_matplotlib()
    return settings


def _check_room(problem: Problem, path: str | None) -> None:
    """There must be room for y and b, or for y and a short line for each entry of X."""
    if path and _is_npz(path):
        check_writable(path, 16 * len(problem.b))
    elif path:
        formats.check_solution_writable(problem)
        check_writable(path, 16 * len(problem.b) + 12 * problem.layout.dimension)


def _solved(problem: Problem, arguments: Namespace, settings: dict[str, Any]) -> Result:
    if not arguments.tighten:
        return solver.solve(problem, **settings)
    from sdpframe.facade.tightening import tighten

    rounds = {} if arguments.rounds is None else {"rounds": arguments.rounds}
    return tighten(problem, separators=arguments.separator or None, **rounds, **settings)


class _Progress:
    """The bar shows how many of the digits between the worst iterate and `tol` have been won."""

    def __init__(self, console: Console, signals: Signals) -> None:
        self.console, self.signals = console, signals
        self.worst, self.share = 10.0, 0.0

    def __call__(self, iterate: Iterate) -> None:
        collect_as_usual()
        self.signals.check()
        self.signals.postponed = iterate.distance <= 1  # not to lose a result that is being made
        if not self.console.live:
            return
        if iterate.iteration == 1:  # of another round of cuts
            self.share = 0.0
        self.worst = max(self.worst, iterate.distance)
        self.share = max(self.share, 1 - math.log(max(iterate.distance, 1), self.worst))
        record = iterate.record
        text = f"iter {record.iteration}  {record.seconds:.1f} s  obj {record.objective:.7g}"
        error = max(record.primal, record.dual, record.gap)
        self.console.bar(self.share, f"{text}  error {error:.1e}")


def _failure_of(write: Callable[[], None]) -> list[str]:
    """A file that cannot be written must not cost the user the answer."""
    try:
        write()
    except InputError as error:
        return [str(error)]
    except MemoryError:
        return ["There was not enough memory to write an output file."]
    return []


def _is_npz(path: str) -> bool:
    return path.lower().endswith(".npz")


def _write_output(result: Result, path: str | None) -> None:
    if path and _is_npz(path):
        result.save(path)
    elif path:
        problem, solution = result.problem, result.solution
        # As from CSDP, a certificate takes the solution's place, where the format needs no slacks.
        if result.certificate and not (len(problem.B) or problem.entry_bounds or problem.offset):
            ray = result.certificate.solution
            solution = replace(ray, y=problem.sign * ray.y)
        formats.write_solution(problem, solution, path)


def _write_report(result: Result, rounded: Rounded | None, arguments: Namespace) -> None:
    if arguments.report:
        title = os.path.basename(arguments.file)
        write_report(result, arguments.report, title=title, rounded=rounded)


def _lines(result: Result, rounded: Rounded | None, with_bound: bool) -> dict[str, str]:
    lines, message = summary(result, rounded, bound=with_bound), result.message
    for name in filter(lambda name: "_" in name, SETTINGS):
        message = message.replace(name, flag(name))
    lines["Status"] = lines["Status"].replace(result.message, message)
    if rounded and rounded.solution is not None:
        lines |= solution_line(rounded)
    return lines


def _facts(result: Result, rounded: Rounded | None, with_bound: bool) -> dict[str, Any]:
    names = ("status", "message", "objective", "dual_objective", "iterations", "seconds")
    facts = {name: getattr(result, name) for name in (*names, "parts", "reductions", "timings")}
    facts["errors"] = asdict(result.errors)
    if result.certificate:
        facts["certificate_error"] = result.certificate.error
    if with_bound:
        facts["bound"] = result.bound
    if result.status == "optimal" and result.solution.tails:  # as text, which loses no digit
        facts["precise_objective"] = str(result.precise_objective)
        facts["precise_dual_objective"] = str(result.precise_dual_objective)
    if rounded:
        facts |= {"solution_value": rounded.value, "solution_bound": rounded.bound}
        facts |= {"proven_optimal": rounded.proven_optimal, "solution": rounded.solution}
    return facts
