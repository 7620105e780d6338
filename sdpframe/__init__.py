"""A fast, pluggable solver for large semidefinite programs."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sdpframe.cones import PSD, Free, Nonnegative, SecondOrder
    from sdpframe.errors import InputError
    from sdpframe.formats import read, write
    from sdpframe.hookspecs import hookimpl
    from sdpframe.intake import LowRank
    from sdpframe.problem import Problem
    from sdpframe.result import Result, Status
    from sdpframe.solver import Solver, solve
    from sdpframe.storage import load
    from sdpframe.studies import study
    from sdpframe.tightening import tighten

__version__ = "0.1.0"
__all__ = [
    "PSD",
    "Free",
    "InputError",
    "LowRank",
    "Nonnegative",
    "Problem",
    "Result",
    "SecondOrder",
    "Solver",
    "Status",
    "hookimpl",
    "load",
    "read",
    "solve",
    "study",
    "tighten",
    "write",
]

# Names load on first use, so that `sdpframe --help` waits for neither NumPy nor Numba.
_MODULES = {
    "cones": ["PSD", "Free", "Nonnegative", "SecondOrder"],
    "errors": ["InputError"],
    "formats": ["read", "write"],
    "hookspecs": ["hookimpl"],
    "intake": ["LowRank"],
    "problem": ["Problem"],
    "result": ["Result", "Status"],
    "solver": ["Solver", "solve"],
    "storage": ["load"],
    "studies": ["study"],
    "tightening": ["tighten"],
}

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name == "families":
        return importlib.import_module(f"{__name__}.families")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "families"]
