"""Colour classes grown along X, then tabu search to do without one colour after another."""

import numpy as np
from numpy.random import Generator

from sdpframe.families.heuristics import STARTS, in_time
from sdpframe.support import Array, Sparse, expired, kernel

# Entries visited in one attempt to spare a colour, and the steps for each node that a small graph
# gets instead: fewer colours against time.
VISITS, STEPS_PER_NODE = 5e7, 200


def few_colours(W: Sparse, R: Array, fewest: int, random: Generator) -> Array:
    """Each node's colour. W is the adjacency matrix, and the search stops at `fewest` colours."""
    n, starts, neighbours = len(R), W.indptr.astype(np.int64), W.indices.astype(np.int64)
    best = _greedy(W, R, random)
    for _ in in_time(range(STARTS)):
        while (count := int(best.max())) >= max(fewest, 2) and not expired():
            # The last colour takes the place of one that is dropped.
            dropped = random.integers(count + 1)
            colours = np.where(best == count, dropped, best)
            colours[best == dropped] = random.integers(count, size=(best == dropped).sum())
            steps = int(min(STEPS_PER_NODE * n, VISITS / (n + 10 * count + 2 * W.nnz / n)))
            if _tabu(starts, neighbours, colours, count, steps, random):
                break
            best = np.unique(colours, return_inverse=True)[1]
    return best


def _greedy(W: Sparse, R: Array, random: Generator) -> Array:
    """Each class starts from a node of high degree, and takes those that X puts nearest to it."""
    colours, degrees = np.full(len(R), -1), np.diff(W.indptr) + random.random(len(R))
    while (is_open := colours < 0).any():
        colour, seed = colours.max() + 1, np.argmax(np.where(is_open, degrees, -1))
        for node in [seed, *np.argsort(-(R @ R[seed]))]:
            if is_open[node]:
                colours[node], is_open[node] = colour, False
                is_open[W.indices[W.indptr[node] : W.indptr[node + 1]]] = False
    return colours


@kernel
def _tabu(
    starts: Array, neighbours: Array, colours: Array, count: int, steps: int, random: Generator
) -> int:
    """Hertz and de Werra's search with `count` colours. Returns the edges still within a colour."""
    n, clashes = len(colours), 0
    around, free_at = np.zeros((n, count), np.int64), np.zeros((n, count), np.int64)
    for i in range(n):
        for e in range(starts[i], starts[i + 1]):
            around[i, colours[neighbours[e]]] += 1
            clashes += neighbours[e] > i and colours[neighbours[e]] == colours[i]
    fewest = clashes
    for step in range(steps):
        if not clashes:
            break
        node, colour, least, ties, clashing = -1, 0, n, 0, 0
        for i in range(n):
            own = around[i, colours[i]]
            if not own:
                continue
            clashing += 1
            for c in range(count):
                change = around[i, c] - own
                is_allowed = free_at[i, c] <= step or clashes + change < fewest
                if change <= least and c != colours[i] and is_allowed:
                    ties = ties + 1 if change == least else 1
                    if ties == 1 or random.random() * ties < 1:
                        node, colour, least = i, c, change
        if node >= 0:
            free_at[node, colours[node]] = step + 1 + int(0.6 * clashing + 10 * random.random())
            for e in range(starts[node], starts[node + 1]):
                around[neighbours[e], colours[node]] -= 1
                around[neighbours[e], colour] += 1
            colours[node], clashes = colour, clashes + least
            fewest = min(fewest, clashes)
    return clashes
