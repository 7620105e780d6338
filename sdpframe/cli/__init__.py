"""The `sdpframe` command. NumPy and Numba are imported only once a command needs them."""

import importlib
import os
from argparse import Namespace
from collections.abc import Sequence

from sdpframe.support import InputError
from sdpframe.support.deadline import has_abandoned_work

from .arguments import parse
from .console import Console, tolerate_any_encoding
from .exits import Exit
from .garbage import collect_seldom
from .signals import Signals

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    tolerate_any_encoding()
    arguments = parse(argv)
    if argv is None:  # the process is ours
        collect_seldom()
    with Console(arguments.quiet, arguments.verbose) as console, Signals() as signals:
        status = Exit.BAD_INPUT
        try:
            status = _run(arguments, console, signals)
        except (InputError, OSError) as error:
            console.error(error)
        except MemoryError as error:
            cause = f" ({error})" if str(error) else ""
            console.error(f"Out of memory{cause}. Use a smaller problem or a larger machine.")
        except ImportError as error:
            cause = str(error.__cause__ or error)
            console.error(f"{cause}. Check the installation, and any limit on memory.")
        status = Exit.CTRL_C if signals.by_keyboard else status
    if argv is None and has_abandoned_work():  # the console has flushed all that it printed
        os._exit(status)
    return int(status)


def _run(arguments: Namespace, console: Console, signals: Signals) -> Exit:
    module, function = arguments.run.split(":")
    try:
        command = getattr(importlib.import_module(f"{__name__}.{module}"), function)
        return Exit(command(arguments, console, signals))
    except KeyboardInterrupt:
        pass
    except Exception:
        if not signals.has_interrupted:  # compiled code may turn an interruption into any error
            raise
    console.note("Interrupted.")
    if module == "exact" and arguments.json:
        unknown = dict.fromkeys(("solution", "solution_value", "solution_bound", "seconds"))
        facts = {"status": "interrupted", "proven_optimal": False, "nodes": 0}
        console.answer_json(facts | unknown)
    if module == "solving" and arguments.json:
        names = ("objective", "dual_objective", "seconds", "bound", "solution_value")
        console.answer_json({"status": "interrupted", "iterations": 0, **dict.fromkeys(names)})
    return Exit.NO_VERDICT
