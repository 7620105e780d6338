"""The scaled problem that parts work on."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Box, Layout
from sdpframe.data import Array, ConicProgram, Logarithms, Point, QuadraticForm, Rows
from sdpframe.data.objective import Tangent, tangent_at
from sdpframe.linalg import Term, blas, embeddings
from sdpframe.support import memory_available

Kept = TypeVar("Kept")


class Units(NamedTuple):
    """The user's X and Z are `primal` and `dual` times the model's, and the user's b and C have
    these norms."""

    primal: float = 1.0
    dual: float = 1.0
    b_norm: float = 1.0
    c_norm: float = 1.0


@dataclass(frozen=True, eq=False)
class Face:
    """An equality ⟨KKᵀ, X⟩ = 0, which confines one block of X to the null space of Kᵀ.

    Such a problem has no interior, and the row's multiplier runs off to infinity. So a method may
    keep X on the face itself, and leave that multiplier at 0.
    """

    row: int
    term: Term  # the row's matrix up to a factor, with orthonormal columns and weights of one sign
    accuracy: float  # how closely Z can be made PSD off the face

    def flatten(self, matrix: Array) -> Array:
        """The upper triangle of matrix ← P·matrix·P, where P projects on the face."""
        Q = np.ascontiguousarray(self.term.factor, matrix.dtype)
        product = blas.symmetric_product(matrix, Q, np.empty_like(Q))
        blas.matmul(Q, blas.matmul(Q.T, product), product, alpha=-0.5, beta=1.0)
        return blas.outer_sum(Q, product, matrix, alpha=-1.0, beta=1.0)


@dataclass(frozen=True, eq=False)
class Model:
    """min ⟨C,X⟩ subject to 𝒜X = b, X in the cones and within `entry_bounds`.

    The rows of 𝒜 are independent, and they, b and C have norms near 1. The first `equalities` rows
    are the user's. Each further row is an inequality, ⟨Bₖ,X⟩ − tₖ = 0, where t is one more block,
    the last, which lies between `slack_bounds`. A solution of the model has no v: the inequalities'
    multipliers are that block of Z.

    Entry (i, j) of the user's X is units.primal·index_scale[i]·index_scale[j] times the model's.

    Unless it `is_linear`, the objective also has the terms `log_det`, and ½·Σ curvature·X² over all
    entries of X. The curvature is packed, and alike throughout a cone.

    Only a stage that `takes_programs` is ever given a model with a `program`. That model is the
    program's `SlackForm`, neither reduced nor scaled. The program's matrices have no √2.
    """

    C: Point
    A: Rows
    b: Array
    equalities: int
    slack_bounds: tuple[Array, Array]
    entry_bounds: tuple[Array, Array] | None = None
    index_scale: Array | None = None
    units: Units = field(default_factory=Units)
    setup: dict[Hashable, Any] = field(default_factory=dict)
    faces: dict[int, Face] = field(default_factory=dict)  # by block
    curvature: Array | None = None
    log_det: Logarithms | None = None
    is_reduced: bool = False  # whether any reduction has changed the problem
    program: ConicProgram | None = None
    # Of a solve with a reduction that is on standby, if it may be below these modelled seconds.
    rival_price: Callable[[float], float] = lambda most: np.inf

    @property
    def layout(self) -> Layout:
        return self.C.layout

    @property
    def is_linear(self) -> bool:
        return self.curvature is None and not self.log_det

    def tangent(self, X: Point) -> Tangent:
        """That of the objective's nonlinear terms."""
        return tangent_at(X, self._quadratic, self.log_det)

    @cached_property
    def _quadratic(self) -> QuadraticForm | None:
        if self.curvature is None:
            return None
        matrix = sp.diags_array(self.curvature * self.layout.multiplicity(), format="csr")
        return QuadraticForm(self.layout, matrix)

    @cached_property
    def box(self) -> Box:
        """The range of every scalar variable: nonnegative, free or an inequality's t."""
        positions, lower, upper = (part.copy() for part in self.layout.box)
        if count := len(self.b) - self.equalities:
            lower[-count:], upper[-count:] = self.slack_bounds
        return Box(positions, lower, upper)

    @cached_property
    def entry_scale(self) -> Array | None:
        """`index_scale` for every packed entry."""
        return None if self.index_scale is None else self.layout.entry_scale(self.index_scale)

    @property
    def slack_positions(self) -> Array:
        """The packed positions of the inequalities' t."""
        return np.arange(self.equalities - len(self.b), 0) + self.layout.dimension

    def is_hermitian(self, block: int) -> bool:
        """Whether all data of a PSD block are `embeddings`, so that X and Z may be such too."""
        if block not in self._hermitian:
            self._hermitian[block] = self._has_only_embeddings(block)
        return self._hermitian[block]

    @cached_property
    def _hermitian(self) -> dict[int, bool]:
        return {}

    def _has_only_embeddings(self, block: int) -> bool:
        order = int(self.layout.sizes[block])
        if order % 2 or self.entry_bounds or block in self.faces:
            return False

        def has_embeddings(point: Point) -> bool:
            own = point.part(block)
            parts = [own, replace(own, terms=())] if own.terms else [own]
            return all(embeddings.is_embedding(p.symmetric().__matmul__, order) for p in parts)

        return has_embeddings(self.C) and has_embeddings(self.keep("mixed rows", self._mixed_rows))

    def _mixed_rows(self) -> Point:
        return self.A.adjoint(np.random.default_rng(0).uniform(1, 2, len(self.A)))

    @cached_property
    def room(self) -> float:
        """The bytes that were free when a method first asked, before any stage took its share."""
        return memory_available()

    def keep(self, key: Hashable, build: Callable[[], Kept]) -> Kept:
        """Set-up that depends on 𝒜 alone: built once, and kept when b or C change."""
        if key not in self.setup:
            self.setup[key] = build()
        kept: Kept = self.setup[key]
        return kept
