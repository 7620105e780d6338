"""A Dask cluster: the user's own, or a local one."""

import contextlib
import logging
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

from sdpframe.support.errors import InputError

LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
}


def _loopback_worker() -> type:
    from distributed import Worker

    class LoopbackWorker(Worker):  # type: ignore[misc]
        """Older versions of Dask open a worker's HTTP port to the whole network."""

        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **options | {"dashboard_address": f"{LOOPBACK}:0"})

    return LoopbackWorker


@contextlib.contextmanager
def connected(
    scheduler: Any,
    workers: int | None = None,
    threads: int = 1,
    release: Callable[[], None] | None = None,
) -> Iterator[Any]:
    """A client of `scheduler` (an address or a Dask cluster), or of a new local cluster.

    By default that has as many workers as can run `threads` each. `release` runs on every
    worker at the end.
    """
    try:
        import dask.system
        from distributed import Client, LocalCluster
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        raise InputError(
            "Studies and schedulers need Dask. Install it: pip install distributed"
        ) from None
    with contextlib.ExitStack() as stack:
        if isinstance(scheduler, str):  # Dask would log tracebacks for what we report in a line
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
        elif scheduler is None:
            stack.enter_context(dask.config.set(_LOCAL_CONFIG))
            stack.callback(release or (lambda: None))
            # These workers only watch the processes that solve, so threads will do.
            cluster = LocalCluster(
                n_workers=workers or max(dask.system.CPU_COUNT // threads, 1),
                threads_per_worker=1,
                processes=False,
                worker_class=_loopback_worker(),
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
            client = Client(scheduler, set_as_default=False)
            stack.callback(client.close)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"Cannot reach a Dask scheduler at {scheduler}: {error}. Check the address."
            ) from None
        if not client.nthreads():
            logging.getLogger("sdpframe").info("Waiting for workers.")
        yield client
        if release:
            client.run(release, on_error="ignore")
