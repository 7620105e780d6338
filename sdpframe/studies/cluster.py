"""Spread runs over a Dask cluster, and hand back each outcome as it comes."""

import contextlib
import logging
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from sdpframe.errors import InputError
from sdpframe.studies.worker import Limits, execute, release_runners

LOOPBACK = "127.0.0.1"
# Runs carry their data. Beyond two for each worker, no more than this waits at the scheduler.
QUEUED_BYTES = 2e8
_LOCAL_CONFIG = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}

Job = tuple[str, object, object, Limits]  # a key, an instance and a variant


@contextlib.contextmanager
def connected(scheduler: Any, workers: int | None, threads: int) -> Iterator[Any]:
    """A client of `scheduler` (an address or a Dask cluster), or of a new local cluster.

    By default that has as many workers as can run `threads` each.
    """
    try:
        import dask.system
        from distributed import Client, LocalCluster
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError("Studies need Dask. Install it: pip install distributed") from None
    with contextlib.ExitStack() as stack:
        if isinstance(scheduler, str):  # Dask would log tracebacks for what we report in a line
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
        elif scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL_CONFIG))
            stack.callback(release_runners)
            # These workers only watch the processes that solve, so threads will do.
            cluster = LocalCluster(
                n_workers=workers or max(dask.system.CPU_COUNT // threads, 1),
                threads_per_worker=1,
                processes=False,
                protocol="tcp://",
                host=LOOPBACK,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0"},
                memory_limit=None,
                local_directory=stack.enter_context(tempfile.TemporaryDirectory()),
                silence_logs=logging.CRITICAL,
            )
            scheduler = stack.enter_context(cluster)
        try:
            client = stack.enter_context(
                contextlib.closing(Client(scheduler, set_as_default=False))
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {scheduler}: {error}. Check the address."
            ) from None
        if not client.nthreads():
            logging.getLogger("sdpframe").info("Waiting for workers.")
        yield client
        client.run(release_runners, on_error="ignore")


def run_all(
    client: Any, jobs: Iterable[Job], finish: Callable[[str, dict[str, Any]], None]
) -> None:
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
            future = client.submit(execute, instance, variant, limits, pure=False)
        queued[future] = key, len(instance)
        completed.add(future)
        while completed.has_ready() or (
            sum(size for _, size in queued.values()) > QUEUED_BYTES
            and len(queued) > 2 * sum(client.nthreads().values())
        ):
            collect()
    while queued:
        collect()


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
