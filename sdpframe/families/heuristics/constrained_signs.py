"""Tabu search for max sᵀMs over the s ∈ {−1, 1}ⁿ with s₀ = 1 that meet linear constraints.

It crosses infeasible ground, where each violated row has a price that rises until the row holds.
"""

import numpy as np
from numpy.random import Generator

from sdpframe.families.constraints import SignConstraints
from sdpframe.families.heuristics import STARTS, in_time
from sdpframe.families.heuristics.signs import HYPERPLANES
from sdpframe.support import Array, Sparse, expired, kernel

# Entries visited over all starts, and the range of steps for each: better solutions against time.
VISITS, STEPS = 2e8, (200, 4000)
# A violated row's price grows by this factor in each step, and falls so while all rows hold.
# A larger one finds feasible points sooner, and follows the objective less.
INFLATION = 1.15

Lists = tuple[Array, ...]


def best_feasible_signs(
    M: Sparse, constraints: SignConstraints, R: Array, random: Generator, effort: float = 1.0
) -> Array | None:
    """M is symmetric, in CSR form, with a zero diagonal. None if no feasible s was found."""
    n, M, K = len(R), M / (np.abs(M.data).max(initial=0.0) or 1.0), constraints.K
    if (constraints.radius < 0).any():
        return None
    scores = np.column_stack([R @ R[0], R @ random.standard_normal((R.shape[1], HYPERPLANES))])
    scores *= np.where(scores[0] < 0, -1.0, 1.0)
    rounded, columns = np.where(scores < 0, -1.0, 1.0), K.tocsc()
    typical_field = float(np.sqrt(M.power(2).sum(axis=1)).mean()) or 1.0
    prices = typical_field * np.diff(K.indptr).clip(1) / abs(K).sum(axis=1).clip(1e-300)
    excess = (np.abs(K @ rounded) - constraints.radius[:, None]).clip(0)
    merits = np.einsum("ik,ik->k", rounded, M @ rounded) - 4 * prices @ excess
    steps = int(effort * np.clip(VISITS / STARTS / (n + K.nnz), *STEPS))
    data = [(A.indptr.astype(np.int64), A.indices.astype(np.int64), A.data) for A in (M, columns)]
    found = []
    for column in in_time(np.argsort(-merits)[:STARTS]):
        s, doubtful_first = rounded[:, column].copy(), 1 + np.argsort(np.abs(scores[1:, column]))
        _repair(data[1], constraints.radius, prices, s, K @ s, doubtful_first)
        count = min(steps, STEPS[0]) if expired() else steps
        rows = constraints.radius, prices.copy(), K @ s
        best = _tabu(data[0], data[1], rows, s, M @ s, count, random)
        # The search updates Ks as it goes, so its rounding errors add up.
        found += [best] if best[0] and constraints.hold(best) else []
    return max(found, key=lambda s: float(s @ (M @ s)), default=None)


@kernel
def _added_excess(
    columns: Lists, radius: Array, prices: Array, s: Array, image: Array, i: int
) -> float:
    """What flipping s[i] adds to the priced violations."""
    starts, rows, entries = columns
    total = 0.0
    for e in range(starts[i], starts[i + 1]):
        k = rows[e]
        after = max(abs(image[k] - 2 * s[i] * entries[e]), radius[k])
        total += prices[k] * (after - max(abs(image[k]), radius[k]))
    return total


@kernel
def _flip(matrix: Lists, product: Array, i: int, change: float) -> None:
    starts, lines, entries = matrix
    for e in range(starts[i], starts[i + 1]):
        product[lines[e]] += change * entries[e]


@kernel
def _repair(
    columns: Lists, radius: Array, prices: Array, s: Array, image: Array, order: Array
) -> None:
    """One pass of the flips that lessen the violation, which does the bulk on a large problem."""
    for i in order:
        if _added_excess(columns, radius, prices, s, image, i) < 0:
            s[i] = -s[i]
            _flip(columns, image, i, 2 * s[i])


@kernel
def _tabu(
    M: Lists, columns: Lists, rows: Lists, s: Array, field: Array, steps: int, random: Generator
) -> Array:
    """The best feasible s on the way, or zeros. `field` stays Ms, and `image` Ks."""
    radius, prices, image = rows
    n, first_prices = len(s), prices.copy()
    best, value, best_value, free_at = np.zeros(n), 0.0, -np.inf, np.zeros(n, np.int64)
    for step in range(steps + 1):
        is_feasible = True
        for k in range(len(image)):
            if abs(image[k]) > radius[k]:
                is_feasible, prices[k] = False, min(INFLATION * prices[k], 1e6 * first_prices[k])
        if is_feasible:
            for k in range(len(image)):
                prices[k] = max(prices[k] / INFLATION, 1e-3 * first_prices[k])
            if value > best_value:
                best_value = value
                for i in range(n):
                    best[i] = s[i]
        chosen, least = 0, np.inf
        for i in range(1, n):
            if free_at[i] <= step:
                loss = 4 * s[i] * field[i] + _added_excess(columns, radius, prices, s, image, i)
                if loss < least or (loss == least and random.random() < 0.3):
                    chosen, least = i, loss
        if not chosen or random.random() < 0.5 / n:  # a random flip breaks long cycles
            chosen = 1 + int(random.random() * (n - 1))
        value -= 4 * s[chosen] * field[chosen]
        s[chosen] = -s[chosen]
        _flip(M, field, chosen, 2 * s[chosen])
        _flip(columns, image, chosen, 2 * s[chosen])
        free_at[chosen] = step + 2 + int(random.random() * min(n / 3, 10 + n / 50))
    return best
