"""Rounding by wins, then iterated local search by insertion, for an ordering of most profit.

The profit is sᵀCs, where s = (1, y). Swapping two neighbours in the ordering flips one entry of s.
"""

import numpy as np
from numpy.random import Generator

from sdpframe.data import Array, Point
from sdpframe.families.heuristics import STARTS, in_time
from sdpframe.support import kernel

# Terms of the profit looked at over all starts: better orderings against time.
TERMS = 6e7
# Kicks for each object and start, which keeps small problems quick.
KICKS_PER_OBJECT = 10
# Objects that a kick moves: few are undone by the next descent, many lose the ordering.
KICK_SIZE = 6


def best_order(C: Point, pair: Array, R: Array, random: Generator) -> Array:
    """The objects from first to last; pair[i, j] is the entry of s that compares i and j."""
    N, n, (i, j) = len(pair), len(R), np.triu_indices(len(pair), 1)
    first_row = np.append(0.0, C.at(np.arange(1, n)))
    is_linear = C.index is not None and not (C.index >= n).any()
    products = np.zeros((0, 0)) if is_linear else C.blocks()[0]
    np.fill_diagonal(products, 0.0)
    passes = int(TERMS / STARTS / N ** (2 if is_linear else 3))
    found = []
    for normal in in_time([R[0], *random.standard_normal((STARTS - 1, R.shape[1]))]):
        y = np.clip(R[1:] @ normal, -1, 1) * np.copysign(1.0, R[0] @ normal)
        order = np.argsort(np.bincount(j, y, N) - np.bincount(i, y, N))
        place = np.argsort(order)
        s = np.append(1.0, np.sign(place[j] - place[i]))
        field = first_row if is_linear else products @ s
        profit = (2 if is_linear else 1) * float(s @ field)
        profit += _iterate(order, field, pair, products, passes, random)
        found.append((profit, order))
    return max(found, key=lambda entry: entry[0])[1]


@kernel
def _iterate(
    order: Array, field: Array, pair: Array, products: Array, passes: int, random: Generator
) -> float:
    """Descend and kick by turns. Leave the best ordering in `order`, and return its gain."""
    N, gain = len(order), 0.0
    for kick in range(KICKS_PER_OBJECT * N):
        trial, trial_field, change = order.copy(), field.copy(), 0.0
        for _ in range(KICK_SIZE if kick else 0):
            source, target = int(random.random() * N), int(random.random() * N)
            change += _move(trial, trial_field, pair, products, source, target)
        for _ in range(N + 1):
            step = _insertion_pass(trial, trial_field, pair, products)
            change, passes = change + step, passes - 1
            if step <= 0:
                break
        if change >= 0:
            gain, field = gain + change, trial_field
            for k in range(N):
                order[k] = trial[k]
        if passes <= 0:
            break
    return gain


@kernel
def _insertion_pass(order: Array, field: Array, pair: Array, products: Array) -> float:
    """Move the object at each place to its best place, and return the gain."""
    N, total = len(order), 0.0
    for source in range(N):
        item, best, most = order[source], source, 0.0
        for direction in range(-1, 2, 2):
            gain = 0.0
            for target in range(source + direction, N if direction > 0 else -1, direction):
                p = pair[item, order[target]]
                sign, pull = direction * _sign(item, order[target]), field[p]
                if len(products):
                    for passed in range(source + direction, target, direction):
                        other = order[passed]
                        pull -= 2 * direction * _sign(item, other) * products[p, pair[item, other]]
                gain -= 4 * sign * pull
                if gain > most:
                    best, most = target, gain
        total += _move(order, field, pair, products, source, best)
    return total


@kernel
def _move(
    order: Array, field: Array, pair: Array, products: Array, source: int, target: int
) -> float:
    """Move one object, keep `field` equal to `products` times s, and return the gain."""
    gain, direction = 0.0, 1 if target > source else -1
    for place in range(source, target, direction):
        item, other = order[place], order[place + direction]
        p, sign = pair[item, other], direction * _sign(item, other)
        gain -= 4 * sign * field[p]
        for q in range(len(products)):
            field[q] -= 2 * sign * products[p, q]
        order[place], order[place + direction] = other, item
    return gain


@kernel
def _sign(earlier: int, later: int) -> float:
    return 1.0 if earlier < later else -1.0
