"""The one error that bad input raises."""

import sys
import traceback
from itertools import takewhile


class InputError(ValueError):
    """Bad data, a broken file or an impossible setting. The message names cause and remedy."""


class InputWarning(UserWarning):
    """Something about an input that is worth knowing, such as a loop that was dropped."""


def levels_to_the_user() -> int:
    """The `stacklevel` for a warning of the caller's."""
    frames = (f.f_globals.get("__name__", "") for f, _ in traceback.walk_stack(sys._getframe(1)))
    return 1 + sum(1 for _ in takewhile(lambda name: name.startswith("sdpframe."), frames))
