"""The loop that every method runs."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sdpframe.api import Accelerator, Array, Context, InputError, Progress, Projection, State
from sdpframe.api.parts import Method, SigmaPolicy, Step, name_of
from sdpframe.data import Answer, Solution, Status
from sdpframe.engine.monitor import Monitor
from sdpframe.support import clock
from sdpframe.support.deadline import BRIEF, check_time, supervised
from sdpframe.support.errors import levels_to_the_user

# Until an iteration has been timed, it is taken to fill a matrix of order m at this rate.
ROW_SECONDS = 4e-9

Memory = dict[str, Array]


class Run:
    """A method at work on a model. `memory` is what an earlier run saved."""

    def __init__(self, method: Method, context: Context, monitor: Monitor, memory: Memory) -> None:
        self.method, self.context, self.monitor = method, context, monitor
        self._unadapted: Progress | None = None  # set while the state is at rest
        _restore(self.method, "method", memory)
        self._assemble(context.start, memory)

    def __del__(self) -> None:
        self.context.parts.clear()  # they hold their context, and would wait for the collector

    def warn_of_unused_parts(self) -> None:
        for kind, choice in self.context.settings.named_parts.items():
            if kind not in self.context.parts:
                warnings.warn(
                    f"The method {name_of(self.context.settings.method)!r} never calls the {kind} "
                    f"{name_of(choice)!r} here: its step has no use for one on this problem.",
                    stacklevel=levels_to_the_user(),
                )

    def iterate(self) -> Status:
        monitor, history = self.monitor, self.monitor.history
        while True:
            is_long = history.is_large or self._seconds > BRIEF
            progress = self._unadapted = supervised(self._advance, is_long)
            with history.timed("measure"):
                if status := monitor.verdict(self.state, progress):
                    return status
            with history.timed("adapt"):
                self._unadapted = None
                if not supervised(partial(self._steer, progress), history.is_large):
                    return Status.STALLED

    def _advance(self) -> Progress:
        state, timed, started = self.state, self.monitor.history.timed, clock.now()
        with timed("improve"):
            self.step.improve(state)
        with timed("accelerate"):
            self.accelerator.accelerate(state)
        with timed("project"):
            self.projection.project(state)
        check_time()
        self._seconds = clock.now() - started
        with timed("measure"):
            return self.monitor.measure(state)

    def _steer(self, progress: Progress) -> bool:
        """Whether the solve can go on."""
        monitor = self.monitor
        if monitor.gives_way(self.state, progress):
            return False
        self._adapt(progress)
        if monitor.keeper and np.isfinite(progress.distance):
            check_time()
            monitor.keeper(monitor.iterate(self.state, progress, draft=True))
        if self.method.recipe is self.recipe or self.method.recipe == self.recipe:
            return not self.state.stalled
        start = monitor.handover(self.state, progress)
        del self.state, self.step, self.accelerator, self.projection  # to free their memory
        self.context.parts.clear()
        self._assemble(start, {})
        return True

    def _adapt(self, progress: Progress) -> None:
        self._unadapted = None
        self.state.sigma = self.policy.adapt(self.state, progress)
        self.method.review(self.state, progress)

    def resumable(self, result: Answer) -> Answer:
        """The end as a checkpoint. Within an iteration, most of the memory is half changed."""
        progress = self._unadapted
        if progress and np.isfinite(progress.distance) and not result.status.is_verdict:
            self._adapt(progress)
            last = self.monitor.checkpoint(self.monitor.iterate(self.state, progress))
            return replace(last, status=result.status, message=result.message)
        return replace(result, memory=self.memory(is_at_rest=False))

    def _assemble(self, start: Solution | None, memory: Memory) -> None:
        """Make the parts of the method's present recipe, and their state."""
        self.recipe = self.method.recipe
        self._seconds = ROW_SECONDS * len(self.context.model.b) ** 2  # of the last iteration
        self.context = context = self.context.following(self.recipe)
        self.step: Step[State] = context.part("step")
        self.state: State = self.step.start(start)
        self.accelerator: Accelerator[State] = context.part("accelerator")
        self.projection: Projection[State] = context.part("projection")
        self.policy: SigmaPolicy[State] = context.part("sigma")
        for kind, part in context.parts.items():
            if not isinstance(self.state, getattr(part, "state_type", State)):
                raise InputError(
                    f"The {kind} {name_of(getattr(context.recipe, kind))!r} does not work with the "
                    f"step {name_of(context.recipe.step)!r}. Choose another {kind}, step or method."
                )
        sigma = memory.get("sigma")
        self.state.sigma = self.policy.initial(self.state) if sigma is None else float(sigma)
        for kind, part in {**context.parts, "state": self.state}.items():
            _restore(part, kind, memory)
        self.monitor.announce(context.names(), self.memory)

    def memory(self, *, is_at_rest: bool = True) -> Memory:
        """What a later run needs, besides the iterate, to go on as this one would."""
        parts: dict[str, Any] = {"method": self.method}
        memory = {}
        # Between two stages, the parts of the first are about to go, or have gone.
        if self.method.recipe == self.recipe and hasattr(self, "state"):
            parts |= {"state": self.state, **self.context.parts} if is_at_rest else {}
            memory["sigma"] = np.array(self.state.sigma)
        for kind, part in parts.items():
            if hasattr(part, "save"):
                memory |= {f"{kind}/{name}": array for name, array in part.save().items()}
        return memory


def _restore(part: Any, kind: str, memory: Memory) -> None:
    prefix = f"{kind}/"
    own = {k.removeprefix(prefix): array for k, array in memory.items() if k.startswith(prefix)}
    if own and hasattr(part, "restore"):
        part.restore(own)
