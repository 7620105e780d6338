"""The terms w·log det X of an objective."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sdpframe.cones import Layout
from sdpframe.data.intake import numbers, per_block, require_moderate
from sdpframe.data.point import Point
from sdpframe.support import Array, InputError, require_memory

# The bytes that an entry of a block takes while it is inverted.
ENTRY_BYTES = 64.0


class Alike(NamedTuple):
    """Weighted matrices of one order. Single numbers have the order 1."""

    positions: Array  # of each entry, packed: count × n × n
    weights: Array  # count × 1


@dataclass(frozen=True, eq=False)
class Logarithms:
    """constant + Σ w·log det X over matrices and nonnegative numbers.

    Each index has one of the `weights`, which are alike within a matrix, and all of one sign.
    """

    layout: Layout
    weights: Array
    constant: float = 0.0

    @cached_property
    def stacks(self) -> list[Alike]:
        layout, indices, stacks = self.layout, np.flatnonzero(self.weights), []
        block = layout.block_of_index[indices]
        orders = np.where(layout.is_psd, layout.sizes, 1)[block]
        require_memory(ENTRY_BYTES * orders.sum(dtype=float), "The objective's log det")
        for n in np.unique(orders).tolist():
            own = indices[orders == n].reshape(-1, n)
            low = np.minimum(own[:, :, None], own[:, None])
            index = layout.diagonal[low] + np.abs(own[:, :, None] - own[:, None])
            stacks.append(Alike(index, self.weights[own[:, :1]]))
        return stacks

    def tangent(self, X: Point) -> tuple[float, Point]:
        """The value and the gradient. Where a matrix is not definite, they are ±∞ and 0."""
        x, value, gradient = X.packed(), self.constant, np.zeros(self.layout.dimension)
        for index, weights in self.stacks:
            try:
                roots = np.linalg.cholesky(x[index]).diagonal(axis1=1, axis2=2)
                gradient[index] = weights[:, None] * np.linalg.inv(x[index])
            except np.linalg.LinAlgError:
                return -np.inf * np.sign(weights[0, 0]), Point.of_terms(self.layout)
            value += 2 * float(np.sum(weights * np.log(roots)))
        return value, Point(self.layout, gradient)

    def diagonal(self) -> Point:
        """The weights on the diagonal."""
        indices = np.flatnonzero(self.weights)
        return Point(self.layout, self.weights[indices], self.layout.diagonal[indices])

    def congruent(self, scales: Array) -> "Logarithms":
        """The terms in new units, as `Point.congruent` gives a cost."""
        return replace(self, constant=self.constant + 2 * float(self.weights @ np.log(scales)))


def as_logarithms(layout: Layout, given: Any, sign: float, *, listed: bool) -> Logarithms | None:
    """The terms that a user's weights stand for, or None if they are all 0."""
    if given is None or isinstance(given, Logarithms):
        return given
    count, parts = len(layout.cones), []
    if isinstance(given, np.ndarray) and count > 1:
        given = given.tolist()
    is_list = listed and isinstance(given, list | tuple)
    items = per_block(layout, given, "log_det") if is_list else [given] * count
    for cone, item in zip(layout.cones, items, strict=True):
        weight = numbers(0 if item is None else item, "log_det")
        is_orthant = cone.interval == (0.0, np.inf)
        if weight.any() and not (cone.is_matrix or is_orthant):
            raise InputError(
                f"log_det needs a matrix or nonnegative numbers, not {cone}. Give None."
            )
        if weight.shape not in ((), (1,)) and not (weight.shape == (cone.order,) and is_orthant):
            raise InputError(f"log_det has shape {weight.shape} for {cone}. Give one weight.")
        # A Hermitian block is held at half its size, with each eigenvalue twice.
        parts.append(np.full(cone.order, weight / (1 + cone.is_complex)))
    weights = np.concatenate(parts)
    if (sign * weights > 0).any():
        aim, side = ("minimise", "negative") if sign > 0 else ("maximise", "positive")
        raise InputError(f"log det is concave. To {aim}, the weights in log_det must be {side}.")
    require_moderate(weights, "log_det")
    halved = weights[layout.is_complex[layout.block_of_index]].sum()
    return Logarithms(layout, weights, float(halved * np.log(2))) if weights.any() else None
