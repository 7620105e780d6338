"""The default method: it follows the table of stages."""

import math

import numpy as np

from sdpframe.api import (
    Array,
    Context,
    Cost,
    Course,
    DenseState,
    Handover,
    InputError,
    Pace,
    Progress,
    Recipe,
    Stage,
    State,
)

from .conditions import outspent_a_rival
from .interior_point import COMPACT_RECIPE
from .stages import DOUBLE, STAGES

# A stage is stuck when its patience is up, and the second half of its turn gained less than this.
STUCK_GAIN = 1.5


class Auto:
    """Chooses and switches parts by structure, observed rank and observed progress.

    It keeps to the stages that use the parts which the user names, until such a stage is stuck.
    """

    takes_structure, with_more_digits = True, COMPACT_RECIPE

    def __init__(self, context: Context) -> None:
        self._context, self._named = context, context.settings.named_parts
        registry = context.registry
        added = {name: registry.make("stage", name, context) for name in registry.names("stage")}
        # One that needs no set-up is only a shortcut, so the others are asked first.
        ranked = sorted(added, key=lambda name: added[name].takes_programs)
        self._added: dict[str, Stage] = {name: added[name] for name in ranked}
        self._stages = stages = self._added | {k: v for k, v in STAGES.items() if k not in added}
        for unknown in {to for stage in stages.values() for to, _ in stage.exits} - set(stages):
            raise InputError(
                f"A stage hands over to {unknown!r}, which is none of: {', '.join(stages)}."
            )
        self._answers, self._costs = dict[str, bool](), dict[str, Cost]()
        self._pace, self._turns = Pace(), [self._first()]

    def takes_programs(self) -> bool:
        """Whether a stage opens for the model's program."""
        return self._applies(self._turns[0])

    def _applies(self, name: str) -> bool:
        if name not in self._answers:
            stage, model = self._stages[name], self._context.model
            self._answers[name] = self._fits(stage) and stage.applies(model)
        return self._answers[name]

    def _cost(self, name: str) -> Cost:
        if name not in self._costs:
            self._costs[name] = self._stages[name].cost(self._context.model)
        return self._costs[name]

    @property
    def recipe(self) -> Recipe:
        return self._stages[self._turns[-1]].recipe

    def _fits(self, stage: Stage) -> bool:
        """Whether the named parts work on its state. One that does not say needs a dense one."""
        settings, factory = self._context.settings, self._context.registry.factory
        if self._context.model.program and not stage.takes_programs:
            return False
        is_rough = stage.recipe.precision == "float32" and stage.state_type is DenseState
        if is_rough and (settings.precision or settings.accelerator == "none"):
            return False
        kinds = self._named.keys() & {"sigma", "accelerator", "projection"}
        needs = (getattr(factory(k, self._named[k]), "state_type", DenseState) for k in kinds)
        return all(issubclass(stage.state_type, needed) for needed in needs)

    def _unused(self, name: str) -> int:
        return len(self._named.keys() - self._stages[name].uses)

    def _first(self) -> str:
        """Of the stages that use the most named parts, the first that opens."""
        if "step" in self._named:
            step, stages = self._named["step"], self._added | STAGES
            own = [name for name, stage in stages.items() if stage.recipe.step == step]
            return own[-1] if own else "plain"
        stages = self._stages
        fitting = [name for name, stage in stages.items() if self._fits(stage)]
        least = min(map(self._unused, fitting), default=0)
        best = [name for name in fitting if self._unused(name) == least]
        model = self._context.model
        is_warm = self._context.start and not self._context.model.program
        able = (k for k in best if stages[k].starts_warm or not is_warm)
        opening = (k for k in able if stages[k].opens(model) and self._applies(k))
        if model.program:
            return next(opening, "double")
        # Where none opens, one stage is left to serve, or else a part will say why it cannot.
        if not all(cone.has_projection for cone in model.layout.cones):
            return next(opening, "interior")
        return next(opening, next((k for k in ("single", "double", *best) if k in best), "double"))

    def _may_enter(self, name: str, is_stuck: bool) -> bool:
        has_turn = self._turns.count(name) < self._stages[name].turns and name != self._turns[-1]
        return has_turn and (is_stuck or not self._unused(name)) and self._applies(name)

    def review(self, state: State, progress: Progress) -> None:
        if "step" in self._named or self._context.model.program:
            return
        name, pace = self._turns[-1], self._pace
        stage, cost = self._stages[name], self._cost(name)
        pace.record(cost, state, progress.distance)
        is_idle = len(pace) >= stage.patience * self._turns.count(name) and pace.gain() < STUCK_GAIN
        is_stuck = state.stalled or is_idle

        def price(other: str) -> float:
            return self._cost(other).solve if self._may_enter(other, is_stuck) else math.inf

        model, turns = self._context.model, tuple(self._turns)
        course = Course(model, state, progress, pace, cost, is_stuck, turns, price)
        if stage.gives_up(course) or outspent_a_rival(course):
            state.stalled = True
            return
        claims = [Handover(other, added.takes_over) for other, added in self._added.items()]
        for other, when in (*claims, *stage.exits, *[DOUBLE] * (name in self._added)):
            if when(course) and self._may_enter(other, is_stuck):
                self._turns.append(other)
                pace.restart()
                return

    def save(self) -> dict[str, Array]:
        return {"stages": np.array(self._turns), **self._pace.save()}

    def restore(self, memory: dict[str, Array]) -> None:
        self._turns = memory["stages"].tolist()
        self._pace.restore(memory)
