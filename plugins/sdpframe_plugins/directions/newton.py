"""A truncated Newton direction."""

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.parts import Subproblem
from sdpframe_plugins.directions.gradient import scaled
from sdpframe_plugins.krylov import conjugate_gradients

# CG ends at this relative residual or after this many products: a better direction is dearer.
FORCING = 0.1
MOST_PRODUCTS = 25


class Newton:
    """Truncated CG on true Hessian products, preconditioned by H."""

    def __init__(self, context: Context) -> None:
        pass

    def ascent(self, subproblem: Subproblem) -> Array:
        shape, H = subproblem.gradient.shape, subproblem.scaling().flatten()
        direction, _ = conjugate_gradients(
            lambda D: -subproblem.hessian_product(D.reshape(shape)).ravel(),
            lambda residual: scaled(residual, H),
            subproblem.gradient.ravel(),
            FORCING,
            MOST_PRODUCTS,
        )
        return direction.reshape(shape)
