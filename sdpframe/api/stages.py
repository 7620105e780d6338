"""Stages: what the method `auto` is made of."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sdpframe.api.dense.state import DenseState
from sdpframe.api.model import Model
from sdpframe.api.parts import Recipe
from sdpframe.api.state import Progress, State
from sdpframe.support import Array

# The pace is judged on this last share of a stage's work.
WINDOW = 0.5


class Cost(NamedTuple):
    """Modelled seconds on two cores, so that no choice hangs on the clock."""

    solve: float = math.inf  # a whole solve of a well-conditioned problem
    iteration: float = 0.0
    sweep: float = 0.0  # for each of the state's `sweeps`
    work: float = 0.0  # for each unit of its `work`


class Pace:
    """The least distance to the tolerance after each iteration of a stage, against its cost."""

    def __init__(self) -> None:
        self.spent = 0.0  # over all stages
        self.inherited = math.inf  # the least distance that the earlier stages reached
        self._distances: list[float] = []
        self.restart()

    def restart(self) -> None:
        self.inherited = min([self.inherited, *self._distances[-1:]])
        self._works: list[float] = []
        self._distances = []
        self._counted = 0.0

    def __len__(self) -> int:
        return len(self._works)

    def record(self, cost: Cost, state: State, distance: float) -> None:
        counted = cost.sweep * state.sweeps + cost.work * state.work
        self.spent += cost.iteration + max(counted - self._counted, 0)
        self._counted = counted
        self._works.append(self.spent)
        self._distances.append(min(*self._distances[-1:], distance if distance > 0 else 1.0, 1e300))

    @property
    def least(self) -> float:
        return self._distances[-1]

    def gain(self) -> float:
        """The factor by which the distance fell lately."""
        return self._distances[int(len(self) * (1 - WINDOW))] / self._distances[-1]

    def remaining(self) -> float:
        """The work that is left if the late pace holds."""
        work = self._works[-1] - self._works[int(len(self) * (1 - WINDOW))]
        fall = math.log(self.gain())
        return work * math.log(max(self._distances[-1], 2.0)) / fall if fall > 0 else math.inf

    def save(self) -> dict[str, Array]:
        return {"pace": np.array([self._works, self._distances]), "totals": np.array([self.spent])}

    def restore(self, memory: dict[str, Array]) -> None:
        self._works, self._distances = memory["pace"].tolist()
        self.spent, self._counted = float(memory["totals"][0]), math.inf


@dataclass(frozen=True)
class Course:
    """How a solve stands after an iteration."""

    model: Model
    state: State
    progress: Progress
    pace: Pace
    cost: Cost  # of the stage at work
    is_stuck: bool  # it has stalled, or has used up its patience with too little gain
    turns: tuple[str, ...]  # the stages so far, the present one last
    price: Callable[[str], float]  # a solve by the stage of this name; inf if it may not be entered


class Handover(NamedTuple):
    """Go on with the stage `to` once `when` holds, if that stage applies and has a turn left."""

    to: str
    when: Callable[[Course], bool]


@dataclass(frozen=True)
class Stage:
    """A recipe, with when it applies, what it costs and when to leave it."""

    recipe: Recipe
    applies: Callable[[Model], bool] = lambda model: True  # whether it can run at all
    opens: Callable[[Model], bool] = lambda model: False  # whether a solve should begin with it
    takes_over: Callable[[Course], bool] = lambda course: False  # from whichever stage is at work
    cost: Callable[[Model], Cost] = lambda model: Cost()
    exits: tuple[Handover, ...] = ()  # the first that holds is taken
    gives_up: Callable[[Course], bool] = lambda course: False  # ends the solve as stalled
    patience: float = math.inf  # iterations before it may count as stuck, for each of its turns
    turns: int = 1
    starts_warm: bool = True  # if not, it never opens a solve that was given a start
    takes_programs: bool = False  # whether it may open a model's solve before any reduction
    # The kinds of part that steer it, and its state. They decide where a named part can serve.
    uses: tuple[str, ...] = ("y_solver", "sigma", "accelerator", "projection")
    state_type: type[State] = DenseState
