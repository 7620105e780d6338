"""`--exact`: a family's command, taken to a proven optimum by branch and bound."""

import json
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from sdpframe.cli import inputs, outputs
from sdpframe.cli.arguments import flag, given_settings, search_options
from sdpframe.cli.console import Console
from sdpframe.cli.exits import Exit
from sdpframe.cli.garbage import collect_as_usual
from sdpframe.cli.signals import Signals
from sdpframe.cli.solutions import solution_line
from sdpframe.data import InputError, Rounded
from sdpframe.facade.result import Result, load
from sdpframe.formats.notices import notify
from sdpframe.formats.recognition import File, Format
from sdpframe.search.outcome import ExactResult, SearchProgress
from sdpframe.settings import Settings
from sdpframe.support import replacing
from sdpframe.support.text import strict_json

# The settings of a solve that a search takes too, and the flags that ask for what it cannot give.
SHARED_SETTINGS = ("time_limit", "checkpoint", "checkpoint_interval", "seed", "cutoff", "gap_tol")
REFUSED = ("tighten", "rounds", "separator")


def search(arguments: Namespace, console: Console, signals: Signals) -> Exit:
    from sdpframe.search.exact import branch_and_bound

    keywords = _checked_keywords(arguments)
    problem, origin = inputs.read_problem(arguments, console)
    outputs.check_room(problem, None if _is_json(arguments.output) else arguments.output)
    start = arguments.start and _start(problem, arguments.start)
    exact = branch_and_bound(
        problem, **keywords, start=start, callback=search_bar(console, signals)
    )
    signals.held, facts = True, _facts(exact) | {"input": origin}
    failures = outputs.failure_of(lambda: _write(problem, exact, facts, arguments))
    if arguments.json:
        console.answer_json(facts)
    else:
        console.answer_lines(_lines(exact, "above" if problem.maximize else "below"))
    for failure in failures:
        console.error(failure)
        return Exit.BAD_INPUT
    return Exit.SUCCESS if exact.status.is_verdict else Exit.NO_VERDICT


def search_bar(console: Console, signals: Signals) -> Callable[[Any], None]:
    def show(progress: SearchProgress) -> None:
        collect_as_usual()
        signals.postponed = True  # not to lose a result that is being made
        signals.check()
        share = progress.nodes / (progress.nodes + (progress.nodes_left or 1e18))
        console.bar(share, str(progress))

    return show


def _checked_keywords(arguments: Namespace) -> dict[str, Any]:
    """For the search, once all that can be refused before the file is read has been."""
    given, settings, keywords = (
        vars(arguments),
        given_settings(arguments),
        search_options(arguments),
    )
    for name in REFUSED:
        if given[name] is not False and given[name] not in (None, []):
            raise InputError(f"{flag(name)} does not go with --exact. Leave one of them out.")
    if settings.get("gap_tol") == 0:
        del settings["gap_tol"]
    Settings().changed(**settings)
    keywords |= {name: settings.pop(name) for name in SHARED_SETTINGS if name in settings}
    if "threads" in settings and not keywords.keys() & {"workers", "scheduler"}:
        keywords["workers"] = settings.pop("threads")
    elif settings.get("threads") == 1:  # as each worker has
        del settings["threads"]
    for name in settings:
        notify(f"{flag(name)} has no effect with --exact.")
    outputs.check_paths(arguments)
    return keywords | {"plugins": inputs.read_plugins(arguments)}


def _is_json(path: str | None) -> bool:
    return (path or "").lower().endswith(".json")


def _start(problem: Any, path: str) -> Any:
    """A solution in JSON, alone or among a search's facts, or the rounding of a stored result."""
    if (file := File(path)).format is Format.NUMPY:
        return problem.round(load(path)).solution
    try:
        found = json.loads(file.text.content)
    except (ValueError, AttributeError, RecursionError):
        raise InputError(f"{path} is not JSON. Give a solution as --json prints it.") from None
    return found["solution"] if isinstance(found, dict) and "solution_value" in found else found


def _write(problem: Any, exact: ExactResult, facts: dict[str, Any], arguments: Namespace) -> None:
    from sdpframe.search.answers import lifted

    if is_json := _is_json(arguments.output):
        with replacing(arguments.output) as file:
            file.write(strict_json(facts).encode() + b"\n")
    if arguments.report or (arguments.output and not is_json):
        result = Result.of(lifted(problem, exact))
        outputs.write_output(result, None if is_json else arguments.output)
        outputs.write_report(
            result, Rounded(exact.kind, exact.solution, result.objective, exact.bound), arguments
        )


def _facts(exact: ExactResult) -> dict[str, Any]:
    names = "status", "message", "proven_optimal", "nodes", "seconds", "solution"
    facts = {name: getattr(exact, name) for name in names}
    return {"solution_value": exact.value, "solution_bound": exact.bound, **facts}


def _lines(exact: ExactResult, beyond: str) -> dict[str, str]:
    best = "none was found" if exact.value is None else repr(exact.value)
    if exact.proven_optimal:
        best += ", proven optimal"
    elif exact.bound is not None:
        best += f"; none is {beyond} {exact.bound!r}"
    lines = {
        "Status": f"{exact.status}. {exact.message}",
        f"Best {exact.kind}": best,
        "Work": f"{exact.nodes:,} node{'s' * (exact.nodes != 1)} in {exact.seconds:,.2f} s",
    }
    if exact.value is None:
        return lines
    return lines | solution_line(Rounded(exact.kind, exact.solution, exact.value, exact.bound))
