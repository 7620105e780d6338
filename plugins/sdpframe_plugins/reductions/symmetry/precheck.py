"""A look at the stored entries alone, which bounds what symmetry could gain."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sdpframe.api import Array, kernel
from sdpframe.data import Problem, Term
from sdpframe_plugins.reductions import price
from sdpframe_plugins.reductions.indices import definite_indices, ends_of, free_indices

from .hashing import hashed, mixed, numbered, recolour
from .ranges import RangedConstraints


class Precheck(NamedTuple):
    colours: Array  # no symmetry maps an index to one of another colour
    orders: Array  # the reduced problem has blocks of at least these orders
    rows: int  # and at least this many rows
    entries: int  # with about this many entries
    has_bounds: bool  # they become dense inequalities, on which first-order methods are slow

    def seconds(self) -> float:
        return price.seconds(self.orders, self.rows, self.entries, is_hard=self.has_bounds)


def prechecks(problem: Problem) -> Iterator[Precheck]:
    """Colour refinement on indices and rows, round by round. It ends once it is settled."""
    layout, C, ranges = problem.layout, problem.C, RangedConstraints(problem, in_full=False)
    (odd, even), free = ranges.sides, free_indices(layout)
    costs = np.array([0, len(C.values)]), ends_of(layout, C.index), hashed(C.values.copy())
    rows = ranges.starts, ends_of(layout, ranges.index), ranges.weights
    is_fixed = ~(free | definite_indices(layout))
    colours = 1 + free + 2 * layout.is_psd[layout.block_of_index]
    colours = mixed(np.where(is_fixed, 4 + np.arange(len(free)), colours))

    # A term or an entry bound may tie any indices of its block, and no change of signs unties them.
    parent, is_live = np.arange(len(free)), ~free
    terms = [*C.terms, *(term for _, term in ranges.rows.terms)]
    tied = np.flatnonzero(layout.is_psd) if problem.entry_bounds else {t.block for t in terms}
    for block in tied:
        first, last = layout.index_offsets[block : block + 2]
        parent[first:last] = first
    for term in terms:
        first, last = layout.index_offsets[term.block : term.block + 2]
        colours[first:last] += np.abs(hashed(_shape(term)))
    is_active = (odd != 0) | ~ranges.rows.has_no_terms()
    _tie(costs, colours, np.ones(1, dtype=bool), parent, is_live)

    count = 0
    while True:
        has_grown = _tie(rows, colours, is_active, parent, is_live)
        gathered = colours.copy()
        recolour(*costs, np.ones(1, dtype=np.int64), colours, gathered)
        row_colours = recolour(*rows, even, colours, gathered)
        colours = np.abs(mixed(gathered))
        leaders = leaders_of(numbered(colours))
        is_settled, count = len(leaders) == count and not has_grown, len(leaders)
        orders = np.bincount(_roots(parent)[leaders])
        distinct = int(numbered(row_colours[is_active]).max(initial=0))
        if problem.entry_bounds:  # a row for each class of entries
            distinct += int(orders @ (orders + 1)) // 2
        entries = len(ranges.index) * distinct // max(len(is_active), distinct, 1)
        yield Precheck(colours, orders[orders > 0], distinct, entries, bool(problem.entry_bounds))
        if is_settled:
            return


def leaders_of(classes: Array) -> Array:
    """The first member of each class that `numbered` gives."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(classes), prepend=0))


def _shape(term: Term) -> Array:
    """The diagonal of a term, whatever its scale."""
    diagonal = term.factor**2 @ term.weights
    return np.asarray(diagonal / (np.abs(diagonal).max() or 1.0))


@kernel
def _root(parent: Array, index: int) -> int:
    while parent[index] != index:
        parent[index] = parent[parent[index]]
        index = parent[index]
    return index


@kernel
def _roots(parent: Array) -> Array:
    for index in range(len(parent)):
        parent[index] = _root(parent, index)
    return parent


@kernel
def _tie(
    rows: tuple[Array, ...], colours: Array, is_active: Array, parent: Array, is_live: Array
) -> bool:
    """Join the indices of the active rows: those that no change of signs can turn over.

    A row becomes active by an entry between joined indices, or a diagonal that does not cancel.
    """
    (starts, ends, weights), has_grown = rows, False
    for row in range(len(is_active)):
        if not is_active[row]:
            trace = 0
            for k in range(starts[row], starts[row + 1]):
                i, j = ends[k, 0], ends[k, 1]
                if i == j:
                    trace += is_live[i] * weights[k] * colours[i]
                elif _root(parent, i) == _root(parent, j):
                    trace = 1
                    break
            if trace:
                is_active[row] = has_grown = True
        if is_active[row]:
            for k in range(starts[row], starts[row + 1]):
                i, j = ends[k, 0], ends[k, 1]
                if weights[k]:
                    is_live[i] = True
                    if parent[i] != parent[j]:
                        parent[_root(parent, j)] = _root(parent, i)
    return has_grown
