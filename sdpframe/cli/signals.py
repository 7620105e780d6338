"""Ctrl-C and SIGTERM end the work in good order; a second Ctrl-C ends it at once."""

import signal
import sys
import threading
import time
from typing import Any, Self

from sdpframe.cli.exits import Exit

# Wrappers such as timeout(1) deliver one signal twice; a person is slower than this.
ECHO_SECONDS = 0.25


class Signals:
    """Turns the first signal into KeyboardInterrupt, unless it is `held` or `postponed`."""

    def __init__(self) -> None:
        self.by_keyboard = False
        self._first: float | None = None
        self.held = False  # a first signal waits for good, since what remains is to save the work
        self.postponed = False  # a first signal waits for the next `check`
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        self._report_unraisable, sys.unraisablehook = sys.unraisablehook, self._unraisable
        if threading.current_thread() is threading.main_thread():
            numbers = signal.SIGINT, signal.SIGTERM
            self._previous = {number: signal.signal(number, self._on) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        sys.unraisablehook = self._report_unraisable
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    @property
    def has_interrupted(self) -> bool:
        return self._first is not None and not self.held

    def check(self) -> None:
        """Raise again: foreign code, such as a compiler's callback, may have lost the first."""
        if self._first is not None:
            raise KeyboardInterrupt

    def _on(self, number: int, _frame: object) -> None:
        self.by_keyboard |= number == signal.SIGINT
        if self._first is None:
            self._first = time.monotonic()
            if not (self.held or self.postponed):
                raise KeyboardInterrupt
        elif number == signal.SIGINT and time.monotonic() - self._first > ECHO_SECONDS:
            raise SystemExit(int(Exit.CTRL_C))

    def _unraisable(self, event: "sys.UnraisableHookArgs") -> None:
        if event.exc_type is not KeyboardInterrupt:
            self._report_unraisable(event)
