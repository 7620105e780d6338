"""What a cone offers: a projection, a barrier, or both."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, ClassVar, NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.cones.barrier import VectorBarrier
from sdpframe.linalg.hermitians import Hermitians
from sdpframe.linalg.rounding import NoProof
from sdpframe.support import Array, InputError, Sparse

# The relative step of the difference that stands in for a projection's derivative.
DIFFERENCE = 1e-7

LinearMap = Callable[[Array], Array]


class Support(NamedTuple):
    """Conditions that hold exactly on a cone: row·x ≥ 0, and some of x's stretches are PSD."""

    row: Array
    matrices: list[tuple[Hermitians, int]]  # the kind of each, and where it begins


class Batch:
    """Blocks of one kind of cone, which are worked on at once.

    The methods take the blocks' entries, block after block: those at `positions` of a packed
    vector, with √2 on a matrix's off-diagonal. Block k begins at `starts[k]`.
    """

    ranks = (0, 0)  # the positive and negative eigenvalues that the last projection met

    def __init__(self, cones: Sequence["Cone"], blocks: Array, positions: Array) -> None:
        self.cones, self.blocks, self.positions = cones, blocks, positions
        self.widths = np.array([cone.width for cone in cones])
        self.starts = np.cumsum(self.widths) - self.widths

    def project(self, w: Array) -> Array:
        """The nearest point of the cones, in a new array."""
        raise InputError(
            f"The cone {self.cones[0]} has no projection. Use the method auto or interior-point."
        )

    def norms(self, w: Array) -> Array:
        """The norm of each block."""
        return np.asarray(np.sqrt(np.add.reduceat(w * w, self.starts)))

    def violation(self, w: Array, dual: bool = False) -> Array:
        """How far each block lies outside its cone, or outside the dual cone."""
        return self.norms(self.project(-w) if dual else w - self.project(w))

    def dual_violation(self, z: Array, x: Array) -> Array:
        """That of the dual cone, where the blocks' own x may show the way to the nearest point."""
        return self.violation(z, True)

    def admits(self, w: Array, radius: Array, dual: bool) -> bool:
        """False if no change of the entries, each by its own `radius`, brings w into the cones.

        Certificates ask this besides `violation`, for cones in which a tiny entry can matter.
        """
        return True

    def derivative(self, w: Array) -> LinearMap:
        """The derivative of the projection at w."""
        base, size = self.project(w), DIFFERENCE * (np.linalg.norm(w) or 1.0)

        def along(h: Array) -> Array:
            length = size / (np.linalg.norm(h) or 1.0)
            return np.asarray((self.project(w + length * h) - base) / length)

        return along

    def vanishing(self, w: Array, zero: float, dual: bool) -> LinearMap:
        """The projector, of rows, on the part of w that is 0 on the face within `zero` of it."""
        along = partial(np.apply_along_axis, self.derivative(-w if dual else w), -1)
        return along if dual else lambda V: V - along(V)

    def barrier(self) -> VectorBarrier:
        """The cones for an interior-point method."""
        raise InputError(f"The cone {self.cones[0]} has no barrier. Use another method.")

    def proven_shifts(self, z: Array, radius: Array) -> tuple[Array, Array]:
        """For each block, s and its rounding error, with ⟨z, x⟩ ≥ −s · trace x on the cone.

        Here z has no √2, and is itself known to within `radius`. The trace of a vector is its
        first entry, which must bound all the others.
        """
        raise NoProof(f"The cone {type(self.cones[0]).__name__} offers no proof of a bound.")


@dataclass(frozen=True)
class Cone:
    """The cone of one block, which has `size` indices: the rows of a matrix, or a vector's entries.

    A cone of single numbers gives their `interval`, and any other the class of its `batch`. The
    indices of a matrix or of an interval may each be scaled alone; those of other cones, together.
    A vector may instead be the product of `size` cones that have `group` indices each.
    """

    size: int
    batch: ClassVar[type[Batch]]
    interval: ClassVar[tuple[float, float] | None] = None
    is_matrix: ClassVar[bool] = False
    is_complex: ClassVar[bool] = False
    is_self_dual: ClassVar[bool] = False
    group: ClassVar[int | None] = None
    # What a stored result calls it. A cone that sets none goes by the full name of its class.
    code: ClassVar[int | str]
    by_code: ClassVar[dict[int | str, type["Cone"]]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.code = vars(cls).get("code", f"{cls.__module__}.{cls.__qualname__}")
        if isinstance(cls.code, int) and not cls.__module__.startswith("sdpframe.cones."):
            raise InputError(f"The code of {cls.__name__} must be a name. Numbers are built in.")
        Cone.by_code[cls.code] = cls

    def __post_init__(self) -> None:
        size: object = self.size
        if not isinstance(size, Integral) or int(size) < 1:
            raise InputError(
                f"{type(self).__name__} needs a whole size of 1 or more, not {size!r}."
            )
        object.__setattr__(self, "size", int(size))

    @property
    def order(self) -> int:
        """The number of indices in which the block is held."""
        return self.size * (self.group or 1)

    @property
    def width(self) -> int:
        """The number of its packed entries."""
        return self.order * (self.order + 1) // 2 if self.is_matrix else self.order

    @property
    def has_projection(self) -> bool:
        return self.interval is not None or self.batch.project is not Batch.project

    @property
    def has_barrier(self) -> bool:
        return bool(self.interval or self.is_matrix or self.batch.barrier is not Batch.barrier)

    def dual_map(self) -> Sparse | None:
        """T such that z is in the dual cone exactly if T·z is in this one, where there is a T."""
        return sp.eye_array(self.width, format="csr") if self.is_self_dual else None

    def support(self, x: Array) -> Support | None:
        """A semidefinite set around the cone that touches it near x, on which bounds are proven."""
        return None

    def shown(self, held: Array, *, dual: bool) -> Array:
        """The block of X, or of the data or Z if `dual`, as the user knows it."""
        return held

    def shown_factor(self, held: Array) -> Array:
        """The same for a factor of X."""
        return held

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.size})"
