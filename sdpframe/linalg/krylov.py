"""Preconditioned conjugate gradients, for every part that needs them."""

from collections.abc import Callable

import numpy as np

from sdpframe.linalg.vectors import combine, dot
from sdpframe.support import Array, check_time, kernel

LinearMap = Callable[[Array], Array]


@kernel
def _advance(length: float, search: Array, image: Array, solution: Array, residual: Array) -> None:
    for k in range(len(solution)):
        solution[k] += length * search[k]
        residual[k] -= length * image[k]


def conjugate_gradients(
    product: LinearMap, precondition: LinearMap, rhs: Array, tolerance: float, most: int
) -> tuple[Array, int]:
    """Solve product(x) = rhs to a relative residual in the preconditioner's norm; count the steps.

    Ends early at curvature that is not positive, with the first search direction if it is the
    first step. Both maps may reuse the array that they return.
    """
    solution, residual = np.zeros_like(rhs), rhs.copy()
    search = precondition(residual).copy()
    size = dot(residual, search)
    goal = tolerance**2 * size
    for step in range(most):
        if not size > goal:
            return solution, step
        check_time()
        image = product(search)
        curvature = dot(search, image)
        if not curvature > 0:
            return solution if step else search, step
        _advance(size / curvature, search, image, solution, residual)
        steepest = precondition(residual)
        size, previous = dot(residual, steepest), size
        combine(1.0, steepest, size / previous, search, search)
    return solution, most
