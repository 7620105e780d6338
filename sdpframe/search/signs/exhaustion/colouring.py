"""A stable set has at most one node of each clique, so a cover by cliques bounds it.

For the complement that is a colouring. The order of the nodes is that of Tomita and Seki, on
San Segundo's sets of bits.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sdpframe.search.nodes import Incumbent
from sdpframe.search.whole_numbers import as_floats
from sdpframe.support import Array, kernel

from . import DONE, FOUND, MARGIN, PAUSED, exhausted

# De Bruijn's multiplier moves each power of two to other top bits.
SPREAD = 0x03F79D71B4CB0A89
BITS = np.argsort([(SPREAD << k) % 2**64 >> 58 for k in range(64)])
PER_NODE = 6  # operations to colour one, besides its words


class Colouring:
    def __init__(self, i: Array, j: Array, w: Array, step: int) -> None:
        self._edges, self._w, self._step = (i, j), w, step

    def __call__(
        self, image: Array, best: Incumbent, work: float, expired: Callable[[], bool]
    ) -> bool:
        """Ties that do not hold s₀ are passed over, which only adds solutions."""
        (w, scale), is_in = as_floats(self._w), image[1:] == 0
        conflicts = np.zeros((len(w),) * 2, bool)
        conflicts[self._edges] = conflicts[self._edges[::-1]] = True
        free = np.flatnonzero((image[1:] > 1) & ~conflicts[is_in].any(axis=0))
        free = free[np.lexsort((conflicts[free][:, free].sum(axis=1), -w[free]))]
        n, words = len(free), len(free) // 64 + 1
        rows = np.zeros((n + 1, 64 * words), bool)
        rows[:n, :n], rows[n, :n] = conflicts[np.ix_(free, free)], True
        rows = np.packbits(rows, axis=1, bitorder="little").view("<u8")
        sets, chosen = np.zeros((n + 4, words), np.uint64), np.zeros(n + 1, np.int64)
        sets[0], counts, weights = rows[n], np.full(n + 2, -1), np.zeros(n + 1)
        counts[-1], weights[0], own = 0, w[is_in].sum(), w[free]
        stack = sets, np.empty((n + 1, n), np.int32), np.empty((n + 1, n)), counts, chosen, weights
        total, margin = int(self._w.sum()), MARGIN * w.sum()

        def run(stint: float) -> tuple[int, float]:
            wanted = (best.score + self._step + total) / (2 * scale) - margin
            return _descend(rows, own, stack, BITS, wanted, stint)

        def take() -> None:
            signs = np.append(1, np.where(is_in, 1, -1))
            signs[1 + free[chosen[: counts[-1]]]] = 1
            best.offer(signs)

        return exhausted(run, take, work, expired)


@kernel
def _descend(
    conflicts: Array, w: Array, stack: Any, bits: Array, wanted: float, work: float
) -> tuple[int, float]:
    """Each depth has its candidates, and those worth a try with their bounds. The last count is
    the depth, and a count of −1 asks for a cover."""
    sets, nodes, bounds, counts, chosen, weights = stack
    words, spent, one = sets.shape[1], 0.0, np.uint64(1)
    left, clique = sets[-1], sets[-2]
    while spent < work:
        depth = counts[-1]
        if counts[depth] < 0:
            counts[depth], bound, heaviest = 0, weights[depth], 0.0
            for k in range(words):
                left[k] = sets[depth, k]
            is_last = True
            for first in range(words):
                while left[first]:
                    bound, heaviest, is_last = bound + heaviest, 0.0, False
                    for k in range(first, words):
                        clique[k] = left[k]
                    for k in range(first, words):
                        while clique[k]:
                            bit = clique[k] & (~clique[k] + one)
                            node = 64 * k + bits[(bit * np.uint64(SPREAD)) >> np.uint64(58)]
                            left[k] ^= bit
                            for later in range(k, words):
                                clique[later] &= conflicts[node, later]
                            heaviest, spent = max(heaviest, w[node]), spent + PER_NODE + words
                            if bound + heaviest >= wanted:
                                nodes[depth, counts[depth]] = node
                                bounds[depth, counts[depth]] = bound + heaviest
                                counts[depth] += 1
            if is_last and weights[depth] >= wanted:
                return FOUND, spent + len(w) ** 2
        elif counts[depth] and bounds[depth, counts[depth] - 1] >= wanted:
            counts[depth] -= 1
            node = chosen[depth] = nodes[depth, counts[depth]]
            sets[depth, node >> 6] ^= one << np.uint64(node & 63)
            for k in range(words):
                sets[depth + 1, k] = sets[depth, k] & ~conflicts[node, k]
            weights[depth + 1], counts[depth + 1], counts[-1] = (
                weights[depth] + w[node],
                -1,
                depth + 1,
            )
            spent += 3 * PER_NODE
        elif depth:
            counts[-1] -= 1
        else:
            return DONE, spent
    return PAUSED, spent
