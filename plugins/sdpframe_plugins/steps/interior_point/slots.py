"""Where the share of each clique goes in the flat Newton matrix."""

from typing import NamedTuple

import numpy as np

from sdpframe.linalg import Array, Elimination


class Slots(NamedTuple):
    """For the members a and b of one clique, with place[a] ≤ place[b], the entry between them lies
    at column[a] + depth[table[a] + b]."""

    place: Array
    column: Array
    table: Array
    depth: Array

    @classmethod
    def of(cls, e: Elimination, starts: Array, nodes: Array, leads: Array | None = None) -> "Slots":
        """For the cliques nodes[starts[k] : starts[k + 1]]. `leads` marks all that serve as a."""
        place, lengths, fronts = e.place[nodes], np.diff(starts), len(e.parent)
        table, depth = np.zeros(len(place), np.int64), place
        if fronts > 1:
            clique = np.repeat(np.arange(len(lengths)), lengths)
            used = slice(None) if leads is None else leads
            keys = clique[used] * fronts + e.front[place[used]]
            pairs, pair = np.unique(keys, return_inverse=True)
            clique, front = np.divmod(pairs, fronts)
            sizes = lengths[clique]
            shifts = np.cumsum(sizes) - sizes - starts[clique]
            members = np.arange(sizes.sum()) - np.repeat(shifts, sizes)
            table[used] = shifts[pair]
            depth = e.depth(np.repeat(front, sizes), place[members])
        return cls(place, e.column_starts[place], table, depth.astype(np.uint32))
