"""Bounds on the optimum that are proven in floating point; docs/bounds.md has the argument."""

from sdpframe.bounds.cutoff import CutoffWatcher
from sdpframe.bounds.proof import Proof, prove

__all__ = ["CutoffWatcher", "Proof", "prove"]
