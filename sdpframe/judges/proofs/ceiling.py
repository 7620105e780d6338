"""A bound where only the objective keeps X small, as in min t subject to diag X = t − 1.

Any X is either worse than a ceiling, or meets one more inequality, which may bound its trace.
"""

import math
from dataclasses import replace

import numpy as np

from sdpframe.data import DualStatement, Problem, Proof, Rows, SlackForm, Solution, slack_solution
from sdpframe.data.statements import has_plain_dual
from sdpframe.judges.proofs.combinations import SEARCH_ENTRIES, Solve
from sdpframe.judges.proofs.proof import Prover
from sdpframe.linalg.rounding import gamma

# A problem that stands for its dual is written out as that, up to this many entries.
DUAL_ENTRIES = 5e6


def proof_of(
    problem: Problem, solution: Solution, trace_bound: float | None, solve: Solve
) -> Proof:
    """The prover's own proof, or failing that one under a ceiling."""
    if problem.names.no_bound:
        return Proof(None, problem.names.no_bound)
    if problem.is_dual:
        is_small = problem.layout.dimension <= DUAL_ENTRIES
        if not (is_small and has_plain_dual(problem)):
            return Proof(None, "This inequality is too large, or has cones without a proof.")
        stated = DualStatement(problem)
        problem = SlackForm.of_entries(stated.program)
        solution = slack_solution(stated.program, stated.point(solution), problem.sign)
    prover = Prover(problem, trace_bound, solve)
    proof, C = prover.prove(solution), problem.C
    is_open = np.isinf(prover.traces.caps).any() or prover.atoms.is_free.any()
    is_small = problem.layout.dimension <= SEARCH_ENTRIES
    if proof.value is not None or not (is_open and is_small and problem.is_linear):
        return proof
    with np.errstate(all="ignore"):
        sign, dual = problem.sign, problem.slack(solution)[1]
        # Far enough for the bound not to reach it. A higher one would loosen the trace's bound.
        ceiling = sign * dual + abs(dual) + 1e-3 * C.norm()
    if not math.isfinite(ceiling):
        return proof
    index = np.arange(len(C.values)) if C.index is None else C.index
    row = Rows.of_entries(C.layout, 1, np.zeros(len(index), dtype=int), index, sign * C.values)
    row = replace(row, terms=tuple((0, term.scaled(sign)) for term in C.terms))
    capped = Prover(problem.with_inequalities(row, None, ceiling), trace_bound, solve)
    below = capped.prove(replace(solution, v=np.append(solution.v, 0.0)))
    if below.value is None:
        return proof
    beyond = ceiling + sign * problem.offset - gamma(2) * (abs(ceiling) + abs(problem.offset))
    reason = f"{below.reason} The traces' bounds hold for each X that beats {sign * beyond:.6g}."
    return replace(below, value=sign * min(sign * below.value, beyond), reason=reason)
