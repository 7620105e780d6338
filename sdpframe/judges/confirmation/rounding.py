"""What rounding has done to a program's data.

A coefficient that fills its float stands for a number that does not fit. Where the intended
problem has no interior, the errors act as constraints of their own, on solutions of size 1e15.
"""

from dataclasses import replace

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from sdpframe.data import Array, ConicProgram, PrimalDual, Solution, Sparse, Statement, digits
from sdpframe.interior.membership import is_inside
from sdpframe.linalg import unpack

# A coefficient with at most so many bits is taken to be meant exactly.
SHORT_BITS = 40
# A change of this relative size stands for rounding.
SHAKE = 1e-12
# The rounding of a coefficient, with a small margin.
LAST_BITS = 2e-15
# Rounding defeats a ray that gains g with points of size about 1e16·g. Up to this size, the ray is
# as likely as they are to be the rounding's work.
MODEST = 1e11
# A column this near to the span of others depends on them, if that takes at most so much to see.
DEPENDENCE, MOST_PRODUCTS = 1e-14, 1e11


def is_rounded(numbers: Array) -> Array:
    return np.asarray(np.frexp(numbers)[0] * 2.0**SHORT_BITS % 1 != 0)


def has_rounded_data(program: ConicProgram) -> bool:
    numbers = np.append(program.G.data, () if program.P is None else program.P.data)
    return bool(is_rounded(numbers).any())


def terms(program: ConicProgram, x: Array, z: Array) -> float:
    """By how much zᵀGx can move if each coefficient changes by its own size."""
    return float(abs(program.multiplicity * z) @ (abs(program.G) @ abs(x)))


def escapes_by_more_than_rounding(program: ConicProgram, ray: PrimalDual, at: PrimalDual) -> bool:
    """Whether feasible points would defeat a rough certificate whatever the data's last digits."""
    x, z = ray.x[0], ray.z[0]
    curvature = 0.0 if program.P is None else abs(x) @ abs(program.P) @ abs(at.x[0])
    gain, size = max(
        (-program.h @ (program.multiplicity * z), terms(program, at.x[0], z)),
        (-program.c @ x, terms(program, x, at.z[0]) + curvature),
    )
    return bool(gain > LAST_BITS * size)


def rules_out_multipliers(program: ConicProgram, ray: PrimalDual) -> bool:
    """Whether its gain is that of its x. If it is that of its z, it rules out each x instead."""
    return bool(program.c @ ray.x[0] < program.h @ (program.multiplicity * ray.z[0]))


def is_modest(program: ConicProgram, point: PrimalDual, *, of_z: bool) -> bool:
    """Whether the terms of that side's equations are within MODEST times their constants."""
    G, x = abs(program.G), abs(point.x[0])
    if not of_z:
        return bool((G @ x).max() <= MODEST * np.abs(program.h).max())
    sizes = abs(point.z[0]) @ G + (0 if program.P is None else abs(program.P) @ x)
    return bool(sizes.max() <= MODEST * np.abs(program.c).max())


def stays_feasible(program: ConicProgram, x: Array, shift: float) -> bool:
    """Whether x is in the cones, and keeps its curvature, whatever its last digits are."""
    if program.P is not None and SHAKE * (abs(x) @ abs(program.P) @ abs(x)) > abs(
        x @ program.P @ x
    ):
        return False
    shaken = digits.decimals(x * (1 + SHAKE * np.cos(np.arange(len(x)))))
    with digits.precisely():
        s = digits.product(program.G.tocsr(), shaken) + digits.decimals(program.h)
    limbs, layout = digits.limbs_of(s[program.zero :], 2), program.frame.layout
    cones = enumerate(program.cones)
    return all(is_inside(cone, limbs[:, layout.span(k)], shift, dual=False) for k, cone in cones)


def has_rounded_face(program: ConicProgram) -> bool:
    """Whether one constraint or variable, such as aᵀXa = 0, is plainly meant to give a face."""
    layout, G, linear = program.frame.layout, program.G.toarray(), program.zero + program.signed
    blocks = np.flatnonzero(layout.is_psd & (layout.sizes > 1))
    rows = program.zero + layout.entries_of(blocks)
    if not len(rows):
        return False
    rest = np.delete(G, rows, axis=0)
    columns = G[rows][:, (program.c == 0) & ((rest != 0).sum(axis=0) <= 1)].T
    sides = G[:linear][program.h[:linear] == 0]
    # The matrices whose products with the cones' values are these sides, where there are such.
    weighted = G[rows].T * layout.multiplicity(rows - program.zero)
    matrices = scipy.linalg.lstsq(weighted, sides.T)[0].T if len(sides) else columns[:0]
    misses = np.linalg.norm(matrices @ weighted.T - sides, axis=1)
    candidates = np.vstack([columns, matrices[misses <= SHAKE * np.linalg.norm(sides, axis=1)]])
    ends = np.cumsum(np.diff(layout.offsets)[blocks])[:-1]
    for packed in candidates[is_rounded(candidates).any(axis=1)]:
        own = zip(np.split(packed, ends), layout.sizes[blocks], strict=True)
        values = np.concatenate([np.linalg.eigvalsh(unpack(w.copy(), int(n))) for w, n in own])
        if min(values.max(), -values.min()) <= SHAKE * np.abs(values).max():
            return True
    return False


class Pruned(Statement):
    """Without the variables and equations that depend on others but for rounding.

    More digits would take each of those for a constraint of its own, made of rounding errors.
    """

    def __init__(self, given: Statement) -> None:
        self.problem, self.is_dual, self._given = given.problem, given.is_dual, given
        program, zero = given.program, given.program.zero
        more = [] if program.P is None else [program.P]
        self._columns = _independent(sp.vstack([program.G, program.c[None], *more], "csc"))
        sides = sp.hstack([program.G[:zero], program.h[:zero, None]]).T.tocsc()
        self._rows = np.append(kept := _independent(sides), np.arange(zero, len(program.h)))
        x, rows = self._columns, self._rows
        G, P = program.G[:, x][rows], None if program.P is None else program.P[x][:, x]
        self.program = replace(program, G=G, h=program.h[rows], c=program.c[x], P=P, zero=len(kept))

    def solution(self, point: PrimalDual) -> Solution:
        (m, n), limbs = self._given.program.G.shape, len(np.atleast_2d(point.x))
        x, s, z = np.zeros((limbs, n)), np.zeros((limbs, m)), np.zeros((limbs, m))
        x[:, self._columns], s[:, self._rows], z[:, self._rows] = point
        return self._given.solution(PrimalDual(x, s, z))

    def point(self, solution: Solution) -> PrimalDual:
        x, s, z = self._given.point(solution)
        return PrimalDual(x[self._columns], s[self._rows], z[self._rows])


def pruned(statement: Statement) -> Statement:
    return Pruned(statement) if has_rounded_data(statement.program) else statement


def _independent(M: Sparse) -> Array:
    """The numbers of columns that span the rest. One that is alone in some row needs no look."""
    lengths = np.bincount(M.indices[M.data != 0], minlength=M.shape[0])
    is_alone = abs(M).T @ (lengths == 1) > 0
    rest = np.flatnonzero(~is_alone)
    if len(rest) < 2 or len(rest) ** 2 * M.shape[0] > MOST_PRODUCTS:
        return np.arange(M.shape[1])
    dense = M[:, rest].toarray()
    for axis in 0, 1, 0:
        sizes = np.linalg.norm(dense, axis=axis, keepdims=True)
        dense /= np.where(sizes > 0, sizes, 1)
    R, order = scipy.linalg.qr(dense, mode="r", pivoting=True)
    rank = max(np.count_nonzero(np.abs(R.diagonal()) > DEPENDENCE), 1)
    return np.union1d(np.flatnonzero(is_alone), rest[order[:rank]])
