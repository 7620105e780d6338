"""Stops a solve as soon as its proven bound passes a value."""

import logging
import math

import numpy as np

from sdpframe.data import Iterate
from sdpframe.judges.proofs.proof import Prover

# A proof is tried once the dual objective clears the cutoff by this share of the loss that the
# last attempt predicts: less wastes proofs, more wastes iterations.
EAGERNESS = 0.9
# The lowest eigenvalue of a dual residual, over the root mean square of them all.
SPREAD = 3.0
# Predictions can be wrong, so it is also tried whenever the iterations have grown by this factor.
PATIENCE = 1.5
# The result proves its bound anew, perhaps on other threads, and may differ in the last digits.
CLEARANCE = 1e-10


class Cutoff:
    """Called with each iterate; returns the reason to stop once the bound has passed `cutoff`."""

    def __init__(self, prover: Prover, cutoff: float) -> None:
        problem = prover.problem
        self._prover, self._cutoff, self._sign = prover, cutoff, problem.sign
        self._tried, self._failures = 0, 0
        # How far the last bound fell short of its dual objective. At first, the dual residual is
        # taken for a random matrix, whose lowest eigenvalue is then paid for by the trace.
        caps, order = self._prover.traces.caps, problem.layout.index_offsets[-1]
        trace = caps[np.isfinite(caps)].max(initial=0)
        self._loss_per_error = float(SPREAD * trace * problem.C.norm() / math.sqrt(order))

    def __call__(self, iterate: Iterate) -> str | None:
        errors, room = iterate.errors, self._sign * (iterate.dual_objective - self._cutoff)
        error = max(errors.dual, errors.x_cone, errors.z_cone) or max(errors.gap, 1e-16)
        is_likely = room >= EAGERNESS * self._loss_per_error * error
        is_rested = iterate.iteration > self._tried + self._failures // 2
        is_overdue = iterate.iteration > PATIENCE * self._tried + 10
        if not (room > 0 and ((is_likely and is_rested) or is_overdue)):
            return None
        proof = self._prover.prove(iterate.solution)
        self._tried, self._failures = iterate.iteration, self._failures + 1
        if proof.value is None:
            if self._loss_per_error < math.inf:
                logging.getLogger("sdpframe").warning("The cutoff needs a bound. %s", proof.reason)
            self._loss_per_error = math.inf
            return None
        if self._sign * (proof.value - self._cutoff) >= CLEARANCE * abs(proof.value):
            return f"The proven bound {proof.value:.10g} has passed the cutoff {self._cutoff:.10g}."
        self._loss_per_error = self._sign * (iterate.dual_objective - proof.value) / error
        return None
