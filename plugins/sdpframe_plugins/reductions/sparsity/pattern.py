"""Which indices of a problem its data joins."""

from collections.abc import Iterable, Iterator

import numpy as np

from sdpframe.api import Array, kernel
from sdpframe.data import Problem, Term


def terms_of(problem: Problem) -> list[Term]:
    return [*problem.C.terms, *(term for _, term in (*problem.A.terms, *problem.B.terms))]


def links(problem: Problem) -> Iterator[tuple[Array, Array]]:
    """Pairs of indices that must share a block, in lots that begin small: a few often join all.

    An entry bound joins its indices only if it excludes 0.
    """
    layout, C = problem.layout, problem.C
    for term in terms_of(problem):
        column, i = np.nonzero(term.factor.T)
        i, is_pair = i + layout.index_offsets[term.block], column[1:] == column[:-1]
        yield i[:-1][is_pair], i[1:][is_pair]
    for lot in _lots(len(C.values), len(layout.diagonal)):
        used = lot.start + np.flatnonzero(C.values[lot])
        yield layout.indices_of(used if C.index is None else C.index[used])
    for index in (problem.A.matrix.indices, problem.B.matrix.indices):
        for lot in _lots(len(index), len(layout.diagonal)):
            yield layout.indices_of(index[lot])
    if problem.entry_bounds:
        L, U = problem.entry_bounds
        yield layout.indices_of(np.flatnonzero((L > 0) | (U < 0)))


def _lots(count: int, size: int) -> Iterator[slice]:
    start = 0
    while start < count:
        yield slice(start, start + size)
        start, size = start + size, 4 * size


def connected(count: int, pairs: Iterable[tuple[Array, Array]], fewest: int = 1) -> Array | None:
    """The least index of each index's component. None as soon as only `fewest` are left."""
    least = np.arange(count)
    for i, j in pairs:
        count -= _join(least, i, j)
        if count <= fewest:
            return None
    while not np.array_equal(least, above := least[least]):
        least = above
    return least if count > fewest else None


@kernel
def _join(above: Array, i: Array, j: Array) -> int:
    """Unite the trees of each pair, and count the unions."""
    unions = 0
    for k in range(len(i)):
        a, b = i[k], j[k]
        while above[a] != a:
            above[a] = above[above[a]]
            a = above[a]
        while above[b] != b:
            above[b] = above[above[b]]
            b = above[b]
        above[max(a, b)] = min(a, b)
        unions += a != b
    return unions
