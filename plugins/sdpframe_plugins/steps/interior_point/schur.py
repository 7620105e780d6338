"""The Schur complement of the PSD blocks: Mᵢⱼ = ⟨Aᵢ, X·Aⱼ·Z⁻¹⟩.

The rows take turns. For a piece Σ fgᵀ, the product Σ (Xf)(Z⁻¹g)ᵀ is found by BLAS, or only at the
positions that the later pieces use, and those pieces are multiplied with it. Short pieces are
multiplied entry by entry instead. Each entry of M is written in one row's turn alone, so threads
can share the turns.
"""

from functools import partial
from typing import Any

import numpy as np

from sdpframe.api import Array, kernel
from sdpframe.linalg import Elimination, routines, workers
from sdpframe_plugins.steps.primal_factor.simd import SIMD_WIDTH, load, spread, store

from .schur_plan import BY_FACTORS, CHUNK, IN_PAIRS, IN_PANELS, SINGLY, STRIP, SchurPlan, planned
from .slots import Slots
from .standard import Entries, StandardForm

# A row with this many times the mean of the entries takes its turn before all the others.
HEAVY = 8.0
# Z⁻¹g goes through BLAS where the g of a piece fill this share of a block's indices.
FULL_SHARE = 0.2
# Parts for each thread: more of them even out the errors of the model of their time.
PARTS = 6
multiply = routines.multiply
ZERO, ONE, PLAIN, TRANSPOSED = routines.ZERO, routines.ONE, routines.PLAIN, routines.TRANSPOSED


class Schur:
    def __init__(self, entries: Entries, form: StandardForm, e: Elimination) -> None:
        orders, starts = form.blocks.orders, form.starts
        sizes = np.bincount(entries.row, minlength=len(e.order))
        turns = e.place + len(sizes) * (sizes <= HEAVY * sizes[sizes > 0].mean())
        self._plan, rows, seconds = plan, *_ = planned(entries, turns, orders, form.is_hermitian)
        self._blocks = orders, starts, Slots.of(e, plan.piece_starts, rows)
        self._totals = np.cumsum(np.bincount(plan.turn, seconds))
        self.seconds = float(self._totals[-1])
        counts, is_product = np.diff(plan.piece_starts), plan.way != IN_PAIRS
        self._has_pairs, self._has_products = counts[~is_product].any(), counts[is_product].any()
        block = np.repeat(np.arange(len(counts)), counts)
        has_square = np.bincount(block, plan.by_blas, len(counts)) > 0
        has_square = (has_square & is_product & (plan.way != BY_FACTORS)) | (plan.way == SINGLY)
        terms = min(CHUNK, int(np.diff(plan.term_starts).max()))
        panel = int(np.diff(plan.position_starts)[plan.way == IN_PANELS].max(initial=0))
        n, square = (int(orders[is_used].max(initial=0)) for is_used in (is_product, has_square))
        self._shapes = 4 * terms * n, square**2, (panel, SIMD_WIDTH), (counts.max(), SIMD_WIDTH)
        self._spare: list[list[Array]] = []  # scratch arrays that no thread is using

    def add(self, x: Array, inverse: Array, M: Array) -> None:
        parts = PARTS if self.seconds > 10 * workers.WORTH_SHARING else 1
        workers.over(self._totals, partial(self._add_turns, x, inverse, M), parts)

    def _add_turns(self, x: Array, inverse: Array, M: Array, start: int, stop: int) -> None:
        data = self._plan, self._blocks, (start, stop), (x, inverse), M
        if self._has_pairs:
            _add_pairs(*data)
        if self._has_products:
            try:
                scratch = self._spare.pop()
            except IndexError:
                scratch = [np.zeros(shape) for shape in self._shapes]
            _add_products(*data, tuple(scratch), routines.room(), routines.routine("gemm"))
            self._spare.append(scratch)


@kernel
def _add_pairs(plan: SchurPlan, blocks: Any, turns: tuple[int, int], pair: Any, M: Array) -> None:
    """Each entry of a piece with each entry of the later ones."""
    turn, entry_starts, where, weight = plan.turn, plan.entry_starts, plan.where, plan.weight
    orders, starts, (place, column, table, depth) = blocks
    (first_turn, last_turn), (x, inverse) = turns, pair
    one, bits, mask = np.uint64(1), np.uint64(16), np.uint64(0xFFFF)
    for block in range(len(orders)):
        start, stop = np.uint64(plan.piece_starts[block]), np.uint64(plan.piece_starts[block + 1])
        if plan.way[block] != IN_PAIRS or start == stop or turn[stop - one] < first_turn:
            continue
        n, offset = np.uint64(orders[block]), np.uint64(starts[block])
        for a in range(start, stop):
            if turn[a] >= last_turn:
                break
            if turn[a] < first_turn:
                continue
            base, down, is_heavy = np.uint64(column[a]), np.uint64(table[a]), turn[a] == place[a]
            for own in range(entry_starts[a], entry_starts[a + one]):
                r, s = offset + (where[own] >> bits) * n, offset + (where[own] & mask) * n
                scale, e = weight[own], entry_starts[a]
                for b in range(a, stop):
                    total, end = 0.0, entry_starts[b + one]
                    while e < end:
                        p, q = where[e] >> bits, where[e] & mask
                        near = x[r + p] * inverse[s + q] + x[s + q] * inverse[r + p]
                        far = x[r + q] * inverse[s + p] + x[s + p] * inverse[r + q]
                        total, e = total + weight[e] * (near + far), e + one
                    if is_heavy and place[b] < place[a]:
                        M[column[b] + depth[table[b] + np.int64(a)]] += scale * total
                    else:
                        M[base + depth[down + b]] += scale * total


@kernel
def _add_products(
    plan: SchurPlan, blocks: Any, turns: Any, pair: Any, M: Array, work: Any, room: Any, gemm: Any
) -> None:
    """The rows of UV are the vectors Xf, then Z⁻¹g, then Xf again. G is their symmetric product."""
    (orders, starts, slots), turn, (UV, G, panel, sums) = blocks, plan.turn, work
    for block in range(len(orders)):
        start, stop, way = plan.piece_starts[block], plan.piece_starts[block + 1], plan.way[block]
        if way == IN_PAIRS or start == stop or turn[stop - 1] < turns[0]:
            continue
        n, own, lanes = orders[block], (pair[0][starts[block] :], pair[1][starts[block] :]), 0
        P, Q = plan.first[plan.position_starts[block] :], plan.second[plan.position_starts[block] :]
        for a in range(start, stop):
            if turn[a] < turns[0]:
                continue
            if turn[a] >= turns[1]:
                break
            first, last, count = plan.term_starts[a], plan.term_starts[a + 1], 0
            for term in range(first, last, CHUNK):
                count = min(CHUNK, last - term)
                _vectors(plan.spans[term : term + count], plan[-2:], n, own, UV, room, gemm)
                if plan.by_blas[a] and way != BY_FACTORS:
                    _square(n, count, ZERO if term == first else ONE, UV, G, room, gemm)
            if way == BY_FACTORS:
                _with_factors(plan.spans[first : first + stop - a], plan[-2:], UV, count * n, sums)
            elif way == IN_PANELS or not plan.by_blas[a]:
                half, lane = 0 if plan.by_blas[a] else count * n, lanes if way == IN_PANELS else -1
                _sample(P[: plan.needed[a]], Q, n, half, lane, (UV, G, panel))
            lanes += 1
            if way == IN_PANELS and lanes < SIMD_WIDTH and a + 1 < stop and turn[a + 1] < turns[1]:
                continue
            if way != BY_FACTORS:
                bounds = plan.entry_starts[a + 1 - lanes : stop + 1]
                _with_entries(bounds, plan.where, plan.weight, way == IN_PANELS, work[1:])
            step = SIMD_WIDTH if way == IN_PANELS else 1
            _scatter(slots, turn, (a + 1 - lanes, a + 1, stop), step, sums.reshape(-1), M)
            lanes = 0


@kernel
def _vectors(spans: Array, terms: Any, n: int, pair: Any, UV: Array, room: Any, gemm: Any) -> None:
    """Xf and Z⁻¹g, for the terms with these spans."""
    (index, value), count, size, filled = terms, len(spans), np.uint64(n), np.int64(0)
    for k in range(count):
        filled += np.int64(spans[k, 3] - spans[k, 2])
    is_full = n > 16 and count > 4 and filled > FULL_SHARE * count * n
    for vector in range(2 * count):
        side = int(vector >= count)
        k, target = vector - side * count, np.uint64((vector + 2 * side * is_full * count) * n)
        for i in range(size):
            UV[target + i] = 0
        for e in range(spans[k, 2 * side], spans[k, 2 * side + 1]):
            scale, origin = value[e], np.uint64(index[e]) * size
            if not side:
                for i in range(size):
                    UV[target + i] += scale * pair[0][origin + i]
            elif is_full:
                UV[target + index[e]] = scale
            else:
                for i in range(size):
                    UV[target + i] += scale * pair[1][origin + i]
    if is_full:
        uv, inverse = np.int64(UV.ctypes.data), np.int64(pair[1].ctypes.data)
        places = inverse, uv + 24 * count * n, uv + 8 * count * n
        multiply(gemm, room, (n, count, n, n), places, (PLAIN, ZERO))


@kernel
def _square(n: int, count: int, keep: int, UV: Array, G: Array, room: Any, gemm: Any) -> None:
    """Add the vectors' symmetric product to G's upper triangle, strip by strip."""
    half, uv, square = np.uint64(count * n), np.int64(UV.ctypes.data), np.int64(G.ctypes.data)
    for i in range(half):
        UV[half + half + i] = UV[i]
    for top in range(0, n, STRIP):
        places = uv + 8 * top, uv + 8 * (count * n + top), square + 8 * top * (n + 1)
        shape = n - top, min(STRIP, n - top), 2 * count, n
        multiply(gemm, room, shape, places, (TRANSPOSED, keep))


@kernel
def _with_factors(spans: Array, entries: Any, UV: Array, half: int, sums: Array) -> None:
    """The products with later pieces that have one term each."""
    (index, value), flat, V = entries, sums.reshape(-1), UV[half:]
    for b in range(len(spans)):
        left, right, across = 0.0, 0.0, spans[b, 2] - spans[b, 0]
        for e in range(spans[b, 0], spans[b, 1]):
            left += value[e] * UV[index[e]]
            right += value[e + across] * V[index[e]]
        flat[b] = left * right


@kernel
def _sample(P: Array, Q: Array, n: int, half: int, lane: int, work: Any) -> None:
    """The product at (P, Q): from UV, or from G if `half` is 0. It goes to a lane, or else to G."""
    (UV, G, panel), size, end = work, np.uint64(n), np.uint64(half)
    for s in range(np.uint64(len(P))):
        p, q, row = np.uint64(P[s]), np.uint64(Q[s]), np.uint64(0)
        total = 0.0 if half else G[p * size + q]
        while row < end:
            total += UV[row + p] * UV[end + row + q] + UV[row + q] * UV[end + row + p]
            row += size
        if lane >= 0:
            panel[s, np.uint64(lane)] = total
        else:
            G[p * size + q] = total


@kernel
def _with_entries(bounds: Array, where: Array, weight: Array, is_panel: bool, work: Any) -> None:
    """The products with the later pieces, whose entries lie between these bounds."""
    (G, panel, sums), flat = work, work[2].reshape(-1)
    for b in range(len(bounds) - 1 if is_panel else 0):
        totals = spread(panel, 0)
        for e in range(bounds[b], bounds[b + 1]):
            totals += spread(panel, weight[e]) * load(panel, where[e], 0)
        store(sums, b, 0, totals)
    for b in range(0 if is_panel else len(bounds) - 1):
        total, e = 0.0, bounds[b]
        while e < bounds[b + 1]:
            total, e = total + weight[e] * G[where[e]], e + np.uint64(1)
        flat[b] = total


@kernel
def _scatter(slots: Slots, turn: Array, pieces: Any, width: int, sums: Array, M: Array) -> None:
    """Add the sums of the pieces from `lead` to `end`, with those up to `stop`, to M."""
    (place, column, table, depth), (lead, end, stop), step = slots, pieces, np.uint64(width)
    for own in range(lead, end):
        base, down = np.uint64(column[own]), np.uint64(table[own] + own)
        origin = np.uint64((own - lead) * (width + 1))
        if turn[own] != place[own]:  # all later rows are later columns too
            for b in range(np.uint64(stop - own)):
                M[base + depth[down + b]] += sums[origin + b * step]
            continue
        for other in range(own, stop):
            i, j = (own, other) if place[own] <= place[other] else (other, own)
            M[column[i] + depth[table[i] + j]] += sums[origin + np.uint64(other - own) * step]
