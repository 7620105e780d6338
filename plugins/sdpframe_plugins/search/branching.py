"""Which two variables to make equal in one child, and opposite in the other, or what to split."""

import numpy as np

from sdpframe.api import Array, BoxNode, Node, Stateless

# These keep each factor of a merit above 0, so that the others still count.
UNDECIDED, TINY = 1.001, 1e-9


def _best_pair(merits: Array) -> tuple[int, int]:
    """Off the diagonal of a matrix, or of its first rows."""
    np.fill_diagonal(merits, -np.inf)
    i, j = divmod(int(merits.argmax()), merits.shape[1])
    return i, j


class Balanced(Stateless):
    """An undecided pair on which much else depends, so that both children's bounds fall."""

    def pair(self, node: Node, X: Array) -> tuple[int, int]:
        if len(node.clauses) or len(X) < len(node.C):  # a tie with s₀ settles the most clauses
            sizes = np.abs(node.C).sum(axis=1)
            return _best_pair((UNDECIDED - np.abs(X[:1])) * (sizes + sizes[1:].mean() + TINY))
        shares = np.abs((X * node.C).sum(axis=1)) + TINY  # of the objective
        return _best_pair((UNDECIDED - np.abs(X)) * np.outer(shares, shares))

    def merits(self, node: BoxNode, values: Array) -> Array:
        """The product of what the two children are likely to gain."""
        down, gains = values % 1, node.gains + 1e-3 * node.gains.mean()
        return np.asarray(gains[0] * down * gains[1] * (1 - down))


class MostFractional(Stateless):
    """The variable that is least decided."""

    def pair(self, node: Node, X: Array) -> tuple[int, int]:
        return _best_pair(-np.abs(X[:1]))

    def merits(self, node: BoxNode, values: Array) -> Array:
        return np.asarray(np.abs(values - np.rint(values)))


class MostDecided(Stateless):
    """The variable that is most decided: one child is quickly closed."""

    def pair(self, node: Node, X: Array) -> tuple[int, int]:
        return _best_pair(np.abs(X[:1]))

    def merits(self, node: BoxNode, values: Array) -> Array:
        distances = np.abs(values - np.rint(values))
        return np.asarray(np.where(distances > 1e-3, 1 - distances, distances))
