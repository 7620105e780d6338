"""The errors on the user's data, estimated in each iteration from the model's residuals."""

import math

import numpy as np

from sdpframe.api import OBJECTIVE_FLOOR, Array, Residuals, Settings, kernel
from sdpframe.data import Errors
from sdpframe.engine.scaling import Scaling
from sdpframe.judges.errors import objective_size
from sdpframe.judges.scales import typical_size

# In the guard against tiny data, this multiple of the size that the rows force on X stands in for
# the 1 under the entry bounds' error: smaller is stricter, and costs iterations where tr X = 1.
ENTRY_CEILING = 100.0
# Both objectives can be off alike, which the gap does not show. That drift may be this many times
# the gap's tolerance, and asks for errors at most DRIFT_REACH times smaller than they need be.
DRIFT_SLACK, DRIFT_REACH = 2.0, 10.0


class Estimator:
    def __init__(self, scaling: Scaling) -> None:
        self.problem, self.model, self._divisors = scaling.problem, scaling.model, scaling.divisors
        problem, (scale, dual_scale, b_norm, c_norm) = self.problem, self.model.units
        self._unit = problem.sign * scale * dual_scale
        x, z = scaling.sizes
        sizes = b_norm or x, ENTRY_CEILING * x, c_norm or z, OBJECTIVE_FLOOR * (x or 1) * (z or 1)
        self._guards = [min(1.0, size) or 1.0 for size in sizes]
        if len(problem.B):
            # What `primal_error` divides by, in the units of the model's rows.
            nearest = np.minimum(abs(problem.lower), abs(problem.upper))
            self._slack_floors = (1 + nearest) / self._divisors[len(problem.b) :]
            self._typical = typical_size(problem, self._divisors)

    def objectives(self, residuals: Residuals) -> tuple[float, float]:
        """The primal and dual objective in the user's sense and scale."""
        scale, offset = self._unit, self.problem.offset
        return scale * residuals.objective + offset, scale * residuals.dual_objective + offset

    def estimate(self, residuals: Residuals, settings: Settings) -> tuple[Errors, float]:
        """The errors on the user's data, and the distance to the tolerance with the guards on.

        The "1 +" in each error lets tiny data pass at once, and large rows hide small ones. So the
        guards shrink each 1 to the size of the data, and look at every scaled row.
        """
        (scale, dual_scale, b_norm, c_norm), m = self.model.units, self.model.equalities
        rows, x_norm = np.ascontiguousarray(residuals.primal, float), scale * residuals.x_norm
        squares, worst_row = _row_errors(rows, self._divisors, m)
        violation, entry = scale * math.sqrt(squares), scale * residuals.entry
        inequality = self._inequality_error(rows[m:], x_norm) if len(rows) > m else 0.0
        dual = residuals.dual if residuals.unscaled_dual is None else residuals.unscaled_dual
        dual, c_norm = dual_scale * dual, max(c_norm, dual_scale * residuals.slope)
        p, d = self._unit * residuals.objective, self._unit * residuals.dual_objective
        size = objective_size(p, d, self.problem.offset)
        primal = max(violation / (1 + b_norm), inequality, entry / (1 + x_norm))
        gap = abs(self._unit) * residuals.gap or abs(p - d)
        errors = Errors(primal, dual / (1 + c_norm), gap / (1 + size), 0.0, residuals.cone)

        b_one, x_one, c_one, objective_one = self._guards
        guarded = violation / (b_one + b_norm), entry / (x_one + x_norm), dual / (c_one + c_norm)
        # With b and C of norm 1, the model's own 1 + ‖b‖ and 1 + ‖C‖ are 2.
        balanced_dual = 0.0 if self.model.index_scale is None else residuals.dual
        scaled = 0.0 if self.model.program else max(worst_row, balanced_dual) / 2
        room = settings.gap_tolerance * (objective_one + size)
        worst = max(*guarded, inequality, residuals.cone, scaled)
        distance = max(worst / settings.tol, gap / room)
        drift = abs(self._unit) * residuals.drift / (DRIFT_SLACK * room)
        is_finite = math.isfinite(squares + worst_row + entry + dual + size + residuals.cone)
        return errors, max(distance, min(drift, DRIFT_REACH * distance)) if is_finite else math.inf

    def _inequality_error(self, rows: Array, x_norm: float) -> float:
        sizes = self._slack_floors + min(self._typical, x_norm)
        return self.model.units.primal * float(np.abs(rows / sizes).max())


@kernel
def _row_errors(rows: Array, divisors: Array, equalities: int) -> tuple[float, float]:
    """The squared norm of the user's equality residuals, and the largest of all the scaled ones."""
    squares = 0.0
    for k in range(equalities):
        squares += (rows[k] * divisors[k]) ** 2
    # Magnitudes order as their bits do, NaN above all, and a maximum of integers is vectorised.
    bits, worst = rows.view(np.int64), 0
    for k in range(len(bits)):
        worst = max(worst, bits[k] & 0x7FFF_FFFF_FFFF_FFFF)
    return squares, np.array([worst]).view(np.float64)[0]
