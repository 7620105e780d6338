"""An order of elimination that leaves little fill."""

import math
from typing import Any

import numpy as np

from sdpframe.support import Array, Sparse, kernel

# A node in more cliques than this multiple of √n goes last: keeping track of it takes too long.
CROWDED = 10.0


def fill_reducing_order(cliques: Sparse, late: Array, most_flops: float) -> Array | None:
    """The nodes of a graph that is the union of `cliques`, the rows of a CSR array, in order.

    Each `late` node follows all its neighbours that are not. None once it is clear that the
    factorisation would take over `most_flops`.
    """
    n, lengths = cliques.shape[1], np.diff(cliques.indptr)
    is_held = np.bincount(cliques.indices, minlength=n) > CROWDED * math.sqrt(n) + 16
    kept = cliques[:, np.flatnonzero(~is_held)] if is_held.any() else cliques
    kept = kept[np.diff(kept.indptr) > 1]
    lists = *index_lists(kept), *index_lists(kept.tocsc())
    codes = np.random.default_rng(0).integers(2**62, size=kept.shape[0])
    scratch = np.zeros((10, kept.shape[1] + 1), np.int64), np.zeros((4, len(codes)), np.int64)
    turn = np.full(n, float(n))
    if not _eliminate(lists, codes, float(most_flops), *scratch):
        return None
    turn[~is_held] = scratch[0][0, :-1]
    if late.any():
        clique, last = np.repeat(np.arange(len(lengths)), lengths), np.full(len(lengths), -1.0)
        np.maximum.at(last, clique, np.where(late, -1, turn)[cliques.indices])
        is_late = late[cliques.indices]
        np.maximum.at(turn, cliques.indices[is_late], last[clique[is_late]] + 0.5)
    return np.argsort(turn, kind="stable")


def index_lists(matrix: Sparse) -> tuple[Array, Array]:
    """Copies of the starts and indices of a compressed array, in the one type that kernels take."""
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)


@kernel
def _eliminate(lists: Any, codes: Array, most_flops: float, nodes: Array, cliques: Array) -> bool:
    """Approximate minimum fill, on cliques alone. The turn of each node goes in nodes[0].

    A pivot's cliques merge into one. Nodes that lie in the same cliques, as a sum of random `codes`
    shows, become one of a larger weight. `pool` lists each clique's nodes, and `held` each node's
    cliques. Queue k has the nodes whose elimination would fill about k² entries for each of them.
    """
    starts, pool, node_starts, held = lists
    n, used = len(node_starts) - 1, len(pool)
    turn, weight, count, seen, twin = nodes[0], nodes[1], nodes[2], nodes[3], nodes[4]
    degree, code, queue, head, table = nodes[5], nodes[6], nodes[7], nodes[8], nodes[9]
    length, size, outside, touched = cliques[0], cliques[1], cliques[2], cliques[3]
    before, after = np.empty(n + 1, np.int64), np.empty(n + 1, np.int64)
    for e in range(len(length)):
        length[e] = size[e] = starts[e + 1] - starts[e]
    for i in range(n + 1):
        head[i] = table[i] = twin[i] = n
    for i in range(n - 1, -1, -1):
        weight[i], count[i], total = 1, node_starts[i + 1] - node_starts[i], 0
        for k in range(node_starts[i], node_starts[i + 1]):
            total += size[held[k]] - 1
        degree[i] = queue[i] = total = total if total < n else n - 1
        before[head[total]], before[i], after[i], head[total] = i, n, head[total], i
    left, lowest, step, flops = n, 0, 0, 0.0
    while left:
        while head[lowest] == n:
            lowest += 1
        pivot, step = head[lowest], step + 1
        if used + left > len(pool):
            grown = np.empty(2 * (used + left), np.int64)
            for k in range(used):
                grown[k] = pool[k]
            pool = grown
        head[lowest], before[after[pivot]] = after[pivot], n
        width, weight[pivot], turn[pivot] = weight[pivot], 0, step
        first, merged, total = used, -1, 0
        for k in range(node_starts[pivot], node_starts[pivot] + count[pivot]):
            merged = held[k]
            for slot in range(starts[merged], starts[merged] + length[merged]):
                i = pool[slot]
                if weight[i] and seen[i] != step:
                    seen[i], pool[used], used, total = step, i, used + 1, total + weight[i]
                    before[after[i]], after[before[i]] = before[i], after[i]
                    if before[i] == n:
                        head[queue[i]] = after[i]
            length[merged] = 0
        for slot in range(first, used):
            i = pool[slot]
            for k in range(node_starts[i], node_starts[i] + count[i]):
                e = held[k]
                if touched[e] != step:
                    touched[e], outside[e] = step, size[e]
                outside[e] -= weight[i]
        for slot in range(first, used):
            i, beyond, mixed = pool[slot], 0, 0
            end = node_starts[i]
            for k in range(end, end + count[i]):
                e = held[k]
                if length[e] and outside[e]:
                    held[end], end = e, end + 1
                    beyond, mixed = beyond + outside[e], mixed ^ codes[e]
            held[end], count[i], code[i] = merged, end + 1 - node_starts[i], mixed
            if not beyond:
                width, total, weight[i], turn[i] = width + weight[i], total - weight[i], 0, step
                continue
            degree[i] = beyond if beyond < degree[i] else degree[i]
            other = table[mixed % n]
            while other != n and code[other] != mixed:
                other = after[other]
            if other == n:
                after[i], table[mixed % n] = table[mixed % n], i
            else:
                weight[other], weight[i], twin[i] = weight[other] + weight[i], 0, other
        left, end = left - width, first
        for slot in range(first, used):
            i = pool[slot]
            if weight[i]:
                table[code[i] % n], pool[end], end = n, i, end + 1
                joined, bound = total - weight[i], left - weight[i]
                degree[i] = d = degree[i] + joined if degree[i] + joined < bound else bound
                queue[i] = key = int(math.sqrt((d * d - joined * joined) / math.sqrt(weight[i])))
                before[head[key]], before[i], after[i], head[key] = i, n, head[key], i
                lowest = key if key < lowest else lowest
        if merged >= 0:
            starts[merged], length[merged], size[merged], used = first, end - first, total, end
        flops += width * (total + width / 2) ** 2
        if flops + total * (total * (total / 3)) > most_flops:
            return False
    for i in range(n):
        root = i
        while twin[root] != n:
            root = twin[root]
        turn[i] = turn[root]
    return True
