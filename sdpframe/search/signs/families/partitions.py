"""Cuts into k parts, of any sizes or of given ones."""

from fractions import Fraction
from typing import Any

import numpy as np

from sdpframe.data import Array
from sdpframe.families.partitions import Partition
from sdpframe.families.relaxation import adjacency
from sdpframe.search.signs.contraction import tied
from sdpframe.search.signs.encoding import Encoding, sums_to
from sdpframe.search.whole_numbers import whole_numbers


class PartitionEncoding(Encoding):
    """A node has a sign for each part. With two parts it has one, which is s₀ for the first.

    Where those two are alike, s₀ is the first node's own.
    """

    def __init__(self, problem: Partition) -> None:
        graph, k, sizes = problem.graph, problem.k, problem.sizes
        (w, unit), n, sense = whole_numbers(np.asarray(graph.weights, float)), len(graph), 1
        if sizes is not None:
            w, sense = -w, -1
        self._problem, self._parts = problem, _Parts(problem)
        if k == 2:
            (i, j), first = graph.edges.T + self._parts.first, self._parts.first
            forms = np.zeros((0, n), np.int64)
            if sizes is not None:
                forms = sums_to(np.ones((1, n), int), sizes[0])[:, 1 - first :]
            self._pose(n + first, (i, j, -w), sense * unit / 2, Fraction(0), forms=forms)
        else:
            forms = sums_to(np.kron(np.eye(n, dtype=int), np.ones((1, k), int)), 1)
            if sizes is not None:
                forms = np.vstack([forms, sums_to(np.tile(np.eye(k, dtype=int), n), sizes)])
            i, j = (graph.edges.T[:, :, None] * k + np.arange(k)).reshape(2, -1)
            Q, c = (i, j, np.repeat(-w, k)), np.zeros(n * k, w.dtype)
            self._pose_binary(Q, c, sense * unit, sense * unit * int(w.sum()), forms=forms)
            image = tied(self.root.image, self._unused())
            assert image is not None
            self.root = self.root._replace(image=image)
        in_turn = np.arange(n) % k if sizes is None else np.repeat(np.arange(k), sizes)
        self.start, self.rounding = self._parts.signs(in_turn), self._parts

    def _unused(self) -> Array:
        """Parts that are alike can be numbered as they are met, from the heaviest node on."""
        k, sizes = self._problem.k, self._problem.sizes
        nodes = np.argsort(-abs(adjacency(self._problem.graph)).sum(axis=1), kind="stable")[:k]
        ranks = np.arange(k) if sizes is None else np.tril(sizes[:, None] == sizes, -1).sum(axis=1)
        turn, part = np.nonzero(np.arange(len(nodes))[:, None] < ranks)
        return np.column_stack([0 * part, 2 * (1 + nodes[turn] * k + part) + 1])

    def solution(self, signs: Array) -> Any:
        if self._problem.k == 2:
            return self._problem.described((signs[self._parts.first :] < 0).astype(int))[0]
        return self._problem.described(signs[1:].reshape(-1, self._problem.k).argmax(axis=1))[0]

    def factor(self, signs: Array) -> tuple[Array, Array]:
        k, parts = self._problem.k, list(self.solution(signs).values())
        return np.eye(k)[parts] - 1 / k, np.full(k, float(k))

    def _signs(self, solution: Any) -> Array:
        place = {part: part for part in range(self._problem.k)}
        parts = [place[solution[label]] for label in self._problem.graph.labels]
        return self._parts.signs(np.array(parts))


class _Parts:
    """From the nodes' parts to signs, and the rounding of a factor."""

    def __init__(self, problem: Partition) -> None:
        self._k, self._sizes, self._W = problem.k, problem.sizes, adjacency(problem.graph)
        self._W *= problem.sign
        self.first = int(problem.sizes is not None and problem.sizes[0] != problem.sizes[1])

    def signs(self, parts: Array) -> Array:
        if self._k > 2:
            return np.append(1, 2 * np.eye(self._k, dtype=np.int64)[parts] - 1)
        signs = np.append(np.ones(self.first, np.int64), 1 - 2 * parts)
        return np.asarray(signs * signs[0])

    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        from sdpframe.families.heuristics.partitions import lightest_cut

        R = V[self.first :] if self._k == 2 else V[1:].reshape(self._W.shape[0], -1)
        R = R if self._k == 2 else R - R.mean(axis=0)
        return self.signs(lightest_cut(self._W, self._k, self._sizes, R, random))
