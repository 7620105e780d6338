"""Greedy rounding, then tabu search, for a stable set of greatest weight."""

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from sdpframe.families.heuristics import STARTS, in_time
from sdpframe.support import Array, kernel

# Visits to nodes over all starts: better sets against time on large graphs.
VISITS = 1e8
# Moves for each node and start, which keeps small graphs quick.
MOVES_PER_NODE = 50
# Moves for which a node that was pushed out stays out: long explores, short intensifies.
TENURE = 7
# The share of moves made at random, to leave a plateau that the tabu list does not.
NOISE = 0.005


def heavy_stable_set(i: Array, j: Array, w: Array, R: Array, random: Generator) -> Array:
    """The nodes of a stable set in the graph with the edges (i, j) and the node weights w."""
    n = len(w)
    graph = sp.csr_array((np.ones(2 * len(i), bool), (np.append(i, j), np.append(j, i))), (n, n))
    starts, neighbours = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    # For a stable set, X with √w divided out is a multiple of 1 on its pairs and 0 elsewhere.
    R = R / np.sqrt(np.where(w > 0, w, np.inf))[:, None]
    likelihood = np.einsum("ir,ir->i", R, R)
    likely = np.argsort(-likelihood * random.random(n))[: STARTS - 1]
    moves = int(min(MOVES_PER_NODE * n, VISITS / STARTS / n))
    found = []
    for score in in_time([likelihood, *(R[likely] @ R.T)]):
        best = np.zeros(n, dtype=bool)
        _tabu_search((starts, neighbours, w), np.argsort(-score), moves, best, random)
        found.append(np.flatnonzero(best))
    return max(found, key=lambda nodes: float(w[nodes].sum()))


@kernel
def _tabu_search(
    graph: tuple[Array, ...], order: Array, moves: int, best: Array, random: Generator
) -> None:
    """Fill the set in `order`. Then each move puts a node in and pushes its neighbours out."""
    (starts, neighbours, w), n = graph, len(order)
    inside, gain, out_until = best.copy(), w.copy(), np.zeros(n)
    weight, record = 0.0, -1.0
    for move in range(-n, moves):
        node = order[move + n] if move < 0 else _best_entrant(inside, gain, out_until, move, random)
        if node >= 0 and (move >= 0 or gain[node] == w[node]):
            for k in range(starts[node], starts[node + 1]):
                other = neighbours[k]
                gain[other] -= w[node]
                if inside[other]:
                    inside[other], weight = False, weight - w[other]
                    out_until[other] = move + TENURE * (1 + random.random())
                    for far in range(starts[other], starts[other + 1]):
                        gain[neighbours[far]] += w[other]
            inside[node], weight = True, weight + w[node]
        if move >= -1 and weight > record:
            record = weight
            for node in range(n):
                best[node] = inside[node]


@kernel
def _best_entrant(
    inside: Array, gain: Array, out_until: Array, move: int, random: Generator
) -> int:
    """A node outside the set, or −1 if none may enter. Ties fall at random."""
    n, best, most = len(gain), -1, -np.inf
    first = int(random.random() * n)
    if random.random() < NOISE and not inside[first]:
        return first
    for step in range(first, first + n):
        node = step if step < n else step - n
        if gain[node] > most and not inside[node] and out_until[node] <= move:
            best, most = node, gain[node]
    return best
