"""The central path of a plain program's homogeneous embedding, in any precision."""

import math
from typing import Any

import numpy as np

from sdpframe.data import PrimalDual
from sdpframe.linalg import wide
from sdpframe.support import Array, kernel

from .iteration import advance, begin
from .loops import fill
from .measures import Measures, measure
from .plan import LONG, Plan
from .restoration import restore

# The residuals fall in step with μ. Once they lag by this factor, rounding has had its way.
MOST_LAG = 30.0
# So it has once μ is down to this many roundings of its first value. The widest numbers go on
# further where the solution is huge, since none are left to turn to.
LEAST_MU, WIDEST = 1e3, 4


class Path:
    """It begins in float64 at the central point, whose size is that of the data."""

    def __init__(self, plan: Plan) -> None:
        self.plan, program, count = plan, plan.program, len(plan.signs)
        (self._m, self._n), zero, n = program.G.shape, program.zero, len(program.c)
        self._is_off, self._scales = program.frame.root > 1, np.empty(self._m + n)
        weights, added = np.ones(n + count), -np.ones(n + count)
        of_zeros, self._data = weights[n + count - zero :], self._stretched(1)
        self._centre = begin(self._data, plan.cones, weights[:n], of_zeros, self._scales)
        is_short = plan.order is None or np.diff(plan.firsts[: zero + 1]) <= LONG
        added[n + count - zero :] = of_zeros * is_short
        self._pivots = np.append(np.ones(n), plan.signs), weights, added
        self._place = slice(n) if plan.order is None else np.argsort(plan.order)
        self.point = self._centre.copy()
        self.widen(1)

    def _stretched(self, limbs: int) -> tuple[Any, ...]:
        """The data, with √2 off the diagonals of the matrices."""
        (starts, rows, values), P, h, c = self.plan.program.arrays
        values, P_values, h, c = (wide.of_limbs(own, limbs) for own in (values, P[2], h, c))
        _stretch(values, self._is_off[rows], 2.0)
        _stretch(h, self._is_off, 2.0)
        return (starts, rows, values), (*P[:2], P_values), h, c

    def widen(self, limbs: int) -> None:
        """Go on from the present point, with so many floats to a number."""
        (table, exponents, _, memory, degree), plan = self.plan.cones, self.plan
        self.limbs, n, count = limbs, self._n, len(plan.signs)
        if limbs > 1:
            self._data, exponents = self._stretched(limbs), wide.of_limbs(exponents, limbs)
            self.point = wide.of_limbs(wide.limbs_of(self.point), limbs)
        matrix = wide.zeros((n, plan.width), limbs), wide.zeros((n + count, count), limbs)
        blocks = table, exponents, wide.zeros(memory, limbs), degree
        pieces, system = (plan.pieces, plan.firsts, plan.runs), (*matrix, *self._pivots)
        self._work = self._data, blocks, pieces, system, plan.program.zero
        self._measures: Measures | None = None
        self._lag = 0.0

    def start_near(self, start: PrimalDual, share: float) -> None:
        """Move to a mix of a point in float64 with this share of the central one."""
        (m, n), order, root = (self._m, self._n), self.plan.order, self.plan.program.frame.root
        known = start.x if order is None else start.x[order], start.s * root, start.z * root
        point = self._centre.copy()
        point[:-2] += (1 - share) * (np.concatenate(known) - point[:-2])
        products = point[n : n + m] @ point[n + m : -2]
        point[-1] = products / max(self.plan.cones.degree, 1) or point[-1]
        self.point, self._measures, self._lag = wide.of_limbs(point, self.limbs), None, 0.0

    def advance(self) -> bool:
        """One iteration. It does not move if that fails."""
        self._measures = None
        return bool(advance(*self._work, self.point))

    def advance_soundly(self, most_limbs: int) -> bool:
        """`advance`, with wider numbers from the moment that rounding spoils a step."""
        self._lag = self._lag or max(self.measures.miss / self.depth, 1.0)
        before = self.point.copy()
        mu = self.depth * (self.tau if self.limbs < WIDEST else self.tau**0.25)
        has_digits = mu > LEAST_MU * 2.0 ** (-53 * self.limbs)
        if (
            has_digits
            and self.advance()
            and self.measures.miss <= MOST_LAG * self._lag * self.depth
        ):
            return True
        self.point, self._measures = before, None
        if self.limbs >= most_limbs or not wide.is_available():
            return False
        self.widen(2 * self.limbs)
        return self.advance_soundly(most_limbs)

    @property
    def measures(self) -> Measures:
        if not self._measures:
            self._misses = np.empty(self._m + self._n)
            self._measures = Measures(*measure(self._data, self.point, self._scales, self._misses))
        return self._measures

    def residuals(self) -> tuple[Array, Array]:
        """s − Gx − h in plain entries, and Px + c − Gᵀz, once the point has been measured."""
        rows, columns = self._misses[: self._m], self._misses[self._m :]
        return rows / self.plan.program.frame.root, columns[self._place]

    @property
    def tau(self) -> float:
        return float(wide.limbs_of(self.point[-2:])[0, 0])

    @property
    def kappa(self) -> float:
        """Against its value at the centre. It rests along a ray, and else falls to 0."""
        return float(wide.limbs_of(self.point[-1:])[0, 0] / self._centre[-1])

    @property
    def depth(self) -> float:
        """μ/τ against its value at the centre: the share of the first residuals that is left."""
        products = self.tau * self.measures.complementarity / self._centre[-1]
        return float(products + self.kappa) / (self.plan.cones.degree + 1)

    def restored(self) -> tuple[float, float, Array]:
        """A lower and an upper bound from feasible points nearby, or ∓∞, and those points."""
        out = self.point.copy()
        return *restore(*self._work, self.point, out), out

    def plain(self, point: Array) -> PrimalDual:
        """A point of this path over its τ, with a row for each limb."""
        m, n, out = self._m, self._n, wide.zeros(len(point) - 2, point.itemsize // 8)
        _divide(point, self._is_off, out)
        limbs = wide.limbs_of(out)
        return PrimalDual(limbs[:, self._place], limbs[:, n : n + m], limbs[:, n + m :])


@kernel
def _stretch(values: Array, is_off: Array, square: float) -> None:
    root = math.sqrt(values.dtype.type(square))
    for i in range(len(values)):
        if is_off[i]:
            values[i] *= root


@kernel
def _divide(point: Array, is_off: Array, out: Array) -> None:
    fill(out, 1 / point[-2], point)
    for side in range(1, 3):
        first = len(out) - side * len(is_off)
        _stretch(out[first : first + len(is_off)], is_off, 0.5)
