"""The process that solves. It reads pickled runs, and answers each with a line of JSON."""

import contextlib
import os
import pickle
import re
import threading
import time
import warnings
from pathlib import Path
from typing import Any

import psutil
from numba.core import event

from sdpframe.data import InputError, Problem
from sdpframe.facade.solver import solve
from sdpframe.formats.description import described
from sdpframe.studies.instances import SCRATCH_PREFIX
from sdpframe.studies.variants import loaded
from sdpframe.support.errors import InputWarning
from sdpframe.support.text import strict_json

# A solve that spent more than this share compiling or loading kernels is timed again.
COMPILING_SHARE = 0.03
MOST_TIMINGS = 3
WATCH_SECONDS = 0.2  # between looks at the worker
_SCRATCH = re.compile(rf"^.*?{SCRATCH_PREFIX}\w+[/\\]")  # the folder of a file's copy


def serve(worker: int) -> None:
    """Answer the requests of the process `worker`, for as long as it lives."""
    source, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # a plugin may print
    with contextlib.suppress(OSError):  # if memory runs out, Linux is to take us, not the worker
        Path("/proc/self/oom_score_adj").write_text("1000")
    threading.Thread(target=_watch, args=(worker,), daemon=True).start()
    with contextlib.suppress(EOFError):
        while True:
            print(strict_json(_run(*pickle.load(source))), file=answers)


def _watch(pid: int) -> None:
    """End when the worker does, however it ends: nobody wants our answer then.

    Waiting for the pipe to close would do, but on Windows a thread that waits on standard input
    blocks the loading of libraries in all others.
    """
    with contextlib.suppress(psutil.NoSuchProcess):
        worker = psutil.Process(pid)
        while worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    os._exit(1)


def _run(instance: bytes, variant: bytes, threads: int) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    try:
        with warnings.catch_warnings(
            record=True, action="always", category=InputWarning
        ) as notices:
            problem, origin = pickle.loads(instance).build()
        facts = {"n": problem.layout.sizes.sum(), "m": len(problem.b) + len(problem.B)}
        said = "\n".join(_SCRATCH.sub("", str(notice.message)) for notice in notices or ())
        facts |= {"input": described(origin), "warnings": said}
        return facts | _timed(problem, variant, threads)
    except MemoryError as error:
        return facts | {"status": "out_of_memory", "message": str(error) or "Memory ran out."}
    except InputError as error:
        return facts | {"status": "error", "message": str(error)}
    except Exception as error:  # a stranger's code may raise anything
        return facts | {"status": "error", "message": f"{type(error).__name__}: {error}"}


def _timed(problem: Problem, variant: bytes, threads: int) -> dict[str, Any]:
    for _ in range(MOST_TIMINGS):
        settings = loaded(pickle.loads(variant))  # afresh, as a part may have a memory
        settings["threads"] = settings.get("threads") or threads
        compiling: list[float] = []
        with event.install_timer("numba:compiler_lock", compiling.append):
            result = solve(problem, **settings)
        if sum(compiling) <= COMPILING_SHARE * result.seconds:
            break
    names = ("status", "message", "iterations", "seconds", "objective", "dual_objective")
    errors = result.errors
    facts = {"primal_error": errors.primal, "dual_error": errors.dual, "gap": errors.gap}
    return (
        {name: getattr(result, name) for name in names} | facts | {"threads": settings["threads"]}
    )
