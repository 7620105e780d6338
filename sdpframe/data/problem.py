"""A semidefinite program as the user states it."""

import copy
from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np

import sdpframe.data.intake as intake
from sdpframe.cones import Cone
from sdpframe.data.entries import rows_of
from sdpframe.data.logarithms import Logarithms, as_logarithms
from sdpframe.data.names import DualNames, Names
from sdpframe.data.objective import Tangent, tangent_at
from sdpframe.data.point import Point
from sdpframe.data.quadratic import QuadraticForm, as_quadratic
from sdpframe.data.ranges import admissible, support
from sdpframe.data.rows import Rows
from sdpframe.data.solution import Solution
from sdpframe.support import Array, InputError
from sdpframe.support.memory import within_memory

# Bounds that differ by this share of their size are one value, rounded in two ways.
SAME_BOUND = 1e-14


class Problem:
    """min ⟨C,X⟩ + offset subject to 𝒜X = b, lower ≤ ℬX ≤ upper, L ≤ X ≤ U and X in the cones.

    C is a NumPy, SciPy or `LowRank` matrix. A is a list of such matrices, or one m × n² matrix
    whose row i is `A_i.ravel()`. `inequalities` is (B, lower, upper), with B given like A;
    `entry_bounds` is (L, U). None or ±inf stands for no bound. With `cones`, C, A and B are lists
    with one item for each block, where None is zero. Without them, complex data makes X Hermitian.

    `quadratic` adds ½⟨X, QX⟩ to the objective, where Q is a number, or a diagonal or a matrix that
    acts on the raveled blocks, or a list with one of those for each block. `log_det` adds
    w·log det X for a weight w, or a list with one for each block. Both must keep it convex.

    `integers` is a mask for each block, True for all of it, or None. `solve` then searches.

    The data is checked, copied and held in packed form: C as a `Point`, A and B as `Rows`.
    Those forms are accepted too, unchecked.
    """

    quadratic: QuadraticForm | None = None
    log_det: Logarithms | None = None
    # The packed positions of the integer entries of X. If it `is_dual`, those of y.
    integers: Array | None = None
    variables: Sequence[Hashable] = ()  # a file's names for the first entries of X
    names = Names()

    @within_memory("This problem")
    def __init__(
        self,
        C: Any,
        A: Any = None,
        b: Any = (),
        *,
        maximize: bool = False,
        offset: float = 0.0,
        inequalities: tuple[Any, Any, Any] | None = None,
        entry_bounds: tuple[Any, Any] | None = None,
        cones: Sequence[Cone] | None = None,
        quadratic: Any = None,
        log_det: Any = None,
        integers: Any = None,
    ) -> None:
        self.layout = intake.layout_of(C, cones, [A, inequalities])
        self._listed = cones is not None or len(self.layout.cones) > 1
        self.maximize = bool(maximize)
        shift = intake.numbers(offset, "offset")
        if shift.ndim:
            raise InputError(f"offset has shape {shift.shape}; give one number.")
        self.offset = float(shift)
        self.C = self._point(C)
        self.integers = intake.as_integers(self.layout, integers, listed=self._listed)
        self.quadratic = self._quadratic(quadratic)
        self.log_det = as_logarithms(self.layout, log_det, self.sign, listed=self._listed)
        self.b = _right_hand_side(b)
        self.A = self._rows(A, len(self.b), "A")
        self.B, self.lower, self.upper = self._inequalities(inequalities or (None, None, None))
        self.entry_bounds = self._entry_bounds(entry_bounds or (None, None))

    @classmethod
    @within_memory("This problem")
    def from_entries(
        cls, cones: Sequence[Cone], C: Any, A: Any, b: Any, *, inequalities: Any = None, **rest: Any
    ) -> "Problem":
        """A problem from arrays: C is (block, i, j, value), A is (constraint, block, i, j, value).

        Indices count from 0, and a number stands for an array of it. An entry also stands for its
        mirror image, and entries in one place add up. `inequalities` is (B, lower, upper), with B
        like A and at least one bound an array. The other keywords are those of `Problem`.
        """
        layout, b = intake.layout_of(None, cones), _right_hand_side(b)
        if isinstance(inequalities, list | tuple) and len(inequalities) == 3:
            B, *sides = inequalities
            inequalities = rows_of(layout, B, max(map(np.size, sides)), "B"), *sides
        objective = rows_of(layout, C, 1, "C", numbered=False).row(0)
        rows = rows_of(layout, A, len(b), "A")
        return Problem(objective, rows, b, inequalities=inequalities, cones=layout.cones, **rest)

    @property
    def cones(self) -> tuple[Cone, ...]:
        return self.layout.cones

    @property
    def sign(self) -> float:
        """The factor that makes the objective one to minimise."""
        return -1.0 if self.maximize else 1.0

    @property
    def is_linear(self) -> bool:
        return not (self.quadratic or self.log_det)

    @property
    def is_dual(self) -> bool:
        """Whether its user stated its dual, whose status, objective and bound a result gives."""
        return isinstance(self.names, DualNames)

    @property
    def user_maximizes(self) -> bool:
        return self.maximize != self.is_dual

    def as_dual(self) -> Self:
        """A copy that `is_dual`."""
        changed = copy.copy(self)
        changed.names = DualNames()
        return changed

    def with_integers(self, positions: Any) -> Self:
        """A copy with these `integers`. With none, it is the continuous relaxation."""
        changed = object.__new__(type(self))
        vars(changed).update(vars(self))
        changed.integers = np.unique(positions).astype(np.int64) if len(positions) else None
        if changed.integers is None and self.integers is not None:
            changed.quadratic = changed._quadratic(self.quadratic)
        return changed

    def logarithmic_gain(self) -> Point | None:
        """A cost on the entries that make a logarithm in the objective grow without end."""
        return self.log_det.diagonal() if self.log_det else None

    def tangent(self, X: Point) -> Tangent:
        """That of the objective's nonlinear terms."""
        return tangent_at(X, self.quadratic, self.log_det)

    def value(self, X: Point) -> float:
        """The objective at X."""
        return self.C.dot(X) + self.tangent(X).value + self.offset

    def without_objective(self) -> Self:
        """A copy that only asks for a feasible X."""
        changed = self.updated(C=Point.of_terms(self.layout))
        changed.quadratic = changed.log_det = None
        return changed

    def with_terms(self, *, quadratic: Any = None, log_det: Any = None) -> Self:
        """A copy with other nonlinear terms in the objective. None keeps one, and 0 removes it."""
        changed = self.updated(C=self.C)
        if quadratic is not None:
            changed.quadratic = self._quadratic(quadratic)
        if log_det is not None:
            changed.log_det = as_logarithms(self.layout, log_det, self.sign, listed=self._listed)
        return changed

    def updated(self, *, C: Any = None, b: Any = None) -> Self:
        """A copy with another objective or right-hand side."""
        changed = copy.copy(self)
        changed.C = self.C if C is None else self._point(C)
        changed.b = self.b if b is None else _right_hand_side(b)
        if len(changed.b) != len(self.b):
            raise InputError(f"b has {len(changed.b)} entries; give {len(self.b)}, as before.")
        return changed

    def with_inequalities(self, B: Any, lower: Any = None, upper: Any = None) -> Self:
        """A copy with lower ≤ ℬX ≤ upper added after the inequalities that it has."""
        rows, lower, upper = self._inequalities((B, lower, upper))
        changed = copy.copy(self)
        changed.B = self.B.stacked(rows)
        changed.lower, changed.upper = np.append(self.lower, lower), np.append(self.upper, upper)
        return changed

    def keeping_inequalities(self, kept: Array) -> Self:
        """A copy with only the inequalities whose numbers are in `kept`."""
        changed = copy.copy(self)
        changed.B, changed.lower = self.B.take(kept), self.lower[kept]
        changed.upper = self.upper[kept]
        return changed

    def restated(self, **fields: Any) -> "Problem":
        """A plain problem with some fields replaced, unchecked: what a reduction returns.

        The fields are C, A, b, B, lower, upper, entry_bounds, offset, maximize, quadratic and
        log_det, in packed form.
        """
        other = Problem.__new__(Problem)
        vars(other).update(vars(self) | fields)
        other.layout = other.C.layout
        return other

    def slack(self, solution: Solution) -> tuple[Point, float]:
        """The Z that the multipliers imply, and their dual objective without the offset.

        A multiplier that points at a bound which is not there counts as 0. The objective's
        nonlinear terms are left out: their `tangent` adds to both.
        """
        sign, layout = self.sign, self.layout
        combination, value = self.A.adjoint(solution.y), float(self.b @ solution.y)
        if len(self.B):
            v = admissible(sign * solution.v, self.lower, self.upper)
            combination += self.B.adjoint(sign * v)
            value += sign * support(v, self.lower, self.upper)
        if self.entry_bounds and solution.S is not None:
            S = admissible(sign * solution.S.packed(), *self.entry_bounds)
            combination += Point(layout, sign * S)
            value += sign * support(S * layout.multiplicity(), *self.entry_bounds)
        return (self.C - combination).scaled(sign), value

    def __repr__(self) -> str:
        shown = ", ".join(map(repr, self.cones[:4]))
        shown += f", … ({len(self.cones):,} blocks)" * (len(self.cones) > 4)
        facts = ["maximise" if self.maximize else "minimise", shown, f"{len(self.b):,} equalities"]
        parts: dict[str, object] = {f"{len(self.B):,} inequalities": len(self.B)}
        parts |= {"quadratic": self.quadratic, "log det": self.log_det}
        parts["entry bounds"] = self.entry_bounds
        if self.integers is not None:
            parts[f"{len(self.integers):,} integer{'s' * (len(self.integers) > 1)}"] = True
        facts += [name for name, part in parts.items() if part]
        return f"<{type(self).__name__}: {'; '.join(facts)}>"

    def _blocks(self, given: Any, name: str) -> list[Any]:
        return intake.per_block(self.layout, given, name) if self._listed else [given]

    def _quadratic(self, given: Any) -> QuadraticForm | None:
        """A search decides for itself whether it needs convexity."""
        return as_quadratic(self.layout, given, self.sign if self.integers is None else None)

    def _point(self, C: Any) -> Point:
        if isinstance(C, Point):
            return C
        return intake.as_point(self.layout, self._blocks(C, "C"), "C")

    def _rows(self, given: Any, count: int | None, name: str) -> Rows:
        if given is None or (isinstance(given, list | tuple) and not given):
            given = Rows.empty(self.layout)
        if not isinstance(given, Rows):
            return intake.as_rows(self.layout, self._blocks(given, name), count, name)
        if count not in (None, len(given)):
            raise InputError(f"{name} has {len(given)} constraints, but b has {count} entries.")
        return given

    def _inequalities(self, given: tuple[Any, Any, Any]) -> tuple[Rows, Array, Array]:
        if not isinstance(given, list | tuple) or len(given) != 3:
            raise InputError("inequalities must be (B, lower, upper); None stands for no bound.")
        rows = self._rows(given[0], None, "B")
        return rows, *intake.as_range(given[1], given[2], len(rows), "bound of the inequalities")

    def _entry_bounds(self, given: tuple[Any, Any]) -> tuple[Array, Array] | None:
        """The packed L and U, or None where they bound nothing."""
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise InputError("entry_bounds must be (L, U); None stands for no bound.")
        L = intake.as_entry_bound(self.layout, given[0], -np.inf, listed=self._listed)
        U = intake.as_entry_bound(self.layout, given[1], np.inf, listed=self._listed)
        if L is None and U is None:
            return None
        L, U = intake.as_range(L, U, self.layout.dimension, "entry bound")
        return (L, U) if np.isfinite(L).any() or np.isfinite(U).any() else None


def _right_hand_side(b: Any) -> Array:
    vector = intake.numbers(() if b is None else b, "b")
    if vector.ndim > 1 and vector.size != max(vector.shape):
        raise InputError(f"b has shape {vector.shape}. Give one number for each constraint.")
    return vector.ravel()
