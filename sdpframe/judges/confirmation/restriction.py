"""A program on the least faces that hold its feasible s, and then its feasible z, in exact numbers.

Each matrix is turned so that a face is a set of its indices. An index that no feasible s uses makes
its rows equations. One that no feasible z uses makes its rows say nothing, and they are dropped.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Cone, Nonnegative
from sdpframe.data import Array, ConicProgram, PrimalDual, digits
from sdpframe.linalg import rational, unpack

from .exposing import Exposing

# The level of an index or a row. A dropped one has the number of the step that dropped it.
ZERO, LIVE = -1, 0
# A contradiction below this share of its terms, or the second share of the largest constant, is put
# down to the rounding of the data.
ROUNDING, LAST_DIGIT = 1e-9, 1e-15
# A direction's multiple grows by these factors, the first until it is large enough.
LEAPS = 2**32, 2**8, 2**2


@dataclass(eq=False)
class Block:
    """A matrix, or a number. Its rows hold TᵀST for the given S and the `basis` T."""

    rows: Array  # of each entry
    basis: Array
    levels: Array

    @property
    def live(self) -> Array:
        return np.asarray(self.levels == LIVE).nonzero()[0]

    @property
    def live_rows(self) -> Array:
        live = self.live
        return self.rows if len(live) == len(self.rows) else self.rows[live][:, live]


class Restriction:
    def __init__(self, program: ConicProgram, most_limbs: int) -> None:
        self._program, self._most_limbs = program, most_limbs
        given = np.column_stack([program.G.toarray(), program.h])
        values, which = np.unique(given[given != 0], return_inverse=True)
        exact, self._rows = rational.fractions(values), np.zeros(given.shape, object)
        self._scale = math.lcm(*(number.denominator for number in exact))
        self._rows[given != 0] = np.frompyfunc(int, 1, 1)(exact * self._scale)[which]  # G and h
        self._times = program.multiplicity.astype(int).astype(object)
        self._blocks, self._others, start = list[Block](), list[tuple[Cone, Array]](), program.zero
        for cone in program.cones:
            rows, start = np.arange(start, start + cone.width), start + cone.width
            if cone.is_matrix:
                self._blocks.append(_block(unpack(rows.astype(float), cone.order).astype(int)))
            elif cone.interval:
                self._blocks += [_block(own) for own in rows[:, None, None]]
            else:
                self._others.append((cone, rows))
        self.chain: list[Array] = []  # the multipliers that confine s, for the given rows
        self.directions: list[Array] = []  # of x, which confine z
        self.is_infeasible = False  # if so, the last of the chain proves it

    def _zeros(self) -> Array:
        own = (b.rows[b.levels == ZERO].ravel() for b in self._blocks)
        return np.unique(np.concatenate([np.arange(self._program.zero), *own]))

    def _live(self) -> tuple[Array, list[Block]]:
        """The packed rows of the blocks that are left, and those blocks, the numbers first."""
        blocks = sorted((b for b in self._blocks if len(b.live)), key=lambda b: len(b.live) > 1)
        rows = (b.live_rows[np.triu_indices(len(b.live))] for b in blocks)
        return np.concatenate([np.zeros(0, int), *rows]), blocks

    def confine_slack(self) -> bool:
        """One step, if there is any."""
        zeros, (live, blocks) = self._zeros(), self._live()
        used = np.append(zeros, live)
        columns = (self._rows[used] * self._times[used, None]).T
        M = np.vstack([-columns[-1:], np.eye(len(used), dtype=int)[len(zeros) :]])
        orders = [1, *(len(block.live) for block in blocks)]
        if (u := Exposing(columns[:-1], M, orders).find(self._most_limbs)) is None:
            return False
        z, value = np.zeros(len(self._rows), object), -columns[-1] @ u
        z[used] = u
        sizes = np.abs(columns[-1]) + Fraction(LAST_DIGIT / ROUNDING) * np.abs(columns[-1]).max()
        if value and value <= Fraction(ROUNDING) * (sizes @ np.abs(u)):
            return False
        self.chain.append(self._given_multipliers(z))
        self.is_infeasible = value > 0
        for block in blocks:
            if (W := z[block.live_rows]).any():
                used_by_W = self._turn(block, *rational.null_space(rational.null_space(W)[0].T))
                block.levels[used_by_W] = ZERO
        return not self.is_infeasible

    def confine_multipliers(self) -> bool:
        """One step, if there is any. A direction that gains is none: there is no optimum then."""
        (live, blocks), program = self._live(), self._program
        fixed = np.concatenate([self._zeros(), *(rows for _, rows in self._others)])
        flat = [program.c[None], *([] if program.P is None else [program.P.toarray()])]
        N = np.vstack(
            [self._rows[fixed, :-1], *(rational.whole(rational.fractions(M)) for M in flat)]
        )
        M = np.vstack([0 * N[:1], self._rows[live, :-1]])
        orders = [1, *(len(block.live) for block in blocks)]
        if (x := Exposing(N, M, orders).find(self._most_limbs)) is None:
            return False
        self._drop_along(x)
        return True

    def confine_plainly(self, variables: Array) -> bool:
        """The step along those of the `plain_variables` that only add to the cones."""
        blocks, x = self._live()[1], np.zeros(len(self._program.c), object)
        places, owners = [block.live_rows for block in blocks], np.full(len(self._rows), -1)
        for number, place in enumerate(places):
            owners[place] = number
        for k in variables:
            met = np.unique(owners[np.flatnonzero(self._rows[:, k])])
            parts = [self._rows[places[number], k] for number in met] if -1 not in met else []
            sign = int(np.sign(parts[0].trace())) if parts else 0
            x[k] = sign * all(rational.definite_rank(sign * own) is not None for own in parts)
        if x.any():
            self._drop_along(x)
        return bool(x.any())

    def _drop_along(self, x: Array) -> None:
        self.directions.append(x)
        image = self._rows[:, np.flatnonzero(x)] @ x[x != 0]
        for block in self._live()[1]:
            if (D := image[block.live_rows]).any():
                live, kept = block.live, self._turn(block, *rational.null_space(D))
                block.levels[np.setdiff1d(live, kept)] = len(self.directions)

    def _turn(self, block: Block, columns: Array, places: list[int]) -> Array:
        """Put vectors of the live indices in these places of the basis, and return the indices."""
        live, B = block.live, np.eye(len(block.rows), dtype=int).astype(object)
        B[np.ix_(live, live[places])] = columns
        half = rational.combinations(B, self._rows[block.rows]).swapaxes(0, 1)
        self._rows[block.rows], block.basis = rational.combinations(B, half), block.basis @ B
        return np.asarray(live[places])

    def _kept(self) -> tuple[Array, Array, list[Block]]:
        (live, blocks), others = self._live(), (rows for _, rows in self._others)
        return self._zeros(), np.concatenate([live, *others]), blocks

    def reduced(self) -> ConicProgram:
        """Rounded to float64, and with a row 1 ≥ 0 so that it never lacks a cone."""
        zeros, rest, blocks = self._kept()
        rows = np.asarray(self._rows[np.append(zeros, rest)] / self._scale, float)
        rows = np.insert(rows, len(zeros), np.eye(1, rows.shape[1], rows.shape[1] - 1), axis=0)
        matrices = [PSD(len(block.live)) for block in blocks if len(block.live) > 1]
        cones = (
            Nonnegative(1 + len(blocks) - len(matrices)),
            *matrices,
            *(c for c, _ in self._others),
        )
        G, h = sp.csc_array(rows[:, :-1]), rows[:, -1].copy()
        return replace(self._program, G=G, h=h, zero=len(zeros), cones=cones)

    def given_point(self, point: PrimalDual) -> PrimalDual:
        """That of the given program. Its z is in the cones only on the faces of the chain."""
        (zeros, rest, _), count = self._kept(), max(len(point.x), 2)
        x, own_s, own_z = (rational.fractions(*limbs) for limbs in point)
        s, z = (
            self._rows @ np.append(x, 1) * Fraction(1, self._scale),
            np.zeros(len(self._rows), object),
        )
        s[zeros], s[rest] = 0, own_s[len(zeros) + 1 :]
        z[zeros], z[rest] = (
            own_z[: len(zeros)] * Fraction(1) / self._times[zeros],
            own_z[len(zeros) + 1 :],
        )
        for level in range(len(self.directions), 0, -1):
            image = self._rows[:, :-1] @ self.directions[level - 1] * Fraction(1, self._scale)
            t = self._least_multiple(s, image, level)
            x, s, count = x + t * self.directions[level - 1], s + t * image, 4
        for block in self._blocks:
            back = rational.inverse(block.basis)
            s[block.rows] = back.T @ s[block.rows] @ back
        parts = x, s, self._given_multipliers(z)
        return PrimalDual(*(digits.limbs_of(part * Fraction(1), count) for part in parts))

    def _least_multiple(self, s: Array, image: Array, level: int) -> Fraction:
        """About the least t that makes s + t·image definite on the indices of this level too."""
        places = []
        for block in self._blocks:
            own = np.flatnonzero((block.levels == LIVE) | (block.levels >= level))
            places += [block.rows[np.ix_(own, own)]] * (level in block.levels)

        def serves(t: Fraction) -> bool:
            return all(rational.definite_rank(s[p] + t * image[p]) == len(p) for p in places)

        t = 1 / Fraction(2**64 * np.abs(image).max())
        for leap in LEAPS:
            while not serves(t * leap):
                if (t := t * leap) * np.abs(image).max() > 1e150:
                    raise rational.TooLong
        return 2 * t * LEAPS[-1]

    def _given_multipliers(self, z: Array) -> Array:
        """Turned back, and with so much of the chain that no single number is negative."""
        z = z.copy()
        for block in self._blocks:
            z[block.rows] = block.basis @ z[block.rows] @ block.basis.T
        numbers = [block.rows[0, 0] for block in self._blocks if len(block.rows) == 1]
        for link in self.chain:
            needs = (-z[k] / Fraction(link[k]) for k in numbers if link[k] > 0 > z[k])
            z += math.ceil(2 * max(needs, default=0)) * link
        return z


def plain_variables(program: ConicProgram) -> Array:
    """Those that cost nothing, and whose matrices have traces large enough to be semidefinite."""
    G, times = program.G, program.multiplicity
    is_heavy = ((times == 1) @ G) ** 2 > (1 - ROUNDING) * (times @ G**2)
    return np.flatnonzero(is_heavy & (program.c == 0) & (program.P is None))


def _block(rows: Array) -> Block:
    return Block(rows, np.eye(len(rows), dtype=int).astype(object), np.full(len(rows), LIVE))
