"""The semidefinite relaxation of a node, tightened by rounds of cuts, on a thin factor of X."""

from typing import Any

import numpy as np

from sdpframe.api import Node, Relaxed, Stateless
from sdpframe_plugins.separators import odd_sums

from .factor import Factor
from .flips import tabu_search
from .pool import WIDTH, no_cuts

# A node is split when its bound, at the pace of the last few rounds, is so many rounds from
# closing it. More rounds make fewer nodes, and dearer ones. The root's work serves all others.
HORIZON, ROOT_HORIZON, RECENT_ROUNDS = 6.0, 14.0, 3
# Rounds of a node at most, and how many of them may be failed tries at a proof.
MOST_ROUNDS, MOST_PROOFS = 200, 20
# Rounds between two looks at the width of V; as many failed proofs make it wider.
FITTING_ROUNDS = 4
# From this order on, a node takes so long that its bound is also proven on the way.
LARGE_ORDER = 600
# For each variable, a round starts so many searches for cuts from pairs and from binding cuts,
# and adds at most so many.
FROM_PAIRS, FROM_CUTS, NEW_CUTS = 10, 10, 5
# The share of the searches from a cut that look for one with two more literals.
GROWING = 0.4
# A smaller violation than this is not worth a cut. That of a long cut counts for less.
LEAST_VIOLATION = 0.02
# Hyperplanes from which the search for solutions starts: at a cold node, and at any other.
COLD_STARTS, WARM_STARTS = 60, 4


class Semidefinite(Stateless):
    def bound(self, node: Node, memory: Any) -> Relaxed:
        factor, is_large = Factor(node, memory), len(node.C) >= LARGE_ORDER
        estimate = factor.ascend()
        if memory is None:
            _find_solutions(node, factor, WARM_STARTS if is_large else COLD_STARTS)
        _tighten(node, factor, estimate)
        if not node.is_closed:
            node.prove(factor.multipliers())
            _find_solutions(node, factor, WARM_STARTS)
        memory = factor.memory()
        return Relaxed(factor.V @ factor.V.T, memory, memory.nbytes)


def _tighten(node: Node, factor: Factor, estimate: float) -> None:
    """Rounds of cuts, until the node is closed or clearly will not be."""
    estimates: list[float] = []
    proofs = 0
    for _ in range(MOST_ROUNDS):
        if node.is_closed or node.expired() or proofs > MOST_PROOFS:
            return
        if factor.avoid_incumbent():
            estimates, estimate = [], factor.ascend()
        if estimate < node.target:  # the cuts suffice, and V must catch up with them
            if node.close(factor.multipliers()):
                return
            if (proofs := proofs + 1) % FITTING_ROUNDS == 0:
                factor.fit_width(factor.V.shape[1] + 1)
            estimate = factor.ascend(is_closing=True)
            continue
        estimates.append(estimate)
        if len(estimates) > RECENT_ROUNDS + 1:
            pace = (estimates[-1 - RECENT_ROUNDS] - estimate) / RECENT_ROUNDS
            if estimate - node.target > pace * (HORIZON if node.depth else ROOT_HORIZON):
                return
        if len(node.C) >= LARGE_ORDER and len(estimates) % FITTING_ROUNDS == 1:
            factor.ascend(is_closing=True)
            node.prove(factor.multipliers())
        if len(estimates) % FITTING_ROUNDS == 0 and not node.depth:
            factor.fit_width(factor.V.shape[1] if proofs else 0)
        _separate(node, factor)
        estimate = factor.ascend()


def _separate(node: Node, factor: Factor) -> None:
    """Drop the cuts without a multiplier, and add violated ones."""
    pool, X, n, random = factor.pool.binding(), factor.V @ factor.V.T, len(node.C), node.random
    if n < 3:
        return
    cuts = no_cuts(FROM_PAIRS * n)
    cuts = cuts[: odd_sums.seed_pairs(X, cuts, random.random())]
    sizes = np.full(len(cuts), 3)
    if len(pool.ids):
        chosen = np.sort(random.integers(len(pool.ids), size=FROM_CUTS * n))
        own = pool.sizes[chosen]
        grows = (random.random(len(own)) < GROWING) & (own <= min(WIDTH, n) - 2)
        cuts = np.concatenate([cuts, pool.literals.take(chosen, axis=0)])
        sizes = np.concatenate([sizes, own + 2 * grows])
    merits = odd_sums.improve(X, cuts, sizes, 2 * WIDTH) / np.sqrt(sizes / 3)
    factor.pool = pool.joined(cuts, merits - LEAST_VIOLATION, node.variables, NEW_CUTS * n)


def _find_solutions(node: Node, factor: Factor, starts: int) -> None:
    if not node.round(factor.V):
        normals = node.random.standard_normal((starts, factor.V.shape[1]), np.float32)
        seed = int(node.random.integers(2**31))
        node.offer(tabu_search(node.C, node.forms, normals @ factor.V.T, 2 * len(node.C), seed))
