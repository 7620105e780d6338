"""Write problems and solutions, whole or not at all."""

import gzip
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from sdpframe.cones import PSD, Exponential, Power, QuantumRelativeEntropy, SecondOrder
from sdpframe.data import InputError, Problem, Solution
from sdpframe.formats.conic import cbf, csdp, sdpa, sedumi
from sdpframe.formats.conic.standard import SdpaForm, Slacks
from sdpframe.formats.notices import notify
from sdpframe.support import PathLike, replacing

EXTENSIONS = {".dat-s": "sdpa", ".sdpa": "sdpa", ".mat": "sedumi", ".cbf": "cbf"}
# Higher levels take several times as long for a few per cent.
GZIP_LEVEL = 4


def write(problem: Problem, path: PathLike, format: str | None = None) -> None:
    """Write `problem` as "sdpa", "sedumi" or "cbf": by default as the extension says.

    What a format lacks is restated exactly. SDPA only maximises and SeDuMi only minimises, so the
    optimum may change its sign; a warning says when.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"Give a Problem to write, not a {type(problem).__name__}.")
    extension = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    chosen = format or EXTENSIONS.get(extension)
    if chosen not in EXTENSIONS.values():
        cause = f"There is no format {format!r}" if format else f"The name {path} shows no format"
        raise InputError(f"{cause}. Choose sdpa (.dat-s), sedumi (.mat) or cbf (.cbf).")
    require_room_in(str(chosen), problem)
    if problem.integers is not None and chosen != (holder := _holder_of_integers(problem)):
        remedy = f"Choose {holder}, or relax them" if holder else "A stored result can"
        raise InputError(f"The format {chosen} cannot hold these integer variables. {remedy}.")
    with _output(path) as file:
        if chosen == "sdpa":
            sdpa.write(SdpaForm(problem).restated, file, problem.integers)
        elif chosen == "sedumi":
            sedumi.write(Slacks(problem).restated, file)
        else:
            cbf.write(problem, file)
    if chosen == ("sedumi" if problem.maximize else "sdpa"):
        rule = "SeDuMi minimises" if problem.maximize else "SDPA maximises"
        notify(f"{rule}, so the optimum of {path} is the negative of this problem's.")


def _holder_of_integers(problem: Problem) -> str | None:
    """SDPA marks entries of y, and CBF those of vectors."""
    if problem.is_dual:
        return "sdpa"
    layout = problem.layout
    return None if layout.is_psd[layout.locate(np.asarray(problem.integers))[0]].any() else "cbf"


def write_solution(problem: Problem, solution: Solution, path: PathLike) -> None:
    """Write `solution` in CSDP's format, as a solution of what `write` gives in SDPA's."""
    require_room_in("sdpa", problem)
    with _output(path) as file:
        csdp.write(problem, solution, file)


def require_room_in(format: str, problem: Problem) -> None:
    """Refuse a problem that the format cannot hold, even restated."""
    if not problem.is_linear:
        term = "quadratic" if problem.quadratic else "log det"
        raise InputError(
            f"The format {format} cannot hold a {term} objective. A stored result can: "
            "use result.save, which keeps the problem too."
        )
    for cone in problem.cones:
        if isinstance(cone, Exponential | Power | QuantumRelativeEntropy):
            if format != "cbf":
                raise InputError(f"The format {format} lacks the cone {cone}. Choose cbf (.cbf).")
        elif not isinstance(cone, PSD | SecondOrder) and not cone.interval:
            raise InputError(f"No format that sdpframe writes has the cone {cone}.")


@contextmanager
def _output(path: PathLike) -> Iterator[BinaryIO]:
    with replacing(path) as file:
        if Path(path).suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", GZIP_LEVEL, file, mtime=0) as packed:
                yield cast(BinaryIO, packed)
        else:
            yield file
