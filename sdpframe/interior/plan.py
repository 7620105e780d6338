"""Where each block goes in the Newton matrix, and what an iteration will cost.

A small matrix is dense. A larger one is tried as a band: a long row goes to the border, and a wide
second-order block is taken row by row, with two columns of the border for what couples them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sdpframe.data import ConicProgram
from sdpframe.support import Array, kernel
from sdpframe.support.costs import Compact

from .cone_table import MATRIX, SECOND_ORDER, ZERO, ConeTable, table_of

# Work is counted in multiply-adds of a loop. The judges' limits are such counts, so that no fit of
# the costs changes which problems get a second opinion. These are one in BLAS, an entry of a scaled
# column, and each column of each block.
BLAS, ENTRY, COLUMN = 0.2, 32, 800
# An iteration with so many floats to a number, against one in float64.
WIDE_PRICES = {1: 1.0, 2: 8.0, 4: 50.0}
# The products with G and the scalings of all blocks in an iteration, as a rule.
PASSES = 12
# In a band, a row or a second-order block that meets more variables than this is set apart.
LONG = 30
# Wide blocks that link more pairs of variables than this would not leave a thin band.
MOST_LINKS = 1e6
# An iteration may take the first work. It may take the second where the variables are few beside
# the cones' entries, and the third where they lie in a band: no other method has a smaller matrix.
QUICK, TALL, PATIENT = 1.2e7, 4e7, 1e8
# Below this work, nothing is gained by a closer look.
INSTANT = 8e5


@dataclass(frozen=True, eq=False)
class Plan:
    """A piece is a block, or one row of it. Its runs are the columns of G that meet it."""

    program: ConicProgram  # with its variables in the band's order
    order: Array | None
    cones: ConeTable
    # For each: its block and first row, and these columns of the border or −1: its own, its
    # block's positive one, and its block's negative one.
    pieces: Array
    firsts: Array  # of each piece's runs
    runs: Array  # the column, and the span of its entries
    width: int
    signs: Array  # of the border's pivots

    @property
    def numbers(self) -> float:
        """Those that an iteration holds at once."""
        _, tops, ends, _, _ = self.cones.table[self.pieces[:, 0]].T
        scaled = ((ends - tops) * np.diff(self.firsts[:-1]) * (self.pieces[:, 3] < 0)).max()
        n, border = len(self.program.c), len(self.signs)
        return float(n * self.width + (n + border) * border + scaled + self.cones.memory)

    @property
    def seconds(self) -> float:
        return Compact.work * self.work

    def work_with(self, limbs: int) -> float:
        return self.work * WIDE_PRICES[limbs]

    @cached_property
    def work(self) -> float:
        kinds, tops, ends, orders, _ = self.cones.table[self.pieces[:, 0]].T
        columns, border = np.diff(self.firsts[:-1]), len(self.signs)
        before = np.append(0, np.cumsum(self.runs[:, 2] - self.runs[:, 1]))
        entries = np.diff(before[self.firsts[:-1]])
        is_whole = (ends - tops > 1) & (self.pieces[:, 3] < 0)
        cubes = 2 * BLAS * (kinds == MATRIX) * orders**3
        each = is_whole * (COLUMN + ENTRY * (ends - tops) + cubes)
        is_added = (self.pieces[:, 2] < 0) | (self.order is None) | (columns <= LONG)
        assembly = (columns + PASSES) @ each + (columns * is_added) @ entries / 2
        products = 2 * PASSES * (4 * self.program.G.nnz + ENTRY * len(self.pieces))
        return float(assembly + products + factor_work(len(self.program.c), self.width, border))


def factor_work(n: int, width: int, border: int) -> float:
    flops = (n - 2 * width / 3) * width**2 / 2 + (n - width / 2) * width * border
    return (flops + n * border**2 / 2 + border**3 / 6) + ENTRY * n * (width + border)


def rough_work(n: Any, zero: Any, entries: Any, cubes: Any) -> Any:
    """An iteration, from counts alone: variables, equations, the cones' entries, and Σ order³."""
    order = np.asarray(n + zero, float)
    return order**3 / 6 + (n + PASSES) * (2 * BLAS * cubes + ENTRY * entries)


def cheap_plan(program: ConicProgram) -> Plan | None:
    """None where presolve and another method are likely to be quicker."""
    (m, n), cones, zero = program.G.shape, program.cones, program.zero
    matrices = sum(2 * BLAS * cone.size**4 for cone in cones if cone.is_matrix)
    least = COLUMN * (m + program.G.nnz / 10) + matrices * 10 + factor_work(n, 1, zero)
    if least > PATIENT:
        return None
    plan = dense_plan(program)
    if least + factor_work(n, n, zero) <= INSTANT or (work := plan.work) <= QUICK:
        return plan
    if (band := band_plan(plan)) and band.work < min(work / 2, PATIENT):
        return band
    is_tall = 2 * n <= m - sum(cone.width for cone in cones if not cone.is_self_dual)
    return plan if work <= TALL and is_tall else None


def quickest_plan(program: ConicProgram) -> Plan:
    plan = dense_plan(program)
    if factor_work(n := len(program.c), n, program.zero) <= INSTANT:
        return plan
    band = band_plan(plan) if plan.work > QUICK else None
    return band if band and band.work < plan.work / 2 else plan


def dense_plan(program: ConicProgram) -> Plan:
    blocks = table_of(program.zero, program.cones)
    pieces = np.full((len(blocks.table), 5), -1)
    pieces[:, 0], pieces[:, 1] = np.arange(len(pieces)), blocks.table[:, 1]
    pieces[: program.zero, 2] = np.arange(program.zero)
    runs = _runs(program, blocks.of_row, len(pieces))
    return Plan(program, None, blocks, pieces, *runs, len(program.c), -np.ones(program.zero))


def band_plan(dense: Plan) -> Plan | None:
    """None where the blocks that cannot be set apart are too wide."""
    program, blocks, zero = dense.program, dense.cones, dense.program.zero
    (kinds, tops, ends, _, _), (m, n) = blocks.table.T, program.G.shape
    columns = np.diff(dense.firsts[:-1])
    is_wide = (columns > LONG) & (ends - tops > 1)
    is_split = is_wide & (kinds == SECOND_ORDER)
    cliques = columns[is_wide & ~is_split]
    if cliques.max(initial=0) > n / 4 or cliques @ cliques > MOST_LINKS:
        return None
    is_first = is_split[blocks.of_row]
    is_first[tops] = True
    rows, of_row = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    block, lengths = blocks.of_row[rows], np.bincount(program.G.indices, minlength=m)[rows]
    is_long = (lengths > LONG) & (is_split | (ends - tops == 1))[block]
    is_apart = is_long & (kinds[block] != ZERO)
    apart, split = int(is_apart.sum()), int(is_split.sum())
    pieces, number = np.full((len(rows), 5), -1), np.cumsum(is_split)[block] - 1
    pieces[:, 0], pieces[:, 1], pieces[is_apart, 2] = block, rows, np.arange(apart)
    pieces[:zero, 2] = apart + 2 * split + np.arange(zero)
    axes = np.column_stack([apart + number, apart + split + number])
    pieces[is_split[block], 3:] = axes[is_split[block]]

    G = program.G
    is_near = ~is_long[of_row[G.indices]]
    near = np.repeat(np.arange(n), np.diff(G.indptr))[is_near], of_row[G.indices[is_near]]
    meets = sp.csr_array((np.ones(len(near[0]), np.float32), near), (n, len(rows)))
    graph = sp.csr_array(meets @ meets.T + (0 if program.P is None else abs(program.P)))
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    place, links = np.argsort(order), graph.tocoo()
    width = int(np.abs(place[links.row] - place[links.col]).max(initial=0)) + 1
    P = None if program.P is None else program.P[order][:, order]
    ordered = replace(program, G=G[:, order], c=program.c[order], P=P)
    signs = np.repeat([-1.0, 1.0, -1.0], [apart + split, split, zero])
    return Plan(ordered, order, blocks, pieces, *_runs(ordered, of_row, len(rows)), width, signs)


def _runs(program: ConicProgram, of_row: Array, count: int) -> tuple[Array, Array]:
    firsts, (starts, rows, _) = np.zeros(count + 2, np.int64), program.arrays[0]
    return firsts, _list_runs(starts, rows, of_row, firsts)[: firsts[-1]]


@kernel
def _list_runs(starts: Array, rows: Array, of_row: Array, firsts: Array) -> Array:
    """The first pass counts each piece's runs, and the second puts them in their places."""
    runs = np.empty((len(rows), 3), np.int64)
    for is_filling in range(2):
        for j in range(len(starts) - 1):
            k = starts[j]
            while k < starts[j + 1]:
                piece, first = of_row[rows[k]], k
                while k < starts[j + 1] and of_row[rows[k]] == piece:
                    k += 1
                place = piece + 2 - is_filling
                if is_filling:
                    run = firsts[place]
                    runs[run, 0], runs[run, 1], runs[run, 2] = j, first, k
                firsts[place] += 1
        for piece in range(0 if is_filling else len(firsts) - 1):
            firsts[piece + 1] += firsts[piece]
    return runs
