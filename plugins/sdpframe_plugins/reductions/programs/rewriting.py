"""A reduction from one conic program to another."""

from collections.abc import Callable
from dataclasses import dataclass

from sdpframe.api import Reduced, Stateless
from sdpframe.data import ConicProgram, PrimalDual, Problem, SlackForm, Solution


@dataclass(eq=False)
class Rewritten(Reduced):
    """`back` is told whether its point is a ray, in which h and c have no part."""

    problem: SlackForm
    given: ConicProgram
    back: Callable[[PrimalDual, bool], PrimalDual]
    onward: Callable[[PrimalDual], PrimalDual]

    def backward(self, solution: Solution) -> Solution:
        return self.given.solution(self.back(self.problem.program.point(solution), False))

    def backward_ray(self, ray: Solution) -> Solution:
        return self.given.solution(self.back(self.problem.program.point(ray), True))

    def forward(self, solution: Solution) -> Solution:
        return self.problem.program.solution(self.onward(self.given.point(solution)))


class Rewriting(Stateless):
    restates = takes_any_objective = True
    rewrite: Callable[[ConicProgram], Reduced | None]

    def apply(self, problem: Problem) -> Reduced | None:
        return self.rewrite(problem.program) if isinstance(problem, SlackForm) else None
