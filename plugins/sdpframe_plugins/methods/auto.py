"""The default method."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.errors import memory_limit
from sdpframe.packed import norm
from sdpframe.packed.space import VECTORS_NEEDED
from sdpframe.parts import KINDS, Recipe
from sdpframe.state import Progress, State
from sdpframe_plugins.methods import interior_point, low_rank
from sdpframe_plugins.methods.pace import FACTOR_WORK, Pace

DOUBLE = Recipe(step="linearised", accelerator="anderson", sigma="natural", inner_steps=16)
STAGES = {
    "low-rank": low_rank.RECIPE,
    "single": replace(DOUBLE, precision="float32"),
    "double": DOUBLE,
    "dual": Recipe(
        step="dual-factor", accelerator="anderson", direction="conjugate", sigma="effort"
    ),
    "interior": interior_point.RECIPE,
    "newton": Recipe(step="newton-cg", sigma="rising", inner_steps=6),
    "plain": Recipe(step="alternating", sigma="natural"),
}

# float32 pays from this order of block on, and serves down to this relative residual.
SINGLE_ORDER = 80
SINGLE_FLOOR = 2e-6
# Modelled seconds that the first-order stages always get while they advance, and the share of an
# interior-point solve that they get before their pace is judged.
GRACE_SECONDS = 0.1
TRIAL_SHARE = 0.1
# A stage is stuck when, after this many iterations, their second half gained less than STUCK_GAIN.
PATIENCE = {"single": 30, "double": 120, "dual": 1000, "newton": 16, "plain": 300}
STUCK_GAIN = 1.5
# The fast iteration gets this many turns, each more patient. Then the convergent one has the rest.
FAST_TURNS = 4
# A factor of X is tried where a slow solve shows at most this share of the order as X's rank.
LOW_RANK_SHARE = 0.05
LOW_RANK_ORDER = 400
# It is also tried before an interior-point solve of more than this many modelled seconds.
DEAR_SECONDS = 5.0


class Auto:
    """Chooses and switches parts by structure, observed rank and observed progress."""

    def __init__(self, context: Context) -> None:
        self.model, self.settings = context.model, context.settings
        layout = self.model.layout
        self._order = int(layout.sizes[layout.is_psd].max(initial=0))
        parts = (kind for kind in KINDS if kind not in ("method", "separator"))
        # A user who names a part wants to see it work, so the stages then keep to one family.
        self._is_free = all(getattr(self.settings, part) is None for part in parts)
        self._stages = [self._first_stage()]

    @property
    def recipe(self) -> Recipe:
        return STAGES[self._stages[-1]]

    @cached_property
    def _pace(self) -> Pace:
        return Pace(self.model)

    @cached_property
    def _interior_seconds(self) -> float:
        return interior_point.estimated_seconds(self.model)

    def _first_stage(self) -> str:
        settings = self.settings
        if settings.step is not None:
            own = [name for name, recipe in STAGES.items() if recipe.step == settings.step]
            return own[-1] if own else "plain"
        if settings.projection == "partial":
            return "low-rank"
        if settings.direction is not None or settings.linesearch is not None:
            return "dual"
        if self._is_free and low_rank.suits(self.model):
            return "low-rank"
        if self._is_free and not self._dense_fits() and low_rank.applies(self.model):
            return "low-rank"
        return self._dense_stage()

    def _dense_fits(self) -> bool:
        size = 2 * 8.0 * VECTORS_NEEDED * self.model.layout.dimension
        return size < 1e8 or size < memory_limit()

    def _dense_stage(self) -> str:
        is_free = self.settings.precision is None and self.settings.accelerator != "none"
        return "single" if is_free and self._order >= SINGLE_ORDER else "double"

    def review(self, state: State, progress: Progress) -> None:
        stage = self._stages[-1]
        if stage in PATIENCE:
            self._pace.record(getattr(state, "sweeps", 0), progress.distance)
        elif not (state.stalled or self._factor_has_overspent(state)):
            return
        following = None if self.settings.step else self._following(stage, state, progress)
        if following:
            self._stages.append(following)
            self._pace.restart()

    def _following(self, stage: str, state: State, progress: Progress) -> str | None:
        if stage == "low-rank":
            if self._factor_has_overspent(state):
                return "interior"
            return self._dense_stage() if self._is_free and self._dense_fits() else None
        if stage == "interior":
            return "double"
        pace = self._pace
        patience = PATIENCE[stage] * self._stages.count(stage)
        is_stuck = state.stalled or (len(pace) >= patience and pace.gain() < STUCK_GAIN)
        if self._may_try("interior") and self._interior_pays(is_stuck):
            is_dear = self._interior_seconds > DEAR_SECONDS and self._may_try("low-rank")
            return "low-rank" if is_dear and low_rank.deserves_a_trial(self.model) else "interior"
        if self._may_try("low-rank") and self._low_rank_pays(state):
            return "low-rank"
        if stage == "single":
            return "double" if is_stuck or _relative_residual(progress) < SINGLE_FLOOR else None
        if not is_stuck:
            return None
        if self._may_try("newton") and not self.model.entry_bounds:
            return "newton"
        if stage in ("double", "dual"):
            return "plain"
        has_turns = self._stages[0] != "dual" and self._stages.count("double") < FAST_TURNS
        return "double" if has_turns else None

    def _may_try(self, stage: str) -> bool:
        return self._is_free and stage not in self._stages

    def _interior_pays(self, is_stuck: bool) -> bool:
        """Rent or buy: go on only while that looks cheaper, and never past the price of buying."""
        pace, price = self._pace, max(self._interior_seconds, GRACE_SECONDS)
        if price == math.inf or (len(pace) < 2 and not is_stuck):
            return False
        if price < pace.typical() or pace.spent > price:
            return True
        if pace.spent < TRIAL_SHARE * price:
            return False
        return is_stuck or (len(pace) >= 8 and pace.remaining() > 2 * price)

    def _factor_has_overspent(self, state: State) -> bool:
        """Whether the factored step has cost as much as an interior-point solve would."""
        spent = FACTOR_WORK * getattr(state, "work", 0.0)
        if spent < GRACE_SECONDS or not self._may_try("interior"):
            return False
        return spent + self._pace.spent > self._interior_seconds

    def _low_rank_pays(self, state: State) -> bool:
        pace, rank = self._pace, state.ranks[0] if state.ranks else self._order
        is_low = self._order >= LOW_RANK_ORDER and rank <= LOW_RANK_SHARE * self._order
        is_slow = len(pace) >= 8 and pace.remaining() > 3 * pace.typical()
        return is_low and is_slow and low_rank.applies(self.model)

    def save(self) -> dict[str, Array]:
        return {"stages": np.array(self._stages), **self._pace.save()}

    def restore(self, memory: dict[str, Array]) -> None:
        self._stages = memory["stages"].tolist()
        self._pace.restore(memory)


def _relative_residual(progress: Progress) -> float:
    r = progress.residuals
    return max(math.hypot(norm(r.primal), r.entry) / (r.x_norm or 1), r.dual / (r.z_norm or 1))
