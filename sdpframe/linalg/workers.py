"""Threads that share out kernels and BLAS calls, both of which release the GIL."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from sdpframe.support import Array, check_time
from sdpframe.support.threads import _pools, blas_threads, with_these_limits

Value = TypeVar("Value")

# Work that is modelled to take less than this stays on one thread: waking another costs as much.
WORTH_SHARING = 3e-4
# Work is cut into parts of at most this many modelled seconds, to look at the clock between them.
LONGEST_PART = 0.1

_count: ContextVar[int | None] = ContextVar("workers", default=None)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), "sdpframe")


@contextmanager
def sharing() -> Iterator[int]:
    """Hand BLAS's threads over to `run`, and give their number. Idle, they would spin."""
    if count := _count.get():
        yield count
        return
    count = max((int(pool.num_threads) for pool in _pools()), default=1)
    token = _count.set(count)
    try:
        with blas_threads(1):
            yield count
    finally:
        _count.reset(token)


def count() -> int:
    """The threads that `run` would use here."""
    return _count.get() or 1


def run(tasks: Sequence[Callable[[], Value]], seconds: float = np.inf) -> list[Value]:
    """The values of `tasks`, which are begun in their order and are modelled to take `seconds`."""
    values: list[Any] = [None] * len(tasks)
    waiting = iter(list(enumerate(tasks)))
    threads = min(count(), len(tasks)) if seconds > WORTH_SHARING else 1

    def work() -> None:
        if threads > 1:
            _count.set(1)
        try:
            for number, task in waiting:
                check_time()
                values[number] = task()
        finally:
            list(waiting)  # after an error, nothing more is begun

    if threads <= 1:
        work()
        return values
    helpers = []
    with suppress(RuntimeError):  # no room for another thread
        for _ in range(threads - 1):
            helpers.append(_pool(os.getpid()).submit(copy_context().run, with_these_limits(work)))
    try:
        copy_context().run(work)
    finally:
        wait(begun := [helper for helper in helpers if not helper.cancel()])
    for helper in begun:
        helper.result()
    return values


def parts(totals: Array, each: int = 1) -> list[tuple[int, int]]:
    """Ranges of about equal cost, `each` to a thread, of items whose seconds add up to `totals`."""
    total = float(totals[-1]) if len(totals) else 0.0
    if total <= WORTH_SHARING:
        return [(0, len(totals))]
    number = count() * max(each, int(total / (LONGEST_PART * count())) + 1)
    cuts = np.searchsorted(totals, np.arange(1, number) * (total / number), "right")
    return list(pairwise(sorted({0, *cuts.tolist(), len(totals)})))


def over(totals: Array, task: Callable[[int, int], Value], each: int = 1) -> list[Value]:
    """`task(start, stop)` for the `parts` of some items."""
    ranges = parts(totals, each)
    if len(ranges) == 1:
        return [task(*ranges[0])]
    return run([partial(task, *span) for span in ranges])
