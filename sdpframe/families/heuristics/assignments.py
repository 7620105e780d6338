"""Rounding by linear assignment, then tabu search, for a quadratic assignment of least cost."""

import numpy as np
from numpy.random import Generator
from scipy.optimize import linear_sum_assignment

from sdpframe.families.heuristics import STARTS, in_time
from sdpframe.support import Array, kernel

# Terms of the cost looked at over all starts: better assignments against time.
TERMS = 1e8
# Moves for each pair of facilities and start, which keeps small problems quick.
MOVES_PER_PAIR = 20


def cheap_assignment(flow: Array, distance: Array, R: Array, random: Generator) -> Array:
    """The location of each facility."""
    n, flow, distance = len(flow), np.ascontiguousarray(flow), np.ascontiguousarray(distance)
    # Row 0 of Y is x itself; any other is x, given that one facility's location.
    likely = 1 + np.argsort(-(R[1:] @ R[0]) * random.random(n * n))[: STARTS - 1]
    moves = int(min(MOVES_PER_PAIR * n * n, TERMS / STARTS / n**3 + n))
    found = []
    for x in in_time(R[[0, *likely]] @ R[1:].T):
        place = linear_sum_assignment(x.reshape(n, n), maximize=True)[1].astype(np.int64)
        _tabu_search(flow, distance, place, moves, random)
        found.append(place)
    return np.asarray(min(found, key=lambda p: float((flow * distance[np.ix_(p, p)]).sum())))


@kernel
def _tabu_search(flow: Array, distance: Array, best: Array, moves: int, random: Generator) -> None:
    """Swap the best two facilities that do not both go back, or that set a record."""
    n, place, above_record = len(best), best.copy(), 0.0
    barred_until = np.zeros((n, n))
    for move in range(moves):
        first, second, least = 0, 0, np.inf
        for i in range(n):
            for j in range(i):
                change = _swap_cost(flow, distance, place, i, j)
                is_free = barred_until[i, place[j]] <= move or barred_until[j, place[i]] <= move
                if change < least and (is_free or above_record + change < 0):
                    first, second, least = i, j, change
        if first == second:
            continue
        barred_until[first, place[first]] = move + n * (0.5 + 2 * random.random())
        barred_until[second, place[second]] = move + n * (0.5 + 2 * random.random())
        place[first], place[second] = place[second], place[first]
        above_record += least
        if above_record < 0:
            above_record = 0.0
            for i in range(n):
                best[i] = place[i]


@kernel
def _swap_cost(F: Array, D: Array, place: Array, i: int, j: int) -> float:
    a, b = place[i], place[j]
    change = (F[i, i] - F[j, j]) * (D[b, b] - D[a, a])
    change += (F[i, j] - F[j, i]) * (D[b, a] - D[a, b])
    for k in range(len(place)):
        if k != i and k != j:
            c = place[k]
            change += (F[i, k] - F[j, k]) * (D[b, c] - D[a, c])
            change += (F[k, i] - F[k, j]) * (D[c, b] - D[c, a])
    return float(change)
