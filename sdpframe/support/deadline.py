"""One deadline for all the work under way in a thread.

Loops that can end in good order ask `expired`. Work that cannot calls `check_time`, which gives
them a moment to do so and then raises. A long call into compiled code goes through `patiently`,
and `supervised` makes any work yield, however seldom it asks.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import TypeVar

from sdpframe.support import clock

Value = TypeVar("Value")

# Seconds between the deadline and giving up in mid-iteration, which loses that iteration.
GRACE = 0.2
# A call that is modelled to take less than this is simply made: a thread would cost more.
BRIEF = 0.1
# No machine is taken to be more than this many times as fast as the model of a call's time.
FASTEST = 3.0

# When to stop in good order, and when to give up, by `clock.now`.
_ends = ContextVar("ends", default=(math.inf, math.inf))
# For each wait that this thread works for, whether it has been given up.
_given_up: ContextVar[tuple[threading.Event, ...]] = ContextVar("given_up", default=())
_abandoned: list[threading.Thread] = []


class OutOfTime(Exception):
    """The deadline has passed, or the next piece of work could not end before it."""


@contextmanager
def until(soft: float, hard: float) -> Iterator[None]:
    """Work under these two moments, in place of the present ones."""
    token = _ends.set((soft, hard))
    try:
        yield
    finally:
        _ends.reset(token)


def unhurried(work: Callable[[], Value]) -> Value:
    """`work()`, with no deadline at all."""
    context = copy_context()
    context.run(_ends.set, (math.inf, math.inf))
    context.run(_given_up.set, ())
    return context.run(work)


def ends_after(seconds: float | None) -> tuple[float, float]:
    """The moments for work that gets so many seconds from now, within the present deadline."""
    (soft, hard), end = _ends.get(), math.inf if seconds is None else clock.now() + seconds
    return min(soft, end), min(hard, end + GRACE)


def expired() -> bool:
    """Whether the time is up."""
    return clock.now() >= _ends.get()[0]


def check_time(needed: float = 0.0) -> None:
    """Raise OutOfTime if the time is up, or if work modelled to need so many seconds cannot fit."""
    is_given_up = any(map(threading.Event.is_set, _given_up.get()))
    if is_given_up or clock.now() + needed / FASTEST > _ends.get()[1]:
        raise OutOfTime


def patiently(seconds: float, work: Callable[[], Value]) -> Value:
    """`work()`, which is modelled to take `seconds`, releases the GIL and cannot be cut up."""
    if seconds >= BRIEF:
        check_time(seconds)
    return supervised(work, seconds >= BRIEF and not _given_up.get())


def supervised(work: Callable[[], Value], is_long: bool = True) -> Value:
    """`work()`, on a thread of its own, so that the deadline or Ctrl-C ends the wait for it.

    It then runs on unheeded until it next looks at the time, so what it changes must not be used.
    """
    if not is_long:
        return work()
    from sdpframe.support.threads import with_these_limits  # it loads SciPy

    check_time()
    work = with_these_limits(work)
    values: list[Value] = []
    errors: list[BaseException] = []
    done, given_up = threading.Event(), threading.Event()

    def run() -> None:
        _given_up.set((*_given_up.get(), given_up))
        try:
            values.append(work())
        except BaseException as error:  # raised again in the thread that waits
            errors.append(error)
        done.set()

    thread = threading.Thread(target=copy_context().run, args=(run,), name="sdpframe")
    try:
        thread.start()
    except RuntimeError:  # no room for another thread
        return work()
    try:
        while not done.wait(0.05):
            check_time()
    except BaseException:
        given_up.set()
        _abandoned[:] = [*filter(threading.Thread.is_alive, _abandoned), thread]
        raise
    if errors:
        raise errors.pop()
    return values.pop()


def await_abandoned_work() -> None:
    """Wait, within the deadline, until no work that was given up can change anything."""
    for thread in list(_abandoned):
        while thread.is_alive() and thread is not threading.current_thread():
            check_time()
            thread.join(0.05)


def has_abandoned_work() -> bool:
    """Whether a call that nobody waits for still runs. Python would wait for it before it exits."""
    return any(thread.is_alive() for thread in _abandoned)
