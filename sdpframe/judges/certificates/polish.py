"""Turns a rough certificate into one that is exact up to rounding.

Either kind is a vector u with Lu in a cone and gᵀu > 0. It mostly lies on the cone's boundary,
where iterates creep. Gauss-Newton steps set to 0 the part of Lu that is negative or nearly so.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from sdpframe.cones import Groups, Layout
from sdpframe.cones.cone import LinearMap
from sdpframe.support import Array, Sparse

# A degenerate certificate gains a factor of only 4 in each step.
MAX_STEPS = 40
# Give up after this many steps in a row that do not cut the violation to GAIN of its best.
PATIENCE, GAIN = 3, 0.7
# Eigenvalues below this multiple of the violation are taken for zeros of the exact certificate.
NEARLY_ZERO = 3.0
# A step is solved exactly within this many multiplications, and otherwise by so many of LSMR's.
DENSE_BUDGET, LSMR_STEPS = 2e8, 150
EXACT = 1e-15
# With less damping, the last steps run off along directions that only rounding tells apart.
LEAST_DAMPING = 1e-10


class ProductCone:
    """The cones of a packed vector (with √2), or their duals, and signs for its single numbers.

    The vector may go on past the layout. `lower` and `upper` are 0 or infinite, for all of it.
    """

    def __init__(self, layout: Layout, lower: Array, upper: Array, dual: bool) -> None:
        groups, self.lower, self.upper, self.dual = Groups.of(layout), lower, upper, dual
        self.batches = groups.batches + [layout.batch(np.array([k])) for k in groups.single]

    def violation(self, w: Array) -> float:
        outside = [batch.violation(w[batch.positions], self.dual).max() for batch in self.batches]
        return float(max([np.abs(w - np.clip(w, self.lower, self.upper)).max(), *outside]))

    def face(self, w: Array, zero: float) -> Callable[[Array], Array]:
        """The projector, of rows, on the part of w that is below `zero` and so should vanish."""
        vanishing = ((self.lower == 0) & (w <= zero)) | ((self.upper == 0) & (w >= -zero))
        parts = [(b.positions, b.vanishing(w[b.positions], zero, self.dual)) for b in self.batches]

        def project(V: Array) -> Array:
            out: Array = V * vanishing
            for positions, projector in parts:
                out[..., positions] = projector(V[..., positions])
            return out

        return project


@dataclass(frozen=True, eq=False)
class ConicSystem:
    L: Sparse
    cone: ProductCone

    def polished(self, u: Array, g: Array, expired: Callable[[], bool]) -> tuple[Array, float]:
        """A nearby u with the same gᵀu, and its violation over ‖u‖. Entries where g is NaN stay."""
        free = np.flatnonzero(~np.isnan(g))
        L, g = self.L[:, free], g[free] / (np.linalg.norm(g[free]) or 1.0)
        size, best, least, idle = np.linalg.norm(u), u, np.inf, 0
        u = u / size
        for _ in range(MAX_STEPS):
            w = self.L @ u
            if not np.isfinite(w).all():
                break
            violation = self.cone.violation(w)
            idle = 0 if violation < GAIN * least else idle + 1
            if violation < least:
                best, least = u * size, violation
            if least <= EXACT or idle == PATIENCE or expired():
                break
            project = self.cone.face(w, NEARLY_ZERO * violation)
            u[free] += _step(L, project, g, project(w), expired)
        return best, least


def _step(
    L: Sparse, project: LinearMap, g: Array, residual: Array, expired: Callable[[], bool]
) -> Array:
    """The d ⊥ g with the least ‖project(Ld) + residual‖, damped as Levenberg and Marquardt do."""
    (height, width), damping = L.shape, max(float(np.linalg.norm(residual)), LEAST_DAMPING)

    def across(d: Array) -> Array:
        return np.asarray(d - np.multiply.outer(g, g @ d))

    if (height + width) * width**2 <= DENSE_BUDGET:
        J = across(project(L.T.toarray())).T
        used = J.any(axis=1)
        J = np.vstack([J[used], damping * np.eye(width)])
        target = np.append(residual[used], np.zeros(width))
        return -across(scipy.linalg.lstsq(J, target, lapack_driver="gelsy")[0])

    from scipy.sparse.linalg import LinearOperator, lsmr

    transposed = L.T
    operator = LinearOperator(
        L.shape,
        lambda d: np.zeros(height) if expired() else project(L @ across(d)),
        lambda r: np.zeros(width) if expired() else across(transposed @ project(r)),
        dtype=float,
    )
    return -across(lsmr(operator, residual, damping, atol=1e-8, btol=1e-3, maxiter=LSMR_STEPS)[0])
