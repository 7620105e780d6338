"""What a worker does with a run: hand it to a process of its own, and watch that.

So a run that crashes, hangs or eats all memory takes neither the worker nor other runs with it.
"""

import contextlib
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import psutil

POLL_SECONDS = 0.1  # between looks at a run's time and memory
# A batch scheduler signals the worker and its children together. The run is not to blame then, so
# its death is reported only if the worker is still there after this long.
GRACE_SECONDS = 1.0
LAST_WORDS = 300  # bytes of a crashed process's output that go into its row

_idle: "queue.SimpleQueue[_Runner]" = queue.SimpleQueue()  # kept, as starting one takes a second


class Limits(NamedTuple):
    timeout: float | None  # seconds
    memory: float | None  # GB


def execute(instance: bytes, variant: bytes, *limits: float | None) -> dict[str, Any]:
    """The Dask task."""
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks.get(worker.get_current_task())

    def is_wanted() -> bool:
        return not worker.status.name.startswith("clos") and task.state != "cancelled"

    if facts := watch((instance, variant, _thread_share(worker)), Limits(*limits), is_wanted):
        return facts
    raise Reschedule


def watch(request: object, limits: Limits, is_wanted: Callable[[], bool]) -> dict[str, Any]:
    """The fields of the run's `Row`, or none if it is no longer wanted."""
    runner = _take_runner()
    try:
        return runner.run(request, limits, is_wanted)
    finally:
        _idle.put(runner) if runner.is_ready else runner.close()


def release_runners() -> None:
    with contextlib.suppress(queue.Empty):
        while True:
            _idle.get_nowait().close()


def _thread_share(worker: Any) -> int:
    """This machine's cores, divided by the runs that its workers can hold at once."""
    from dask.system import CPU_COUNT
    from distributed.comm import get_address_host
    from distributed.utils import sync

    slots, host = sync(worker.loop, worker.scheduler.ncores), get_address_host(worker.address)
    here = sum(count for address, count in slots.items() if get_address_host(address) == host)
    return max(int(CPU_COUNT // max(here, 1)), 1)


def _take_runner() -> "_Runner":
    with contextlib.suppress(queue.Empty):
        while (runner := _idle.get_nowait()).process.poll() is not None:
            runner.close()
        return runner
    return _Runner()


class _Runner:
    def __init__(self) -> None:
        self.output = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the process
        program = f"from sdpframe.studies.runner import serve; serve({os.getpid()})"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.output,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is for the client, on POSIX and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.is_ready = False

    def run(self, request: object, limits: Limits, is_wanted: Callable[[], bool]) -> dict[str, Any]:
        self.is_ready, started = False, time.monotonic()
        self.output.seek(0)
        self.output.truncate()
        answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=lambda: answers.put(self._ask(request)), daemon=True).start()
        while is_wanted():
            try:
                answer = answers.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if breach := self._breach(limits, time.monotonic() - started):
                    return breach
                continue
            self.is_ready = answer.endswith(b"\n")
            if self.is_ready:
                return dict(json.loads(answer))
            time.sleep(GRACE_SECONDS)
            if is_wanted():
                return {"status": "crashed", "message": self._cause_of_death()}
        return {}

    def _ask(self, request: object) -> bytes:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return self.process.stdout.readline()
        except (OSError, ValueError):
            return b""

    def _breach(self, limits: Limits, seconds: float) -> dict[str, Any] | None:
        if limits.timeout is not None and seconds > limits.timeout:
            return {"status": "killed", "message": f"It was not done after {limits.timeout:g} s."}
        if limits.memory is None:
            return None
        with contextlib.suppress(psutil.Error):
            used = sum(process.memory_info().rss for process in self._family()) / 1e9
            if used > limits.memory:
                message = f"It held {used:.3g} GB, above the limit of {limits.memory:g} GB."
                return {"status": "out_of_memory", "message": message}
        return None

    def _family(self) -> list[psutil.Process]:
        """On Windows, a virtual environment's Python only launches the one that does the work."""
        launched = psutil.Process(self.process.pid)
        return [*launched.children(recursive=True), launched]

    def _kill(self) -> int:
        with contextlib.suppress(psutil.Error):
            for process in self._family() if self.process.poll() is None else ():
                process.kill()
        self.process.kill()
        return self.process.wait()

    def _cause_of_death(self) -> str:
        code = self._kill()
        cause = f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit status {code}"
        hint = ", as when memory runs out" if code == -9 else ""
        self.output.seek(max(self.output.seek(0, os.SEEK_END) - LAST_WORDS, 0))
        words = " ".join(self.output.read().decode(errors="replace").split())
        return f"The process ended with {cause}{hint}. {words}".strip()

    def close(self) -> None:
        self._kill()
        for stream in filter(None, (self.process.stdin, self.process.stdout, self.output)):
            with contextlib.suppress(OSError):
                stream.close()
