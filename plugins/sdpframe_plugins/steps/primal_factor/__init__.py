"""The factored step on X = RRᵀ."""

from sdpframe_plugins.steps.primal_factor.state import FactorState
from sdpframe_plugins.steps.primal_factor.step import PrimalFactor

__all__ = ["FactorState", "PrimalFactor"]
