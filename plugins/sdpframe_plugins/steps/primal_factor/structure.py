"""The model as the factored step sees it: one matrix, on a manifold, with ranges on its rows."""

import copy
import math
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from sdpframe.api import Array, Model
from sdpframe.cones import PSD, Layout

from .low_rank_equality import LowRankEquality


class Structure:
    """The rows of a model with one PSD block, sorted by how the factor meets them.

    A *sphere* is an equality Σ weight[i]·X[i, i] = b with positive weights, whose indices belong to
    no other sphere; the factor meets it exactly. Every other row is *soft*: it is kept between
    `lower` and `upper` by a multiplier and a penalty. A row's slack variable becomes that range.
    With a fixed diagonal, one row may be a low-rank `equality` instead. The bounds of the
    `active` entries are further soft rows, after the model's.
    """

    def __init__(self, model: Model, *, equalities_of_low_rank: bool = True) -> None:
        layout, matrix = model.layout, model.A.matrix
        self.block = int(np.argmax(layout.is_psd))
        self.order = int(layout.sizes[self.block])
        row = model.A.row_of_entries()
        block, i, j = layout.locate(matrix.indices)
        inside = block == self.block
        self.entries = row[inside], i[inside], j[inside], matrix.data[inside]

        outside = ~inside
        self.slack_rows, self.slack_weights = row[outside], matrix.data[outside]
        self.slack_positions = matrix.indices[outside]
        self.obstacle = self._obstacle(model)
        self.lower, self.upper = model.b.copy(), model.b.copy()
        if len(self.slack_rows) and not self.obstacle:
            self._fold_slacks(model)

        is_sphere = (model.b > 0) & model.A.has_no_terms()
        is_sphere[row[outside | (i != j) | (matrix.data <= 0)]] = False
        self._find_spheres(is_sphere)
        self.sizes = model.b[self.spheres]
        may_hold_one = equalities_of_low_rank and self.fixes_diagonal and not model.C.terms
        self.equality = LowRankEquality.of(model, self.block) if may_hold_one else None
        if self.equality:
            self.soft: Array = self.soft[self.soft != self.equality.row]
            is_other = self.entries[0] != self.equality.row
            row, i, j, values = (part[is_other] for part in self.entries)
            self.entries = row, i, j, values
        self.has_terms = bool(model.A.terms or model.C.terms) and not self.equality
        self.has_face = bool(self.equality and not self.equality.radius)
        self.has_soft_equalities = len(self.soft) > len(self.slack_rows)
        self.span, sides = layout.span(self.block), model.entry_bounds
        self.entry_bounds = sides and (sides[0][self.span], sides[1][self.span])
        self.active = np.zeros(0, np.int64)
        self._base = copy.copy(self)

    def with_active(self, positions: Array) -> Self:
        """With a row of norm 1 for the entries at these packed positions of the block."""
        assert self.entry_bounds
        base, other = self._base, copy.copy(self)
        _, i, j = Layout([PSD(self.order)]).locate(positions)
        rows, weights = len(base.lower) + np.arange(len(i)), np.where(i == j, 1.0, math.sqrt(0.5))
        other.active, other.soft = positions, np.append(base.soft, rows)
        row, first, second, values = map(np.append, base.entries, (rows, i, j, weights))
        other.entries = row, first, second, values
        other.lower = np.append(base.lower, self.entry_bounds[0][positions] / weights)
        other.upper = np.append(base.upper, self.entry_bounds[1][positions] / weights)
        return other

    @property
    def active_weights(self) -> Array:
        return np.asarray(self.entries[3][len(self._base.entries[3]) :])

    def _obstacle(self, model: Model) -> str | None:
        """What keeps the step from running, if anything."""
        layout = model.layout
        if not model.is_linear:
            return "it does not handle a quadratic or log det objective"
        if layout.is_psd.sum() != 1 or not (layout.is_psd | layout.is_scalar).all():
            return "it needs one PSD block, and only single numbers beside it"
        scalars = model.box.positions
        if any(np.isfinite(side[scalars]).any() for side in model.entry_bounds or ()):
            return "it handles entry bounds only on the PSD block"
        are_slacks = np.array_equal(np.sort(scalars), np.sort(self.slack_positions))
        are_slacks = are_slacks and np.diff(self.slack_rows).all() and not model.C.at(scalars).any()
        if len(scalars) and not are_slacks:
            return "each scalar variable must be the slack of one row, without a cost"
        return None

    def _fold_slacks(self, model: Model) -> None:
        box = model.box
        slot = np.searchsorted(np.sort(box.positions), self.slack_positions)
        slot = np.argsort(box.positions)[slot]
        ends = self.slack_weights * box.lower[slot], self.slack_weights * box.upper[slot]
        self.lower[self.slack_rows] -= np.maximum(*ends)
        self.upper[self.slack_rows] -= np.minimum(*ends)

    def _find_spheres(self, is_sphere: Array) -> None:
        """Where two candidates share an index, the shorter is the sphere."""
        row, index, _, weight = (part[is_sphere[self.entries[0]]] for part in self.entries)
        count = len(is_sphere)
        length = np.bincount(row, minlength=count)
        priority, best = length[row] * count + row, np.full(self.order, np.iinfo(np.int64).max)
        np.minimum.at(best, index, priority)
        is_sphere[row[priority != best[index]]] = False
        is_sphere &= length > 0
        self.spheres, self.soft = np.flatnonzero(is_sphere), np.flatnonzero(~is_sphere)
        kept = is_sphere[row]
        # An index on no sphere has weight 0, in an extra group after the last.
        self.group, self.weight = np.full(self.order, len(self.spheres)), np.zeros(self.order)
        self.group[index[kept]] = (np.cumsum(is_sphere) - 1)[row[kept]]
        self.weight[index[kept]] = weight[kept]

    @property
    def fixes_diagonal(self) -> bool:
        return len(self.spheres) == self.order

    def group_sums(self, values: Array) -> Array:
        """For each sphere, the sum over its indices."""
        return np.bincount(self.group, values, len(self.spheres) + 1)[:-1]

    def by_index(self, values: Array, default: float = 0.0) -> Array:
        """For each index, the value of its sphere."""
        return np.asarray(np.append(values, default)[self.group])

    def retract(self, R: Array) -> None:
        """Scale the rows of R onto their spheres."""
        sizes = self.group_sums(self.weight * row_dots(R, R))
        R *= self.by_index(np.sqrt(self.sizes / sizes), 1.0)[:, None]

    def targets(self, image: Array, y: Array) -> Array:
        """Where each row should be: at the end that its multiplier points to, or within range."""
        if not (len(self.slack_rows) or len(self.active)):
            return self.lower
        end = np.where(y > 0, self.lower, self.upper)
        return np.where((y != 0) & np.isfinite(end), end, np.clip(image, self.lower, self.upper))


def row_dots(U: Array, V: Array) -> Array:
    """The diagonal of UVᵀ."""
    return np.asarray(np.einsum("ir,ir->i", U, V))


_known: WeakKeyDictionary[Model, Structure] = WeakKeyDictionary()


def structure_of(model: Model) -> Structure:
    """Worked out once for each model, since both the method and the step ask."""
    if model not in _known:
        _known[model] = Structure(model)
    return _known[model]
