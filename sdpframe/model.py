"""The scaled problem that parts work on."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from sdpframe.arrays import Array
from sdpframe.cones import Free, Nonnegative
from sdpframe.layout import Layout
from sdpframe.point import Point
from sdpframe.rows import Rows

Kept = TypeVar("Kept")


class Box(NamedTuple):
    """Bounds on the entries at some packed positions."""

    positions: Array
    lower: Array
    upper: Array


class Units(NamedTuple):
    """The user's X and Z are `primal` and `dual` times the model's, and the user's b and C have
    these norms."""

    primal: float = 1.0
    dual: float = 1.0
    b_norm: float = 1.0
    c_norm: float = 1.0


def support(multipliers: Array, lower: Array, upper: Array) -> float:
    """The least ⟨multipliers, x⟩ over a box, counting as 0 those that point at no bound."""
    bound = np.where(multipliers > 0, lower, upper)
    return float(np.sum(multipliers * np.where(np.isfinite(bound), bound, 0.0)))


@dataclass(frozen=True, eq=False)
class Model:
    """min ⟨C,X⟩ subject to 𝒜X = b, X in the cones and within `entry_bounds`.

    The rows of 𝒜 are independent, and they, b and C have norms near 1. The first `equalities` rows
    are the user's. Each further row is an inequality, ⟨Bₖ,X⟩ − tₖ = 0, where t is one more block,
    the last, which lies between `slack_bounds`. A solution of the model has no v: the inequalities'
    multipliers are that block of Z.

    Entry (i, j) of the user's X is units.primal·line_scale[i]·line_scale[j] times the model's.
    """

    C: Point
    A: Rows
    b: Array
    equalities: int
    slack_bounds: tuple[Array, Array]
    entry_bounds: tuple[Array, Array] | None = None
    line_scale: Array | None = None
    units: Units = field(default_factory=Units)
    setup: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def layout(self) -> Layout:
        return self.C.layout

    @cached_property
    def box(self) -> Box:
        """The range of every scalar variable: nonnegative, free or an inequality's t."""
        signed, free = (
            self.layout.entries_of(self.layout.blocks_of(k)) for k in (Nonnegative, Free)
        )
        lower = np.concatenate([np.zeros(len(signed)), np.full(len(free), -np.inf)])
        upper = np.full(len(lower), np.inf)
        if count := len(self.b) - self.equalities:
            lower[-count:], upper[-count:] = self.slack_bounds
        return Box(np.concatenate([signed, free]), lower, upper)

    @cached_property
    def entry_scale(self) -> Array | None:
        """`line_scale` for every packed entry."""
        if self.line_scale is None:
            return None
        return entry_scale(self.layout, self.line_scale, np.arange(self.layout.dimension))

    def keep(self, key: Hashable, build: Callable[[], Kept]) -> Kept:
        """Set-up that depends on 𝒜 alone: built once, and kept when b or C change."""
        if key not in self.setup:
            self.setup[key] = build()
        kept: Kept = self.setup[key]
        return kept


def entry_scale(layout: Layout, line_scale: Array, index: Array) -> Array:
    block, i, j = layout.locate(index)
    first = layout.line_offsets[block]
    return np.asarray(line_scale[first + i] * line_scale[first + j])
