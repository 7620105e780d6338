"""Outer approximation: HiGHS solves a linear relaxation, which cuts from conic solves tighten.

The method is that of Coey, Lubin and Vielma. It suits many integers beside small cones.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.api import BoxNode, Stateless

from .paths import completed, relaxed
from .tangents import CONES, Tangents

# With fewer open integers than this, or a smaller relative gap at the root, the tree is quicker.
FEWEST, LEAST_GAP = 13, 0.015
# HiGHS's tolerances are absolute, so it is trusted only with numbers this near to 1. The objective
# is scaled so that the root's bound has the second size.
WIDEST, OBJECTIVE = 1e6, 100.0
# Rounds of cuts on the continuous relaxation, and then on the whole one.
LINEAR_ROUNDS, ROUNDS = 12, 60
# The last so many solutions of each round are completed.
SOLUTIONS = 6
OPTIONS = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_improving_solution_save": True,
}


class Outer(Stateless):
    takes_boxes = True

    def bound(self, node: BoxNode, memory: Any) -> None:
        program, (lower, upper) = node.restriction.program, node.restriction.box
        is_fit = program.P is None and all(type(cone) in CONES for cone in program.cones)
        sizes = np.abs(np.append(program.G.data, program.h[program.h != 0]))
        is_fit = is_fit and 1 / WIDEST <= sizes.min() <= sizes.max() <= WIDEST
        is_wide = node.target - node.bound > LEAST_GAP * abs(node.bound) or len(program.cones) == 1
        if (
            is_fit
            and not node.depth
            and is_wide
            and (lower < upper).sum() >= FEWEST
            and (node.bound > -math.inf)
        ):
            _Approximation(node).run()


class _Approximation:
    def __init__(self, node: BoxNode) -> None:
        import highspy

        self._node, self._highs, self._kinds = node, highspy.Highs(), highspy.HighsModelStatus
        self._tangents = Tangents(node.program)
        highs, n = self._highs, len(node.program.c)
        for name, value in OPTIONS.items():
            highs.setOptionValue(name, value)
        c, self._offset = node.program.c, node.program.offset
        size = max(abs(node.bound - self._offset), np.abs(c).max() / WIDEST)
        self._scale = OBJECTIVE / size if size else 1.0
        lower, upper = self._tangents.ranges()
        lower[node.integers], upper[node.integers] = node.restriction.box
        highs.addVars(len(lower), lower, upper)
        highs.changeColsCost(n, np.arange(n, dtype=np.int32), self._scale * c)
        self._add(*self._tangents.first_rows(len(node.integers)))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(node.expired()))

    def _add(self, rows: sp.csr_array, lower: Any = 0.0, upper: Any = math.inf) -> None:
        count = rows.shape[0]
        sides = (np.broadcast_to(side, count).astype(float) for side in (lower, upper))
        self._highs.addRows(count, *sides, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def _learn(self, found: Any) -> None:
        if found:
            restriction, point = found
            z = np.zeros(len(self._node.program.h))
            z[restriction.rows] = point.z
            self._add(self._tangents.of_multipliers(z))

    def run(self) -> None:
        node, highs = self._node, self._highs
        root = relaxed(node, node.restriction)
        self._learn(root and (node.restriction, root))
        for _ in range(LINEAR_ROUNDS):
            highs.run()
            if highs.getModelStatus() != self._kinds.kOptimal or not self._separate(
                highs.getSolution()
            ):
                break
        count = len(node.integers)
        highs.changeColsIntegrality(count, node.integers.astype(np.int32), np.ones(count, np.uint8))
        seen: set[bytes] = set()
        for _ in range(ROUNDS):
            if node.is_closed or node.expired() or not self._round(seen):
                return

    def _round(self, seen: set[bytes]) -> bool:
        """Whether another may help."""
        node, highs, target = self._node, self._highs, self._node.target
        highs.setOptionValue("objective_bound", self._scale * (target - self._offset))
        highs.run()
        status, bound = highs.getModelStatus(), highs.getInfo().mip_dual_bound
        if status in (self._kinds.kInfeasible, self._kinds.kObjectiveBound):
            node.trust(target)
            return False
        found, is_new = list(highs.getSavedMipSolutions())[-SOLUTIONS:], False
        if status in (self._kinds.kOptimal, self._kinds.kInterrupt):
            node.trust(min(bound / self._scale + self._offset, target))
        for solution in [*found, highs.getSolution()] if status == self._kinds.kOptimal else ():
            values = np.rint(np.array(solution.col_value)[node.integers]) + 0.0
            is_new |= self._separate(solution)
            if (key := values.tobytes()) not in seen and not node.is_closed:
                is_new = True
                seen.add(key)
                self._learn(completed(node, values))
        return is_new

    def _separate(self, solution: Any) -> bool:
        cuts = self._tangents.violated_at(np.array(solution.col_value))
        self._add(cuts)
        return bool(cuts.shape[0])
