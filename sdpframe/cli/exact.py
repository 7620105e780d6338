"""`--exact`: a family's command, taken to a proven optimum by branch and bound."""

from argparse import Namespace
from typing import Any

from sdpframe.cli import inputs
from sdpframe.cli.arguments import flag, given_settings
from sdpframe.cli.console import Console
from sdpframe.cli.exits import Exit
from sdpframe.cli.family_commands import SEARCH_OPTIONS
from sdpframe.cli.garbage import collect_as_usual
from sdpframe.cli.signals import Signals
from sdpframe.cli.solutions import solution_line
from sdpframe.data import InputError, Rounded
from sdpframe.formats.notices import notify
from sdpframe.search.exact import branch_and_bound
from sdpframe.search.outcome import ExactResult, SearchProgress
from sdpframe.settings import Settings

# The settings of a solve that a search takes too, and the flags that ask for what it cannot give.
SHARED_SETTINGS = ("time_limit", "checkpoint", "checkpoint_interval", "seed")
REFUSED = ("output", "report", "start", "tighten", "rounds", "separator", "cutoff")


def search(arguments: Namespace, console: Console, signals: Signals) -> Exit:
    keywords = _checked_keywords(arguments)
    problem, origin = inputs.read_problem(arguments, console)

    def show(progress: SearchProgress) -> None:
        collect_as_usual()
        signals.postponed = True  # not to lose a result that is being made
        signals.check()
        share = progress.nodes / (progress.nodes + (progress.nodes_left or 1e18))
        console.bar(share, str(progress))

    exact = branch_and_bound(problem, **keywords, callback=show)
    signals.held = True
    if arguments.json:
        console.answer_json(_facts(exact) | {"input": origin})
    else:
        console.answer_lines(_lines(exact, "above" if problem.maximize else "below"))
    return Exit.SUCCESS if exact.status.is_verdict else Exit.NO_VERDICT


def _checked_keywords(arguments: Namespace) -> dict[str, Any]:
    """For the search, once all that can be refused before the file is read has been."""
    given, settings = vars(arguments), given_settings(arguments)
    for name in REFUSED:
        if given[name] is not False and given[name] not in (None, []):
            raise InputError(f"{flag(name)} does not go with --exact. Leave one of them out.")
    Settings().changed(**settings)
    keywords = {name: given[name] for name in SEARCH_OPTIONS if given[name] is not None}
    keywords |= {name: settings.pop(name) for name in SHARED_SETTINGS if name in settings}
    if "threads" in settings and not keywords.keys() & {"workers", "scheduler"}:
        keywords["workers"] = settings.pop("threads")
    elif settings.get("threads") == 1:  # as each worker has
        del settings["threads"]
    for name in settings:
        notify(f"{flag(name)} has no effect with --exact.")
    inputs.check_distinct(inputs.input_files(arguments), [arguments.checkpoint])
    return keywords | {"plugins": inputs.read_plugins(arguments)}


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
