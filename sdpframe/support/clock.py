"""The clock of every time limit. It stands still while the compiler works, and tells of a wait."""

import logging
import time

# A wait is explained after so many seconds, and again each time that they have passed once more.
NOTICE_SECONDS = 3.0
NOTICE = "Compiling kernels: %d done in %.0f s. They are kept, and `sdpframe compile` makes all."

logger = logging.getLogger("sdpframe")


class Compilations:
    """They are nested, and under Numba's one lock."""

    def __init__(self) -> None:
        # The seconds spent, and since when it is at work. Other threads read the pair whole.
        self.spent: tuple[float, float | None] = 0.0, None
        self._depth, self._count, self._told = 0, 0, 0.0

    def begin(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self.spent = self.spent[0], time.perf_counter()

    def end(self) -> None:
        self._depth, self._count = self._depth - 1, self._count + 1
        seconds = time.perf_counter() - now()
        if not self._depth:
            self.spent = seconds, None
        if seconds > self._told + NOTICE_SECONDS:
            self._told = seconds
            _tell(NOTICE % (self._count, seconds))


def _tell(text: str) -> None:
    """A program that has no log would seem to hang, so the line goes to standard error."""
    has_log = any(not isinstance(handler, logging.NullHandler) for handler in logger.handlers)
    if has_log or logging.root.handlers or logger.level or logger.disabled:
        logger.log(logging.INFO if logger.level else logging.WARNING, text)
    elif logging.lastResort:
        logging.lastResort.handle(logging.makeLogRecord({"msg": f"sdpframe: {text}"}))


compilations = Compilations()


def now() -> float:
    seconds, since = compilations.spent
    return (since or time.perf_counter()) - seconds
