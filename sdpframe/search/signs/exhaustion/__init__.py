"""Combinatorial bounds, each so cheap that a kernel goes through all that is left of a node.

A kernel keeps its place in arrays. It stops at each solution that may be better, which is then
valued exactly, and after each stint, so that a limit is heeded. It drops only what misses by more
than all its rounding errors.
"""

from collections.abc import Callable

DONE, FOUND, PAUSED = range(3)
STINT = 2e7  # operations
# Of the sum of all terms' sizes: far more than a bound's rounding errors.
MARGIN = 1e-11


def exhausted(
    run: Callable[[float], tuple[int, float]],
    take: Callable[[], object],
    work: float,
    expired: Callable[[], bool],
) -> bool:
    """`run` does at most so much work, and tells why it stopped and what it has spent."""
    while work > 0 and not expired():
        ending, spent = run(min(work, STINT))
        if ending == DONE:
            return True
        if ending == FOUND:
            take()
        work -= spent
    return False
