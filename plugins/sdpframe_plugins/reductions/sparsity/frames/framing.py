"""A problem on the cliques of one block, each in its own basis, and the way back."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Reduced, Sparse, check_time
from sdpframe.cones import Layout
from sdpframe.data import Point, Problem, Rows, Solution, Term, embedded_factor
from sdpframe_plugins.reductions.sparsity.submatrices import Forest

from .bases import cliques_of
from .entries import Entries, joined
from .shape import Shape


class Frames:
    """In the `new` layout the cliques come first, and then the other blocks."""

    def __init__(self, old: Layout, block: int, forest: Forest, shape: Shape) -> None:
        self.old, self.block, self._owner = old, block, forest.piece_of_index
        self.is_scaled = bool(shape.links.nnz)
        self.cliques = cliques = cliques_of(forest, shape)
        self._sizes = sizes = np.array([len(clique.nodes) for clique in cliques])
        cones = {size: type(old.cones[block])(size) for size in set(sizes.tolist())}
        others = old.cones[:block] + old.cones[block + 1 :]
        self.new = Layout([*(cones[size] for size in sizes.tolist()), *others])
        self._first, self._piece = sizes.cumsum() - sizes, np.repeat(np.arange(len(sizes)), sizes)
        self._place = np.arange(sizes.sum()) - self._first[self._piece]
        keys = self._piece * len(self._owner) + np.concatenate([own.nodes for own in cliques])
        self._order, self._keys = np.argsort(keys), np.sort(keys)
        self._T = self._stacked([own.T for own in cliques], self._first)
        self._covariances = np.concatenate([own.covariance.ravel() for own in cliques])

    def _stacked(self, parts: list[Array], firsts: Array) -> Sparse:
        """The rows of all parts, each of which begins in its column of `firsts`."""
        heights, widths = np.array([part.shape for part in parts]).T
        starts = np.append(0, np.repeat(widths, heights).cumsum())
        columns = np.arange(starts[-1]) + np.repeat(
            np.repeat(firsts, heights) - starts[:-1], np.diff(starts)
        )
        values = np.concatenate([part.ravel() for part in parts])
        matrix = sp.csr_array((values, columns, starts), (heights.sum(), len(self._piece)))
        matrix.eliminate_zeros()
        return matrix

    def _slot(self, piece: Array, index: Array) -> Array:
        return np.asarray(
            self._order[np.searchsorted(self._keys, piece * len(self._owner) + index)]
        )

    def _covariance(self, a: Array, b: Array) -> Array:
        piece, areas = self._piece[a], self._sizes**2
        starts = (areas.cumsum() - areas)[piece]
        return np.asarray(
            self._covariances[starts + self._place[a] * self._sizes[piece] + self._place[b]]
        )

    def moved(self, index: Array) -> Array:
        """The new position of an entry of another block."""
        span = self.old.span(self.block)
        return np.asarray(
            index
            + self.new.offsets[len(self.cliques)]
            - (index >= span.stop) * (span.stop - span.start)
        )

    def is_other(self, index: Array) -> Array:
        span = self.old.span(self.block)
        return np.asarray((index < span.start) | (index >= span.stop))

    def ties(self) -> Rows:
        parents = np.array([clique.parent for clique in self.cliques])
        M = self._stacked([clique.M for clique in self.cliques], self._first[parents])
        shared = np.array([len(clique.M) for clique in self.cliques])
        own = np.flatnonzero(self._place < shared[self._piece])
        counts = self._place[own] + 1
        j = np.repeat(np.arange(len(own)), counts)
        i = j - (np.arange(len(j)) - np.repeat(counts.cumsum() - counts, counts))
        value = np.ones(len(i))
        if self.old.is_complex[self.block]:
            i, j, value = (
                np.append(i, i[i < j]),
                np.append(j, j[i < j]),
                np.append(value, 1j * value[i < j]),
            )
        row = np.arange(len(i))
        both = joined(Entries(row, own[i], own[j], value), Entries(row, i, j, -value).through(M))
        return both.rows(self.new, len(row), self._piece, self._place)

    def placed(self, rows: Rows) -> Rows:
        """Each entry goes to the first clique that holds it, with the diagonal that it cancels."""
        row, i, j, value = entries = Entries.of(rows, self.block)
        n, piece = len(self._owner), np.maximum(self._owner[i], self._owner[j])
        keys, pairs = (row * n + i)[i == j], np.flatnonzero(i != j)
        ends = np.array([row[pairs] * n + k[pairs] for k in (i, j)])
        has_diagonal = np.isin(ends, keys)
        a, b = slots = np.array([self._slot(piece[pairs], k[pairs]) for k in (i, j)])
        means = (value[pairs] * self._covariance(b, a)).real / has_diagonal.sum(axis=0).clip(1)
        taken = (-means / self._covariance(slots, slots).real)[has_diagonal]
        diagonal = entries.taken(i == j)
        donor = np.searchsorted(keys, ends[has_diagonal])
        is_alone = np.bincount(row[pairs], minlength=len(rows))[diagonal.row[donor]] == 1
        taken = np.where(is_alone, diagonal.value[donor].real, taken)
        rest = diagonal.value - np.bincount(donor, taken, len(keys))
        home = self._slot(self._owner[diagonal.i], diagonal.i)
        local = joined(
            Entries(row[pairs], a, b, value[pairs]),
            Entries(diagonal.row[donor], slots[has_diagonal], slots[has_diagonal], taken),
            Entries(diagonal.row, home, home, rest).taken(rest != 0),
        )
        own = local.through(self._T).rows(self.new, len(rows), self._piece, self._place)
        index, kept = rows.matrix.indices, self.is_other(rows.matrix.indices)
        listed = rows.row_of_entries()[kept], self.moved(index[kept]), rows.matrix.data[kept]
        return Rows(self.new, own.matrix + Rows.of_entries(self.new, len(rows), *listed).matrix)

    def restated(self, problem: Problem, A: Rows, B: Rows) -> Problem:
        index, values = problem.C.nonzeros()
        C = self.placed(Rows.of_entries(self.old, 1, 0 * index, index, values)).row(0)
        quadratic = problem.quadratic and problem.quadratic.moved(self.new, self.moved)
        b = np.pad(problem.b, (0, len(A) - len(problem.b)))
        return problem.restated(C=C, A=A, b=b, B=B, quadratic=quadratic)

    def others(self, point: Point) -> Point:
        """Its part outside the cliques, in the old layout."""
        index = self.old.entries_of(np.delete(np.arange(len(self.old.cones)), self.block))
        return Point(self.old, point.at(self.moved(index)), index)

    def factor(self, X: Point) -> Array:
        """R such that RRᴴ agrees with each clique."""
        roots = self._roots(X)
        R = np.zeros((len(self._owner), self._sizes.max()), roots[0].dtype)
        rows: list[Array] = []
        for clique, root in zip(self.cliques, roots, strict=True):
            check_time()
            rows.append(
                own := _turned(root, clique.M @ rows[clique.parent] if len(clique.M) else R[:0])
            )
            R[clique.nodes[len(clique.M) :]] = clique.T[len(clique.M) :] @ own
        return R

    def _roots(self, X: Point) -> list[Array]:
        """A square factor of the PSD part of each clique."""
        roots: dict[int, Array] = {}
        for k in np.unique(self._sizes).tolist():
            blocks = np.flatnonzero(self._sizes == k)
            p, q = np.triu_indices(order := int(self.new.sizes[blocks[0]]))
            Y = np.empty((len(blocks), order, order))
            Y[:, p, q] = Y[:, q, p] = X.at(self.new.entries_of(blocks)).reshape(len(blocks), -1)
            if order > k:
                Y = Y[:, :k, :k] + Y[:, k:, k:] + 1j * (Y[:, k:, :k] - Y[:, :k, k:])
            values, vectors = np.linalg.eigh(Y)
            roots |= zip(blocks.tolist(), vectors * np.sqrt(values.clip(0))[:, None], strict=True)
        return [roots[k] for k in range(len(roots))]


def _turned(root: Array, known: Array) -> Array:
    """`root` times the isometry that takes its first rows nearest to `known`, and those."""
    left, _, right = np.linalg.svd(root[: len(known)].conj().T @ known, full_matrices=False)
    return np.vstack([known, root[len(known) :] @ left @ right])


@dataclass(eq=False)
class Framed(Reduced):
    original: Problem
    frames: Frames
    factor: Array | None = None

    def learn(self, solution: Solution) -> None:
        self.factor = self.frames.factor(solution.X)

    def backward(self, solution: Solution, problem: Problem | None = None) -> Solution:
        """Z is the slack itself. A sum of the cliques' would carry their errors, much enlarged."""
        frames, problem = self.frames, problem or self.original
        R = frames.factor(solution.X)
        R = embedded_factor(R) / 2**0.5 if frames.old.is_complex[frames.block] else R
        X = replace(frames.others(solution.X), terms=(Term(frames.block, R, np.ones(R.shape[1])),))
        own = Solution(X, solution.y[: len(problem.b)], frames.others(solution.Z), solution.v)
        index, values = problem.slack(own)[0].nonzeros()
        inside = ~frames.is_other(index)
        return replace(own, Z=own.Z + Point(frames.old, values[inside], index[inside]))

    def backward_ray(self, ray: Solution) -> Solution:
        return self.backward(ray, self.original.without_objective())

    def forward(self, solution: Solution) -> None:
        """An interior-point method has no use for a start."""
