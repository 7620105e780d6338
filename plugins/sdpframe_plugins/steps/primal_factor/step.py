"""Many cheap steps on R between two projections."""

import math

import numpy as np

from sdpframe import blas
from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.errors import InputError
from sdpframe.solution import Solution
from sdpframe_plugins.steps.primal_factor.ascent import Ascent
from sdpframe_plugins.steps.primal_factor.factor import SPARE, factor_of, padded, rank_of, widened
from sdpframe_plugins.steps.primal_factor.lanes import LANES
from sdpframe_plugins.steps.primal_factor.state import FactorState
from sdpframe_plugins.steps.primal_factor.structure import structure_of
from sdpframe_plugins.steps.primal_factor.sweeps import Sweeps

# An iteration takes this share of the steps so far, so that measuring costs little and the last
# overshoots little; but at most MOST_STEPS, and multiply-adds worth about a second.
STEP_SHARE, MOST_STEPS, MOST_WORK = 0.3, 200, 2e10
# Some optimum has rank below √(2m). With a dense C it tends to have this share of that.
DENSE_RANK_SHARE = 0.45
# With a sparse C, one lane of columns is tried first up to this many rows, and two beyond.
NARROW_ROWS = 1500
# A factor that needs more columns gains this share at once.
GROWTH = 0.25
# Rounding in float32 hides errors below this.
FLOAT32_ERROR = 2e-6
# The step is idle once its error has not fallen to GAIN for PATIENCE steps, plus as many as it
# took to get there.
GAIN, PATIENCE = 0.7, 1000
# When idle it holds the multipliers for longer, which is slower and safer, up to this many steps.
LONGEST_PERIOD = 16
# On the scaled problem, a factor of this size is running off along a ray.
RUNAWAY = 1e12


class PrimalFactor:
    """An augmented Lagrangian on X = RRᵀ, for problems whose X has low rank."""

    def __init__(self, context: Context) -> None:
        self._context, self._structure = context, structure_of(context.model)
        if obstacle := self._structure.obstacle:
            raise InputError(
                f"The step 'primal-factor' does not fit this problem: {obstacle}. "
                "Choose another step or method."
            )
        self._precision, self._period = context.recipe.precision, 1
        self._milestone = 0, math.inf  # the steps and the error at the last real gain

    def start(self, solution: Solution | None) -> FactorState:
        model, structure, settings = self._context.model, self._structure, self._context.settings
        n, m = structure.order, len(model.b)
        if solution is None:
            R, y = np.zeros((n, 0)), np.zeros(m)
        else:
            R, y = factor_of(solution.X.part(structure.block)), solution.y
        state = FactorState(model, structure, R, y)
        if R.size:
            width = float(R.shape[1] + SPARE)
        elif state.operators.dense is not None:
            width = min(DENSE_RANK_SHARE * math.sqrt(2 * m), n)
        else:
            width = LANES * (1 if m <= NARROW_ROWS else 2)
        R = widened(R, padded(width), self._random(state))
        structure.retract(R)
        state.move(R, y)
        can_sweep = structure.fixes_diagonal and not structure.has_terms
        is_named = settings.direction is not None or settings.linesearch is not None
        engine = Sweeps if can_sweep and not is_named else Ascent
        self._engine = engine(self._context, state)
        return state

    def improve(self, state: FactorState) -> None:
        if state.steps:
            self._review(state)
            self._resize(state)
        count, before = self._context.recipe.inner_steps, state.steps
        if self._context.settings.inner_steps is None:
            affordable = MOST_WORK / (self._engine.column_work * state.R.shape[1])
            count = math.ceil(min(max(count, STEP_SHARE * before), MOST_STEPS, max(affordable, 5)))
        R, y = state.R, state.y
        self._engine.run(state, count, self._period, self._precision)
        state.last_steps = state.steps - before
        if not np.vdot(state.R, state.R) + np.abs(state.y).sum() < RUNAWAY:
            state.move(R, y)
            state.stalled = True

    def _random(self, state: FactorState) -> np.random.Generator:
        return np.random.default_rng([self._context.settings.seed, state.steps])

    def _review(self, state: FactorState) -> None:
        """Turn to float64, then to safer steps, and at last give up."""
        residuals, tol = state.residuals(), self._context.settings.tol
        primal = float(np.linalg.norm(residuals.primal))
        error = max(primal, residuals.dual, residuals.cone)
        if tol < 2 * FLOAT32_ERROR and max(primal, residuals.dual) < 5 * FLOAT32_ERROR:
            self._precision = "float64"
        reached, least = self._milestone
        if error < GAIN * least:
            self._milestone = state.steps, error
        elif state.steps > 2 * reached + PATIENCE * self._period**0.5:
            self._milestone = state.steps // 2, least
            if self._precision != "float64":
                self._precision = "float64"
            elif state.strict and max(primal, residuals.dual) < tol:
                state.strict = False
            elif self._period < LONGEST_PERIOD and len(self._structure.soft):
                self._period *= 4
            else:
                state.stalled = True

    def _resize(self, state: FactorState) -> None:
        """Take up the direction that the projection missed, or drop columns that have died."""
        pair, (n, width) = state.pair, state.R.shape
        rank, missed = rank_of(pair.values), state.missed
        if len(missed):
            R = blas.matmul(state.R, pair.axes)
            # Small enough for the spheres' curvature, which a concentrated vector feels most.
            share = min(pair.true_gap(state.violation), 0.1) / (2 * n * float(np.sum(missed**4)))
            size = share * float(pair.values.sum())
            if rank > width - SPARE // 2 and width <= n:
                R = widened(R, padded((1 + GROWTH) * width), self._random(state))
            elif size < pair.values[-1]:
                return
            R[:, -1] = math.sqrt(size) * missed
        elif padded(rank + 2 * SPARE) < width:
            R = blas.matmul(state.R, pair.axes[:, : padded(rank + 2 * SPARE)])
        else:
            return
        self._structure.retract(R)
        state.move(R, state.y)

    def save(self) -> dict[str, Array]:
        is_double = self._precision == "float64"
        return {"progress": np.array([*self._milestone, self._period, is_double], dtype=float)}

    def restore(self, memory: dict[str, Array]) -> None:
        reached, least, period, is_double = memory["progress"]
        self._milestone, self._period = (int(reached), float(least)), int(period)
        self._precision = "float64" if is_double else "float32"
