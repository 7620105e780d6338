"""Bounds on the optimum that are proven in floating point."""

from functools import partial

from sdpframe.data import Problem, Proof, Solution
from sdpframe.engine.history import is_large
from sdpframe.engine.solve import solve
from sdpframe.judges.proofs.ceiling import proof_of
from sdpframe.settings import Settings
from sdpframe.support.deadline import OutOfTime, ends_after, supervised, until

__all__ = ["Proof", "prove"]


def prove(
    problem: Problem,
    solution: Solution,
    trace_bound: float | None = None,
    *,
    time_limit: float | None = None,
) -> Proof:
    """The bound that the solution's multipliers prove, however far from optimal they are.

    `trace_bound` bounds tr X over all blocks but the free ones; the caller vouches for it.
    """
    Settings(time_limit=time_limit)
    try:
        with until(*ends_after(time_limit)):
            work = partial(proof_of, problem, solution, trace_bound, solve)
            return supervised(work, is_large(problem))
    except OutOfTime:
        remedy = "To give it longer, call sdpframe.bounds.prove(result.problem, result.solution)."
        return Proof(None, f"The proof would not end within its own time limit. {remedy}")
