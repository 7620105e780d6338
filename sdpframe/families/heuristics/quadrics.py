"""Tabu search over signs, with a price on each quadratic constraint that is violated."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Sparse
from sdpframe.families.quadrics import SignQuadrics
from sdpframe.support import expired, kernel

MOVES_PER_SIGN, TENURE = 4, 4
# A constraint's price rises by this factor at each move that violates it, and else falls slowly.
RISE, FALL = 1.3, 0.95


def best_signs_within(
    M: Sparse, quadrics: SignQuadrics, R: Array, starts: int, random: np.random.Generator
) -> Array:
    """High in sᵀMs, on walks from random hyperplanes. They may be infeasible if all are."""
    n, objective, K = len(R), sp.triu(M, 1, "coo"), quadrics.K.tocoo()
    i, j = np.hstack([objective.coords, quadrics.pairs[:, K.col]])
    rows, values = np.append(0 * objective.row, K.row + 1), np.append(objective.data, K.data)
    sizes = np.zeros(len(quadrics) + 1)
    np.maximum.at(sizes, rows, np.abs(values))
    values = values / sizes[rows]
    # A link is a row and a sign in it. Its field is the sum of the terms that hold that sign.
    ends, others = np.append(i[i != j], j[i != j]), np.append(j[i != j], i[i != j])
    links, link = np.unique(np.tile(rows[i != j], 2) * np.int64(n) + ends, return_inverse=True)
    T = sp.csc_array((np.tile(values[i != j], 2), (link, others)), (len(links), n))
    layout = links // n, links % n, T.indptr.astype(np.int64), T.indices.astype(np.int64), T.data
    best, record = np.ones(n), np.full(1, -np.inf)
    for _ in range(starts):
        s = np.where(R @ random.standard_normal(R.shape[1]) < 0, -1.0, 1.0)
        sums = np.bincount(rows, values * s[i] * s[j], len(sizes)).astype(float)
        state = s, T @ s, sums, np.ones(len(sums)), np.zeros(n), np.zeros(n)
        _walk(layout, state, random.integers(TENURE, 3 * TENURE, MOVES_PER_SIGN * n), best, record)
        if expired():
            break
    return best


@kernel
def _walk(layout: Any, state: Any, tenures: Array, best: Array, record: Array) -> None:
    """The first of the `sums` is the objective."""
    (rows, signs, starts, links, values), (s, fields, sums, prices, gains, free_at) = layout, state
    for move in range(len(tenures)):
        is_feasible = True
        for row in range(1, len(sums)):
            is_met = sums[row] >= -1e-12
            prices[row] = max(prices[row] * FALL, 1e-3) if is_met else min(prices[row] * RISE, 1e9)
            is_feasible &= is_met
        if is_feasible and sums[0] > record[0]:
            record[0] = sums[0]
            for i in range(len(s)):
                best[i] = s[i]
        for i in range(len(s)):
            gains[i] = -1e30 * (free_at[i] > move)
        for link in range(len(rows)):
            row, change = rows[link], -2 * s[signs[link]] * fields[link]
            cost = min(sums[row] + change, 0.0) - min(sums[row], 0.0)
            gains[signs[link]] += prices[row] * cost if row else change
        flip = 0
        for i in range(len(s)):
            flip = i if gains[i] > gains[flip] else flip
        for link in range(len(rows)):
            if signs[link] == flip:
                sums[rows[link]] -= 2 * s[flip] * fields[link]
        s[flip], free_at[flip] = -s[flip], move + 1 + min(tenures[move], len(s) // 3)
        for k in range(starts[flip], starts[flip + 1]):
            fields[links[k]] += 2 * s[flip] * values[k]
