"""The conic relaxation of a box, and dives from it for solutions."""

import math
from typing import Any

import numpy as np

from sdpframe.api import Array, BoxNode, Path, Relaxed, Stateless

from .paths import ROUGH, completed, error_of, is_ray, relaxed

# An integer this near to a whole number is taken to be there.
WHOLE = 1e-3
# A node that will be split is solved until its gap is this share of its distance from the target.
GAP_SHARE = 0.03
# The chance of a dive at a node, before and after the first solution is known.
DIVES = 0.1, 0.01
# A dive fixes at least this share of the fractional integers at a time.
DIVING_SHARE = 0.15


class Conic(Stateless):
    takes_boxes = True

    def bound(self, node: BoxNode, memory: Any) -> Relaxed | None:
        prover = _Prover(node)
        point = relaxed(node, node.restriction, prover.is_enough)
        if node.is_closed or not point:
            return None
        x = node.restriction.variables(point.x)
        if point.is_solved and _distances(x[node.integers]).max() < WHOLE:
            completed(node, x[node.integers])
        elif point.is_solved and (
            not node.depth or node.random.random() < DIVES[node.target < math.inf]
        ):
            _dive(node, x)
        is_proven = prover.prove() or not prover.path
        return Relaxed(x) if point.is_solved and is_proven else None


def _distances(values: Array) -> Array:
    return np.asarray(np.abs(values - np.rint(values)))


class _Prover:
    def __init__(self, node: BoxNode) -> None:
        self._node = node
        self.path: Path | None = None

    def prove(self) -> bool:
        """By multipliers that are made feasible, or else by those of the point as it is."""
        if not (path := self.path):
            return False
        low, _, restored = path.restored()
        points = [restored, path.point] if low > -math.inf else [path.point]
        return any(self._node.prove(x[0], z[0]) for x, _, z in map(path.plain, points))

    def is_enough(self, path: Path) -> bool:
        node, found, self.path = self._node, path.measures, path
        room = node.target - path.plan.program.offset - found.dual_objective
        if is_ray(path) or (room <= 0 and found.dual_drift < abs(room)):
            self.prove()
            return node.is_closed
        if error_of(path) > ROUGH or not max(found.gap, found.complementarity) < GAP_SHARE * room:
            return False
        values = node.restriction.variables(path.plain(path.point).x[0])[node.integers]
        return bool(_distances(values).max() > 50 * WHOLE)


def _dive(node: BoxNode, x: Array) -> None:
    """Round the integers that are nearest to a whole number, and solve again, until all are."""
    box = node.restriction.box
    completed(node, x[node.integers].clip(*box))
    for _ in range(2 * len(node.integers)):
        values = x[node.integers].clip(*box)
        distances = _distances(values)
        if not len(open := np.flatnonzero(distances > WHOLE)):
            completed(node, values)
            return
        # Rounding up decides more, where only a few of many may be chosen.
        order = open[np.argsort((np.ceil(values) - values)[open])]
        tries = [(order[: math.ceil(DIVING_SHARE * len(order))], 0), (order[:1], 0), (order[:1], 1)]
        for chosen, side in tries[len(tries[0][0]) == 1 :]:
            narrower = box.copy()
            narrower[side, chosen] = np.ceil(values[chosen]) - side
            restriction = node.restricted(narrower)
            point = restriction and relaxed(node, restriction, _is_rough)
            if restriction and point and point.is_solved:
                break
        else:
            return
        box, x = restriction.box, restriction.variables(point.x)
        if _objective(node, x) >= node.target or node.expired():
            return


def _is_rough(path: Path) -> bool:
    return error_of(path) < ROUGH / 10 or is_ray(path)


def _objective(node: BoxNode, x: Array) -> float:
    return float((node.program.c + node.program.gradient(x)) @ x / 2 + node.program.offset)
