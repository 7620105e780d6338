"""A fast, pluggable solver for large semidefinite programs."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from sdpframe.support.version import __version__

if TYPE_CHECKING:
    from sdpframe.api import hookimpl
    from sdpframe.cones import (
        PSD,
        Exponential,
        Free,
        Hermitian,
        Nonnegative,
        Power,
        QuantumRelativeEntropy,
        SecondOrder,
    )
    from sdpframe.data import LowRank, Problem, Status
    from sdpframe.facade.lmi import LMI
    from sdpframe.facade.result import Result, load
    from sdpframe.facade.solver import Solver, solve
    from sdpframe.facade.tightening import tighten
    from sdpframe.formats import read, write
    from sdpframe.search.exact import branch_and_bound
    from sdpframe.studies import study
    from sdpframe.support.errors import InputError, InputWarning

# Names load on first use, so that `sdpframe --help` waits for neither NumPy nor Numba.
_MODULES = {
    "api": ["hookimpl"],
    "cones": [
        "PSD",
        "Exponential",
        "Free",
        "Hermitian",
        "Nonnegative",
        "Power",
        "QuantumRelativeEntropy",
        "SecondOrder",
    ],
    "data": ["LowRank", "Problem", "Status"],
    "facade.lmi": ["LMI"],
    "facade.result": ["Result", "load"],
    "facade.solver": ["Solver", "solve"],
    "formats": ["read", "write"],
    "search.exact": ["branch_and_bound"],
    "facade.tightening": ["tighten"],
    "studies": ["study"],
    "support.errors": ["InputError", "InputWarning"],
}
__all__ = sorted(name for names in _MODULES.values() for name in names)

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name in ("bounds", "families", "formats"):
        return importlib.import_module(f"{__name__}.{name}")
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "families"]
