"""The paths to a solution, and the point of its path that a step aims at."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from sdpframe.api import Array

from .direction import Move
from .factored_newton import UNSOUGHT
from .state import InteriorState


class Path(NamedTuple):
    size: float  # of X and Z at the start
    embedded: bool
    patience: int  # iterations without a gain before it is given up
    by_qr: bool = False
    is_hasty: bool = False  # whether free variables are eliminated early, for less fill


# The problem's own path is the shorter, and gives the more accurate objective. The embedding's
# also exists where there is no interior point or no solution.
OWN_PATH = Path(size=100.0, embedded=False, patience=8)
EMBEDDED_PATH = Path(size=1.0, embedded=True, patience=8)
# With logarithms, powers or squares, the solution is seldom far larger than the data. A start of
# this size then saves a fifth of the iterations, and costs a path where it is too small.
NEAR = 1.0
# A gain lowers the product of the gap and the residuals to this share.
GAIN = 0.7
# A path that still gains after this many iterations is only running off to infinity.
LONGEST_PATH = 120
# σ is the predictor's share of the gap to a power between these: higher is bolder, less central.
POWERS = 2.0, 3.0
# A residual is kept above this share of the relative gap. Where there is no interior point, a
# smaller one drives the multipliers up until rounding swamps the direction.
# It is the second share once they have passed the norm below.
RESIDUAL_FLOORS, RUNNING_OFF = (1e-3, 1e-2), 2e3
# But it is not kept where it would move the objective by more than this share of the gap.
GAP_SHARE = 0.3
# A path that ends within the first multiple of the tolerance is taken up again from its last point
# beyond the second. Which residuals let rounding spare the last steps differs from problem to
# problem, so each new attempt has its own multiple of the floors.
NEAR_MISS, ANCHOR = 100.0, 1e4
FLOOR_FACTORS = 1.0, 10.0, 0.1, 3.0, 100.0
# A path drifts if the dual objective stays past the primal one while the residual falls by the
# first factor, and its lead grows by the second, to the third multiple of the tolerance.
DRIFT = 100.0, 3.0, 1e3


@dataclass
class PathRecord:
    """How the iteration has fared on one path."""

    path: int = 0
    iterations: int = 0
    last_gain: int = 0
    best: float = np.inf
    ended: bool = False
    failures: int = 0  # shifts of the Newton matrix that were too small
    peaks: int = UNSOUGHT  # what that matrix's factor knows of the largest eigenvalues of X
    is_factored: bool = False  # whether conjugate gradients have had their turn
    is_precise: bool = False  # and factors in float32
    is_warm: bool = False  # whether it began at another method's iterate
    attempt: int = 0  # at its last stretch
    nearest: float = np.inf  # as a multiple of the tolerance
    # Since the dual objective passed the primal one: the largest residual, and the least lead.
    largest: float = 0.0
    least_lead: float = np.inf
    drifts: bool = False
    spent: float = 0.0  # modelled seconds on Newton matrices, in earlier paths too

    @property
    def following(self) -> int:
        """The path to take from the centre once this one has ended."""
        return self.path + (not self.is_warm)

    @property
    def deserves_another_attempt(self) -> bool:
        is_near = self.nearest <= NEAR_MISS and not self.drifts
        return is_near and self.attempt + 1 < len(FLOOR_FACTORS)

    def again(self) -> "PathRecord":
        anew = replace(self, iterations=0, last_gain=0, best=np.inf, ended=False)
        return replace(anew, failures=0, peaks=UNSOUGHT, attempt=self.attempt + 1)

    def note_lead(self, state: InteriorState, tol: float) -> None:
        """Only a residual that large multipliers price can put the dual objective ahead."""
        lead = float(state.form.b @ state.y - state.cost) / (1 + abs(state.cost))
        miss, (fall, growth, least) = float(norm(state.r)), DRIFT
        if lead <= 0 or not state.form.model.is_linear:
            self.largest, self.least_lead, self.drifts = 0.0, np.inf, False
            return
        self.largest, self.least_lead = max(self.largest, miss), min(self.least_lead, lead)
        is_far = lead > max(growth * self.least_lead, least * tol)
        self.drifts = is_far and self.largest > fall * miss

    def record(self, merit: float, patience: int) -> None:
        self.iterations += 1
        if merit < GAIN * self.best:
            self.best, self.last_gain = merit, self.iterations
        self.ended = self.iterations >= min(self.last_gain + patience, LONGEST_PATH)


def centring(state: InteriorState, predictor: Move, primal: float, dual: float) -> float:
    """σ, the share of the gap to aim for: the more of it, the less the predictor achieves."""
    if state.kappa:
        return (1 - primal) ** 2
    x, z, v, w = state.sampled, state.z, state.form.sampled(predictor.v), predictor.w
    if state.form.model.is_linear:
        gap = state.gap + primal * (v @ z) + dual * (x @ w) + primal * dual * (v @ w)
    else:
        gap = state.gap_at(state.x + primal * predictor.v, z + dual * w)
    power = max(POWERS[0], POWERS[1] * min(primal, dual) ** 2)
    return float(np.clip(gap / (state.gap or 1), 0, 1) ** power)


def residual_floor(state: InteriorState, residual: Array, multiplier: Array, attempt: int) -> float:
    """The size of a residual that is in step with the gap.

    The product of the norms would overrate its price. A multiplier that grows as the residual falls
    would then ask for an ever smaller one.
    """
    along = abs(float(residual @ multiplier)) / (float(norm(residual)) or 1)
    price = max(along, float(norm(multiplier)) / (len(multiplier) or 1) ** 0.5)
    factor, floor = FLOOR_FACTORS[attempt], RESIDUAL_FLOORS[bool(norm(multiplier) > RUNNING_OFF)]
    shares = factor * floor / (1 + abs(state.cost)), min(factor * GAP_SHARE, 1) / (1 + price)
    return min(shares) * state.gap


def removed(state: InteriorState, sigma: float, attempt: int) -> tuple[float, float]:
    """The shares of the primal and the dual residual to remove."""
    if state.kappa:
        return 1 - sigma, 1 - sigma

    def share(residual: Array, multiplier: Array) -> float:
        kept, size = sigma * residual_floor(state, residual, multiplier, attempt), norm(residual)
        return float(1 - kept / size) if kept < size else 0.0

    return share(state.r, state.y), share(state.d, state.sampled)
