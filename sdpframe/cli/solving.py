"""The commands that solve: `solve`, and one for each family."""

import math
from argparse import Namespace
from dataclasses import asdict
from typing import Any

from sdpframe.cli import inputs, outputs
from sdpframe.cli.arguments import SETTINGS, flag, given_settings, search_options
from sdpframe.cli.console import Console
from sdpframe.cli.exact import search_bar
from sdpframe.cli.exits import Exit
from sdpframe.cli.garbage import collect_as_usual
from sdpframe.cli.signals import Signals
from sdpframe.cli.solutions import solution_line
from sdpframe.data import InputError, Iterate, Problem, Rounded
from sdpframe.facade import solver
from sdpframe.facade.result import Result
from sdpframe.formats.notices import notify
from sdpframe.reporting.summary import named_values, summary
from sdpframe.settings import Settings


def solve(arguments: Namespace, console: Console, signals: Signals) -> Exit:
    settings = _checked_settings(arguments)
    problem, origin = inputs.read_problem(arguments, console)
    outputs.check_room(problem, arguments.output)
    if arguments.start is not None:
        settings["start"] = inputs.read_solution(problem, arguments.start)
    if problem.integers is None:
        for name in search_options(arguments):
            notify(f"{flag(name)} has no effect, since the problem has no integer variables.")
    show = _Progress(console, signals) if problem.integers is None else search_bar(console, signals)
    result = _solved(problem, arguments, settings | {"callback": show})
    signals.held = True
    console.end_bar()

    # The solution goes to disk first: a scheduler that has sent SIGTERM will not wait long.
    failures = outputs.failure_of(lambda: outputs.write_output(result, arguments.output))
    seed = settings.get("seed", Settings.seed)
    rounded = problem.round(result, seed) if hasattr(problem, "round") else None
    with_bound = arguments.bound or arguments.tighten or not result.status.is_verdict
    failures += outputs.failure_of(lambda: outputs.write_report(result, rounded, arguments))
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
    settings |= (of_search := search_options(arguments))
    for name in of_search if arguments.family else ():
        raise InputError(f"{flag(name)} goes with --exact. Add it, or leave that out.")
    outputs.check_paths(arguments)
    return settings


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


def _lines(result: Result, rounded: Rounded | None, with_bound: bool) -> dict[str, str]:
    lines, message = summary(result, rounded, bound=with_bound), result.message
    for name in filter(lambda name: "_" in name, SETTINGS):
        message = message.replace(name, flag(name))
    lines["Status"] = lines["Status"].replace(result.message, message)
    if (listed := rounded or named_values(result)) and listed.solution is not None:
        lines |= solution_line(listed)
    return lines


def _facts(result: Result, rounded: Rounded | None, with_bound: bool) -> dict[str, Any]:
    names = ("status", "message", "objective", "dual_objective", "iterations", "seconds")
    facts = {name: getattr(result, name) for name in (*names, "parts", "reductions", "timings")}
    facts["errors"] = asdict(result.errors)
    if result.certificate:
        facts["certificate_error"] = result.certificate.error
    if with_bound or result.search:
        facts["bound"] = result.bound
    if result.search:
        facts |= {"nodes": result.nodes, "rigorous": result.search.is_rigorous}
    if listed := named_values(result):
        facts["solution"] = listed.solution
    if result.status == "optimal" and result.solution.tails:  # as text, which loses no digit
        facts["precise_objective"] = str(result.precise_objective)
        facts["precise_dual_objective"] = str(result.precise_dual_objective)
    if rounded:
        facts |= {"solution_value": rounded.value, "solution_bound": rounded.bound}
        facts |= {"proven_optimal": rounded.proven_optimal, "solution": rounded.solution}
    return facts
