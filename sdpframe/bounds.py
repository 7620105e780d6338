"""Bounds on the optimum that are proven in floating point."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from sdpframe.data import Problem, Proof, Solution
from sdpframe.engine.history import is_large
from sdpframe.engine.solve import solve
from sdpframe.judges.proofs.ceiling import proof_of
from sdpframe.judges.proofs.enclosure import feasible_value
from sdpframe.judges.proofs.outer import outer_proof
from sdpframe.settings import Settings
from sdpframe.support.deadline import OutOfTime, ends_after, supervised, until

__all__ = ["Proof", "prove", "reached"]

Value = TypeVar("Value")

# A bound that is this far from the dual objective is worth a second try.
LOOSE = 1e-4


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
    remedy = "To give it longer, call sdpframe.bounds.prove(result.problem, result.solution)."
    work = partial(_best_proof, problem, solution, trace_bound)
    late = Proof(None, f"The proof would not end within its own time limit. {remedy}")
    return _within(time_limit, problem, work) or late


def reached(
    problem: Problem, solution: Solution, *, time_limit: float | None = None
) -> float | None:
    """The objective of a point near the solution that is proven feasible, rounded outwards."""
    return _within(
        time_limit, problem, partial(feasible_value, problem, solution, solve, dual=False)
    )


def _best_proof(problem: Problem, solution: Solution, trace_bound: float | None) -> Proof:
    """A small problem without a known trace may still have a dual point that is feasible."""
    if outer := outer_proof(problem, solution, solve):
        return outer
    proof = proof_of(problem, solution, trace_bound, solve)
    claim = (
        problem.value(solution.X)
        if problem.is_dual
        else problem.slack(solution)[1] + problem.offset
    )
    is_tight = proof.value is not None and abs(proof.value - claim) <= LOOSE * (1 + abs(claim))
    if is_tight and not solution.tails:
        return proof
    value = feasible_value(problem, solution, solve, dual=True)
    sign = -problem.sign if problem.is_dual else problem.sign
    if value is None or (proof.value is not None and sign * proof.value >= sign * value):
        return proof
    reason = "Proven by weak duality, from a dual point that is proven feasible."
    return Proof(value, reason, (math.inf,) * len(problem.cones), (0.0,) * len(problem.cones))


def _within(seconds: float | None, problem: Problem, work: Callable[[], Value]) -> Value | None:
    Settings(time_limit=seconds)
    try:
        with until(*ends_after(seconds)):
            return supervised(work, is_large(problem))
    except OutOfTime:
        return None
