"""Many cheap steps on R between two projections."""

import math

import numpy as np

from sdpframe.api import Array, Context, InputError, Residuals, fits_in_memory, require_memory
from sdpframe.data import Solution

from .ascent import Ascent, search_once
from .averaging import Mean
from .factor import NOISE, PLAIN_NOISE, SPARE, factor_of, padded, widened
from .rank import rebalanced, resized
from .simd import SIMD_WIDTH
from .state import FactorState
from .structure import Structure, structure_of
from .sweeps import Sweeps

# An iteration takes this share of the steps so far, so that measuring costs little and the last
# overshoots little. Soft rows gain from what happens between iterations, and take a smaller share.
STEP_SHARE, SOFT_STEP_SHARE = 0.3, 0.05
# But it takes at most this many steps, and multiply-adds worth a second or two.
MOST_STEPS, MOST_WORK, FEWEST_STEPS = 200, 4e10, 5
# Some optimum has rank below √(2m), for m equalities, and R starts with a share of that. Where C is
# sparse the rank grows more slowly with the order, so the spheres ask for a limited width.
DENSE_RANK_SHARE, SPARSE_RANK_SHARE, WIDEST_SPARSE = 0.42, 0.35, 64
# A start's spare columns are this many times its primal residual: new cuts call for new
# eigenvalues, which would grow only slowly from a tiny size.
NOISE_PER_ERROR = 30.0
# Rounding in float32 may hide errors below the first, and explains none above the second.
FLOAT32_FLOOR, FLOAT32_SUSPECT = 4e-6, 1e-3
# The step is idle once its error has not fallen to GAIN for PATIENCE steps, plus as many as it
# took to get there.
GAIN, PATIENCE = 0.7, 1000
# When idle it holds the multipliers for longer, which is slower and safer, up to this many steps.
LONGEST_PERIOD = 16
# A miss that has grown this many times takes the over-relaxation back, at most to that after so
# many steps.
SWING, CALMEST = 10.0, 30
# On the scaled problem, an X or y of this size is running off along a ray.
RUNAWAY = 1e12
# Bytes for each stored entry of the data, for each entry of a dense C, and for each bounded one.
NONZERO_BYTES, DENSE_BYTES, BOUND_BYTES = 150, 32, 32
# With more active entries than this for each index, the step gives up for dense ones.
MOST_ACTIVE = 60
# Where memory is short, R starts narrower, down to this width.
NARROWEST = 16
PURPOSE = "The step on a factor of X"


def _primal_error(residuals: Residuals) -> float:
    return math.hypot(float(np.linalg.norm(residuals.primal)), residuals.entry)


def _calm_down(state: FactorState, miss: float) -> None:
    """Sweeps that overshoot much make a low-rank equality's multiplier swing up."""
    if miss > SWING * state.least_miss:
        state.calm, state.least_miss = max(min(state.calm, state.steps) / SWING**0.5, CALMEST), miss
    state.least_miss = min(state.least_miss, miss)


class PrimalFactor:
    """An augmented Lagrangian on X = RRᵀ, for problems whose X has low rank."""

    def __init__(self, context: Context) -> None:
        self._context, self._structure = context, structure_of(context.model)
        if self._structure.equality and context.settings.direction is not None:
            # Only sweeps can hold one.
            self._structure = Structure(context.model, equalities_of_low_rank=False)
        if obstacle := self._structure.obstacle:
            raise InputError(
                f"The step 'primal-factor' does not fit this problem: {obstacle}. "
                "Choose another step or method."
            )
        self._precision, self._period, self._mean = context.recipe.precision, 1, Mean()
        self._milestone = 0, math.inf  # the steps and the error at the last real gain

    def start(self, solution: Solution | None) -> FactorState:
        model, structure, settings = self._context.model, self._structure, self._context.settings
        if solution is None:
            R, y = np.zeros((structure.order, 0)), np.zeros(len(model.b))
        else:
            R, y = factor_of(solution.X.part(structure.block)), solution.y
        require_memory(self._bytes(0, 0), PURPOSE)
        state = FactorState(model, structure, R, y, min(settings.tol, settings.gap_tolerance))
        if structure.entry_bounds and solution and solution.S:
            self._take_bounds(state, solution.S.part(structure.block).packed())
        width = padded(R.shape[1] + SPARE if R.size else self._first_width(state))
        can_sweep = structure.fixes_diagonal and not structure.has_terms
        engine = Sweeps if can_sweep and settings.direction is None else Ascent
        while width >= 2 * max(NARROWEST, R.shape[1]) and not fits_in_memory(
            self._bytes(engine.copies, width)
        ):
            width = padded(width // 2)
        require_memory(self._bytes(engine.copies, width), PURPOSE)
        error = _primal_error(state.residuals()) if R.size else 0.0
        noise = float(np.clip(NOISE_PER_ERROR * error, NOISE, PLAIN_NOISE))
        self._place(state, widened(R, width, self._random(state), noise))
        self._engine, self._serves = engine(self._context, state), state.structure
        is_searched = engine is Sweeps and settings.linesearch and not structure.equality
        self._linesearch = self._context.part("linesearch") if is_searched else None
        return state

    def _take_bounds(self, state: FactorState, S: Array) -> None:
        """Activate the entries whose bounds have the largest multipliers in a start."""
        largest = np.argsort(-np.abs(S))[: min(np.count_nonzero(S), self._most_active)]
        state.activate(positions := np.sort(largest))
        state.y[len(state.model.b) :] = S[positions] / state.structure.active_weights

    @property
    def _most_active(self) -> int:
        return MOST_ACTIVE * self._structure.order

    def _follow_bounds(self, state: FactorState) -> None:
        survey = state.pair.survey if state.steps else None
        if survey and (wanted := survey.wanted(state.y)) is not None:
            state.stalled |= len(wanted) > self._most_active
            state.activate(wanted)
            self._mean.reset()

    def _bytes(self, copies: int, width: int) -> float:
        """For so many copies of a factor, or before there is one, for the data."""
        model, n = self._context.model, self._structure.order
        entries = n + model.A.matrix.nnz + (0 if model.C.index is None else len(model.C.index))
        size = 8.0 * copies * n * width + NONZERO_BYTES * entries
        size += DENSE_BYTES * n * n * (model.C.index is None)
        return float(size + BOUND_BYTES * n * n * bool(model.entry_bounds))

    def _first_width(self, state: FactorState) -> float:
        model, spheres = self._context.model, len(self._structure.spheres)
        if state.operators.dense is None:
            width = min(SPARSE_RANK_SHARE * math.sqrt(2 * spheres), WIDEST_SPARSE)
            width = max(width, SPARSE_RANK_SHARE * math.sqrt(2 * (model.equalities - spheres)))
        else:
            width = DENSE_RANK_SHARE * math.sqrt(2 * model.equalities)
        inequalities = len(model.b) > model.equalities or bool(model.entry_bounds)
        return min(width + SIMD_WIDTH * inequalities, self._structure.order)

    def improve(self, state: FactorState) -> None:
        is_soft, before = len(state.structure.soft) > 0, state.steps
        if before:
            self._review(state)
            if (R := resized(state, self._random(state))) is not None:
                self._mean.reset()
            elif is_soft and self._period == 1:
                R = rebalanced(state)
            self._follow_bounds(state)
            if R is not None:
                self._place(state, R)
        if self._serves is not state.structure:
            self._engine, self._serves = type(self._engine)(self._context, state), state.structure
        count = self._context.recipe.inner_steps
        if self._context.settings.inner_steps is None:
            wanted = max(count, (SOFT_STEP_SHARE if is_soft else STEP_SHARE) * before)
            affordable = MOST_WORK / (self._engine.column_work * state.R.shape[1])
            count = math.ceil(min(wanted, MOST_STEPS, max(affordable, FEWEST_STEPS)))
        last = state.R, state.y
        self._engine.run(state, count, self._period, self._precision)
        if self._linesearch:
            search_once(state, self._linesearch)
        state.work += (state.steps - before) * self._engine.column_work * state.R.shape[1]
        if not np.vdot(state.R, state.R) + np.abs(state.y).sum() < RUNAWAY:
            state.move(*last)
            state.stalled = True
        elif is_soft:
            self._mean.follow(state, state.steps - before)

    def _place(self, state: FactorState, R: Array) -> None:
        self._structure.retract(R)
        state.move(R, state.y)

    def _random(self, state: FactorState) -> np.random.Generator:
        return np.random.default_rng([self._context.settings.seed, state.steps])

    def _review(self, state: FactorState) -> None:
        """When idle: turn to float64, let the true gap go, take safer steps, then give up."""
        residuals, settings = state.residuals(), self._context.settings
        plain = max(_primal_error(residuals), residuals.dual)
        error, (reached, least) = max(plain, residuals.cone), self._milestone
        if min(settings.tol, settings.gap_tolerance) < FLOAT32_FLOOR and plain < 3 * FLOAT32_FLOOR:
            self._precision = "float64"
        if state.structure.equality:
            _calm_down(state, _primal_error(residuals))
        if error < GAIN * least:
            self._milestone = state.steps, error
        elif state.steps > 2 * reached + PATIENCE:
            self._milestone = int(GAIN * state.steps), least
            if self._precision != "float64" and error < FLOAT32_SUSPECT:
                self._precision = "float64"
            elif state.strict and plain < settings.tol:
                state.strict = False
            elif self._period < LONGEST_PERIOD and len(state.structure.soft):
                self._period *= 4
            else:
                state.stalled = True

    def save(self) -> dict[str, Array]:
        progress = [*self._milestone, self._period, self._precision == "float64"]
        return {"progress": np.array(progress, dtype=float), **self._mean.sums}

    def restore(self, memory: dict[str, Array]) -> None:
        reached, least, period, is_double = memory["progress"]
        self._milestone, self._period = (int(reached), float(least)), int(period)
        self._precision = "float64" if is_double else "float32"
        self._mean.sums = {name: sums for name, sums in memory.items() if name != "progress"}
