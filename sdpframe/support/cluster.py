"""A user's Dask cluster, and tasks for its workers."""

import contextlib
import logging
import pkgutil
import sys
from collections.abc import Callable, Iterator
from typing import Any

from sdpframe.support.errors import InputError
from sdpframe.support.version import __version__

# A task travels as text. The scheduler needs no sdpframe to unpack that, and a worker with another
# Python is not crashed by it, as it would be by bytecode.
_TASK = "__import__('pkgutil').resolve_name('sdpframe.support.cluster:run')(*arguments)"


def _python(version: Any = sys.version_info) -> str:
    return f"Python {version[0]}.{version[1]}"


def submit(client: Any, function: str, *arguments: Any) -> Any:
    """The future of a call of `function`, which is named as module:name."""
    wanted = f"sdpframe {__version__} on {_python()}"
    return client.submit(eval, _TASK, {"arguments": [wanted, function, *arguments]}, pure=False)


def run(wanted: str, function: str, *arguments: Any) -> Any:
    if (found := f"sdpframe {__version__} on {_python()}") != wanted:
        raise RuntimeError(f"a worker has {found}, and the client has {wanted}")
    return pkgutil.resolve_name(function)(*arguments)


def failure(error: Exception, remedy: str) -> InputError:
    if isinstance(error, InputError):
        return error
    return InputError(
        f"The cluster failed ({type(error).__name__}: {error}). Check that the scheduler is up and "
        f"that each worker has this version of sdpframe. {remedy}"
    )


@contextlib.contextmanager
def connected(scheduler: Any, release: Callable[[], None] | None = None) -> Iterator[Any]:
    """A client of `scheduler`, an address or a Dask cluster. `release` runs on each worker last."""
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it: pip install distributed") from None
    with contextlib.ExitStack() as stack:
        if isinstance(scheduler, str):  # Dask would log tracebacks for what we report in a line
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
        try:
            client = Client(scheduler, set_as_default=False)
            stack.callback(client.close)
            workers = client.get_versions()["workers"].values()
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {scheduler}: {error}. Check the address."
            ) from None
        for other in {_python(own["host"]["python"].split(".")) for own in workers} - {_python()}:
            raise InputError(
                f"A worker has {other}, and the client has {_python()}. Make them agree."
            )
        if not workers:
            logging.getLogger("sdpframe").info("Waiting for workers.")
        yield client
        if release:
            client.run(release, on_error="ignore")
