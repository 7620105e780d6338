"""A truncated Newton direction."""

import numpy as np

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.packed import combine, dot
from sdpframe.parts import Subproblem
from sdpframe_plugins.directions.gradient import scaled

# CG ends at this relative residual or after this many products: a better direction is dearer.
FORCING = 0.1
MOST_PRODUCTS = 25


class Newton:
    """Truncated CG on true Hessian products, preconditioned by H."""

    def __init__(self, context: Context) -> None:
        pass

    def ascent(self, subproblem: Subproblem) -> Array:
        shape, residual = subproblem.gradient.shape, subproblem.gradient.flatten()
        H, direction = subproblem.scaling().flatten(), np.zeros_like(residual)
        search = scaled(residual, H)
        size = first_size = dot(residual, search)
        for products in range(MOST_PRODUCTS):
            image = subproblem.hessian_product(search.reshape(shape)).ravel()
            curvature = -dot(search, image)
            if not curvature > 0:
                return (direction if products else search).reshape(shape)
            combine(1.0, direction, size / curvature, search, direction)
            combine(1.0, residual, size / curvature, image, residual)
            steepest = scaled(residual, H)
            size, previous = dot(residual, steepest), size
            if size <= FORCING**2 * first_size:
                break
            combine(1.0, steepest, size / previous, search, search)
        return direction.reshape(shape)
