"""Keeps the garbage collector out of the command's start-up and exit."""

import atexit
import gc

# Loading Numba makes very many objects that live to the end. At Python's own threshold, searching
# them for garbage takes longer than a small solve.
START_UP_THRESHOLD = 100_000
_USUAL = gc.get_threshold()


def collect_seldom() -> None:
    gc.set_threshold(START_UP_THRESHOLD)
    atexit.register(gc.freeze)


def collect_as_usual() -> None:
    """For when the iterations begin, as garbage may then hold large arrays."""
    gc.set_threshold(*_USUAL)
