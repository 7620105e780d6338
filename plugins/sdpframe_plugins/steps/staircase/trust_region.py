"""Steihaug's conjugate gradients, which end at the edge of a trust region."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdpframe.api import Array, check_time

MOST_STEPS = 80


class Proposal(NamedTuple):
    move: Array
    gain: float  # by the model 2⟨g, V⟩ + ⟨V, HV⟩
    size: float  # its squared norm in the preconditioner's metric
    steps: int
    is_inside: bool  # whether it has met its tolerance within the region


def proposal(
    H: Callable[[Array], Array], solve: Callable[[Array], Array], g: Array, most: float, tol: float
) -> Proposal:
    """`most` bounds the size, and `tol` the relative residual."""
    move, residual, gain = np.zeros_like(g), -g, 0.0
    search = solve(residual)
    energy = length = float(np.vdot(residual, search))
    goal, size, overlap = tol**2 * energy, 0.0, 0.0
    for step in range(MOST_STEPS):
        if not energy > goal:
            return Proposal(move, gain, size, step, True)
        check_time()
        image = H(search)
        curvature = float(np.vdot(search, image))
        edge = (math.sqrt(overlap**2 + length * max(most - size, 0)) - overlap) / length
        alpha = min(energy / curvature, edge) if curvature > 0 else edge
        move, gain = move + alpha * search, gain + alpha * (2 * energy - alpha * curvature)
        if alpha == edge:
            return Proposal(move, gain, most, step + 1, False)
        size, residual = size + alpha * (2 * overlap + alpha * length), residual - alpha * image
        steepest = solve(residual)
        energy, before = float(np.vdot(residual, steepest)), energy
        beta = energy / before
        overlap, length = beta * (overlap + alpha * length), energy + beta**2 * length
        search = steepest + beta * search
    return Proposal(move, gain, size, MOST_STEPS, False)
