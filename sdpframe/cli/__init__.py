"""The `sdpframe` command. NumPy and Numba are imported only once a command needs them."""

import importlib
from collections.abc import Sequence

from sdpframe.cli.arguments import parse
from sdpframe.cli.console import Console
from sdpframe.cli.exits import Exit
from sdpframe.cli.signals import Signals
from sdpframe.errors import InputError

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    arguments = parse(argv)
    with Console(arguments.quiet, arguments.verbose) as console, Signals() as signals:
        try:
            module, function = arguments.run.split(":")
            run = getattr(importlib.import_module(f"{__name__}.{module}"), function)
            status: Exit = run(arguments, console, signals)
        except KeyboardInterrupt:
            console.note("Interrupted.")
            status = Exit.NO_VERDICT
        except InputError as error:
            console.error(error)
            status = Exit.BAD_INPUT
        except MemoryError as error:
            cause = f" ({error})" if str(error) else ""
            console.error(f"Out of memory{cause}. Use a smaller problem or a larger machine.")
            status = Exit.BAD_INPUT
        return int(Exit.CTRL_C if signals.by_keyboard else status)
