"""Following a program's central path, with more digits as needed, until its value is beyond doubt.

The depth of a point is the share of the first residuals that it has left.
"""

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

from .rounding import SHAKE, terms

# Without an enclosure, the value must rest while the residuals fall by the first factor, and down
# to this depth. An optimum that is not attained may be approached like this power of the depth.
WINDOW, DEEP, ORDER = 1e4, 1e-23, 0.4
# It may then be further off than it moves, so it moves by at most this share of the accuracy.
CALM = 0.25
# It must also rest down to this share of the least of the data, unless that is below the second.
BELOW_ALL, LEAST = 1e-20, 1e-4
# Between these depths, float64 runs out and the residuals become the data's last digits.
ROUNDED, LAST_DIGITS = 1e-11, 1e-15
# A plateau has at most this relative doubt, and a value leaves it by this multiple of the doubt.
PLATEAU, LEAP = 1e-3, 5.0
# Over the window, bounded iterates grow by less than this factor, and κ falls by less along a ray.
GROWTH = 1.1
# Iterates that have grown this many times since a plateau are in flight along a ray.
FLIGHT = 1e6
MOST_ITERATIONS = 250
# Except near the end in float64, feasible points are sought once in so many iterations.
SELDOM = 4


class Outcome(Enum):
    ENCLOSED = auto()  # by the values of feasible points
    RESTED = auto()
    RAY = auto()
    LEFT = auto()  # the value had a plateau, and moved on once the residuals were rounding
    OPEN = auto()  # the digits ran out


class Rounding(Enum):
    """What to make of the last digits of the coefficients."""

    NONE = auto()
    PRESENT = auto()
    BLURS_A_FACE = auto()


class Mark(NamedTuple):
    depth: float
    value: float
    doubt: float  # the gap, and the complementarity
    sizes: tuple[float, float]
    tau: float
    kappa: float
    point: Array
    rests: bool = False
    is_bounded: bool = False


class Descent:
    """`low` and `high` leave out the program's offset. `accuracy` is relative to 1 + |value|."""

    def __init__(self, program: ConicProgram, accuracy: float) -> None:
        self.path, self._program, self._accuracy = Path(quickest_plan(program)), program, accuracy
        self._marks: list[Mark] = []
        self._plateau: Mark | None = None  # the least doubt as far as float64 could tell
        self._departure: Mark | None = None  # from that
        self._unit = 1.0  # of the depth, where it is compared with the data's last digits
        self._ray: Mark | None = None
        self._witness: Array | None = None
        # Ever better points whose x is feasible, and under True those whose z is.
        self.feasible: dict[bool, list[Array]] = {False: [], True: []}
        self._has_interior, self.doubt = False, 0.0
        # Where there is no cost, z = 0 is feasible, and so is x = 0 where there is no constant.
        self.low = -math.inf if program.c.any() else 0.0
        self.high = math.inf if program.h.any() else 0.0

    @cached_property
    def _least_share(self) -> float:
        sides = (np.abs(own[own != 0]) for own in (self._program.h, self._program.c) if own.any())
        shares = (max(own.min(), LEAST * min(own.max(), 1)) / own.max() for own in sides)
        return float(min(shares, default=1))

    def _room(self, value: float) -> float:
        return self._accuracy * (1 + min(abs(value), abs(value + self._program.offset)))

    def enclose(self, width: float) -> bool:
        """Whether feasible points near the present one bring the ends within this distance."""
        low, high, point = self.path.restored()
        self._has_interior |= math.isfinite(low) or math.isfinite(high)
        for of_z, is_better in (False, high < self.high), (True, low > self.low):
            self.feasible[of_z] += [point] * is_better
        self.low, self.high = max(self.low, low), min(self.high, high)
        self._witness = point if self.high - self.low <= width else None
        return self._witness is not None

    def run(self, most_limbs: int, rounding: Rounding = Rounding.NONE) -> Outcome:
        """It may be called again with more limbs."""
        deep = min(DEEP, BELOW_ALL * self._least_share)
        while mark := self._advance(most_limbs):
            room = self._room(mark.value)
            if rounding != Rounding.NONE and (outcome := self._at_the_last_digits(mark, rounding)):
                return outcome
            is_due = (mark.doubt <= room and self.path.limbs == 1) or not len(self._marks) % SELDOM
            if is_due and self.enclose(room):
                return Outcome.ENCLOSED
            if mark.rests and mark.depth <= deep:
                return self._settled(mark)
            if mark.kappa > ROUNDED and mark.depth * mark.tau <= ROUNDED * mark.kappa:
                self._ray = mark
            if mark.depth * mark.tau <= deep * mark.kappa and self._is_steady(mark):
                return Outcome.RAY
        is_enclosed = self._marks and self.enclose(self._room(self._marks[-1].value))
        return Outcome.ENCLOSED if is_enclosed else Outcome.OPEN

    def _is_steady(self, now: Mark) -> bool:
        """Whether κ rests while τ falls. It falls too where infeasibility is weak."""
        window = self._since(lambda mark: mark.tau >= WINDOW * now.tau)
        return bool(window) and window[-1].kappa <= GROWTH * now.kappa

    def _at_the_last_digits(self, mark: Mark, rounding: Rounding) -> Outcome | None:
        """What lies beyond them is the rounding's doing, if the plateau was a true solution."""
        plateau, departure = self._plateau, self._departure
        if not plateau:
            return None
        has_landed = departure and LEAP * mark.kappa < departure.kappa
        if departure and SHAKE * (size := self._terms(mark)) < self._room(mark.value):
            if has_landed:  # by itself: in poor units, the depth has overstated the progress
                self._unit = min(1.0, mark.depth * size / max(mark.doubt, 1e-300))
                self._plateau = self._departure = None
            return None
        depth = mark.depth / self._unit
        is_true = rounding == Rounding.BLURS_A_FACE or (plateau.rests and plateau.is_bounded)
        if is_true and depth <= LAST_DIGITS:
            is_below_all = depth <= ROUNDED * self._least_share
            if is_below_all or departure or FLIGHT * mark.tau < plateau.tau:
                return self._settled(plateau)
        return Outcome.LEFT if has_landed and not is_true else None

    def _terms(self, mark: Mark) -> float:
        x, _, z = self.path.plain(mark.point)
        return terms(self._program, x[0], z[0])

    def settles_at_its_plateau(self, *, may_contradict: bool) -> bool:
        """When it can go no further. Data that contradicts itself by rounding ends in flight."""
        plateau, last = self._plateau, self._marks[-1] if self._marks else None
        if not (plateau and plateau.rests and last):
            return False
        is_in_flight = (
            FLIGHT * last.tau < plateau.tau and FLIGHT * last.depth * last.tau < last.kappa
        )
        stays = last.rests and not self._departure
        return bool((may_contradict if is_in_flight else stays) and self._settled(plateau))

    @property
    def is_telling(self) -> bool:
        """Whether it has gone far enough for an open end to speak against a solution."""
        return any(mark.depth * mark.tau <= ROUNDED for mark in self._marks)

    @property
    def rough_ray(self) -> PrimalDual | None:
        """A point of the path that is a ray as far as float64 can tell."""
        return self._ray and self.path.plain(self._ray.point)

    @property
    def witness(self) -> PrimalDual | None:
        """The feasible points of the enclosure."""
        return None if self._witness is None else self.path.plain(self._witness)

    def _settled(self, mark: Mark) -> Outcome:
        self.low = self.high = mark.value
        self.doubt = mark.doubt
        return Outcome.RESTED

    def _advance(self, most_limbs: int) -> Mark | None:
        check_time()
        path = self.path
        if len(self._marks) >= MOST_ITERATIONS or not path.advance_soundly(most_limbs):
            return None
        found, place = path.measures, (path.tau, path.kappa, path.point.copy())
        doubt, sizes = max(found.gap, found.complementarity), (found.s_norm, found.z_norm)
        self._marks.append(
            mark := self._judged(Mark(path.depth, found.objective, doubt, sizes, *place))
        )
        plateau = self._plateau
        if plateau and abs(mark.value - plateau.value) > LEAP * plateau.doubt + self._room(
            mark.value
        ):
            self._departure = self._departure or mark
        least = plateau.doubt if plateau else PLATEAU * (1 + abs(mark.value))
        is_in_reach = (
            LAST_DIGITS / 100 <= mark.depth / self._unit <= ROUNDED and not self._departure
        )
        is_as_good = not plateau or (
            mark.rests >= plateau.rests and mark.is_bounded >= plateau.is_bounded
        )
        if is_in_reach and is_as_good and mark.doubt < least:
            self._plateau = mark
        return mark

    def _judged(self, now: Mark) -> Mark:
        """If neither side has an interior, iterates that grow may be straddling a duality gap."""
        window = self._since(lambda mark: mark.depth >= WINDOW * now.depth)
        room = CALM * self._room(now.value)
        if not window or now.doubt > room:
            return now
        if math.isinf(self.high) and self._leaves_a_cone(window[-1], now):
            return now
        sizes = zip(now.sizes, window[-1].sizes, strict=True)
        is_bounded = all(size <= GROWTH * before for size, before in sizes)

        def is_calm(mark: Mark) -> bool:
            move = abs(mark.value - now.value)
            is_slow = move + mark.doubt <= room * max(mark.depth / now.depth, 1) ** ORDER
            return is_slow or (is_bounded and move <= 2 * mark.doubt)

        rests = (self._has_interior or is_bounded) and all(map(is_calm, window))
        return now._replace(rests=rests, is_bounded=is_bounded)

    def _leaves_a_cone(self, *marks: Mark) -> bool:
        """As exp x ≤ t → 0 does, while x grows so slowly that it seems to rest."""
        layout, zero = self._program.frame.layout, self._program.zero
        rows = zero + layout.entries_of(layout.blocks_of(Exponential)).reshape(-1, 3).T
        if not rows.size:
            return False
        before, after = (self.path.plain(mark.point).s[0][rows] for mark in marks)
        return bool(((after[2] * WINDOW**0.5 < before[2]) & (after[1] * GROWTH > before[1])).any())

    def _since(self, is_early: Callable[[Mark], bool]) -> list[Mark]:
        """The marks back to the last that is early; none if there is no such."""
        backwards = self._marks[::-1]
        return backwards[: next((k + 1 for k, mark in enumerate(backwards) if is_early(mark)), 0)]

    def points(self, tol: float, most_limbs: int) -> Iterator[PrimalDual]:
        """Ever better points at the value that was found, from the first that may meet `tol`."""
        path, value = self.path, (self.low + self.high) / 2
        room = self._room(value)

        def may_serve(mark: Mark) -> bool:
            is_near = abs(mark.value - value) <= 2 * room + LEAP * self.doubt and mark.depth <= tol
            return is_near and mark.doubt <= 2 * room * tol / self._accuracy

        if self.witness:
            yield self.witness
        yield from (path.plain(mark.point) for mark in [*filter(may_serve, self._marks)][::2])
        while mark := self._advance(most_limbs):
            if may_serve(mark):
                yield path.plain(path.restored()[2])

    def finest(self) -> Iterator[PrimalDual]:
        """The enclosure's points again, with no residual that a huge partner could price."""
        if self._witness is not None and wide.is_available():
            self.path.widen(4)
            yield self.path.plain(self.path.restored()[2])
