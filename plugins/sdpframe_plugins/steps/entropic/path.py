"""Mehrotra's predictor and corrector on the homogeneous embedding of Andersen and Ye."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.linalg import LinAlgError, norm
from scipy.linalg.lapack import dpotrf, dpotrs

from sdpframe.api import Array, check_time

from .columns import compact
from .members import Member

# The share of the way to the boundary, after a predictor of length 0 and of length 1.
BOUNDARY_SHARES = 0.7, 0.98
LEAST_SIGMA = 0.01
# The excess is measured in the metric of the Newton matrix, against the root of the whole gap. No
# step takes it beyond this, and σ is at least its share of that.
NEIGHBOURHOOD = 10.0
# So many times, a direction is corrected for the curvature that it meets, if it then keeps this
# share of its length.
CORRECTIONS, KEPT = 2, 0.7
SHRINKING, SHORTEST = 0.7, 1e-4
# Once the errors are this share of the tolerance, steps only centre while the excess is larger.
NEARLY, OBJECTIVE_FLOOR = 0.3, 0.1
# The point is a ray once κ/τ has grown this much. It is centred to an excess of this share of κ.
RAY_GROWTH, ROUGH = 1e3, 1e-3
# Added to the Newton matrix in turn, as shares of its diagonal, until it has a factor.
SHIFTS = 1e-14, 1e-12, 1e-10, 1e-7, 1e-4
# Conjugate gradients mend a direction in so many steps at most, to this share of the residual.
MOST_STEPS, REFINED = 30, 1e-3


class Conic(NamedTuple):
    """min ½wᵀPw + cᵀw + offset, with G·(w, 1) in the cones of each member."""

    members: Sequence[Member]
    c: Array
    P: Array | None = None
    offset: float = 0.0

    @property
    def spans(self) -> list[tuple[Member, slice]]:
        ends = np.cumsum([0, *(len(own.centre) for own in self.members)]).tolist()
        return list(zip(self.members, map(slice, ends, ends[1:]), strict=False))


class Iterate(NamedTuple):
    """Or a direction. The last of w is τ.

    s and z move along straight lines. They are what p and q give, less the two rows of `excess`.
    """

    w: Array
    p: Array
    q: Array
    kappa: float
    excess: Array
    depth: float  # the share of the first residuals that is left, and the μ that goes with it


class Path:
    def __init__(self, program: Conic) -> None:
        self._program, self._members = program, program.members
        self._spans, self._cholesky = program.spans, np.zeros((0, 0))
        self._G = compact(sp.vstack([sp.csr_array(own.G) for own in self._members], "csr"))
        self._transposed = sp.csr_array(self._G.T) if sp.issparse(self._G) else self._G.T
        centre = np.concatenate([own.centre for own in self._members])
        self._degree, w = centre @ centre + 1, np.eye(1, len(program.c) + 1, len(program.c))[0]
        self.move_to(Iterate(w, centre, centre, 1.0, np.zeros((2, len(centre))), 1.0))

    def move_to(self, point: Iterate, lines: Array | None = None) -> None:
        """With `lines`, those are s and z, and the excess follows from them."""
        for member, span in self._spans:
            member.move_to(point.p[span], point.q[span])
        curved = np.concatenate([(member.s, member.z) for member in self._members], axis=1)
        self.point = point = point if lines is None else point._replace(excess=curved - lines)
        (w, p, q, kappa, excess, _), program = point, self._program
        self.s, self.z = curved - excess
        self._slope = 0 * program.c if program.P is None else program.P @ w[:-1]
        self._square, pull = self._slope @ w[:-1] / w[-1], self._transposed @ self.z
        self.cost, self.gain = program.c @ w[:-1] + self._square / 2, -pull[-1] - self._square / 2
        self.primal, self.dual = self._G @ w - self.s, program.c * w[-1] + self._slope - pull[:-1]
        self._gap, self.mu = kappa + self.cost - self.gain, (p @ q + w[-1] * kappa) / self._degree
        self._outside: float | None = None

    @property
    def outside(self) -> float:
        """How far s and z may lie outside their cones, over τ."""
        if self._outside is None:
            excess, tau = self.point.excess, self.point.w[-1]
            self._outside = max(max(m.outside(excess[:, span])) for m, span in self._spans) / tau
        return self._outside

    @property
    def error(self) -> float:
        """That of the residuals and the gap, over τ."""
        tau = self.point.w[-1]
        size = OBJECTIVE_FLOOR * tau + abs(self.cost + tau * self._program.offset)
        return float(max(self.mu * self._degree / size, norm(self.primal), norm(self.dual)) / tau)

    @property
    def is_ray(self) -> bool:
        return bool(self.point.kappa > RAY_GROWTH * self.point.w[-1])

    @property
    def is_rough_ray(self) -> bool:
        return self.is_ray and self.outside * self.point.w[-1] > ROUGH * self.point.kappa

    def advance(self, tol: float) -> bool:
        """One iteration. It does not move if that fails."""
        before = self.point
        with suppress(LinAlgError):
            self._prepare()
            is_near = self.error < min(NEARLY * tol, self.outside)
            if self._move(*self._best_direction(not (is_near or self.is_rough_ray))):
                return True
        self.move_to(before)
        return False

    def _factor(self) -> None:
        P, k = self._program.P, len(self._program.c)
        M = np.zeros((k, k)) if P is None else P.copy()
        for member in self._members:
            member.add_to(M)
        diagonal = M.diagonal().copy()
        sizes = np.where(diagonal > 0, diagonal, 1e4 * self.mu)
        for shift in SHIFTS:
            check_time()
            M.flat[:: k + 1] = diagonal + shift * sizes
            self._cholesky, failure = dpotrf(M.T, lower=1, clean=0) if k else (M, 0)
            if not failure:
                return
        raise LinAlgError("the Newton matrix is not definite")

    def _follow(self, ds: Array) -> Array:
        """ds, dp, and what dq and dz gain, as rows."""
        out = np.empty((4, len(ds)))
        out[0] = ds
        for member, span in self._spans:
            out[1, span], out[2, span], out[3, span] = member.follow(ds[span])
        out[2:] *= -1
        return out

    def _solved(self, given: Array, moves: Array, dw: Array) -> tuple[Array, Array]:
        """Corrected until P·dw − Gᵀdz is `given`."""
        P, enough = self._program.P, REFINED * max(norm(self.dual), self.mu)
        left = given + (self._transposed @ moves[3])[:-1] - (0 if P is None else P @ dw)
        earlier: list[tuple[Array, Array]] = []
        while len(earlier) < MOST_STEPS and norm(left) > enough * bool(earlier):
            change = dpotrs(self._cholesky, left, lower=1)[0]
            for old, image in earlier:
                change -= (change @ image) / (old @ image) * old
            follows = self._follow(self._G @ np.append(change, 0))
            image = (0 if P is None else P @ change) - (self._transposed @ follows[3])[:-1]
            if not (curvature := change @ image) > 0:
                break
            length = change @ left / curvature
            dw, moves, left = dw + length * change, moves + length * follows, left - length * image
            earlier.append((change, image))
        return dw, moves

    def _direction(self, R: Array, of_kappa: float, eta: float, excess: Array) -> Iterate:
        """It removes the share η of the residuals, and this excess. Its own is ds and dz."""
        (w, _, _, kappa, _, depth), moves = self.point, eta * self._of_primal
        if excess[0].any():
            moves -= self._follow(excess[0])
        moves[2] += R
        moves[3] += np.concatenate([member.in_z(R[span]) for member, span in self._spans])
        moves[::3] += excess
        dw, moves = self._solved(-eta * self.dual, moves, 0 * self.dual)
        pull = self._transposed @ moves[3]
        change = (self._program.c + 2 * self._slope / w[-1]) @ dw + pull[-1]
        along, of_tau, slope = self._along
        tau = (eta * self._gap + of_kappa + change) / slope
        moves += tau * of_tau
        return Iterate(
            np.append(dw + tau * along, tau),
            moves[1],
            moves[2],
            of_kappa - kappa / w[-1] * tau,
            moves[::3],
            -eta * depth,
        )

    def _longest(self, move: Iterate) -> float:
        rates = [member.rate(move.p[span], move.q[span]) for member, span in self._spans]
        return 1.0 / float(
            max(*rates, -move.w[-1] / self.point.w[-1], -move.kappa / self.point.kappa, 0.5)
        )

    def _aimed(self, sigma: float, guess: Iterate, share: float, excess: Array) -> Iterate:
        """With the corrector for this share of a `guess`."""
        mu, (w, _, _, kappa, *_) = sigma * self.point.depth, self.point
        R = [m.aim(mu, share * guess.p[span], share * guess.q[span]) for m, span in self._spans]
        of_kappa = (mu - share**2 * guess.w[-1] * guess.kappa) / w[-1] - kappa
        return self._direction(np.concatenate(R), of_kappa, 1 - sigma, excess)

    def _distance(self) -> float:
        """That of the excess, by the last factor."""
        (_, _, q, _, excess, _), mu = self.point, self.mu
        pull = (self._transposed @ excess[1])[:-1]
        squares = abs(pull @ dpotrs(self._cholesky, pull, lower=1)[0]) if len(pull) else 0.0
        whole = math.sqrt(squares / mu) + np.abs(excess[0]) @ np.abs(q) / mu
        return float(whole / self._degree**0.5)

    def _prepare(self) -> None:
        """Factor, and find how the rest moves with τ. The point itself is nearly that."""
        self._factor()
        (w, p, q, kappa, excess, _), tau, P = self.point, self.point.w[-1], self._program.P
        self._of_primal, self._start = self._follow(self.primal), self._distance()
        known = self._follow(self.primal - excess[0]) if excess[0].any() else self._of_primal
        known = known + np.array([self.s + excess[0], p, -q, -self.z - excess[1]])
        along, of_tau = self._solved(-self._program.c, known / tau, w[:-1] / tau)
        away = along - w[:-1] / tau
        slope = kappa / tau - of_tau[0] @ of_tau[3] + (0 if P is None else away @ P @ away)
        self._along = along, of_tau, slope

    def _best_direction(self, goes_on: bool) -> tuple[Iterate, float]:
        """With its length. Unless it `goes_on`, it only centres."""
        sigma, reach, move, excess = 1.0, 1.0, self.point, self.point.excess
        if goes_on:
            move = self._direction(-move.q, -move.kappa, 1.0, excess)
            reach = min(self._longest(move), 1.0)
            sigma = min(max((1 - reach) ** 3, LEAST_SIGMA, self._start / NEIGHBOURHOOD), 1.0)
        share = float(np.interp(reach, (0, 1), BOUNDARY_SHARES))
        move = self._aimed(sigma, move, 1 - sigma, excess)
        length = min(share * self._longest(move), 1.0)
        for _ in range(CORRECTIONS):
            bends = np.zeros_like(excess)
            for member, span in self._spans:
                bends[:, span] = member.bend(length * move.p[span], length * move.q[span])
            other = self._aimed(sigma, move, 1.0, excess + bends / length)
            if not (longer := min(share * self._longest(other), 1.0)) > KEPT * length:
                break
            move, length = other, longer
        return move, length

    def _move(self, move: Iterate, length: float) -> bool:
        lines = np.array([self.s, self.z])
        old: Any = self.point
        step: Any = move
        while length > SHORTEST and math.isfinite(move.kappa):
            with suppress(LinAlgError):
                moved: Any = (own + length * change for own, change in zip(old, step, strict=True))
                self.move_to(Iterate(*moved), lines + length * move.excess)
                if self._distance() < max(NEIGHBOURHOOD, self._start):
                    return True
            length *= SHRINKING
        return False
