"""The interior-point programs. Each takes SDPA's form: max ⟨C,X⟩, 𝒜X = b, X ⪰ 0."""

import os
import pty
import re
import select
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import sdpframe
from benchmarks.child import proc_field
from benchmarks.timing import Answer, Timed, best_of
from sdpframe import Problem
from sdpframe.data import Point, Solution
from sdpframe.formats import read_solution
from sdpframe.linalg import pack

KERNELS = {"avx512f": "SkylakeX", "avx2": "Haswell"}  # by processor flag, the fastest first


def environment() -> dict[str, str]:
    """Names the kernel: Debian's OpenBLAS takes a slow one on a processor newer than itself."""
    flags = proc_field("cpuinfo", "flags").split()
    kernels = [name for flag, name in KERNELS.items() if flag in flags]
    return dict(os.environ) | ({"OPENBLAS_CORETYPE": kernels[0]} if kernels else {})


def require_openblas(name: str) -> None:
    """On Debian's reference BLAS a peer is up to ten times as slow, which would flatter us."""
    if path := shutil.which(PROGRAMS[name].command.split()[0]):
        linked = subprocess.run(["ldd", path], capture_output=True, text=True, check=False).stdout
        for library in re.findall(r"libblas\S* => (\S+)", linked):
            if "openblas" not in os.path.realpath(library):
                raise SystemExit(f"{name} runs on {library}. Install libopenblas0-pthread.")


def _read_sdpa_output(problem: Problem, path: Path) -> Solution:
    """SDPA prints y, Z and X as xVec, xMat and yMat, each block in full."""
    layout = problem.layout
    texts = re.split(r"xVec =|xMat =|yMat =|main loop time", path.read_text())
    plain = str.maketrans("{},", "   ")
    y, *full = (np.array(text.translate(plain).split(), dtype=float) for text in texts[-4:-1])
    ends = np.cumsum(np.where(layout.is_psd, layout.sizes**2, layout.sizes))[:-1]
    Z, X = (
        Point(layout, np.concatenate([_packed(*both) for both in parts]))
        for parts in (zip(np.split(M, ends), layout.sizes, strict=True) for M in full)
    )
    return Solution(X, y, Z)


def _packed(block: np.ndarray, n: int) -> np.ndarray:
    return block if len(block) == n else pack(block.reshape(n, n))


@dataclass(frozen=True)
class Program:
    """An interior-point program, timed from its start to the line that gives its verdict.

    So reading the problem counts, and writing the solution does not.
    """

    command: str
    parameter_file: str
    parameters: str
    last_line: str
    statuses: dict[str, str]  # patterns in the output; the first that is found holds
    read: Callable[[Problem, Path], Solution] = read_solution

    def __call__(self, problem: Problem, tol: float, limit: float, repeats: int) -> Answer:
        command = self.command.format(tol=tol, threads=os.environ["OMP_NUM_THREADS"]).split()
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            sdpframe.write(problem, folder / "problem.dat-s")
            (folder / self.parameter_file).write_text(self.parameters.format(tol=tol))
            best = best_of(lambda: self._run(command, folder, limit), repeats, limit)
            found = (word for text, word in self.statuses.items() if re.search(text, best.value))
            status = next(found, "failed")
            solution = self.read(problem, folder / "solution") if status == "optimal" else None
        return best.seconds, status, solution

    def _run(self, command: list[str], folder: Path, limit: float) -> Timed:
        # On a terminal the program flushes each line, so that the line's arrival can be timed.
        (ours, theirs), env = pty.openpty(), environment()
        output, seconds, started = "", None, time.perf_counter()
        with subprocess.Popen(
            command, cwd=folder, env=env, stdout=theirs, stderr=theirs
        ) as process:
            os.close(theirs)
            while True:
                patience = None if seconds else max(started + limit - time.perf_counter(), 0)
                if patience == 0 or not select.select([ours], [], [], patience)[0]:
                    process.kill()
                    break
                try:
                    output += os.read(ours, 1 << 16).decode(errors="replace")
                except OSError:  # the program has closed its end
                    break
                if not seconds and re.search(self.last_line, output):
                    seconds = time.perf_counter() - started
        os.close(ours)
        return Timed(seconds or time.perf_counter() - started, output if seconds else "")


PROGRAMS = {
    "dsdp": Program(
        "dsdp5 problem.dat-s -gaptol {tol} -save solution",
        "unused",
        "",
        r"DSDP Solution:",
        {
            "Primal Infeasible": "infeasible",
            "Primal Unbounded": "unbounded",
            "DSDP Converged": "optimal",
        },
    ),
    "sdpa": Program(
        "sdpa -ds problem.dat-s -o solution -p param.sdpa -numThreads {threads}",
        "param.sdpa",  # SDPA skips the line after a format that has no word behind it
        "100\n{tol}\n1e3\n2\n-1e12\n1e12\n0.1\n0.2\n0.9\n{tol}\n" + "%+.12e format\n" * 4,
        r"phase\.value",
        {
            "= pd(OPT|FEAS)": "optimal",
            "= (pFEAS_dINF|pUNBD)": "infeasible",
            "= (pINF_dFEAS|dUNBD)": "unbounded",
        },
        _read_sdpa_output,
    ),
    "csdp": Program(
        "csdp problem.dat-s solution",
        "param.csdp",
        "axtol={tol}\natytol={tol}\nobjtol={tol}\n",
        r"Success|Failure",
        {
            "Success: SDP is primal infeasible": "infeasible",
            "Success: SDP is dual infeasible": "unbounded",
            "Success": "optimal",
        },
    ),
}
