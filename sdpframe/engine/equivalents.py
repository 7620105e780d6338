"""Evidence for the value of a large problem: the optimum of the same problem on its faces.

Where neither side has an interior, residuals may vanish at a wrong value, and the iterates give no
sign of it. A reduction that knows a problem with the same optimum offers it in `equivalents`.
"""

from collections.abc import Iterator

import numpy as np

from sdpframe.api import Reduced, Settings
from sdpframe.data import Answer, Problem, Solution, Status
from sdpframe.engine.presolve import Presolve
from sdpframe.engine.registry import Registry
from sdpframe.judges.confirmation.piece import UNSETTLED
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.judges.proofs.combinations import Solve
from sdpframe.judges.proofs.traces import Traces
from sdpframe.judges.verdict import Fault

# An equivalent is solved to this multiple of the gap's tolerance, within these limits.
LOOSER, ACCURACIES = 10.0, (1e-5, 1e-3)
# The two values may differ by this many times the coarser tolerance.
LEEWAY = 5.0


class Equivalents:
    def __init__(self, settings: Settings, registry: Registry, solve: Solve) -> None:
        self._gap_tol, self._registry, self._solve = settings.gap_tolerance, registry, solve
        self._accuracy = min(max(LOOSER * self._gap_tol, ACCURACIES[0]), ACCURACIES[1])
        self._problem: Problem | None = None
        self._answers: list[Answer] = []
        self.obstacle: str | None = None  # to the last value that was shown

    def faults(self, presolve: Presolve, solution: Solution, value: float) -> list[Fault]:
        if (problem := presolve.restated) is not self._problem:
            # A solution that owes nothing to its misses of the face is one on the face too.
            start = presolve.forward(solution, presolve.depth)
            answers = [
                self._solve(own.problem, start=start and own.forward(start), tol=self._accuracy)
                for own in self._of(presolve)
            ]
            self._problem, self._answers = problem, answers
        room = LEEWAY * max(self._accuracy, self._gap_tol) * (1 + 2 * abs(value - problem.offset))
        verdicts = (answer for answer in self._answers if answer.status.is_verdict)
        other = next((a for a in verdicts if not abs(a.objective - value) <= room), None)
        self.obstacle = _obstacle(other, value) if other else None
        return [Fault(UNSETTLED, self.obstacle, True)] if self.obstacle else []

    def _of(self, presolve: Presolve) -> Iterator[Reduced]:
        problem = presolve.restated
        if not (problem.is_linear and _may_have_a_gap(problem)):
            return
        for name, offer in self._registry.offers["reduction"].items():
            if hasattr(offer.factory, "equivalents"):  # one that has been applied knows most
                part = presolve.part(name) or self._registry.make("reduction", name, Settings())
                yield from part.equivalents(problem)


def _may_have_a_gap(problem: Problem) -> bool:
    """Bounded traces give the dual an interior."""
    return bool(np.isinf(Traces(problem, Atoms(problem.layout)).caps).any())


def _obstacle(other: Answer, value: float) -> str:
    is_optimal = other.status == Status.OPTIMAL
    found = f"has the optimum {other.objective:.6g}" if is_optimal else "has no optimum"
    return (
        f"the residuals are small at an objective of {value:.6g}, but the constraints leave no "
        f"interior, and on the face that they leave the problem {found}"
    )
