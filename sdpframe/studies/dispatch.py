"""Spread runs over a Dask cluster, and hand back each outcome as it comes."""

import sys
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from sdpframe.studies.worker import Limits
from sdpframe.support import InputError
from sdpframe.support.version import __version__

# Runs carry their data. Beyond two for each worker, no more than this waits at the scheduler.
QUEUED_BYTES = 2e8

Job = tuple[str, object, object, Limits]  # a key, an instance and a variant


def run_all(client: Any, jobs: Iterable[Job], finish: Callable[[str, Any], None]) -> None:
    """Call `finish` once for each job. The scheduler runs a lost worker's jobs again."""
    from distributed import as_completed

    queued: dict[Any, tuple[str, int]] = {}
    completed = as_completed(loop=client.loop)

    def collect() -> None:
        future = next(completed)
        finish(queued.pop(future)[0], _outcome(future))
        future.release()

    for key, *contents, limits in jobs:
        instance, variant = map(_pickled, contents)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future = client.submit(_task(), instance, variant, *limits, pure=False)
        queued[future] = key, len(instance)
        completed.add(future)
        while completed.has_ready() or (
            sum(size for _, size in queued.values()) > QUEUED_BYTES
            and len(queued) > 2 * sum(client.nthreads().values())
        ):
            collect()
    while queued:
        collect()


def _task() -> Callable[..., dict[str, Any]]:
    """A function that travels as code, so that the scheduler needs no sdpframe to unpack it."""
    wanted = f"sdpframe {__version__} on Python {sys.version_info[0]}.{sys.version_info[1]}"

    def execute(instance: bytes, variant: bytes, *limits: float | None) -> dict[str, Any]:
        import importlib

        version = importlib.import_module("sdpframe").__version__
        found = f"sdpframe {version} on Python {sys.version_info[0]}.{sys.version_info[1]}"
        if found != wanted:
            raise RuntimeError(f"a worker has {found}, and the client has {wanted}")
        worker = importlib.import_module("sdpframe.studies.worker")
        return dict(worker.execute(instance, variant, worker.Limits(*limits)))

    return execute


def _pickled(value: object) -> bytes:
    """Only the process that solves unpickles it, so that nothing in it can harm a worker."""
    import cloudpickle  # type: ignore[import-untyped]

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:  # a stranger's object may raise anything
        raise InputError(f"A variant or an instance cannot be sent to a worker: {error}") from None


def _outcome(future: Any) -> dict[str, Any]:
    from distributed import KilledWorker

    try:
        return dict(future.result())
    except KilledWorker:
        return {"status": "crashed", "message": "Each worker that took this run was lost."}
    except Exception as error:  # not the run's doing, so it does not become its row
        raise InputError(
            f"The cluster failed ({type(error).__name__}: {error}). Check that the scheduler is up "
            "and that each worker has this version of sdpframe, then run the study again: the "
            "finished runs are stored."
        ) from None
