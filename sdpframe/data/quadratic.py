"""The term ½⟨X, QX⟩ of an objective."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import sdpframe.data.intake as intake
from sdpframe.cones import PSD, Layout
from sdpframe.data.intake import SYMMETRY_TOLERANCE, LowRank, numbers, require_moderate
from sdpframe.data.point import Point
from sdpframe.data.rows import Rows
from sdpframe.linalg import unpack
from sdpframe.linalg.square_root import square_root
from sdpframe.support import Array, InputError, Sparse, require_memory

# The bytes that checking and packing take for an entry of Q.
ENTRY_BYTES = 100.0
WORDS = {1.0: ("convex", "minimise", "positive"), -1.0: ("concave", "maximise", "negative")}


class Squares(NamedTuple):
    """|xᵀMx| = Σ diagonal·x² + ‖Fx‖², where no entry of x has a part in both."""

    diagonal: Array
    F: Sparse


@dataclass(frozen=True, eq=False)
class QuadraticForm:
    """½·xᵀMx, for the packed plain entries x. The `matrix` M is symmetric and CSR."""

    layout: Layout
    matrix: Sparse

    def gradient(self, X: Point) -> Point:
        """QX."""
        return Point(self.layout, self.matrix @ X.packed() / self.layout.multiplicity())

    def rows(self) -> Rows:
        """Rows that all vanish exactly where QX does."""
        used = self.matrix[np.flatnonzero(np.diff(self.matrix.indptr))]
        used.data = used.data / self.layout.multiplicity(used.indices)
        return Rows(self.layout, used)

    @cached_property
    def sign(self) -> float:
        """1 if it may be convex, and −1 if it may be concave."""
        return -1.0 if self.matrix.diagonal().sum() < 0 else 1.0

    @cached_property
    def squares(self) -> Squares:
        """Raises LinAlgError if it is neither convex nor concave."""
        M, diagonal = self.matrix, self.sign * self.matrix.diagonal()
        coupled = np.flatnonzero((np.diff(M.indptr) > (diagonal != 0)) | (diagonal < 0))
        if not len(coupled):
            return Squares(diagonal, M[:0])
        F = square_root(self.sign * M[coupled][:, coupled], diagonal.max())
        diagonal[coupled] = 0
        shape = F.shape[0], len(diagonal)
        return Squares(diagonal, sp.csr_array((F.data, coupled[F.indices], F.indptr), shape))

    def moved(self, layout: Layout, positions: Callable[[Array], Array]) -> "QuadraticForm":
        """The form in another layout, given the new position of each entry that it uses."""
        M, shape = self.matrix.tocoo(), (layout.dimension,) * 2
        return QuadraticForm(layout, sp.csr_array((M.data, tuple(map(positions, M.coords))), shape))

    def congruent(self, scales: Array) -> "QuadraticForm":
        """The form in new units, as `Point.congruent` gives a cost."""
        scale, (diagonal, F) = self.layout.entry_scale(scales), self.squares
        D = sp.diags_array(scale)
        other = QuadraticForm(self.layout, sp.csr_array(D @ self.matrix @ D))
        squares = Squares(diagonal * scale**2, sp.csr_array(F @ D))
        vars(other).update(sign=self.sign, squares=squares)
        return other


def as_quadratic(layout: Layout, given: Any, sign: float | None) -> QuadraticForm | None:
    """The form that a user's Q stands for, or None if it is 0. Any sign·Q must be PSD."""
    if given is None:
        return None
    form = given if isinstance(given, QuadraticForm) else _packed(layout, given)
    if not form.matrix.count_nonzero():
        return None
    require_moderate(form.matrix.data, "quadratic")
    if sign is None:
        return form
    try:
        if form.sign == sign and form.squares:
            return form
    except np.linalg.LinAlgError:
        pass
    raise not_convex(sign)


def not_convex(sign: float) -> InputError:
    shape, aim, kind = WORDS[sign]
    return InputError(
        f"The quadratic objective is not {shape}. To {aim}, quadratic must be {kind} semidefinite. "
        "If only rounding keeps it from that, shift it by a small multiple of the identity."
    )


def _packed(layout: Layout, given: Any) -> QuadraticForm:
    require_memory(ENTRY_BYTES * layout.dimension, "A quadratic objective on these blocks")
    is_listed = isinstance(given, list | tuple) and len(given) == len(layout.cones)
    if not is_listed:
        return QuadraticForm(layout, _on_entries(layout, given, "quadratic"))
    parts = [
        _on_entries(Layout([cone]), 0 if item is None else item, f"quadratic in block {block}")
        for block, (cone, item) in enumerate(zip(layout.cones, given, strict=True))
    ]
    return QuadraticForm(layout, sp.csr_array(sp.block_diag(parts, "csr")))


def _on_entries(layout: Layout, given: Any, name: str) -> Sparse:
    """M for a Q that acts on the raveled blocks of this layout."""
    is_real, first = not layout.is_complex.any(), layout.cones[0]
    if isinstance(given, LowRank):
        order = intake.shape_of(given, name)[0]
        require_memory(ENTRY_BYTES * order**2, f"Writing out {name}")
        given = intake.as_point(Layout([PSD(order)]), [given], name).blocks()[0]
    if sp.issparse(given) and given.ndim == 2:
        Q = sp.csr_array(given, copy=True)
        Q.data = numbers(Q.data, name, real=is_real)
    else:
        Q = numbers(given, name, real=is_real)
    if Q.shape in ((), (1,), (1, 1)):
        # A Hermitian block is held at half its size, with each entry twice.
        weights = layout.multiplicity() * np.repeat(1 + layout.is_complex, np.diff(layout.offsets))
        return sp.csr_array(sp.diags_array(numbers(Q, name).item() * weights))
    E, is_matrix = _raveling(layout), len(layout.cones) == 1 and first.is_matrix
    count = E.shape[0]
    if Q.shape == (count,):
        Q = sp.diags_array(numbers(Q, name))
    elif Q.shape != (count, count) and not (is_matrix and Q.shape == (first.size,) * 2):
        raise InputError(
            f"{name} has shape {Q.shape}. Give a number, {count:,} weights or a {count:,} × "
            f"{count:,} matrix for the raveled entries, or a list with one item for each block."
        )
    Q = sp.csr_array(Q)
    copies = count // Q.shape[0]
    require_memory(ENTRY_BYTES * Q.nnz * copies, "This quadratic objective")
    if abs(Q - Q.conj().T).max() > SYMMETRY_TOLERANCE * abs(Q).max():
        raise InputError(f"{name} is not symmetric. Pass (Q + Q.T) / 2.")
    M = (E.conj().T @ (sp.kron(Q, sp.eye_array(copies)) if copies > 1 else Q) @ E).real
    M = sp.csr_array((M + M.T) / 2)
    M.eliminate_zeros()
    return M


def _raveling(layout: Layout) -> Sparse:
    """The map from the packed entries to the raveled blocks of X, as the user knows them."""
    parts = []
    for cone in layout.cones:
        held, index = sp.eye_array(cone.width, format="csr"), np.arange(cone.width)
        index = unpack(index, cone.order).astype(np.int64) if cone.is_matrix else index
        if cone.is_complex:
            quarters = (part for half in np.vsplit(index, 2) for part in np.hsplit(half, 2))
            P, minus_Q, Q, also_P = (held[part.ravel()] for part in quarters)
            parts.append(P + also_P + 1j * (Q - minus_Q))
        else:
            parts.append(held[index.ravel()])
    return sp.csr_array(sp.block_diag(parts, "csr"))
