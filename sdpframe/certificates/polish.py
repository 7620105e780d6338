"""Turns a rough certificate into one that is exact up to rounding.

Either kind is a vector u with Lu in a cone and gᵀu > 0. It mostly lies on the cone's boundary,
where iterates creep. Gauss-Newton steps set to 0 the part of Lu that is negative or nearly so.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from sdpframe.arrays import Array, Sparse
from sdpframe.groups import Groups
from sdpframe.layout import Layout

# A degenerate certificate gains a factor of only 4 in each step.
MAX_STEPS = 40
# Give up after this many steps in a row that do not cut the violation to GAIN of its best.
PATIENCE, GAIN = 3, 0.7
# Eigenvalues below this multiple of the violation are taken for zeros of the exact certificate.
NEARLY_ZERO = 3.0
# A step is solved exactly within this many multiplications, and otherwise by so many of LSMR's.
DENSE_BUDGET, LSMR_STEPS = 2e8, 150
EXACT = 1e-15


class ProductCone:
    """The PSD and second-order blocks of a packed vector (with √2), and signs for other entries.

    The vector may go on past the layout. `lower` and `upper` are 0 or infinite, for all of it.
    """

    def __init__(self, layout: Layout, lower: Array, upper: Array) -> None:
        self.groups, self.lower, self.upper = Groups.of(layout), lower, upper
        self.stacks = self.groups.stacks + [
            layout.index(block, *np.indices((layout.sizes[block],) * 2))[None]
            for block in self.groups.single
        ]
        self.stretch = np.sqrt(layout.multiplicity(), dtype=float)

    def face(self, w: Array) -> tuple[float, Callable[[Array], Array]]:
        """How far w lies outside, and the projector, of rows, on the part that should vanish."""
        spectra = [np.linalg.eigh(w[index] / self.stretch[index]) for index in self.stacks]
        groups, outside = self.groups, np.abs(w - np.clip(w, self.lower, self.upper))
        lowest = [-outside.max(), *(values.min() for values, _ in spectra)]
        if len(groups.heads):
            heads, tails = groups.heads_and_tails(w[groups.second_order])
            lowest.append((heads - tails).min())
        violation = max(-min(lowest), 0.0)
        zero = NEARLY_ZERO * violation
        bases = [vectors * (values <= zero)[:, None, :] for values, vectors in spectra]
        projectors = [basis @ basis.transpose(0, 2, 1) for basis in bases]
        vanishing = ((self.lower == 0) & (w <= zero)) | ((self.upper == 0) & (w >= -zero))
        normals = self._normals(w, zero, vanishing) if len(groups.heads) else None

        def project(V: Array) -> Array:
            out = V * vanishing
            if normals is not None:
                out += (normals.T @ (normals @ V.T)).T
            for index, P in zip(self.stacks, projectors, strict=True):
                out[..., index] = (
                    P @ (V[..., index] / self.stretch[index]) @ P * self.stretch[index]
                )
            return np.asarray(out)

        return float(violation), project

    def _normals(self, w: Array, zero: float, vanishing: Array) -> Sparse:
        """The unit normal of each second-order block on the boundary; marks those at the tip."""
        positions, starts = self.groups.second_order, self.groups.heads
        heads, tails = self.groups.heads_and_tails(w[positions])
        block = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(positions)))
        at_tip = heads + tails <= zero
        vanishing[positions] = at_tip[block]
        normal = -w[positions] / np.where(tails > 0, tails, 1.0)[block]
        normal[starts] = 1
        normal *= ((heads - tails <= zero) & ~at_tip)[block] / np.sqrt(2)
        return sp.csr_array((normal, (block, positions)), (len(starts), len(w)))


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
            violation, project = self.cone.face(w)
            idle = 0 if violation < GAIN * least else idle + 1
            if violation < least:
                best, least = u * size, violation
            if least <= EXACT or idle == PATIENCE or expired():
                break
            u[free] += _step(L, project, g, project(w), expired)
        return best, least


def _step(
    L: Sparse,
    project: Callable[[Array], Array],
    g: Array,
    residual: Array,
    expired: Callable[[], bool],
) -> Array:
    """The d ⊥ g with the least ‖project(Ld) + residual‖, damped as Levenberg and Marquardt do."""
    (height, width), damping = L.shape, float(np.linalg.norm(residual))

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
