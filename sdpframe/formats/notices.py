"""What is worth knowing about a reading, though no other reading is at stake: Python warnings."""

import warnings
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from sdpframe.support.errors import InputError, InputWarning, levels_to_the_user

T = TypeVar("T")

_is_silenced = ContextVar("is_silenced", default=False)


def notify(message: str) -> None:
    if not _is_silenced.get():
        warnings.warn(message, InputWarning, stacklevel=levels_to_the_user())


def attempt(reader: Callable[..., T], *arguments: Any, passing: type | None = None) -> T | None:
    """What `reader` makes of an input that is only tried: no notices, and None for a refusal.

    A refusal of the kind `passing` is raised all the same.
    """
    token = _is_silenced.set(True)
    try:
        return reader(*arguments)
    except InputError as error:
        if type(error) is passing:
            raise
        return None
    finally:
        _is_silenced.reset(token)
