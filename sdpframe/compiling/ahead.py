"""Hold the rehearsals, in a process for each core."""

import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

from sdpframe.compiling.rehearsals import COMMON, FURTHER
from sdpframe.support import clock
from sdpframe.support.threads import blas_threads, usable_cores

# More would not be done sooner than the longest rehearsal.
MOST_PROCESSES = 4
# Seconds after which a process is taken to have died, as when memory runs out.
LONGEST = 300


def compile_ahead(folder: Path | None, seconds: float | None) -> Iterator[tuple[float, str]]:
    """Into `folder`, or the usual cache. It gives the share that is done, and what came last.

    The common kernels are compiled however long that takes, and the others within `seconds`.
    """
    started, rehearsals = time.monotonic(), [*COMMON, *FURTHER]
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    processes = multiprocessing.get_context("spawn")
    with processes.Pool(min(usable_cores(), MOST_PROCESSES), _prepare, (folder,)) as pool:
        runs = {rehearsal: pool.apply_async(_hold, (rehearsal,)) for rehearsal in rehearsals}
        for k, (rehearsal, run) in enumerate(runs.items(), 1):
            is_timed = seconds is not None and rehearsal in FURTHER
            run.wait(max(started + (seconds or 0) - time.monotonic(), 0) if is_timed else LONGEST)
            if run.ready():
                run.get()
                yield k / len(runs), rehearsal.__name__.replace("_", " ")


def _prepare(folder: Path | None) -> None:
    from sdpframe.support.kernel_cache import KernelCache

    KernelCache.only_folder = folder
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us
    warnings.simplefilter("ignore")
    clock.logger.disabled = True


def _hold(rehearsal: Callable[[], None]) -> None:
    with blas_threads(1):
        rehearsal()
