"""Sizes of the data that a few large numbers cannot raise."""

from functools import cached_property

import numpy as np

from sdpframe.data import Array, Point, Problem
from sdpframe.linalg import blas

# Where all data is tiny, this multiple of its median size stands in for 1: a smaller one is
# stricter with zeros on the right-hand side, and costs iterations where tr X = 1.
TINY_DATA = 10.0
# The smallest size is that of this share of the data, since random data has a few tiny numbers.
SMALL_SHARE = 0.01
# A block of C is searched for small eigenvalues behind large entries up to this order.
HIDING_ORDER = 1500
# Sizes below this share of the largest are rounding.
ROUNDING = 1e-13
# Beside data above 1, rounding is held to its last digit and to this size, lest a cap hide data.
LAST_DIGIT, LARGEST_ROUNDING = 1e-15, 1e-10


def _quantile(sizes: Array, share: float) -> float:
    place = int(share * (len(sizes) - 1))
    return float(np.partition(sizes, place)[place]) if len(sizes) else 1.0


def above_rounding(sizes: Array) -> Array:
    largest = sizes.max(initial=0)
    noise = max(ROUNDING * min(1.0, largest), min(LAST_DIGIT * largest, LARGEST_ROUNDING))
    return np.asarray(sizes[sizes > noise])


def _row_sizes(problem: Problem, norms: Array) -> Array:
    """The sizes that the right-hand sides and the inequalities' bounds give to X."""
    sides = np.abs(np.concatenate([problem.b, problem.lower, problem.upper]))
    norms = np.append(norms, norms[len(problem.b) :])
    telling = np.isfinite(sides) & (sides > 0) & (norms > 0)
    return np.asarray(sides[telling] / norms[telling])


def typical_size(problem: Problem, norms: Array) -> float:
    """The median size that a right-hand side or bound gives to X; `norms` are those of 𝒜 and ℬ."""
    return _quantile(_row_sizes(problem, norms), 0.5)


def index_sizes(point: Point) -> Array:
    """Numbers whose products bound the entries of a point in its cones."""
    return np.sqrt(point.layout.largest_in_cones(np.abs(point.at(point.layout.diagonal))))


class Scales:
    """For X and for Z: a `unit`, which is 1 unless the data is tiny, and the `least` size that the
    data speaks of, which is the unit unless all of the data is large."""

    def __init__(self, problem: Problem) -> None:
        self._quadratic = problem.quadratic
        self._C, self.norms = problem.C, np.append(problem.A.norms(), problem.B.norms())
        sizes = _row_sizes(problem, self.norms)
        bounds = np.abs(np.concatenate(problem.entry_bounds)) if problem.entry_bounds else sizes
        bounds = bounds[np.isfinite(bounds) & (bounds > 0)]
        self.x_longest = float(max(sizes.max(initial=1.0), bounds.max(initial=1.0)))
        sizes = sizes if len(sizes) else bounds
        sizes = above_rounding(sizes)
        self.x_unit = min(1.0, TINY_DATA * _quantile(sizes, 0.5))
        self.x_least = max(self.x_unit, _quantile(sizes, SMALL_SHARE))
        self.z_unit = min(1.0, TINY_DATA * _quantile(self._index_costs, 0.5))

    @cached_property
    def _index_costs(self) -> Array:
        """The largest entry of C in each index that has any, or a bound on it."""
        C, layout = self._C, self._C.layout
        sizes, starts = np.abs(C.values), layout.diagonal
        if C.index is not None:
            starts, sizes = np.searchsorted(C.index, starts), np.append(sizes, 0.0)
        # An index's entries from the diagonal on are enough to show its size.
        costs = np.maximum.reduceat(sizes, starts) * (np.diff(starts, append=len(C.values)) > 0)
        for term in C.terms:
            costs[layout.indices_in(term.block)] += term.factor**2 @ abs(term.weights)
        if self._quadratic:  # its slope at the least X counts as a cost
            slopes = abs(self._quadratic.matrix.diagonal()) * self.x_least / layout.multiplicity()
            costs = np.maximum(costs, np.maximum.reduceat(slopes, layout.diagonal))
        return above_rounding(costs)

    @cached_property
    def z_plain(self) -> float:
        """The least size of Z that the entries of C speak of."""
        return max(self.z_unit, _quantile(self._index_costs, SMALL_SHARE))

    @cached_property
    def z_least(self) -> float:
        """`z_plain`, or less: in a turned basis, one large cost makes every entry of C large."""
        layout, least = self._C.layout, self.z_plain
        blocks = np.flatnonzero(layout.is_psd & (layout.sizes <= HIDING_ORDER) & (layout.sizes > 1))
        for block in blocks[self._C.block_norms()[blocks] > 1e3 * self.z_unit].tolist():
            part = self._C.part(block)
            if part.terms or 8 * np.count_nonzero(part.values) > part.layout.dimension:
                sizes = np.abs(blas.eigenpairs(part.blocks()[0])[0])
                least = min(least, _quantile(sizes[sizes > ROUNDING * sizes.max()], SMALL_SHARE))
        return max(self.z_unit, least)
