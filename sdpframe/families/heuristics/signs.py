"""Random hyperplanes, then simulated annealing, for max sᵀMs over s ∈ {−1, 1}ⁿ."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from sdpframe.families.heuristics import STARTS, in_time
from sdpframe.support import Array, Sparse, expired, kernel

# Hyperplanes tried, of which the best become the starts.
HYPERPLANES = 32
# Visits to nodes over all starts: better solutions against time on large graphs.
VISITS = 2e7
# Sweeps for each start: small graphs gain little from more, large ones need the least.
SWEEPS = (30, 1000)
# First temperatures, in units of a typical field: cool keeps the rounding, hot escapes it.
HEAT = (0.3, 0.9)


def best_signs(M: Sparse, R: Array, random: Generator) -> Array:
    """M is symmetric, in CSR form, with a zero diagonal."""
    n, M = len(R), M / (np.abs(M.data).max(initial=0.0) or 1.0)
    rounded = np.where(R @ random.standard_normal((R.shape[1], HYPERPLANES)) < 0, -1.0, 1.0)
    best_first = np.argsort(-np.einsum("ik,ik->k", rounded, M @ rounded))
    sweeps = int(np.clip(VISITS / STARTS / (n + M.nnz / 50), *SWEEPS))
    typical_field = float(np.sqrt(M.power(2).sum(axis=1)).mean())
    starts, neighbours = M.indptr.astype(np.int64), M.indices.astype(np.int64)
    found = []
    for column, heat in in_time(zip(best_first[:STARTS], np.linspace(*HEAT, STARTS), strict=True)):
        s = rounded[:, column].copy()
        temperatures = np.linspace(heat * typical_field, 0.0, 0 if expired() else sweeps)
        _anneal((starts, neighbours, M.data), s, M @ s, temperatures, random)
        found.append(s)
    return max([rounded[:, best_first[0]], *found], key=lambda s: float(s @ (M @ s)))


@kernel
def _anneal(M: Any, s: Array, field: Array, temperatures: Array, random: Generator) -> None:
    """Sweep once at each temperature, then until no flip helps. `field` stays Ms."""
    (starts, neighbours, weights), sweep, improved = M, 0, True
    while improved or sweep < len(temperatures):
        temperature = temperatures[sweep] if sweep < len(temperatures) else 0.0
        sweep, improved = sweep + 1, False
        for i in range(len(s)):
            loss = 2 * s[i] * field[i]
            if loss < -1e-12:
                improved = True
            elif loss >= 12 * temperature or random.random() > math.exp(-loss / temperature):
                continue
            s[i] = -s[i]
            for k in range(starts[i], starts[i + 1]):
                field[neighbours[k]] += 2 * s[i] * weights[k]
