"""Deletes the vertices of a theta problem that a neighbour can stand in for."""

import numpy as np

from sdpframe.api import Array, Reduced, Settings, kernel
from sdpframe.data import Problem
from sdpframe_plugins.reductions.sparsity.costs import pays

from .form import form_of
from .lift import MOST_DEGREE
from .parts import in_parts

# Unless it is named, the reduction looks only at graphs of this order. A look costs about a
# hundredth of the solve.
LEAST_ORDER = 60


class Dominated:
    """Deletes u where a neighbour v weighs no less, and has no neighbour that u lacks.

    Theta stays the same. A vertex that is left without neighbours adds its weight to the offset.
    """

    priority = 24

    def __init__(self, settings: Settings) -> None:
        self._is_named = settings.presolve != "auto"

    def apply(self, problem: Problem) -> Reduced | None:
        n = int(problem.layout.sizes[0])
        if not (form := form_of(problem) if self._is_named or n >= LEAST_ORDER else None):
            return None
        proxy, degree = np.arange(n), np.bincount(np.append(form.i, form.j), minlength=n)
        _delete(form.i, form.j, form.s**2, degree, proxy)
        left = np.count_nonzero(degree)
        # A thin factor also converges sooner without them, however few they are.
        is_welcome = self._is_named or 2 * len(form.i) <= MOST_DEGREE * n
        if max(left, 1) == n or not (is_welcome or pays(np.array([n]), np.array([left]))):
            return None
        while not np.array_equal(proxy, further := proxy[proxy]):
            proxy = further
        return in_parts(problem, form, proxy, np.where(degree > 0, -1, np.arange(n)))


@kernel
def _delete(i: Array, j: Array, weights: Array, degree: Array, proxy: Array) -> None:
    """Give each dominated vertex its proxy and the degree 0, until none is left."""
    n, starts = len(degree), np.zeros(len(degree) + 1, dtype=np.int64)
    for v in range(n):
        starts[v + 1] = starts[v] + degree[v]
    ends, unsorted = starts[:-1].copy(), np.empty(starts[n], dtype=np.int32)
    for k in range(len(i)):
        unsorted[ends[i[k]]], unsorted[ends[j[k]]] = j[k], i[k]
        ends[i[k]], ends[j[k]] = ends[i[k]] + 1, ends[j[k]] + 1
    ends, near = starts[:-1].copy(), np.empty_like(unsorted)
    for v in range(n):
        for u in unsorted[starts[v] : starts[v + 1]]:
            near[ends[u]], ends[u] = v, ends[u] + 1
    queue, is_queued, head, tail = np.arange(n), np.ones(n, dtype=np.bool_), 0, n
    while head < tail:
        v, head = queue[head % n], head + 1
        is_queued[v] = False
        for u in near[starts[v] : ends[v]]:
            if not (0 < degree[v] <= degree[u] and weights[u] <= weights[v]):
                continue
            if _covers(near, starts, degree, u, v):
                proxy[u], degree[u] = v, 0
                for other in near[starts[u] : ends[u]]:
                    if degree[other]:
                        degree[other] -= 1
                        if not is_queued[other]:
                            queue[tail % n], is_queued[other], tail = other, True, tail + 1


@kernel
def _covers(near: Array, starts: Array, degree: Array, u: int, v: int) -> bool:
    """Whether each remaining neighbour of v is u or a neighbour of u. The lists ascend."""
    low = starts[u]
    for k in range(starts[v], starts[v + 1]):
        other, high, reach = near[k], starts[u + 1], 1
        if other == u or not degree[other]:
            continue
        while low < high and near[low] < other:
            reach = 2 * reach if low + reach < high and near[low + reach] < other else 1
            low += (reach + 1) // 2
        if low == high or near[low] != other:
            return False
    return True
