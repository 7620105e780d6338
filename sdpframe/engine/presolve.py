"""The stack of reductions between the user's problem and the one that is solved."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from sdpframe.api import Reduced, Settings, Standby, check_time, name_of
from sdpframe.data import Certificate, Problem, Solution
from sdpframe.engine.guards import require_solution
from sdpframe.engine.registry import Registry
from sdpframe.judges.certificates.evident import evident
from sdpframe.judges.certificates.farkas import certified

Maker = Callable[[Any], Any]


def chosen_reductions(settings: Settings, registry: Registry) -> list[Any]:
    """Under "auto", those whose factory has a `priority`, the lowest first.

    A `structural` one changes the blocks. It is left out unless the method says that it
    `takes_structure` and the user names no part, whose author would expect the problem's shapes.
    One that `restates` a modelling language's program always comes first.
    """
    offers = registry.offers["reduction"].items()
    factories: dict[str, Any] = {k: o.factory for k, o in offers if hasattr(o.factory, "priority")}
    ranked = sorted(factories, key=lambda name: (factories[name].priority, name))
    first = [name for name in ranked if getattr(factories[name], "restates", False)]
    if not isinstance(settings.presolve, str):
        return [*first, *settings.presolve]
    if settings.presolve != "auto":
        return first + settings.presolve.replace(",", " ").split() * (settings.presolve != "none")
    method = registry.factory("method", settings.method)
    if not getattr(method, "takes_structure", False) or settings.named_parts:
        ranked = [name for name in ranked if not getattr(factories[name], "structural", True)]
    return first + [name for name in ranked if name not in first]


class Presolve:
    """Applies the reductions in turn. `earlier` lends its own, with what they remember.

    The first `depth` of the stack only restate the problem, as `restated`.
    """

    is_stale = False  # once a reduction has withdrawn

    def __init__(
        self, problem: Problem, choices: list[Any], make: Maker, earlier: "Presolve | None" = None
    ) -> None:
        self.original = self.restated = self.problem = problem
        self.choices, self.depth, self.is_dual = choices, 0, False
        kept = earlier._parts if earlier and earlier.choices == choices else None
        self._parts: list[Any] = kept or list(map(make, choices))
        self.names: list[str] = []
        self.stack: list[Reduced] = []
        self.standbys: list[Standby] = []
        self.index_scale, self.faces = None, {}
        for choice, part in zip(self.choices, self._parts, strict=True):
            check_time()
            if self.stack and self.stack[-1].is_last:
                break
            if not (self.problem.is_linear or getattr(part, "takes_any_objective", False)):
                continue
            if reduced := part.apply(self.problem):
                if reduced.index_scale is not None or reduced.problem.cones != self.problem.cones:
                    self.index_scale = reduced.index_scale
                self.problem, self.faces = reduced.problem, reduced.faces
                self.names.append(name_of(choice).partition("/")[0])
                self.stack.append(reduced)
                if getattr(part, "restates", False):
                    self.restated, self.depth = self.problem, len(self.stack)
                    self.is_dual ^= reduced.is_dual
            elif standby := getattr(part, "standby", None):
                self.standbys.append(standby)

    def part(self, choice: Any) -> Any:
        """The reduction that was made for a choice, or None."""
        return self._parts[self.choices.index(choice)] if choice in self.choices else None

    @property
    def withdrawals(self) -> list[Callable[[], None]]:
        """What a stall changes: a reduction on standby comes in, or else those to blame go."""
        called = [
            standby.call_up for standby in self.standbys if standby.price(math.inf) < math.inf
        ]
        return called or [reduced.withdraw for reduced in self.stack if reduced.withdraw]

    def withdraw(self, best: Solution | None) -> None:
        withdrawals = self.withdrawals
        for reduced in self.stack[::-1] if withdrawals and best else ():
            assert best
            reduced.learn(best)
            best = reduced.backward(best)
        for withdraw in withdrawals:
            withdraw()
            self.is_stale = True

    def rival_price(self, most: float) -> float:
        return min((standby.price(most) for standby in self.standbys), default=math.inf)

    def backward(self, solution: Solution, depth: int | None = None) -> Solution:
        problems = [self.original, *(reduced.problem for reduced in self.stack)]
        steps = list(zip(self.names, self.stack, problems, strict=False))
        for name, reduced, problem in reversed(steps[:depth]):
            solution = require_solution(name, reduced.backward(solution), problem)
        return solution

    def forward(self, solution: Solution | None, depth: int | None = None) -> Solution | None:
        solution = solution and solution.head()
        for name, reduced in zip(self.names[:depth], self.stack, strict=False):
            solution = solution and reduced.forward(solution)
            solution = solution and require_solution(name, solution, reduced.problem)
        return solution

    def certificate(self, ray: Solution, depth: int | None = None) -> Certificate | None:
        """What a ray proves of the user's problem.

        It is first cleaned on the restated one, whose rows show which of its entries cancel.
        """
        restated = self.restated
        for reduced in reversed(self.stack[self.depth : depth]):
            ray = reduced.backward_ray(ray)
        units = self.index_scale if self.problem.cones == restated.cones else None
        if not (found := certified(restated, ray, units)) or not self.depth:
            return found
        own, sign = found.solution, restated.sign
        ray = Solution(own.X, sign * own.y, own.Z, sign * own.v, own.S and own.S.scaled(sign))
        for reduced in reversed(self.stack[: self.depth]):
            ray = reduced.backward_ray(ray)
        return certified(self.original, ray)

    def certificates(self) -> Iterator[Certificate]:
        """Those that need no iteration: from the data, or from what the reductions came upon."""
        found = [evident(self.original)]
        if self.depth and (own := evident(self.restated)):
            y, v, sign = own.solution.y, own.solution.v, self.restated.sign
            found.append(self.certificate(replace(own.solution, y=sign * y, v=sign * v), 0))
        yield from filter(None, found)
        for depth, reduced in enumerate(self.stack):
            yield from filter(None, (self.certificate(ray, depth) for ray in reduced.rays()))
