"""What the driver needs of an iterate, however a step holds it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sdpframe.api.model import Model
from sdpframe.data import Array, Errors, Point, Solution, support

# In the guard against tiny data, this share of ‖b‖‖C‖ stands in for the 1 under the gap: smaller
# gives more digits of a small optimum, and makes an optimum of 0 dearer.
OBJECTIVE_FLOOR = 0.01


@dataclass(eq=False)
class Spectrum:
    """One block of W, decomposed: eigenvectors in rows, by ascending eigenvalue.

    The directions that a face rules out come first, with the eigenvalue RULED_OUT.
    """

    RULED_OUT: ClassVar[float] = -1e30
    values: Array
    vectors: Array

    @property
    def negatives(self) -> int:
        return int(np.searchsorted(self.values, 0))


@dataclass(frozen=True)
class Residuals:
    """How far an iterate is from solving the model, in the model's scale."""

    primal: Array  # 𝒜X − b
    dual: float  # ‖C − 𝒜ᵀy − S − Z‖
    objective: float
    dual_objective: float
    x_norm: float
    z_norm: float
    entry: float = 0.0  # the distance from X to the entry bounds
    cone: float = 0.0  # a negative eigenvalue relative to its matrix's norm, where one can occur
    unscaled_dual: float | None = None  # `dual` with the model's index_scale undone, if it has one
    drift: float = 0.0  # |⟨X, the dual residual⟩|: about how far both objectives may be off alike
    slope: float = 0.0  # the norm of the gradient of the objective's nonlinear terms
    gap: float = 0.0  # between the objectives, where it may be too small for their floats to show


@dataclass(frozen=True)
class Progress:
    """One iteration, as the parts that steer see it."""

    iteration: int
    residuals: Residuals
    errors: Errors  # estimated for the user's problem
    distance: float  # the largest ratio of an error to its tolerance: 1 or less is done


class State(ABC):
    """An iterate of the model."""

    sigma: float = 1.0
    # X, Z ⪰ 0 and ZX = 0 hold to this relative accuracy; None where no projection makes them hold.
    accuracy: float | None = None
    # What an iterate promises without that accuracy: the matrices that lie in their cones, and
    # for an interior one the ⟨X, Z⟩ that its step is driving to 0.
    in_cones = "XZ"
    complementarity: float | None = None
    # Set by a part that can get no further. The solve ends unless the method changes its recipe.
    stalled: bool = False
    # Set where the objective moves on as the residuals fall to rounding. That ends the solve.
    drifts: bool = False
    # The ranks of X and Z over the PSD blocks, where they are known.
    ranks: tuple[int, int] | None = None
    # The last `Progress.distance`, so that a step need not overshoot the tolerance.
    distance: float = float("inf")
    # The work so far: updates of y, and multiply-adds beside them. Methods and σ policies go by it.
    sweeps: int = 0
    work: float = 0.0
    # The eigendecomposition of W in each PSD block that the projection treats on its own.
    spectra: dict[int, Spectrum] = {}  # noqa: RUF012 - a state that has any brings its own

    @abstractmethod
    def residuals(self) -> Residuals: ...

    @abstractmethod
    def solution(self) -> Solution:
        """The iterate, in arrays that later iterations leave alone."""

    def snapshot(self) -> Callable[[], Solution]:
        """`solution` for later; it need only outlive the next snapshot but one."""
        solution = self.solution()
        return lambda: solution

    def draft(self) -> Solution:
        """`solution` for a checkpoint. It may leave out what is dear, and not needed to resume."""
        return self.solution()

    def rough_snapshot(self) -> Callable[[], Solution] | None:
        """`draft` for later, where `snapshot` is dear: it serves when time runs out."""
        return None

    def rays(self) -> list[Solution]:
        """Directions in which the iterate may be running off: candidates for a certificate."""
        return []


def residuals_of(model: Model, solution: Solution) -> Residuals:
    """The residuals of any solution of the model, computed from scratch."""
    X, y, Z, S = solution.X, solution.y, solution.Z, solution.S
    dual = model.C - model.A.adjoint(y) - Z
    box, entry, unscaled = model.box, 0.0, None
    dual_objective = float(model.b @ y) + support(Z.at(box.positions), box.lower, box.upper)
    objective, slope = model.C.dot(X), 0.0
    if not model.is_linear:
        value, gradient, intercept = model.tangent(X)
        objective, dual_objective = objective + value, dual_objective + intercept
        dual, slope = dual + gradient, gradient.norm()
    if model.entry_bounds:
        x = X.packed()
        entry = Point(model.layout, x - np.clip(x, *model.entry_bounds)).norm()
        if S is not None:
            dual -= S
            dual_objective += support(S.packed() * model.layout.multiplicity(), *model.entry_bounds)
    if model.entry_scale is not None:
        unscaled = Point(model.layout, dual.packed() / model.entry_scale).norm()
    found = model.A.apply(X) - model.b, dual.norm(), objective, dual_objective, X.norm(), Z.norm()
    return Residuals(*found, entry, unscaled_dual=unscaled, slope=slope)
