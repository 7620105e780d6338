"""The stages of `auto`. A solve begins with the first that applies and opens."""

from dataclasses import replace
from functools import partial

from sdpframe.api import Cost, Handover, Recipe, Stage
from sdpframe_plugins.steps import compact
from sdpframe_plugins.steps.interior_point.state import InteriorState
from sdpframe_plugins.steps.primal_factor import FactorState
from sdpframe_plugins.steps.staircase import StaircaseState, blocks_of

from . import conditions as when, interior_point, low_rank
from .costs import dense_cost, factor_cost

LINEARISED = Recipe(step="linearised", accelerator="anderson", sigma="natural", inner_steps=16)
# Every first-order stage on dense vectors gives way to a method that looks quicker.
SHORTCUTS = (
    Handover("low-rank", when.interior_is_dear),
    Handover("interior", when.interior_pays),
    Handover("low-rank", when.slow_with_low_rank),
)
NEWTON, PLAIN, SINGLE, DOUBLE = (
    Handover(to, when.stuck) for to in ("newton", "plain", "single", "double")
)
first_order = partial(Stage, cost=dense_cost)

# The built-in plugin offers this one through the hook.
COMPACT = Stage(
    interior_point.COMPACT_RECIPE,
    opens=compact.suits,
    exits=(Handover("interior", when.stuck),),
    starts_warm=False,
    takes_programs=True,
    uses=(),
    state_type=compact.CompactState,
)

STAGES = {
    "staircase": Stage(
        low_rank.STAIRCASE,
        applies=lambda model: bool(blocks_of(model)),
        opens=low_rank.opens_a_staircase,
        cost=lambda model: Cost(work=1.0),
        exits=(
            Handover("interior", when.outspent_interior),
            Handover("interior", when.stuck),
            DOUBLE,
        ),
        uses=(),
        state_type=StaircaseState,
    ),
    "low-rank": Stage(
        low_rank.RECIPE,
        applies=lambda model: model.is_linear and low_rank.applies(model),
        opens=lambda model: low_rank.suits(model) or not when.dense_fits(model, "float32"),
        cost=factor_cost,
        exits=(Handover("interior", when.outspent_interior), SINGLE, DOUBLE),
        uses=("direction", "linesearch", "sigma", "accelerator", "projection"),
        state_type=FactorState,
    ),
    "interior": Stage(
        interior_point.RECIPE,
        applies=interior_point.applies,
        opens=lambda model: not model.faces and interior_point.suits(model),
        cost=lambda model: Cost(interior_point.estimated_seconds(model)),
        exits=(DOUBLE,),
        starts_warm=False,
        uses=("accelerator", "projection"),
        state_type=InteriorState,
    ),
    "single": first_order(
        replace(LINEARISED, precision="float32"),
        cost=partial(dense_cost, speed=2.0),
        applies=lambda model: when.has_a_large_block(model) and when.projects(model, "float32"),
        opens=lambda model: True,
        exits=(*SHORTCUTS, Handover("double", when.out_of_digits)),
        patience=30,
    ),
    "double": first_order(
        LINEARISED,
        applies=when.projects,
        opens=lambda model: True,
        exits=(*SHORTCUTS, NEWTON, PLAIN),
        gives_up=when.nothing_helps,
        patience=120,
        turns=4,
    ),
    "dual": first_order(
        Recipe(step="dual-factor", accelerator="anderson", direction="conjugate", sigma="effort"),
        applies=when.projects,
        opens=lambda model: True,
        exits=(*SHORTCUTS, NEWTON, PLAIN),
        patience=1000,
        uses=(*Stage.uses, "direction", "linesearch"),
    ),
    "newton": first_order(
        Recipe(step="newton-cg", sigma="rising", inner_steps=6),
        applies=lambda model: not model.entry_bounds and when.projects(model),
        exits=(*SHORTCUTS, DOUBLE),
        patience=16,
    ),
    # The one iteration that is sure to converge has the last turn.
    "plain": first_order(
        Recipe(step="alternating", sigma="natural"),
        applies=when.projects,
        exits=(*SHORTCUTS, NEWTON, DOUBLE),
        patience=300,
        turns=4,
    ),
}
