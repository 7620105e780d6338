"""Rounding and local search. It is imported on use, so that building a problem needs no Numba.

Effort is counted in steps, never in seconds, so a seed always gives the same solution. Only a
deadline leaves starts out.
"""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from sdpframe.support import expired

Start = TypeVar("Start")

# Searches for each rounding: more find better solutions, and share the same effort.
STARTS = 8


def in_time(starts: Iterable[Start]) -> Iterator[Start]:
    """The first, and the others for as long as there is time."""
    for start in starts:
        yield start
        if expired():
            return
