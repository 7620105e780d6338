"""The plan for the Schur complement. A *piece* is the part of one row of A in one PSD block.

Each piece is written as Σ fgᵀ over few *terms* with sparse f and g, in the shortest of three ways:
one term if its rank is 1; one for each of its indices; or two for each of some *hubs*, indices that
cover its entries, as one index does for the 2n entries in a row of a Lyapunov inequality. In a
Hermitian block, the terms of the first half of the indices stand for their twins too.
"""

from typing import NamedTuple

import numpy as np

from sdpframe.api import Array, check_time, costs
from sdpframe_plugins.steps.primal_factor.simd import SIMD_WIDTH

from .standard import Entries

# Terms in one product, and its rows. Fewer rows waste less on the lower triangle, and call more.
CHUNK, STRIP = 96, 32
# A piece has rank 1 if a product of two entries is this close to that of the two across.
ROUNDING = 1e-14
# How a block's pieces meet: a product with the later pieces, a panel of products at once, by their
# factors of rank 1, or by pairs of entries.
SINGLY, IN_PANELS, BY_FACTORS, IN_PAIRS = range(4)


class SchurPlan(NamedTuple):
    """Each `*_starts` cuts the next finer list. Unsigned indices spare Numba a check."""

    way: Array  # of each block
    piece_starts: Array
    position_starts: Array
    turn: Array  # of each piece's row
    needed: Array  # how many of its block's positions this piece and the later ones use
    by_blas: Array
    entry_starts: Array
    term_starts: Array
    where: Array  # each entry's place in the block or among its positions, or its two indices
    weight: Array  # its value, halved on the diagonal
    first: Array  # the two indices of each position
    second: Array
    spans: Array  # for each term, where f and g start and stop in the next two
    support: Array
    value: Array


def planned(
    entries: Entries, turns: Array, orders: Array, is_hermitian: Array
) -> tuple[SchurPlan, Array, Array]:
    """The plan for rows that take these turns; the row of each piece, and its modelled seconds."""
    keys = entries.block * (turns.max() + 1) + turns[entries.row]
    order = np.argsort(keys, kind="stable")
    row, block, p, q, value = (part[order] for part in entries)
    entry_starts, piece = _runs(keys[order])
    owner, sizes, row = block[entry_starts[:-1]], np.diff(entry_starts), row[entry_starts[:-1]]
    piece_starts = np.searchsorted(owner, np.arange(len(orders) + 1))
    halves = (orders // 2 * is_hermitian)[owner]
    terms, *vectors = _terms(piece, p, q, value, int(orders.max()), halves)
    check_time()

    # Positions go in the order in which the pieces, last to first, come to need them.
    flat, n = p * orders[block] + q, orders[owner]
    keys = np.cumsum(orders**2)[block] - 1 - flat
    _, sample, position = np.unique(keys, return_index=True, return_inverse=True)
    last_user = np.zeros(len(sample), np.int64)
    np.maximum.at(last_user, position, piece)
    by_need = np.argsort(block[sample] * len(sizes) - last_user, kind="stable")
    position_starts = np.searchsorted(block[sample], np.arange(len(orders) + 1))
    slot = np.empty_like(by_need)
    slot[by_need] = np.arange(len(slot))
    retired = np.bincount(last_user, minlength=len(sizes))
    needed = position_starts[owner + 1] - (np.cumsum(retired) - retired)

    end, price = piece_starts[owner + 1], costs.Schur
    pieces, later = end - np.arange(len(owner)), entry_starts[end] - entry_starts[:-1]
    singly = price.entry * later + price.piece * pieces
    in_panels = price.panel * (needed + pieces) + singly / (SIMD_WIDTH / 3)
    ways = np.array([np.bincount(owner, cost, len(orders)) for cost in (singly, in_panels)])
    has_sums = np.bincount(owner, (terms > 1) | (halves > 0), len(orders))
    way = np.where(has_sums, ways.argmin(axis=0), BY_FACTORS)
    sampled = price.sample * terms * needed
    multiplied = price.call * (1 + n / STRIP) + n * (n + np.minimum(n, STRIP)) * (
        price.area + price.product * terms
    )
    by_blas = (multiplied + price.entry * needed * (way[owner] == IN_PANELS) < sampled) | (
        terms > CHUNK
    )
    rest = np.where(by_blas, multiplied, sampled) + np.minimum(singly, in_panels)
    seconds = np.where(way[owner] == BY_FACTORS, singly, rest)
    seconds += price.begin + price.term * terms + 4 * price.area * n * (terms + sizes)
    in_pairs = price.pair * sizes * (later + pieces / 2)
    way[(np.bincount(owner, in_pairs - seconds, len(orders)) <= 0) & (orders < 2**16)] = IN_PAIRS
    seconds = np.where(way[owner] == IN_PAIRS, in_pairs, seconds)
    places = flat, slot[position] - position_starts[block], flat, p << 16 | q
    of_entries = np.choose(way[block], places).astype(np.uint32), np.where(p == q, value / 2, value)
    of_positions = (end[sample[by_need]].astype(np.uint32) for end in (p, q))
    term_starts, of_blocks = np.append(0, np.cumsum(terms)), (way, piece_starts, position_starts)
    of_pieces = turns[row], needed, by_blas, entry_starts.astype(np.uint64), term_starts
    plan = SchurPlan(*of_blocks, *of_pieces, *of_entries, *of_positions, *vectors)
    return plan, row, seconds


def _runs(keys: Array) -> tuple[Array, Array]:
    """Where each run of equal keys starts, with the end, and the run of each key."""
    is_first = np.ones(len(keys) + 1, dtype=bool)
    is_first[1:-1] = keys[1:] != keys[:-1]
    return np.flatnonzero(is_first), np.cumsum(is_first[:-1]) - 1


def _terms(
    piece: Array, p: Array, q: Array, value: Array, n: int, halves: Array
) -> tuple[Array, ...]:
    """The number of terms in each piece, and the `spans`, `support` and `value` of a plan.

    `halves` has the Hermitian order of each piece's block, or 0.
    """
    twice = p != q
    piece, value = np.append(piece, piece[twice]), np.append(value, value[twice])
    p, q = np.append(p, q[twice]), np.append(q, p[twice])
    order = np.argsort((piece * n + p) * n + q, kind="stable")
    piece, p, q, value = piece[order], p[order], q[order], value[order]
    starts, group = _runs(piece * n + p)  # a group is one index of a piece
    degrees, owner, index = np.diff(starts), piece[starts[:-1]], p[starts[:-1]]
    first_groups, _ = _runs(owner)
    indices, top = np.diff(first_groups), starts[first_groups[:-1]][piece]

    down, across = group - first_groups[piece], np.arange(len(p)) - starts[group]
    is_single = np.bincount(piece) == indices**2
    product = value * value[top]
    crossed = value.take(top + down, mode="clip") * value.take(top + across, mode="clip")
    is_single[piece[np.abs(product - crossed) > ROUNDING * np.abs(product)]] = False

    # An entry goes to its busier index. Only a piece with a busy index can gain from hubs.
    is_busy = np.maximum.reduceat(degrees, first_groups[:-1]) > 2
    held = np.flatnonzero((is_busy & ~is_single & (indices > 4))[piece])
    other = degrees[np.searchsorted(owner * n + index, piece[held] * n + q[held])]
    held = held[degrees[group[held]] + (p[held] <= q[held]) > other]
    hub_starts, _ = _runs(group[held])
    hubs = group[held[hub_starts[:-1]]]
    hub_counts = np.bincount(owner[hubs], minlength=len(indices))
    has_hubs = (hub_counts > 0) & (2 * hub_counts * (1 + (halves > 0)) < indices)
    is_doubled = (halves > 0) & ~(is_single | has_hubs)
    value[is_doubled[piece]] *= 2
    is_twin = is_doubled[owner] & (index >= halves[owner])

    # The vectors: every index of every piece, the unit vectors, the hubs', and those of rank 1.
    tops = np.flatnonzero(is_single[piece] & (down == 0))
    unit, hub, scaled = np.cumsum([len(p), n, len(held)]).tolist()
    by_index = np.flatnonzero(~(is_single | has_hubs)[owner] & ~is_twin)
    by_hub, whole = np.flatnonzero(has_hubs[owner[hubs]]), first_groups[:-1][is_single]
    at, ends = unit + index[hubs[by_hub]], scaled + np.cumsum(degrees[whole])
    arms = hub + hub_starts[by_hub], hub + hub_starts[by_hub + 1]
    own = unit + index[by_index]
    of_indices = own, own + 1, starts[by_index], starts[by_index + 1]
    of_rank_one = ends - degrees[whole], ends, starts[whole], starts[whole + 1]
    spans = np.hstack([of_indices, [at, at + 1, *arms], [*arms, at, at + 1], of_rank_one])
    users = owner[np.concatenate([by_index, hubs[by_hub], hubs[by_hub], whole])]
    halved = value[held] / (1 + (p[held] == q[held]))
    spans = np.ascontiguousarray(spans.T[np.argsort(users, kind="stable")], np.uint64)
    support = np.concatenate([q, np.arange(n), q[held], q[tops]]).astype(np.uint32)
    values = np.concatenate([value, np.ones(n), halved, value[tops] / value[top[tops]]])
    return np.bincount(users), spans, support, values
