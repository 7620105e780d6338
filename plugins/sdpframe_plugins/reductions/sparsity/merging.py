"""Merges the cliques of an elimination tree while an interior-point iteration gets quicker."""

import numpy as np

from sdpframe.api import Array, costs, kernel

from .extension import Extension
from .submatrices import MOST_TIES, Forest

# A merge goes ahead in its turn while it still gains this share of what it was ranked by.
FRESH = 0.5
# The rows of a table of cliques: the indices that each adds and shares, the equalities that tie it
# to its children, and the problem's rows in it.
ADDED, SHARED, TIES, ROWS = range(4)


def _prices(*, is_complex: bool) -> Array:
    """A Hermitian piece is held at twice its order. The last number says that it is one."""
    price, twice = costs.Cliques, 1 + is_complex
    block = price.piece, price.square * twice**2, price.cube * twice**3
    return np.array([*block, price.row, price.pair, price.triple, is_complex])


class Cliques:
    """The maximal cliques, each named by its last step. `rows` are the problem's, by step."""

    def __init__(self, tree: Extension, rows: Array, *, is_complex: bool = False) -> None:
        self._prices = prices = _prices(is_complex=is_complex)
        n, self._parent, below = len(rows), tree.parent, tree.parent >= 0
        ties = np.bincount(
            tree.parent[below],
            (tree.later * np.where(is_complex, tree.later, (tree.later + 1) / 2))[below],
            n,
        )
        self._table = np.column_stack([np.ones(n), tree.later, ties, rows])
        self._into, self._tree = np.arange(n), tree
        _absorb(self._table, self._into, self._parent, prices)

    def merge(self) -> None:
        """The largest gains go first, so that the narrow separators are the ones that last."""
        state = self._table, self._into, self._parent
        while (gains := _gains(*state, self._prices)).max() > 0:
            _merge(state, self._prices, gains, np.argsort(-gains)[: np.count_nonzero(gains > 0)])

    def of_step(self) -> Array:
        """The clique in which each step is added."""
        into = self._into.copy()
        while not np.array_equal(into, further := into[into]):
            into = further
        return into

    def forest(self, clique: Array) -> Forest:
        """Of the cliques in which the steps are added."""
        tree, is_last = self._tree, clique == np.arange(len(clique))
        number = (is_last.sum() - np.cumsum(is_last))[clique]
        parent, (last, later) = tree.parent[is_last][::-1], tree.neighbours(is_last)
        shared = np.array([number[last], np.argsort(tree.step)[later]])
        return Forest(number[tree.step], np.where(parent >= 0, number[parent], -1), shared)

    def seconds(self) -> tuple[float, float]:
        """An iteration on the cliques, and on the whole block."""
        table = self._table[self._into == np.arange(len(self._into))]
        whole = np.array([[len(self._into), 0, 0, table[:, ROWS].sum()]])
        return _total(table, self._prices), _total(whole, self._prices)


@kernel
def _entries(n: float, prices: Array) -> float:
    return n * n if prices[6] else n * (n + 1) / 2


@kernel
def _price(added: float, shared: float, ties: float, rows: float, prices: Array) -> float:
    n, above = added + shared, _entries(shared, prices)
    m = above + min(ties, MOST_TIES * _entries(n, prices)) + rows
    block = prices[0] + n * n * (prices[1] + n * prices[2])
    return float(block + m * (prices[3] + m * prices[4]) + (m**3 - above**3) * prices[5])


@kernel
def _total(table: Array, prices: Array) -> float:
    total = 0.0
    for k in range(len(table)):
        total += _price(table[k, ADDED], table[k, SHARED], table[k, TIES], table[k, ROWS], prices)
    return total


@kernel
def _clique(into: Array, step: int) -> int:
    while into[step] != step:
        into[step] = into[into[step]]
        step = into[step]
    return step


@kernel
def _unite(table: Array, into: Array, child: int, parent: int, prices: Array) -> None:
    shared, into[child] = table[child, SHARED], parent
    table[parent, ADDED] += table[child, ADDED]
    table[parent, TIES] += table[child, TIES] - _entries(shared, prices)
    table[parent, ROWS] += table[child, ROWS]


@kernel
def _absorb(table: Array, into: Array, parent: Array, prices: Array) -> None:
    """Unite each clique that is not maximal with the child that holds it."""
    for step in range(len(into)):
        above = parent[step]
        if above >= 0 and table[step, SHARED] == table[above, ADDED] + table[above, SHARED]:
            _unite(table, into, step, above, prices)


@kernel
def _gain(table: Array, child: int, parent: int, prices: Array) -> float:
    a, b = table[child], table[parent]
    ties = a[TIES] + b[TIES] - _entries(a[SHARED], prices)
    united = _price(a[ADDED] + b[ADDED], b[SHARED], ties, a[ROWS] + b[ROWS], prices)
    apart = _price(a[ADDED], a[SHARED], a[TIES], a[ROWS], prices)
    return apart + _price(b[ADDED], b[SHARED], b[TIES], b[ROWS], prices) - united


@kernel
def _gains(table: Array, into: Array, parent: Array, prices: Array) -> Array:
    gains = np.zeros(len(into))
    for step in range(len(into)):
        if into[step] == step and parent[step] >= 0:
            gains[step] = _gain(table, step, _clique(into, parent[step]), prices)
    return gains


@kernel
def _merge(state: tuple[Array, ...], prices: Array, gains: Array, order: Array) -> None:
    table, into, parent = state
    for step in order:
        above = _clique(into, parent[step])
        if step == order[0] or _gain(table, step, above, prices) >= FRESH * gains[step]:
            _unite(table, into, step, above, prices)
