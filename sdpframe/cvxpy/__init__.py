"""sdpframe as a solver for CVXPY: `problem.solve(solver=SDPFrame())`."""

import importlib.util

if importlib.util.find_spec("cvxpy") is None:
    raise ModuleNotFoundError(
        "sdpframe.cvxpy needs CVXPY. Install it with: pip install cvxpy", name="cvxpy"
    )

from .entropies import quantum_rel_entr, von_neumann_entr
from .solver import SDPFrame, register

__all__ = ["SDPFrame", "quantum_rel_entr", "register", "von_neumann_entr"]
