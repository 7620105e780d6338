"""The model as a `Conic` program in the variables that its equations leave free."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Model, Sparse, check_time
from sdpframe.cones import Cone, QuantumRelativeEntropy
from sdpframe.data import Point, Solution
from sdpframe.linalg import Hermitians

from .columns import compact
from .elimination import Elimination
from .entropy import Entropy
from .faces import Exposed, exposed
from .members import Matrix, Member, Numbers, Vectors
from .path import Conic
from .structure import are_equal, face_of, probes_of


class Placed(NamedTuple):
    """`lifts` take its s and z to the coordinates at `places`."""

    member: Member
    places: Array
    lifts: tuple[Any, Any] | None = None


def space_of(model: Model, block: int) -> Hermitians:
    order, is_complex = int(model.layout.sizes[block]), model.is_hermitian(block)
    return Hermitians.of(order >> is_complex, is_complex)


class Program:
    """The coordinates v of X are orthonormal. Bounds on single entries are rows of their own."""

    def __init__(self, model: Model) -> None:
        self._model, layout = model, model.layout
        self._spaces = spaces = {
            k: space_of(model, k) for k in np.flatnonzero(layout.is_psd).tolist()
        }
        parts = [
            _packing(spaces[k]) if k in spaces else sp.eye_array(cone.width)
            for k, cone in enumerate(layout.cones)
        ]
        self._packed = sp.block_diag(parts, "csr")
        self._scalars = self._packed[model.box.positions].indices
        self._starts = np.cumsum([0, *(part.shape[1] for part in parts)])
        weighted = sp.csr_array(sp.diags_array(1.0 * layout.multiplicity()) @ self._packed)
        A, self._c = model.A.expanded().matrix @ weighted, model.C.packed() @ weighted
        picks, sides, self._equal = self._bounds()
        self._picks, self._sides, self.A = picks @ self._packed, sides, compact(A)
        self._curvature = None
        if model.curvature is not None:
            self._curvature = weighted.T @ sp.diags_array(model.curvature) @ self._packed
        self._rows = (
            sp.vstack([A, self._picks[: self._equal]], "csr"),
            np.append(model.b, sides[: self._equal]),
        )
        self._equations = Elimination(*self._rows)
        self._face: tuple[Exposed, Elimination] | None = None
        self._state(self._equations.basis)

    def _state(self, basis: Sparse) -> None:
        cones, starts, equal = self._model.layout.cones, self._starts, self._equal
        own = [
            k
            for k, cone in enumerate(cones)
            if cone.is_matrix or isinstance(cone, QuantumRelativeEntropy)
        ]
        self._placed = [
            _placed(cones[k], self._spaces.get(k), basis, np.arange(*starts[k : k + 2]))
            for k in own
        ]
        self._placed += _batches(self._model, basis, starts)
        members = [placed.member for placed in self._placed]
        if len(self._sides) > equal:
            last = sp.eye_array(1, basis.shape[1], k=basis.shape[1] - 1)
            G = self._picks[equal:] @ basis - sp.csr_array(self._sides[equal:, None]) @ last
            members.append(Numbers(sp.csr_array(G)))
        costs, P = self._c @ basis, None
        if self._curvature is not None:
            whole = (basis.T @ self._curvature @ basis).toarray()
            P, costs = whole[:-1, :-1], costs + np.append(whole[-1, :-1], whole[-1, -1] / 2)
        self.conic, self._basis = Conic(members, costs[:-1], P, float(costs[-1])), compact(basis)
        self._spans = self.conic.spans

    @property
    def has_face(self) -> bool:
        return self._face is not None

    def confine(self) -> bool:
        """State it anew on the face that its constraints force, if there is one."""
        n, count = len(self._c), len(self._sides)
        same, pieces = sp.eye_array(n + count, format="csc"), list[Any]()
        for member, places, lifts in self._placed:
            outer = same[:, places] @ lifts[1] if lifts else same[:, places]
            pieces += [(matrix, outer @ lift) for matrix, lift in member.matrices()]
        if count > self._equal:
            pieces.append((self.conic.members[-1], same[:, n + self._equal :]))
        if not (found := exposed(pieces)):
            return False
        (A, b), of_bounds = self._rows, found.rows[:, n:]
        rows = sp.vstack([A, found.rows[:, :n] + of_bounds @ self._picks], "csr")
        self._face = found, Elimination(rows, np.append(b, of_bounds @ self._sides))
        self._state(self._face[1].basis)
        return True

    def _bounds(self) -> tuple[Sparse, Array, int]:
        """Rows that pick entries and are at least their sides, and how many equal them."""
        model = self._model
        index, lower, upper = model.box
        is_entry = np.zeros(len(index), bool)
        if model.entry_bounds:
            more = np.flatnonzero(np.isfinite(model.entry_bounds).any(axis=0))
            index, is_entry = np.append(index, more), np.append(is_entry, np.ones(len(more), bool))
            lower, upper = (
                np.append(own, side[more])
                for own, side in zip((lower, upper), model.entry_bounds, strict=True)
            )
        kinds = (
            lower == upper,
            np.isfinite(lower) & (lower < upper),
            np.isfinite(upper) & (lower < upper),
        )
        equal, low, high = map(np.flatnonzero, kinds)
        own, signs = (
            np.concatenate([equal, low, high]),
            np.repeat([1.0, -1.0], [len(equal) + len(low), len(high)]),
        )
        self._bounded, self._signs, self._is_entry = index[own], signs, is_entry[own]
        picks = sp.csr_array(
            (signs, index[own], np.arange(len(own) + 1)), (len(own), model.layout.dimension)
        )
        return picks, np.concatenate([lower[equal], lower[low], -upper[high]]), len(equal)

    def coordinates(self, w: Array, excess: Array) -> Array:
        """v at (w, τ), with the members' own s in their places."""
        v = self._basis @ w
        for (member, places, lifts), (_, span) in zip(self._placed, self._spans, strict=False):
            s = member.lifted_s(excess[0, span])
            v[places] = lifts[0] @ s if lifts else s
        return np.asarray(v)

    def boxed(self, v: Array) -> tuple[Array, float]:
        """With its single numbers in their ranges, and how far it then misses the entry bounds."""
        (_, lower, upper), v = self._model.box, v.copy()
        v[self._scalars] = v[self._scalars].clip(lower, upper)
        if not (bounds := self._model.entry_bounds):
            return v, 0.0
        X = self._packed @ v
        return v, Point(self._model.layout, X - X.clip(*bounds)).norm()

    def solution(self, w: Array, excess: Array, is_ray: bool, room: float) -> Solution:
        """At the point that the members hold. A ray leaves out the constants.

        On a face, Z may lie outside its cones by the `room`.
        """
        model, layout = self._model, self._model.layout
        z = [member.lifted_z(excess[1, span]) for member, span in self._spans]
        scale = 1.0 if is_ray else 1 / w[-1]
        v = scale * self.coordinates(np.append(w[:-1], 0) if is_ray else w, excess)
        of_cones, of_bounds = np.zeros(len(v)), np.zeros(len(self._signs))
        for (_, places, lifts), own in zip(self._placed, z, strict=False):
            of_cones[places] = scale * (lifts[1] @ own if lifts else own)
        if len(z) > len(self._placed):
            of_bounds[self._equal :] = scale * z[-1]
        gradient = (
            0.0 if is_ray else self._c if self._curvature is None else self._c + self._curvature @ v
        )
        if self._face:
            (E, rows, is_across), equations = self._face
            y = equations.multipliers(gradient - of_cones - of_bounds @ self._picks)
            y = y[len(self._rows[1]) :]
            # Entries c across the face leave c²/M outside the cone, beside M·E.
            added = y @ rows + (2 * np.linalg.norm(y) + y[is_across] @ y[is_across] / room / 2) * E
            of_cones, of_bounds = np.split(np.append(of_cones, of_bounds) + added, [len(v)])
        y = self._equations.multipliers(gradient - of_cones - of_bounds @ self._picks)
        of_bounds[: self._equal] = y[len(model.b) :]
        shares = self._signs * of_bounds / layout.multiplicity(self._bounded)
        Z, S = (
            np.bincount(self._bounded, shares * (self._is_entry == kind), layout.dimension)
            for kind in (False, True)
        )
        X, (index, lower, upper) = self._packed @ v, model.box
        if not is_ray:
            X[index] = X[index].clip(lower, upper)
        bounds = Point(layout, S) if model.entry_bounds else None
        return Solution(
            Point(layout, X),
            y[: len(model.b)],
            Point(layout, Z + self._packed @ of_cones),
            S=bounds,
        )


def _packing(space: Hermitians) -> Sparse:
    return space.held * math.sqrt(1 + space.is_complex)


def _placed(cone: Cone, space: Hermitians | None, basis: Sparse, places: Array) -> Placed:
    """Real matrices that only embed complex ones are taken as those."""
    check_time()
    G = basis[places[0] : places[-1] + 1]
    is_entropy = isinstance(cone, QuantumRelativeEntropy)
    kind, own = (
        (Entropy, cone.space) if isinstance(cone, QuantumRelativeEntropy) else (Matrix, space)
    )
    assert own
    lifts: Any = None
    if not (own.is_complex or own.n % 2):
        half = Hermitians.of(own.n // 2, True)
        E = (
            sp.block_diag([[[1.0]], half.embedding, half.embedding], "csr")
            if is_entropy
            else half.embedding
        )
        if are_equal(probes := probes_of(G), probes @ E @ E.T):
            # The entropy of two copies over √2 is √2 times that of one.
            scales = np.append(math.sqrt(1 + is_entropy), np.ones(E.shape[1] - 1))
            lifts = E @ sp.diags_array(scales), E @ sp.diags_array(1 / scales)
            G, own = sp.csr_array(lifts[1].T @ G), half
    if not is_entropy and (face := face_of(own, probes_of(G))).rest.any():
        G, own = compact(face.lift.T @ G), face.space
        lifts = (lifts[0] @ face.lift if lifts else face.lift,) * 2
    return Placed(kind(G, own), places, lifts)


def _batches(model: Model, basis: Sparse, starts: Array) -> list[Placed]:
    layout, found = model.layout, []
    others = [
        cone
        for cone in layout.cones
        if not (cone.is_matrix or cone.interval or isinstance(cone, QuantumRelativeEntropy))
    ]
    for kind in dict.fromkeys(map(type, others)):
        blocks = np.flatnonzero([type(cone) is kind for cone in layout.cones])
        batch, places = (
            layout.batch(blocks),
            np.concatenate([np.arange(*starts[k : k + 2]) for k in blocks]),
        )
        T = sp.block_diag([cone.dual_map() for cone in batch.cones], "csr")
        found.append(Placed(Vectors(basis[places], batch.barrier(), T), places))
    return found
