"""What a reader or writer did that the user should know: warnings on the logger `sdpframe`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_silenced = ContextVar("is_silenced", default=False)


def notify(message: str, *values: object) -> None:
    if not _is_silenced.get():
        logging.getLogger("sdpframe").warning(message, *values)


@contextmanager
def silenced() -> Iterator[None]:
    """No notices from this thread, while a file is only tried."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)
