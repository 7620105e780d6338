"""Random directions, then simulated annealing, for the lightest cut into k parts.

Given sizes are a penalty while the annealing lasts. They are then restored, and kept by swaps.
"""

import math

import numpy as np
from numpy.random import Generator

from sdpframe.families.heuristics import STARTS, in_time
from sdpframe.families.heuristics.signs import HYPERPLANES, SWEEPS, VISITS
from sdpframe.support import Array, Sparse, expired, kernel

# First temperatures, in units of a typical node's weights: cool keeps the rounding, hot escapes it.
HEAT = (0.15, 0.8)
# The penalty on a part's squared excess, in units of a typical weight, beyond what the mean weight
# calls for. A larger one holds the sizes better, and blocks more moves.
STRICTNESS = 0.03

Edges = tuple[Array, Array, Array]


def lightest_cut(W: Sparse, k: int, sizes: Array | None, R: Array, random: Generator) -> Array:
    """Each node's part. W is symmetric, in CSR form, with a zero diagonal and any signs."""
    n, W = len(R), W / (np.abs(W.data).max(initial=0.0) or 1.0)
    edges = W.indptr.astype(np.int64), W.indices.astype(np.int64), W.data
    tails = np.repeat(np.arange(n), np.diff(W.indptr))

    def weight(parts: Array) -> float:
        return float(W.data @ (parts[tails] != parts[W.indices]))

    rounded = sorted((_rounded(R, k, sizes, random) for _ in range(HYPERPLANES)), key=weight)
    sweeps = int(np.clip(VISITS / STARTS / (n + W.nnz / 50), *SWEEPS))
    typical_node = float(np.sqrt(W.power(2).sum(axis=1)).mean())
    typical_weight = math.sqrt(np.square(W.data).sum() / max(W.nnz, 1))
    penalty = 0.0 if sizes is None else STRICTNESS * typical_weight + max(W.sum(), 0) / (n * n)
    found = rounded[:1]
    for start, heat in in_time(zip(rounded, np.linspace(*HEAT, STARTS), strict=False)):
        parts, excess = start.copy(), np.zeros(k)
        links = np.bincount(tails * k + parts[W.indices], W.data, n * k).astype(float).reshape(n, k)
        temperatures = np.linspace(heat * typical_node, 0.0, 0 if expired() else sweeps)
        _anneal(edges, (parts, links, excess), penalty, temperatures, random)
        if sizes is not None:
            _restore_sizes(edges, parts, links, excess)
            _swap(edges, parts, links)
        found.append(parts)
    return min(found, key=weight)


def _rounded(R: Array, k: int, sizes: Array | None, random: Generator) -> Array:
    """Each part has a random direction, and takes the nodes that lie furthest along it."""
    scores = R @ random.standard_normal((R.shape[1], k))
    if sizes is None:
        return np.asarray(scores.argmax(axis=1))
    parts, rest = np.empty(len(R), np.int64), np.arange(len(R))
    for part in np.argsort(sizes, kind="stable"):
        rest = rest[np.argsort(-scores[rest, part])]
        parts[rest[: sizes[part]]], rest = part, rest[sizes[part] :]
    return parts


@kernel
def _move(edges: Edges, parts: Array, links: Array, i: int, part: int) -> None:
    """links[j, p] stays the weight of the edges from node j into part p."""
    starts, neighbours, weights = edges
    for e in range(starts[i], starts[i + 1]):
        links[neighbours[e], parts[i]] -= weights[e]
        links[neighbours[e], part] += weights[e]
    parts[i] = part


@kernel
def _anneal(
    edges: Edges, state: tuple[Array, ...], penalty: float, temperatures: Array, random: Generator
) -> None:
    """Sweep once at each temperature, then until no move helps."""
    parts, links, excess = state
    (n, k), sweep, calm = links.shape, 0, 0
    while calm < k - 1 or sweep < len(temperatures):
        temperature = temperatures[sweep] if sweep < len(temperatures) else 0.0
        sweep, calm = sweep + 1, calm + 1
        for i in range(n):
            own = parts[i]
            turn = random.random() * (k - 1) if k > 2 and temperature else sweep % (k - 1)
            other = own + 1 + int(turn)
            other -= k * (other >= k)
            loss = links[i, own] - links[i, other] + 2 * penalty * (excess[other] - excess[own] + 1)
            if loss < -1e-12:
                calm = 0
            elif loss >= 12 * temperature or random.random() > math.exp(-loss / temperature):
                continue
            _move(edges, parts, links, i, other)
            excess[own] -= 1
            excess[other] += 1


@kernel
def _restore_sizes(edges: Edges, parts: Array, links: Array, excess: Array) -> None:
    """Fill each part that is short by the cheapest moves from those that are over."""
    for part in range(len(excess)):
        while excess[part] < 0:
            node, least = 0, np.inf
            for i in range(len(parts)):
                if excess[parts[i]] > 0 and links[i, parts[i]] - links[i, part] < least:
                    node, least = i, links[i, parts[i]] - links[i, part]
            excess[parts[node]] -= 1
            excess[part] += 1
            _move(edges, parts, links, node, part)


@kernel
def _swap(edges: Edges, parts: Array, links: Array) -> None:
    """Follow each move that helps with the cheapest move back, and keep the two if they help."""
    (n, k), improved = links.shape, True
    while improved:
        improved = False
        for i in range(n):
            for other in range(k):
                own, loss = parts[i], links[i, parts[i]] - links[i, other]
                if loss < -1e-12:
                    _move(edges, parts, links, i, other)
                    node, least = i, -loss - 1e-9
                    for j in range(n):
                        if parts[j] == other and links[j, other] - links[j, own] < least:
                            node, least = j, links[j, other] - links[j, own]
                    _move(edges, parts, links, node, own)
                    improved |= node != i
