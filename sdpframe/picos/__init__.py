"""sdpframe as a solver for PICOS: `register()`, then `problem.solve(solver="sdpframe")`."""

import importlib.util

if importlib.util.find_spec("picos") is None:
    raise ModuleNotFoundError(
        "sdpframe.picos needs PICOS. Install it with: pip install picos", name="picos"
    )

from .solver import register

__all__ = ["register"]
