"""Theta of a graph as the sum over some parts of it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Reduced, Sparse
from sdpframe.cones import PSD, Layout
from sdpframe.data import Point, Problem, Rows, Solution, Term
from sdpframe_plugins.reductions.sparsity.completion import completed

from .form import ThetaForm, with_rows, with_slack

# From this order on, a part's cost stays a low-rank term.
TERM_ORDER = 100


def in_parts(problem: Problem, form: ThetaForm, proxy: Array, part: Array) -> Reduced:
    """One block with a trace of its own for each part; a part of one vertex adds its weight.

    The vertices that are their own `proxy` stay, and no edge joins two of their parts.
    """
    stays = np.flatnonzero(proxy == np.arange(len(proxy)))
    _, label, sizes = np.unique(part[stays], return_inverse=True, return_counts=True)
    is_solved = sizes > 1
    is_solved[sizes.argmax()] = True
    number = np.argsort(np.argsort(~is_solved, kind="stable"))[label]
    vertices, sizes = stays[np.argsort(number, kind="stable")], sizes[is_solved]
    cones = {size: PSD(size) for size in set(sizes.tolist())}
    layout, s = Layout([cones[size] for size in sizes.tolist()]), form.s[vertices]
    index, first, block = np.full(len(proxy), -1), layout.index_offsets, layout.block_of_index
    index[vertices] = np.arange(len(vertices))
    edges = np.flatnonzero((index[form.i] >= 0) & (index[form.j] >= 0))
    i, j = index[form.i[edges]], index[form.j[edges]]
    count = len(sizes) + len(edges)
    row = np.append(block, np.arange(len(sizes), count))
    positions = np.append(layout.diagonal, layout.diagonal[i] + j - i)
    A = Rows.of_entries(layout, count, row, positions, np.ones(len(row)))
    C, lone = _products(layout, s[: first[-1], None]), s[first[-1] :]
    reduced = with_rows(problem, C, A, 1.0 * (np.arange(count) < len(sizes)), float(lone @ lone))
    ratio = np.divide(form.s, form.s[proxy], out=np.zeros(len(proxy)), where=form.s[proxy] != 0)
    spread = sp.csr_array((ratio, (np.arange(len(proxy)), index[proxy])), (len(proxy), len(s)))
    parts = vertices, np.sort(number), edges, spread
    return _Parts(reduced, problem, form, *parts, keeps_invariants=False)


def _products(layout: Layout, R: Array) -> Point:
    """The blocks of RRᵀ."""
    first, is_large = layout.index_offsets, layout.sizes >= TERM_ORDER
    index, ones = layout.entries_of(np.flatnonzero(~is_large)), np.ones(R.shape[1])
    large = np.flatnonzero(is_large).tolist()
    terms = tuple(Term(k, R[first[k] : first[k + 1]], ones) for k in large)
    return Point(layout, Term(0, R, ones).at(*layout.indices_of(index)), index, terms)


@dataclass(eq=False)
class _Parts(Reduced):
    original: Problem
    form: ThetaForm
    vertices: Array  # those that stay: the indices of the blocks, then the lone ones
    part: Array  # of each of them, ascending
    edges: Array  # those between them
    spread: Sparse  # a vertex's row of the dual matrix is this multiple of its proxy's

    def _measured(self, R: Array) -> tuple[Array, Array]:
        """R with a trace of 1 in each part, and each part's Rᵀs."""
        traces = np.bincount(self.part, np.einsum("ir,ir->i", R, R))
        R = R / np.sqrt(np.where(traces > 0, traces, 1.0))[self.part, None]
        starts = np.flatnonzero(np.diff(self.part, prepend=-1))
        return R, np.add.reduceat(R * self.form.s[self.vertices, None], starts)

    def backward(self, solution: Solution) -> Solution:
        t, Y = self._duals(-self.problem.sign * self.problem.b[0] * solution.y)
        return self.form.solution(self.original, self._factor(solution.X), t, Y)

    def _factor(self, X: Point) -> Array:
        """Each part is weighted by its value, and reflected so that all the Rᵀs line up."""
        blocks, indices = np.arange(len(X.layout.cones)), np.arange(len(X.layout.diagonal))
        R = completed(X, blocks, indices, np.zeros_like(blocks), len(self.vertices))
        R[len(indices) :, 0] = 1
        R, normals = self._measured(R)
        lengths = np.copysign(np.linalg.norm(normals, axis=1), normals[:, 0])
        normals[:, 0] += lengths
        normals /= np.where(lengths != 0, np.linalg.norm(normals, axis=1), 1.0)[:, None]
        normals = normals[self.part]
        R -= 2 * np.einsum("ir,ir->i", R, normals)[:, None] * normals
        whole = np.zeros((len(self.form.s), R.shape[1]))
        whole[self.vertices] = R * lengths[self.part, None]
        return whole

    def _duals(self, y: Array) -> tuple[float, Array]:
        """Each part's tI + Y is scaled to the sum of the t, and copied from proxy to vertex."""
        form, count, n = self.form, len(self.problem.cones), len(self.vertices)
        values = np.zeros(self.part[-1] + 1)
        values[:count] = y[:count]
        np.maximum.at(values, self.part, form.s[self.vertices] ** 2)
        t, index, ratio = float(values.sum()), self.spread.indices, self.spread.data
        i, j = index[form.i], index[form.j]
        own = values[self.part[i[self.edges]]]
        scaled = np.divide(y[count:], own, out=np.zeros(len(own)), where=own > 0)
        upper = sp.csr_array((scaled, (i[self.edges], j[self.edges])), (n, n))
        copied = (upper + upper.T)[i, j] if len(self.edges) else 0.0
        return t, t * ratio[form.i] * ratio[form.j] * (copied + (i == j))

    def forward(self, solution: Solution) -> Solution:
        layout, (R, t, Y) = self.problem.layout, self.form.point(solution)
        R, sums = self._measured(self.spread.T @ R)
        values = np.einsum("kr,kr->k", sums, sums)
        own = values[self.part[self.spread.indices[self.form.i[self.edges]]]]
        y = np.append(values[: len(layout.cones)], Y[self.edges] * own / (t or 1.0))
        X, scale = _products(layout, R[: len(layout.diagonal)]), self.problem.b[0]
        return with_slack(self.problem, X.scaled(scale), -self.problem.sign * y / scale)
