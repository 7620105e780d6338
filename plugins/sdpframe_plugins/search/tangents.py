"""Linear inequalities that hold on second-order, exponential and power cones.

The variables are x, then the cones' entries s, and then one share π for each entry v of a wide
second-order cone (t, v): it holds if 2Σπ ≤ t and v² ≤ 2πt for each, which takes far fewer cuts.
"""

import math

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array
from sdpframe.cones import Exponential, Nonnegative, Power, SecondOrder
from sdpframe.data import ConicProgram

# A matrix would need so many cuts that the tree is quicker.
CONES = Nonnegative, SecondOrder, Exponential, Power
# A point is cut off if it misses by this share of its terms.
VIOLATION = 1e-7
# Steeper cuts than this would do HiGHS more harm than good.
STEEPEST = 1e5
# The first cuts of a narrow second-order cone come at so many angles.
ANGLES = 16


class Tangents:
    def __init__(self, program: ConicProgram) -> None:
        self._program, self._top, n = program, program.zero + program.signed, len(program.c)
        cones = program.cones[1:]
        starts = n + np.cumsum([0, *(cone.width for cone in cones)])
        listed = list(zip(cones, starts.tolist(), strict=False))

        def triples(kind: type, width: int | None = 3) -> Array:
            own = [top for cone, top in listed if type(cone) is kind and cone.width == width]
            return np.asarray(np.array(own, int)[:, None] + np.arange(3))

        self._n, self._exponential, self._power = n, triples(Exponential), triples(Power)
        self._exponents = np.array([c.exponents[0] for c in cones if isinstance(c, Power)])
        self._narrow = triples(SecondOrder)
        self._wide = [(k, c.width) for c, k in listed if type(c) is SecondOrder and c.width != 3]
        pairs = [(top, top + i) for top, width in self._wide for i in range(1, width)]
        self._count = int(starts[-1]) + len(pairs)
        self._shares = np.column_stack([np.reshape(pairs, (-1, 2)), range(starts[-1], self._count)])
        self._shares = self._shares.astype(int)

    def ranges(self) -> tuple[Array, Array]:
        lower = np.full(self._count, -math.inf)
        tips = [top for top, _ in self._wide]
        signed = (
            self._narrow[:, 0],
            self._exponential[:, 1:],
            self._power[:, :2],
            self._shares[:, 2],
        )
        for columns in (*signed, tips):
            lower[columns] = 0
        return lower, np.full(self._count, math.inf)

    def first_rows(self, integers: int) -> tuple[sp.csr_array, Array, Array]:
        """Rows with their two sides: the program's linear ones, the definitions, and first cuts."""
        program, count, entries = self._program, self._count, len(self._program.h) - self._top
        G = sp.hstack([program.G, sp.csr_array((len(program.h), count - self._n))], "csr")
        # The integers' ends are the variables' own bounds.
        first = program.zero + 1 + 2 * integers
        linear = np.append(np.arange(program.zero), np.arange(first, self._top))
        defining = G[self._top :] - sp.eye_array(entries, count, k=self._n)
        tips, (tip, _, share) = np.unique(self._shares[:, 0], return_inverse=True), self._shares.T
        sums = sp.csr_array((np.full(len(tip), -2.0), (tips[1], share)), (len(tips[0]), count))
        sums += sp.eye_array(count, format="csr")[tips[0]]
        cuts = [sums]
        for k in range(ANGLES):
            angle = np.full(len(self._narrow), 2 * math.pi * k / ANGLES)
            cuts.append(self._of_narrow(np.cos(angle), np.sin(angle)))
        for ratio in -3, -1, 0, 1, 3:
            cuts.append(self._of_exponential(np.full(len(self._exponential), ratio)))
        for side in 1, -1:
            cuts += [self._of_power(np.full(len(self._power), r), side) for r in (0.1, 1, 10)]
            cuts += [self._of_shares(np.full(len(tip), side * w)) for w in (1, 0.3)]
        rows = sp.vstack([G[linear], defining, *cuts], "csr")
        lower = np.zeros(rows.shape[0])
        lower[: len(linear) + entries] = -np.append(program.h[linear], program.h[self._top :])
        upper = np.full(len(lower), math.inf)
        equal = np.append(np.arange(program.zero), len(linear) + np.arange(entries))
        upper[equal] = lower[equal]
        return rows, lower, upper

    def of_multipliers(self, z: Array) -> sp.csr_array:
        """The tangents that a dual solution or ray lies on."""
        w = np.zeros(self._count)
        w[self._n :][: len(z) - self._top] = z[self._top :]
        w[np.abs(w) < 1e-8 * np.abs(w).max(initial=0)] = 0
        (_, a, b), (u, _, top), (p, q, r) = (w[own].T for own in self._triples)
        tips, tails = w[self._shares[:, :2]].T
        ratios = q * self._exponents / (p * (1 - self._exponents))
        cuts = [
            self._of_narrow(-a / np.hypot(a, b), -b / np.hypot(a, b)),
            self._of_exponential(np.log(-u / top)),
            self._of_power(ratios, -np.sign(r)),
            self._of_shares(-tails / tips),
        ]
        return sp.vstack(cuts, "csr")

    def violated_at(self, point: Array) -> sp.csr_array:
        (_, a, b), (x, y, top), (p, q, r) = (point[own].T for own in self._triples)
        tips, tails = point[self._shares[:, :2]].T
        lengths = np.bincount(self._shares[:, 0], tails**2, self._count)[self._shares[:, 0]] ** 0.5
        cuts = [
            self._of_narrow(a / np.hypot(a, b), b / np.hypot(a, b)),
            self._of_exponential(np.where(y > 0, x / y, np.sign(x) * 1e9)),
            self._of_exponential(np.log(top / y)),
            self._of_power(p / q, np.sign(r)),
            self._of_shares(tails / np.maximum(tips, lengths)),
        ]
        rows = sp.vstack(cuts, "csr")
        return rows[np.flatnonzero(rows @ point < -VIOLATION * (1 + abs(rows) @ np.abs(point)))]

    @property
    def _triples(self) -> tuple[Array, Array, Array]:
        return self._narrow, self._exponential, self._power

    def _rows(self, columns: Array, *coefficients: Array) -> sp.csr_array:
        """One for each triple whose coefficients are numbers."""
        values = np.column_stack(np.broadcast_arrays(*coefficients)).astype(float)
        is_kept = np.isfinite(values).all(axis=1)
        values, columns = values[is_kept], columns[is_kept]
        starts = 3 * np.arange(len(values) + 1)
        return sp.csr_array((values.ravel(), columns.ravel(), starts), (len(values), self._count))

    def _of_narrow(self, a: Array, b: Array) -> sp.csr_array:
        return self._rows(self._narrow, np.ones(len(a)), -a, -b)

    def _of_shares(self, w: Array) -> sp.csr_array:
        """π ≥ wv − w²t/2. HiGHS would take a smaller square for 0."""
        w = np.where(np.abs(w) > 1e-3, w, math.nan)
        return self._rows(self._shares, w * w / 2 / abs(w), -w / abs(w), 1 / abs(w))

    def _of_exponential(self, ratio: Array) -> sp.csr_array:
        """z ≥ eʳ(x + (1 − r)y)."""
        ratio = ratio.clip(-math.log(STEEPEST), math.log(STEEPEST))
        half = np.exp(ratio / 2)
        return self._rows(self._exponential, -half, half * (ratio - 1), 1 / half)

    def _of_power(self, ratio: Array, side: Array | int) -> sp.csr_array:
        """±z ≤ aρᵃ⁻¹x + (1 − a)ρᵃy."""
        a, ratio = self._exponents, ratio.clip(1 / STEEPEST, STEEPEST)
        return self._rows(self._power, a * ratio ** (a - 1), (1 - a) * ratio**a, -np.asarray(side))
