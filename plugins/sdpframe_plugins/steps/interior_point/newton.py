"""The Newton system at an interior point: A·v = r, Aᵀu + w = d and v + H·w = R."""

from abc import ABC, abstractmethod

import numpy as np

from sdpframe.api import Array

from .barriers import Barriers
from .standard import StandardForm


class NewtonSystem(ABC):
    """A way to solve it."""

    seconds = 0.0  # modelled, for `factor` on one core
    solve_seconds = 0.0
    is_stiffest = False  # whether `stiffen` has been used up
    is_rough = False  # whether `solve` is only a preconditioner, so that every direction is refined

    def __init__(self, form: StandardForm, cones: Barriers) -> None:
        self.form, self.cones = form, cones
        self.free_columns = form.columns(form.free).T.tocsr()

    def free_part(self, u: Array) -> Array:
        """Fᵀu, for the free columns F, and then by how much `adjoint` falls short of Aᵀu."""
        F = self.free_columns
        return np.asarray(F @ u[: self.form.rows]) if F.shape[0] else u[:0]

    def adjoint(self, u: Array) -> Array:
        """Aᵀu, for a u from `solve`."""
        return self.form.adjoint(u)

    @abstractmethod
    def factor(self) -> None:
        """Prepare for the point that the cones hold."""

    @abstractmethod
    def solve(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array]:
        """u and f with A·H·Aᵀu + Ff = rhs, where `free_part` of u is free_rhs, and then 0.

        After its entry for each row, u may go on with numbers that `adjoint` needs.
        """

    def stiffen(self) -> bool:
        """After a useless direction: whether another `factor` may give a better one."""
        return False

    def sharpen(self) -> bool:
        """After a direction that refinement could not mend: whether `factor` gains digits now."""
        return False

    def correction(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array, Array]:
        """u as from `solve`; v = H·Aᵀu, with f for the free variables; and Aᵀu."""
        u, f = self.solve(rhs, free_rhs)
        w = self.adjoint(u)
        v = self.cones.scale(w)
        v[self.form.free] = f
        return u, v, w


def free_weights(squares: Array, diagonal: Array) -> Array:
    """ρ such that F·Diag(ρ)·Fᵀ is of the size of the Newton matrix with this diagonal.

    `squares` holds those of Fᵀ's entries. Rows that only free variables reach leave the Newton
    matrix singular. Adding the term mends it, and does not change the solution.
    """
    reached = diagonal > 0
    typical = np.median(diagonal[reached]) if reached.any() else 1.0
    return np.asarray(1 / (squares @ (1 / np.where(reached, diagonal, typical))))
