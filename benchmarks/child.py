"""Calling a function in a process of its own, under a time cap and a memory cap."""

import contextlib
import importlib
import json
import os
import resource
import signal
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psutil

# Some machines set these, and so hold OpenBLAS to a slower kernel.
UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
THREAD_VARIABLES = tuple(f"{name}_NUM_THREADS" for name in ("OPENBLAS", "OMP", "MKL", "NUMBA"))


class ChildFailed(Exception):
    """The child crashed or raised; the message is its last word."""


class ChildTimedOut(ChildFailed):
    """The child passed its time cap, or an alarm that it set itself."""


@dataclass(frozen=True)
class Caps:
    threads: int
    gigabytes: float

    def environment(self) -> dict[str, str]:
        kept = {name: value for name, value in os.environ.items() if name not in UNSET}
        return kept | dict.fromkeys(THREAD_VARIABLES, str(self.threads))

    def call(self, seconds: float, function: Callable[..., Any], /, **arguments: Any) -> Any:
        """`function(**arguments)`. Arguments and answer travel as JSON, and paths as text."""
        if isinstance(function, partial):
            return self.call(seconds, function.func, **function.keywords, **arguments)
        module = sys.modules[function.__module__].__spec__.name  # also where it runs as __main__
        request = [module, function.__name__, arguments, self.gigabytes]
        with subprocess.Popen(
            [sys.executable, "-m", __name__, json.dumps(request, default=str)],
            cwd=Path(__file__).parents[1],
            env=self.environment(),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                output, errors = process.communicate(timeout=seconds)
            except subprocess.TimeoutExpired:
                raise ChildTimedOut(f"no answer in {seconds:.0f} s") from None
            finally:
                if process.poll() is None:
                    _kill_with_children(process.pid)
        if process.returncode == -signal.SIGALRM:
            raise ChildTimedOut("cut off")
        if process.returncode:
            lines = errors.strip().splitlines() or [f"exit status {process.returncode}"]
            raise ChildFailed(lines[-1])
        return json.loads(output.splitlines()[-1])


def _kill_with_children(pid: int) -> None:
    root = psutil.Process(pid)
    for process in [*root.children(recursive=True), root]:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def proc_field(file: str, name: str) -> str:
    """The value of a `name: value` line in a file under /proc."""
    pairs = (line.partition(":") for line in Path("/proc", file).read_text().splitlines())
    return next((value.strip() for key, _, value in pairs if key.strip() == name), "unknown")


def megabytes(*, peak: bool) -> float:
    """This process's resident memory. Unlike getrusage's, the peak leaves the parent's out."""
    return int(proc_field("self/status", "VmHWM" if peak else "VmRSS").split()[0]) * 1024 / 1e6


def machine() -> str:
    """The processor, the BLAS in use and the versions, as this process sees them."""
    from importlib.metadata import version

    import scipy.linalg  # noqa: F401  (loads the BLAS that the solver uses)
    from threadpoolctl import threadpool_info

    libraries = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'unknown')} kernel)"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    packages = (f"{name} {version(name)}" for name in ("sdpframe", "numpy", "scipy", "numba"))
    return (
        f"{proc_field('cpuinfo', 'model name')}; threads: {os.environ[THREAD_VARIABLES[0]]}; "
        f"{', '.join(sorted(libraries))}; {', '.join(packages)}"
    )


def _serve(request: str) -> None:
    module, name, arguments, gigabytes = json.loads(request)
    hard = resource.getrlimit(resource.RLIMIT_AS)[1]
    cap = int(gigabytes * 1e9)
    resource.setrlimit(resource.RLIMIT_AS, (cap if hard < 0 else min(cap, hard), hard))
    answer = getattr(importlib.import_module(module), name)(**arguments)
    print(f"\n{json.dumps(answer, default=lambda number: number.item())}")


if __name__ == "__main__":
    _serve(sys.argv[1])
