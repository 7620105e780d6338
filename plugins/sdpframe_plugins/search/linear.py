"""The linear program over a node's clauses, for a linear objective, as in linear ordering."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Node, Relaxed, Stateless

# Above this order a semidefinite bound costs more than the many linear ones that it would save.
LARGEST_SEMIDEFINITE = 500
# Rows added in one round, for each variable: more need fewer rounds, but make each one longer.
ROWS_PER_VARIABLE = 2
# A row counts as violated, or as binding, within this distance.
TOLERANCE = 1e-6


class Linear(Stateless):
    """Its memory is the numbers of the clauses that bind at the parent."""

    def bound(self, node: Node, memory: Any) -> Relaxed | None:
        # Triples that all hold s₀ are the edges of a stable set, whose linear bound is weak.
        if not (node.clauses >> 1).all(axis=1).any() or node.C[1:, 1:].any():
            return None
        n, count, literals = len(node.C), len(node.clauses), node.clauses.ravel()
        signs, starts = 1.0 - 2 * (literals & 1), 3 * np.arange(count + 1)
        rows = sp.csr_array((signs, literals >> 1, starts), (count, n))
        used = np.isin(node.clause_ids, [] if memory is None else memory)
        s, multipliers = np.append(1.0, np.sign(node.C[0, 1:])), np.zeros(count)
        while not node.expired():
            if used.any():
                if (solved := _solve(2 * node.C[0], rows[used])) is None:
                    break
                s, multipliers[used] = solved
            excess = np.where(used, 0.0, np.abs(rows @ s) - 1)
            if excess.max() < TOLERANCE or 2 * node.C[0] @ s < node.target:
                break
            worst = np.argsort(-excess * (1 + node.random.random(count)))[: ROWS_PER_VARIABLE * n]
            used[worst[excess[worst] >= TOLERANCE]] = True
        node.offer(s)
        node.prove_linear(multipliers)
        if not node.is_closed:
            node.round(np.column_stack([s, np.sqrt(1 - s**2) * node.random.choice([-1, 1], n)]))
            node.prove_linear(multipliers)
        binding = node.clause_ids[used & (np.abs(rows @ s) > 1 - TOLERANCE)]
        return Relaxed(s[None], binding, binding.nbytes, n > LARGEST_SEMIDEFINITE)


def _solve(c: Array, rows: Any) -> tuple[Array, Array] | None:
    """max cᵀs subject to |rows · s| ≤ 1, |s| ≤ 1 and s₀ = 1: s, and the rows' multipliers."""
    from scipy.optimize import linprog

    count, bounds = rows.shape[0], np.tile([-1.0, 1.0], (len(c), 1))
    bounds[0, 0] = 1.0
    answer = linprog(-c, sp.vstack([rows, -rows]), np.ones(2 * count), bounds=bounds)
    if not answer.success:
        return None
    marginals = answer.ineqlin.marginals
    return answer.x.clip(-1, 1), marginals[count:] - marginals[:count]
