"""The relaxation of a box by the dense interior-point method, which starts at once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sdpframe.api import Array, BoxNode, Path, Restriction, quickest_plan

# With more work in an iteration than this, a whole solve with its reductions is quicker.
MOST_WORK = 6e7
MOST_ITERATIONS = 50
# A point is accurate at the first residual and relative gap, and fit to split at the second.
ACCURATE, ROUGH = 1e-9, 1e-4
# It looks like a ray once κ/τ has grown this much.
RAY_GROWTH = 1e3


class Point(NamedTuple):
    """Of a restriction. Unless it `is_solved`, z may still show that there is no solution."""

    x: Array
    z: Array
    is_solved: bool


def relaxed(
    node: BoxNode, restriction: Restriction, is_enough: Callable[[Path], bool] | None = None
) -> Point | None:
    """`is_enough` may end the iterations early."""
    program = restriction.program
    if not len(program.c):
        return Point(program.c, 0 * program.h, True)
    if (plan := quickest_plan(program)).work > MOST_WORK:
        found = node.solved(restriction)
        return found and Point(*found, True)
    path, best, least = Path(plan), None, math.inf
    for _ in range(MOST_ITERATIONS):
        if node.expired() or not path.advance():
            break
        if (error := error_of(path)) < least:
            best, least = path.point.copy(), error
        if is_enough and is_enough(path):
            best = None
            break
        if error < ACCURATE or (least < ROUGH and error > 100 * least) or is_ray(path, 1e9):
            break
    if best is not None and least < ROUGH:
        path.point = best
    x, _, z = path.plain(path.point)
    return Point(x[0], z[0], least < ROUGH)


def error_of(path: Path) -> float:
    found = path.measures
    size = abs(found.objective + path.plan.program.offset) + 1e-2
    return max(found.miss, max(found.gap, found.complementarity) / size)


def is_ray(path: Path, growth: float = RAY_GROWTH) -> bool:
    return path.kappa > growth * path.tau


def completed(node: BoxNode, values: Array) -> tuple[Restriction, Point] | None:
    """Solve for the other variables at these values of the integers, and offer the solution."""
    restriction = node.restricted(np.rint([values, values]))
    if not (restriction and (point := relaxed(node, restriction))):
        return None
    if point.is_solved:
        node.offer(restriction.variables(point.x))
    return restriction, point
