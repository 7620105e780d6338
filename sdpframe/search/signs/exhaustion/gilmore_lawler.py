"""Gilmore and Lawler's bound on a quadratic assignment.

A facility at a location costs at least its largest flows times the shortest distances from there.
A linear assignment with those costs bounds the whole, and its reduced costs bound each choice.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from sdpframe.search.nodes import Incumbent
from sdpframe.search.whole_numbers import as_floats
from sdpframe.support import Array, inner_kernel, kernel

from . import DONE, FOUND, MARGIN, PAUSED, exhausted


class GilmoreLawler:
    """An assignment's score is `constant` less 4 times its cost."""

    def __init__(self, F: Array, D: Array, constant: int, step: int) -> None:
        (self._F, flow_scale), (self._D, distance_scale) = as_floats(F), as_floats(D)
        self._scale, self._offset = 4 * flow_scale * distance_scale, constant - step

    def __call__(
        self, image: Array, best: Incumbent, work: float, expired: Callable[[], bool]
    ) -> bool:
        """Ties that do not hold s₀ are passed over, which only adds solutions."""
        F, D, n = self._F, self._D, len(self._F)
        most, fixed = 2 * np.abs(F).sum() + 1, image[1:].reshape(n, n)
        is_barred = (fixed == 1) | ((fixed == 0).any(axis=1)[:, None] & (fixed != 0))
        linear, rows, state = np.empty((n + 1, n, n)), np.full(n + 2, -1), np.full((2, n), -1)
        linear[0], rows[-1] = np.outer(F.diagonal(), D.diagonal()) + most * is_barred, 0
        stack = linear, np.zeros(n + 1), np.empty((n + 1, n)), rows, state[0], state[1]
        data = F, D, np.argsort(-F, axis=1), np.argsort(D, axis=1)
        room = np.empty((3, n, n)), np.empty((3, n + 1)), np.empty((5, n + 1), np.int64)

        def run(stint: float) -> tuple[int, float]:
            wanted = (self._offset - best.score) / self._scale + MARGIN * n * most
            return _descend(data, stack, room, wanted, stint)

        def take() -> None:
            best.offer(np.append(1, 2 * np.eye(n, dtype=np.int64)[state[0]] - 1))

        return exhausted(run, take, work, expired)


@inner_kernel
def _prices(costs: Array, m: int, floats: Array, whole: Array) -> None:
    """The Hungarian method's prices of the columns, into floats[1]. Any prices give a bound."""
    u, v, least, owner, way, is_seen = floats[0], floats[1], floats[2], whole[0], whole[1], whole[2]
    for k in range(m + 1):
        u[k], v[k], owner[k] = 0.0, 0.0, -1
    for row in range(m):
        owner[m], column = row, m
        for k in range(m + 1):
            least[k], is_seen[k] = math.inf, 0
        while owner[column] >= 0:
            is_seen[column], i, gap, nearest = 1, owner[column], math.inf, 0
            for k in range(m):
                if not is_seen[k]:
                    if costs[i, k] - u[i] - v[k] < least[k]:
                        least[k], way[k] = costs[i, k] - u[i] - v[k], column
                    if least[k] < gap:
                        gap, nearest = least[k], k
            for k in range(m + 1):
                if is_seen[k]:
                    u[owner[k]], v[k] = u[owner[k]] + gap, v[k] - gap
                least[k] -= gap
            column = nearest
        while column != m:
            owner[column], column = owner[way[column]], way[column]


@inner_kernel
def _open_rows(M: Array, order: Array, taken: Array, numbers: Array, out: Array) -> int:
    """Those that are not taken, each with its entries among them in the given order."""
    m = 0
    for i in range(len(M)):
        if taken[i] < 0:
            numbers[m], count = i, 0
            for j in order[i]:
                if taken[j] < 0 and j != i:
                    out[m, count], count = M[i, j], count + 1
            m += 1
    return m


@inner_kernel
def _bound(data: Any, stack: Any, room: Any, depth: int, wanted: float) -> None:
    """Choose the facility with the fewest locations that are worth a try, and bound each."""
    (F, D, by_flow, by_distance), (linear, paid, bounds, rows, place, holder) = data, stack
    matrices, floats, whole = room
    flows, distances, costs, facilities, locations = (
        matrices[0],
        matrices[1],
        matrices[2],
        whole[3],
        whole[4],
    )
    m = _open_rows(F, by_flow, place, facilities, flows)
    _open_rows(D, by_distance, holder, locations, distances)
    for i in range(m):
        for k in range(m):
            cost = linear[depth, facilities[i], locations[k]]
            for j in range(m - 1):
                cost += flows[i, j] * distances[k, j]
            costs[i, k] = cost
    _prices(costs, m, floats, whole)
    bound, fewest, chosen = paid[depth], math.inf, 0
    for i in range(m):
        least = math.inf
        for k in range(m):
            costs[i, k] -= floats[1, k]
            least = min(least, costs[i, k])
        for k in range(m):
            costs[i, k] -= least
        bound += least + floats[1, i]
    for i in range(m):
        left = 0.0
        for k in range(m):
            left += max(wanted - bound - costs[i, k], 0.0)
        if left < fewest:
            fewest, chosen = left, i
    rows[depth] = facilities[chosen]
    for k in range(len(F)):
        bounds[depth, k] = math.inf
    for k in range(m):
        bounds[depth, locations[k]] = bound + costs[chosen, k]


@kernel
def _descend(data: Any, stack: Any, room: Any, wanted: float, work: float) -> tuple[int, float]:
    """`rows` has each depth's facility, or −1 until it is chosen, and last the depth."""
    F, D, (linear, paid, bounds, rows, place, holder) = data[0], data[1], stack
    n, spent = len(F), 0.0
    while spent < work:
        depth = rows[-1]
        if rows[depth] < 0 and depth == n:
            rows[depth] = 0
            if paid[depth] <= wanted:
                return FOUND, spent + n**4
        elif rows[depth] < 0:
            _bound(data, stack, room, depth, wanted)
            spent += 3 * (n - depth) ** 3 + 8 * n * n
        i, k = rows[depth], 0
        for other in range(n):
            k = other if bounds[depth, other] < bounds[depth, k] else k
        if depth < n and bounds[depth, k] <= wanted:
            bounds[depth, k], place[i], holder[k] = math.inf, k, i
            paid[depth + 1], rows[depth + 1], rows[-1] = (
                paid[depth] + linear[depth, i, k],
                -1,
                depth + 1,
            )
            for j in range(n):
                for other in range(n if place[j] < 0 else 0):
                    both = F[i, j] * D[k, other] + F[j, i] * D[other, k]
                    linear[depth + 1, j, other] = linear[depth, j, other] + both
        elif depth:
            rows[-1], i = depth - 1, rows[depth - 1]
            holder[place[i]], place[i] = -1, -1
        else:
            return DONE, spent
    return PAUSED, spent
