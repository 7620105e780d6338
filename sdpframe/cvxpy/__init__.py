"""sdpframe as a solver for CVXPY: `problem.solve(solver=SDPFrame())`."""

import importlib.util

if importlib.util.find_spec("cvxpy") is None:
    raise ModuleNotFoundError(
        "sdpframe.cvxpy needs CVXPY. Install it with: pip install cvxpy", name="cvxpy"
    )

from .solver import SDPFrame, register

__all__ = ["SDPFrame", "register"]
