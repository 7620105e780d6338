"""A truncated Newton direction."""

from sdpframe.api import Array, Stateless, Subproblem
from sdpframe.linalg import conjugate_gradients

from .gradient import scaled

# CG ends at this relative residual or after this many products: a better direction is dearer.
FORCING = 0.1
MOST_PRODUCTS = 25


class Newton(Stateless):
    """Truncated CG on true Hessian products, preconditioned by H."""

    def ascent(self, subproblem: Subproblem) -> Array:
        shape, H = subproblem.gradient.shape, subproblem.scaling().flatten()

        def curvature(D: Array) -> Array:
            return -subproblem.hessian_product(D.reshape(shape)).ravel()

        maps, gradient = (curvature, lambda r: scaled(r, H)), subproblem.gradient.ravel()
        direction, _ = conjugate_gradients(*maps, gradient, FORCING, MOST_PRODUCTS)
        return direction.reshape(shape)
