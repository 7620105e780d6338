"""Following a program's central path, with more digits as needed, until its value is beyond doubt."""

import math
from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sdpframe.cones import Exponential
from sdpframe.data import Array, ConicProgram, PrimalDual
from sdpframe.interior import Path, quickest_plan
from sdpframe.linalg import wide
from sdpframe.support import check_time

# Without an enclosure, the value must rest while the residuals fall by the first factor, and down
# to this share of the data. Rounded data hides its true optimum down to about 1e-19.
WINDOW, DEEP = 1e4, 1e-23
# It must also rest down to this share of the least of the data, unless that is below the second.
BELOW_ALL, LEAST = 1e-20, 1e-4
# Data that contradicts itself only by rounding has a value, if that rests down to this share.
ROUNDED = 1e-12
# Over the window, bounded iterates grow by less than this factor, and κ falls by less along a ray.
GROWTH = 1.1
# A ray this much larger than the feasible point that it started from shows that data is at odds.
FLIGHT = 1e6
# A ray whose κ is below this share of the first is owed to the last digits of the data.
LEAST_KAPPA = 1e-11
MOST_ITERATIONS = 250
# Except near the end in float64, feasible points are sought once in so many iterations.
SELDOM = 4


class Outcome(Enum):
    ENCLOSED = auto()  # by the values of feasible points
    RESTED = auto()
    RAY = auto()
    OPEN = auto()


class Mark(NamedTuple):
    depth: float
    value: float
    doubt: float  # the gap, and the complementarity
    sizes: tuple[float, float]
    tau: float
    kappa: float
    point: Array


class Descent:
    """`low` and `high` leave out the program's offset. `accuracy` is relative to 1 + |value|."""

    def __init__(self, program: ConicProgram, accuracy: float) -> None:
        self.path, self._program, self._accuracy = Path(quickest_plan(program)), program, accuracy
        self._marks: list[Mark] = []
        self._rest: Mark | None = None  # the deepest point at which the value has rested
        self._ray: Mark | None = None
        self._witness: Array | None = None
        # Where there is no cost, z = 0 is feasible, and so is x = 0 where there is no constant.
        self.low = -math.inf if program.c.any() else 0.0
        self.high = math.inf if program.h.any() else 0.0
        self._has_interior = self.is_bounded = False

    @cached_property
    def _deep(self) -> float:
        sides = (np.abs(own[own != 0]) for own in (self._program.h, self._program.c) if own.any())
        shares = (max(own.min(), LEAST * min(own.max(), 1)) / own.max() for own in sides)
        return float(min(DEEP, BELOW_ALL * min(shares, default=1)))

    def room(self, value: float) -> float:
        return self._accuracy * (1 + min(abs(value), abs(value + self._program.offset)))

    def enclose(self, width: float) -> bool:
        """Whether feasible points near the present one bring the ends within this distance."""
        low, high, point = self.path.restored()
        self._has_interior |= math.isfinite(low) or math.isfinite(high)
        self.low, self.high = max(self.low, low), min(self.high, high)
        self._witness = point if self.high - self.low <= width else None
        return self._witness is not None

    def run(self, most_limbs: int) -> Outcome:
        """It may be called again with more limbs."""
        while mark := self._advance(most_limbs):
            room = self.room(mark.value)
            is_due = (mark.doubt <= room and self.path.limbs == 1) or not len(self._marks) % SELDOM
            if is_due and self.enclose(room):
                return Outcome.ENCLOSED
            if self._rests(mark, room):
                self._rest = mark
                if mark.depth <= self._deep:
                    return self._settled(mark)
            if self._is_ray(mark, ROUNDED):
                self._ray = mark if mark.kappa > LEAST_KAPPA else self._ray
                if self._is_ray(mark, self._deep):
                    return Outcome.RAY
        return Outcome.OPEN

    @property
    def rough_ray(self) -> PrimalDual | None:
        """A point of the path that is a ray as far as float64 can tell."""
        return self._ray and self.path.plain(self._ray.point)

    @property
    def witness(self) -> PrimalDual | None:
        """The feasible points of the enclosure."""
        return None if self._witness is None else self.path.plain(self._witness)

    def rests_roughly(self) -> bool:
        """Whether the value rests at the last point, which is as deep as float64 could tell."""
        rest = self._rest
        return bool(rest and rest is self._marks[-1] and rest.depth <= ROUNDED and self._settled(rest))

    def rests_by_rounding(self) -> bool:
        """Whether the path left for a ray only where the residuals were the data's last digits."""
        rest, path = self._rest, self.path
        if rest and rest.depth <= ROUNDED and path.kappa / path.tau > FLIGHT * rest.kappa / rest.tau:
            return rest.tau > FLIGHT * path.tau and bool(self._settled(rest))
        return False

    def _settled(self, mark: Mark) -> Outcome:
        self.low = self.high = mark.value
        return Outcome.RESTED

    def _advance(self, most_limbs: int) -> Mark | None:
        check_time()
        path = self.path
        if len(self._marks) >= MOST_ITERATIONS or not path.advance_soundly(most_limbs):
            return None
        found = path.measures
        doubt, sizes = max(found.gap, found.complementarity), (found.s_norm, found.z_norm)
        place = path.tau, path.kappa, path.point.copy()
        self._marks.append(Mark(path.depth, found.objective, doubt, sizes, *place))
        return self._marks[-1]

    def _rests(self, now: Mark, room: float) -> bool:
        """If neither side has an interior, iterates that grow may be straddling a duality gap."""
        window = self._since(lambda mark: mark.depth >= WINDOW * now.depth)
        if not window or any(abs(m.value - now.value) + m.doubt > room for m in window):
            return False
        if math.isinf(self.high) and self._leaves_a_cone(window[-1], now):
            return False
        sizes = zip(now.sizes, window[-1].sizes, strict=True)
        self.is_bounded = all(size <= GROWTH * before for size, before in sizes)
        return self._has_interior or self.is_bounded

    def _leaves_a_cone(self, *marks: Mark) -> bool:
        """As exp x ≤ t → 0 does, while x grows so slowly that it seems to rest."""
        layout, zero = self._program.frame.layout, self._program.zero
        rows = zero + layout.entries_of(layout.blocks_of(Exponential)).reshape(-1, 3).T
        before, after = (self.path.plain(mark.point).s[0][rows] for mark in marks)
        return bool(((after[2] * WINDOW**0.5 < before[2]) & (after[1] * GROWTH > before[1])).any())

    def _is_ray(self, now: Mark, share: float) -> bool:
        window = self._since(lambda mark: mark.tau >= WINDOW * now.tau)
        is_steady = bool(window) and window[-1].kappa <= GROWTH * now.kappa
        return is_steady and now.depth * now.tau <= share * now.kappa

    def _since(self, is_early: Callable[[Mark], bool]) -> list[Mark]:
        """The marks back to the last that is early; none if there is no such."""
        backwards = self._marks[::-1]
        return backwards[: next((k + 1 for k, mark in enumerate(backwards) if is_early(mark)), 0)]

    def points(self, tol: float, most_limbs: int) -> Iterator[PrimalDual]:
        """Ever better points at the value that was found, from the first that may meet `tol`."""
        path, value = self.path, (self.low + self.high) / 2
        room = self.room(value)

        def may_serve(mark: Mark) -> bool:
            is_near = abs(mark.value - value) <= room and mark.depth <= tol
            return is_near and mark.doubt <= room * min(tol / self._accuracy, 1)

        if self.witness:
            yield self.witness
        yield from (path.plain(mark.point) for mark in [*filter(may_serve, self._marks)][::2])
        while mark := self._advance(most_limbs):
            if may_serve(mark):
                yield path.plain(path.restored()[2])

    def finest(self) -> Iterator[PrimalDual]:
        """The enclosure's points once more, with no residual that even a huge partner could price."""
        if self._witness is not None and wide.is_available():
            self.path.widen(4)
            yield self.path.plain(self.path.restored()[2])
