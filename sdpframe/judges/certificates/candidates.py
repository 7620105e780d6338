"""The two kinds of certificate, on their way from a rough ray of the model to a checked proof."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Model, Residuals, Space, Sparse
from sdpframe.data import Certificate, Point, Solution, admissible, recession, support
from sdpframe.judges.certificates.polish import ConicSystem, ProductCone
from sdpframe.judges.membership import cone_violation

# A ray is worth polishing when it misses a certificate by less than this share of its value,
# over √n: a feasible X of ordinary size has about that trace, and allows any larger miss.
PROMISING = 0.1
# The present residuals bound a certificate's value; a rough one may be this many times over.
SLACK = 10.0
# After a failure, a ray must miss by this share of the last one's before more work is spent.
RETRY = 0.3
# A polished ray whose violation is above this is no certificate, whatever is left out of it.
POLISHED = 1e-9
# The check needs exact zeros: parts below each of these shares are left out in turn.
NEGLIGIBLE = (1e-14, 1e-10, 1e-7, 1e-4)
# Above this dimension, the first ray is not polished again without them: a later one is cheaper.
THOROUGH = 500

# Takes a ray of the model to the user's problem, and judges it there.
Check = Callable[[Solution], Certificate | None]


class Search(ABC):
    """Looks for one kind of certificate: a u with Lu in a cone and a positive value."""

    def __init__(self, model: Model, check: Check, expired: Callable[[], bool]) -> None:
        self.model, self.check, self.expired = model, check, expired
        self._zero = Point.of_terms(model.layout)
        self._promising = self._wanted = PROMISING / self.model.layout.index_offsets[-1] ** 0.5

    @cached_property
    def space(self) -> Space:
        return Space(self.model, "float64")

    @cached_property
    def bounded(self) -> Array:
        """The packed positions that have an entry bound."""
        if not self.model.entry_bounds:
            return np.arange(0)
        return np.flatnonzero(np.isfinite(self.model.entry_bounds).any(axis=0))

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        lower, upper = self.space.entry_bounds or (np.zeros(0), np.zeros(0))
        return lower[self.bounded], upper[self.bounded]

    def certificate(self, ray: Solution, now: Residuals, *, last: bool) -> Certificate | None:
        wanted = self._promising if last else self._wanted
        miss = self._miss(ray, now, wanted)
        if not miss < wanted:
            return None
        is_first = not last and self._wanted == self._promising
        is_thorough = not is_first or self.model.layout.dimension <= THOROUGH
        self._wanted = max(RETRY * miss, POLISHED)
        u, tried = self._vector(ray), -1
        u, violation = self._system.polished(u, self._gradient(u), self.expired)
        if violation > POLISHED:
            return None
        for share in NEGLIGIBLE:
            negligible = self._negligible(u, share)
            if negligible.sum() == tried:
                continue
            tried, rest = negligible.sum(), np.where(negligible, 0.0, u)
            if found := self._checked(rest):
                return found
            if is_thorough and (rest != u).any():
                fixed = np.where(negligible, np.nan, self._gradient(rest))
                if found := self._checked(self._system.polished(rest, fixed, self.expired)[0]):
                    return found
        return None

    def _cone(
        self, box: tuple[Array, Array], *extra: tuple[Array, Array], dual: bool
    ) -> ProductCone:
        """The model's cones, with `box` for its scalars, and then the `extra` entries."""
        sides = []
        for k, absent in enumerate((-np.inf, np.inf)):
            side = np.full(self.model.layout.dimension, absent)
            side[self.model.box.positions] = box[k]
            sides.append(np.concatenate([side, *(part[k] for part in extra)]))
        return ProductCone(self.model.layout, sides[0], sides[1], dual)

    @cached_property
    def _selection(self) -> Sparse:
        return sp.eye_array(self.model.layout.dimension, format="csr")[self.bounded]

    @cached_property
    def _system(self) -> ConicSystem:
        return self._build_system()

    @abstractmethod
    def _miss(self, ray: Solution, now: Residuals, wanted: float) -> float:
        """The ray's violation over its value; cheap where that is above `wanted`."""

    @abstractmethod
    def _vector(self, ray: Solution) -> Array: ...

    @abstractmethod
    def _build_system(self) -> ConicSystem: ...

    @abstractmethod
    def _gradient(self, u: Array) -> Array:
        """The gradient of the value."""

    @abstractmethod
    def _negligible(self, u: Array, share: float) -> Array: ...

    @abstractmethod
    def _checked(self, u: Array) -> Certificate | None: ...


class InfeasibilitySearch(Search):
    """u is y, then the multipliers of the entry bounds."""

    def _multipliers(self, ray: Solution) -> tuple[Array, Point | None]:
        model, m, S = self.model, self.model.equalities, None
        if model.entry_bounds and ray.S is not None:
            S = Point(model.layout, admissible(ray.S.packed(), *model.entry_bounds))
        return np.append(ray.y[:m], admissible(ray.y[m:], *model.slack_bounds)), S

    def _miss(self, ray: Solution, now: Residuals, wanted: float) -> float:
        model, (y, S) = self.model, self._multipliers(ray)
        value = float(model.b @ y) + support(y[model.equalities :], *model.slack_bounds)
        reach = -float(y @ now.primal)
        if S is not None and model.entry_bounds:
            value += support(S.values * model.layout.multiplicity(), *model.entry_bounds)
            reach += S.norm() * now.entry
        if not 0 < value <= SLACK * reach:
            return np.inf
        combination = model.A.adjoint(y) if S is None else model.A.adjoint(y) + S
        Z, layout = combination.scaled(-1 / value), model.layout
        Z = Z - Point(layout, Z.at(slacks := model.slack_positions), slacks)
        if -Z.at(layout.diagonal[layout.is_psd[layout.block_of_index]]).min(initial=0) > wanted:
            return np.inf
        return cone_violation(Z, 0.0, dual=True)

    def _vector(self, ray: Solution) -> Array:
        y, S = self._multipliers(ray)
        s = np.zeros(len(self.bounded)) if S is None else self.space.vector(S)[self.bounded]
        return np.append(y, s)

    def _build_system(self) -> ConicSystem:
        signs = sp.eye_array(len(self.bounded))
        L = sp.block_array([[-self.space.A.matrix.T, -self._selection.T], [None, signs]])
        cone = self._cone(_signs(*self.model.box[1:]), _signs(*self.bounds), dual=True)
        return ConicSystem(L.tocsc(), cone)

    def _gradient(self, u: Array) -> Array:
        b = self.model.b[: self.model.equalities]
        sides = zip((b, b), self.model.slack_bounds, self.bounds, strict=True)
        lower, upper = map(np.concatenate, sides)
        bound = np.where(u > 0, lower, upper)
        return np.where(np.isfinite(bound) & (u != 0), bound, 0.0)

    def _negligible(self, u: Array, share: float) -> Array:
        return np.asarray(np.abs(u) <= share * np.abs(u).max())

    def _checked(self, u: Array) -> Certificate | None:
        y, s = np.split(u, [len(self.model.b)])
        S = self.space.point(self._selection.T @ s) if len(s) else None
        Z = Point(self.model.layout, y[self.model.equalities :], self.model.slack_positions)
        return self.check(Solution(self._zero, y, Z, S=S))


class RaySearch(Search):
    """u is X. It keeps curved entries at 0, and gains by the trace under a logarithm too."""

    @cached_property
    def _cost(self) -> Point:
        C, log_det = self.model.C, self.model.log_det
        return C + log_det.diagonal() if log_det else C

    def _miss(self, ray: Solution, now: Residuals, wanted: float) -> float:
        model = self.model
        gain = -self._cost.dot(ray.X)
        if not 0 < gain <= (np.inf if model.log_det else SLACK * ray.X.norm() * now.dual):
            return np.inf
        miss = np.abs(model.A.apply(ray.X)).max(initial=0) / gain
        if not miss < wanted:
            return np.inf
        x = self._vector(ray)
        return self._system.cone.violation(self._system.L @ x) / gain

    def _vector(self, ray: Solution) -> Array:
        return self.space.vector(ray.X)

    def _build_system(self) -> ConicSystem:
        model, A = self.model, self.space.A.matrix
        identity = sp.eye_array(A.shape[1], format="csr")
        curved = identity[np.flatnonzero(model.curvature if model.curvature is not None else [])]
        cost = sp.csr_array(self.space.c[None]) if model.log_det else identity[:0]
        L = sp.vstack([identity, A, curved, self._selection, cost], format="csc")
        zero, most = np.zeros(A.shape[0] + curved.shape[0]), np.zeros(cost.shape[0])
        box, bounds = recession(*model.box[1:]), recession(*self.bounds)
        cone = self._cone(box, (zero, zero), bounds, (most - np.inf, most), dual=False)
        return ConicSystem(L, cone)

    def _gradient(self, u: Array) -> Array:
        return -self.space.vector(self._cost)

    def _negligible(self, u: Array, share: float) -> Array:
        layout = self.model.layout
        small = np.abs(u[layout.diagonal]) <= share * np.abs(u).max()
        return np.asarray(layout.entry_scale(~small) == 0)

    def _checked(self, u: Array) -> Certificate | None:
        return self.check(Solution(self.space.point(u), np.zeros(len(self.model.b)), self._zero))


def _signs(lower: Array, upper: Array) -> tuple[Array, Array]:
    """The range of the multipliers of a box."""
    return np.where(np.isfinite(upper), -np.inf, 0.0), np.where(np.isfinite(lower), np.inf, 0.0)
