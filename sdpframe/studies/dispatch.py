"""Spread runs over this machine or a Dask cluster, and hand back each outcome as it comes."""

import threading
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

from sdpframe.studies import worker
from sdpframe.studies.worker import Limits
from sdpframe.support import InputError, cluster
from sdpframe.support.threads import allowed_threads, usable_cores

# Runs carry their data. Beyond two for each worker, no more than this waits at the scheduler.
QUEUED_BYTES = 2e8

Job = tuple[str, object, object, Limits]  # a key, an instance and a variant
Finish = Callable[[str, Any], None]


def run_here(workers: int | None, threads: int, jobs: Iterable[Job], finish: Finish) -> None:
    """Call `finish` once for each job. Threads watch the processes that solve, through pipes."""
    workers = workers or max(usable_cores() // threads, 1)
    share, ended = max(min(usable_cores() // workers, allowed_threads()), 1), threading.Event()
    running: dict[Future[Any], str] = {}

    def collect(most: int) -> None:
        while len(running) > most:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                finish(running.pop(future), future.result())

    pool = ThreadPoolExecutor(workers)
    try:
        for key, *contents, limits in jobs:
            request = *map(_pickled, contents), share
            running[pool.submit(worker.watch, request, limits, lambda: not ended.is_set())] = key
            collect(workers - 1)
        collect(0)
    finally:
        ended.set()
        pool.shutdown()
        worker.release_runners()


def run_on(client: Any, jobs: Iterable[Job], finish: Finish) -> None:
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
            future = cluster.submit(
                client, f"{worker.__name__}:execute", instance, variant, *limits
            )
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
    try:
        import cloudpickle  # type: ignore[import-untyped]
    except ImportError:
        raise InputError("A study needs cloudpickle. Install it: pip install cloudpickle") from None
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
        raise cluster.failure(error, "Then run it again: the finished runs are stored.") from None
