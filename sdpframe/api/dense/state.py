"""An iterate as packed vectors, with the eigendecomposition that it came from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from sdpframe.api.dense.space import Space
from sdpframe.api.state import Residuals, Spectrum, State
from sdpframe.data import Array, Point, Solution, support
from sdpframe.linalg import Term, dot, norm
from sdpframe.support import kernel


@dataclass(eq=False)
class _Split:
    """The arrays that make up an iterate."""

    x: Array
    y: Array
    z: Array
    s: Array | None
    # The single blocks whose X and Z are split_sigma·W₊ and −W₋ of this spectrum.
    spectra: dict[int, Spectrum] = field(default_factory=dict)
    split_sigma: float = 1.0


class DenseState(_Split, State):
    """x, y, z, the entry bounds' multiplier s (or None), and w = x/σ − c + 𝒜ᵀy + s.

    A step updates y, s and w; the projection then sets x, z and `spectra` from w. Where the
    objective has nonlinear terms, z is Z less their gradient, which steps need not know.
    """

    def __init__(self, space: Space, start: Solution | None = None) -> None:
        if start and space.faces:
            start = _lowered(space, start)
        points = (start.X, start.Z, start.S) if start else (None, None, None)
        x, z, s = (space.zeros() if point is None else space.vector(point) for point in points)
        self._logarithms = 0.0  # their value in the objective
        if start and space.proximal:
            z -= space.vector(space.model.tangent(start.X).gradient)
        y = start.y.copy() if start else np.zeros(len(space.b))
        spectra = _spectra_of(space, start) if start and not space.proximal else {}
        super().__init__(x, y, z, s if space.entry_bounds else None, spectra)
        self.space, self.w, self._scratch = space, space.zeros(), space.zeros()
        self._spare: list[_Split] = []
        self._mark: _Split | None = None
        self._centre()

    def settle(self, *, roughly: bool = False) -> None:
        """Set x and z, where x holds the projection W₊. `roughly` decomposes nothing anew."""
        if (proximal := self.space.proximal) and roughly:
            proximal.complete_roughly(self.w, self.sigma, self.x)
        elif proximal:
            self._logarithms = proximal.complete(self.w, self.sigma, self.x)
        np.subtract(self.x, self.w, out=self.z)
        self.x *= self.sigma

    def nonlinear_objectives(self) -> tuple[float, float]:
        """What the nonlinear terms add to the primal and to the dual objective."""
        proximal = self.space.proximal
        return proximal.objectives(self.x, self._logarithms) if proximal else (0.0, 0.0)

    def count_sweep(self) -> None:
        """Note one more update of y: the unit in which σ policies measure work."""
        self.sweeps += 1
        if self.sweeps.bit_count() == 1 and self.space.dtype != float:
            self._centre()

    def _centre(self) -> None:
        """c and 𝒜ᵀy may nearly cancel, so their difference at a recent y is taken in float64."""
        self._centre_y, space = self.y.copy(), self.space
        self._centre_slack = space.A.add_adjoint(-self.y, space.c.copy()).astype(space.dtype)

    def dual_residual(self, out: Array) -> Array:
        """out ← z − c + 𝒜ᵀy + s."""
        np.subtract(self.z, self._centre_slack, out=out)
        if self.s is not None:
            out += self.s
        return self.space.A.add_adjoint(self.y - self._centre_y, out)

    def residuals(self) -> Residuals:
        space, x, z, box = self.space, self.x, self.z, self.space.model.box
        scratch = self.dual_residual(self._scratch)
        dual, drift, entry, unscaled = norm(scratch), abs(dot(x, scratch)), 0.0, None
        if space.model.entry_scale is not None:
            unscaled = norm(np.divide(scratch, space.model.entry_scale, out=scratch))
        objective, value = self.nonlinear_objectives()
        objective, value = objective + dot(space.c, x), value + dot(space.b, self.y)
        slope = norm(space.proximal.cone_part(x, z) - z) if space.proximal else 0.0
        if len(box.positions):
            value += support(z[box.positions], box.lower, box.upper)
        if space.entry_bounds and self.s is not None:
            value += _entry_support(self.s, *space.entry_bounds)
            entry = norm(np.subtract(x, np.clip(x, *space.entry_bounds, out=scratch), out=scratch))
        primal = space.A.apply(x) - space.b
        found = primal, dual, objective, value, norm(x), norm(z), entry
        return Residuals(*found, unscaled_dual=unscaled, drift=drift, slope=slope)

    def solution(self) -> Solution:
        return _solution(self.space, self)

    def snapshot(self) -> Callable[[], Solution]:
        # Two copies take turns, so that Ctrl-C halfway through one leaves the other whole.
        copy = _copied(self, self._spare.pop(0) if len(self._spare) == 2 else None)
        self._spare.append(copy)
        return partial(_solution, self.space, copy)

    def save(self) -> dict[str, Array]:
        return {"sweeps": np.array(self.sweeps)}

    def restore(self, memory: dict[str, Array]) -> None:
        self.sweeps = int(memory["sweeps"])

    def rays(self) -> list[Solution]:
        """The move since the last call."""
        rays, mark = [], self._mark
        if mark:
            s = None if self.s is None or mark.s is None else self.s - mark.s
            move = _Split(self.x - mark.x, self.y - mark.y, self.z - mark.z, s)
            rays.append(_solution(self.space, move))
        self._mark = _copied(_Split(self.x, self.y, self.z, self.s), mark)
        return rays


@kernel
def _entry_support(s: Array, lower: Array, upper: Array) -> float:
    total = 0.0
    for k in range(len(s)):
        bound = lower[k] if s[k] > 0 else upper[k]
        total += np.float64(s[k]) * bound if abs(bound) < np.inf else 0.0
    return total


def _copied(source: _Split, target: _Split | None) -> _Split:
    """A copy of `source`, in the arrays of `target` where it has them."""

    def copy(array: Array, old: Array | None) -> Array:
        if old is None or old.shape != array.shape:
            return array.copy()
        old[...] = array
        return old

    spectra = {}
    for block, spectrum in source.spectra.items():
        old = target.spectra.get(block) if target else None
        vectors = copy(spectrum.vectors, old.vectors if old else None)
        spectra[block] = Spectrum(spectrum.values.copy(), vectors)
    x, y, z = (copy(getattr(source, name), getattr(target, name, None)) for name in "xyz")
    s = None if source.s is None else copy(source.s, target.s if target else None)
    return _Split(x, y, z, s, spectra, source.split_sigma)


def _lowered(space: Space, start: Solution) -> Solution:
    """The same solution with 0 for the faces' multipliers."""
    lifts = start.y * np.isin(np.arange(len(start.y)), [face.row for face in space.faces.values()])
    return replace(start, y=start.y - lifts, Z=start.Z + space.model.A.adjoint(lifts))


def _spectra_of(space: Space, start: Solution) -> dict[int, Spectrum]:
    """Those of a start that `_solution` made, which spare it an eigendecomposition; else none."""
    spectra = {}
    for block in space.groups.single:
        X, Z = start.X.part(block), start.Z.part(block)
        if len(X.terms) != 1 or len(Z.terms) != 1 or X.values.any() or Z.values.any():
            return {}
        (x,), (z,) = X.terms, Z.terms
        values, vectors = np.append(-z.weights, x.weights), np.vstack([z.factor.T, x.factor.T])
        probe: Array = np.random.default_rng(0).random(len(vectors.T))
        is_basis = np.abs(vectors @ probe @ vectors - probe).max() < 1e-4
        if not (is_basis and len(values) == len(probe) and (np.diff(values) >= 0).all()):
            return {}
        spectra[block] = Spectrum(values.astype(space.dtype), vectors.astype(space.dtype, "C"))
    return spectra


def _solution(space: Space, split: _Split) -> Solution:
    """Blocks with a spectrum are given by their factors, so they are PSD in any precision."""
    layout, x_terms, z_terms = space.layout, [], []
    z = space.proximal.cone_part(split.x, split.z) if space.proximal else split.z
    for block, spectrum in split.spectra.items():
        size = split.split_sigma / (1 + split.split_sigma * space.curvature_of(block))
        k, values = spectrum.negatives, spectrum.values.astype(float)
        vectors = spectrum.vectors.astype(float).T
        x_terms.append(Term(block, vectors[:, k:], size * values[k:]))
        z_terms.append(Term(block, vectors[:, :k], -values[:k]))
    if split.spectra:
        rest = layout.entries_of(np.setdiff1d(np.arange(len(layout.cones)), list(split.spectra)))
        stretch = np.sqrt(layout.multiplicity(rest), dtype=float)
        X = Point(layout, split.x[rest] / stretch, rest, tuple(x_terms))
        Z = Point(layout, z[rest] / stretch, rest, tuple(z_terms))
    else:
        X, Z = space.point(split.x), space.point(z)
    if space.faces:  # off a face, Z is not part of the spectrum
        Z = space.point(split.z)
    return Solution(X, split.y.copy(), Z, S=None if split.s is None else space.point(split.s))
