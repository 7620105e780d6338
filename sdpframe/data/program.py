"""A conic program in free variables, as modelling languages state it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from sdpframe.cones import Cone, Free, Layout, Nonnegative
from sdpframe.data.point import Point
from sdpframe.data.rows import Rows
from sdpframe.data.solution import Solution
from sdpframe.support import Array, Sparse

Columns = tuple[Array, Array, Array]  # where each starts, and the sorted rows and the values


class PrimalDual(NamedTuple):
    """The variables x, the slack s = Gx + h, and its multipliers z, with Px + c = Gᵀz."""

    x: Array
    s: Array
    z: Array


class Frame(NamedTuple):
    """What a program's `SlackForm` has that depends only on its shape."""

    layout: Layout
    root: Array  # for each row: √2 off the diagonal of a matrix, or else 1
    no_rows: Rows


@lru_cache(8)
def _frame(zero: int, cones: tuple[Cone, ...], count: int) -> Frame:
    layout = Layout([*cones, Free(count)])
    root = np.sqrt(layout.multiplicity()[:-count], dtype=float)
    return Frame(layout, np.append(np.ones(zero), root), Rows.empty(layout))


@dataclass(frozen=True, eq=False)
class ConicProgram:
    """min ½xᵀPx + cᵀx + offset, where Gx + h has `zero` zeros and then lies in `cones`.

    G is in CSC form, and P in CSR form. A matrix is packed as in `Layout`, with √2 on its
    off-diagonal entries. P is symmetric, or None. If it `is_negated`, its author maximises the
    opposite of this objective, and expects to see that.
    """

    G: Sparse
    h: Array
    c: Array
    zero: int
    cones: tuple[Cone, ...]
    P: Sparse | None = None
    offset: float = 0.0
    is_negated: bool = False
    log_det: tuple[float, ...] = ()  # for each matrix, w ≥ 0 for a term −w·log det in the objective

    @property
    def sign(self) -> float:
        return -1.0 if self.is_negated else 1.0

    @property
    def signed(self) -> int:
        """The number of inequalities, which are the first of the cones."""
        return self.cones[0].size if self.cones and isinstance(self.cones[0], Nonnegative) else 0

    def gradient(self, x: Array) -> Array:
        """Px + c."""
        return self.c if self.P is None else np.asarray(self.c + self.P @ x)

    @cached_property
    def arrays(self) -> tuple[Columns, Columns, Array, Array]:
        """G, P, h and c, for kernels."""
        n, none = len(self.c), np.zeros(0, np.int64)
        empty = np.zeros(n + 1, np.int64), none, np.zeros(0)
        P = empty if self.P is None else _columns(self.P)
        return _columns(self.G), P, _plain(self.h), _plain(self.c)

    @cached_property
    def frame(self) -> Frame:
        return _frame(self.zero, self.cones, len(self.c))

    @cached_property
    def multiplicity(self) -> Array:
        """How often each row stands in its block."""
        return 1.0 + (self.frame.root > 1)

    def slacks(self, x: Array, cones: Array, is_ray: bool) -> Array:
        """s, with the given entries in the cones that follow the inequalities."""
        linear = (self.G @ x + self.h * (not is_ray))[self.zero : self.zero + self.signed]
        return np.concatenate([np.zeros(self.zero), np.maximum(linear, 0), cones])

    def solution(self, point: PrimalDual, sign: float | None = None) -> Solution:
        """That of its `SlackForm`, whose `sign` is the program's unless another is given."""
        (layout, root, _), (x, s, z), zero = self.frame, point, self.zero
        X, Z = (np.concatenate([(w / root)[zero:], free]) for w, free in ((s, x), (z, 0 * x)))
        return Solution(Point(layout, X), -(sign or self.sign) * root * z, Point(layout, Z))

    def point(self, solution: Solution, sign: float | None = None) -> PrimalDual:
        """The inverse of `solution`."""
        root, X, n = self.frame.root, solution.X.packed(), len(self.c)
        s = np.concatenate([np.zeros(self.zero), X[:-n]]) * root
        return PrimalDual(X[-n:], s, -(sign or self.sign) * solution.y / root)


def _plain(numbers: Array) -> Array:
    return np.require(numbers, float, ["C", "W"])


def _columns(matrix: Sparse) -> Columns:
    matrix.sum_duplicates()
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), _plain(matrix.data)
