"""Check the matrices that users hand over, and pack them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Cone, Hermitian, Layout
from sdpframe.data.embedding import embedded, embedded_factor
from sdpframe.data.point import Point
from sdpframe.data.rows import Rows
from sdpframe.linalg import Array, Sparse, Term, pack
from sdpframe.support import InputError

# Asymmetry below this share of a matrix's largest entry is rounding, and is averaged away.
SYMMETRY_TOLERANCE = 1e-10
# Data below this size, or above its inverse, would leave the range of float64 when squared.
SMALLEST = 1e-140


@dataclass(frozen=True, eq=False)
class LowRank:
    """The matrix factor · Diag(weights) · factorᵀ + sparse, never written out.

    `LowRank(np.ones(n))` is the all-ones matrix. A complex factor's transpose is conjugated.
    """

    factor: Any
    weights: Any = 1.0
    sparse: Any = None


def numbers(data: Any, name: str, *, finite: bool = True, real: bool = True) -> Array:
    """`data` as a new float64 array, with no NaN. Unless it must be `real`, it may be complex."""
    try:
        array = np.asarray(data.toarray() if sp.issparse(data) else data)
        is_complex = np.iscomplexobj(array) and array.imag.any()
        array = array.real if np.iscomplexobj(array) and not is_complex else array
        array = np.array(array, dtype=complex if is_complex else float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a regular array of numbers: {error}") from None
    if is_complex and real:
        raise InputError(f"{name} is complex, as only the matrices of a Hermitian block may be.")
    if np.isnan(array).any() or (finite and np.isinf(array).any()):
        raise InputError(f"{name} holds NaN or infinity. Replace such entries with numbers.")
    return array


def require_moderate(values: Array, name: str) -> None:
    if (size := np.abs(values).max(initial=0)) and not SMALLEST < size < 1 / SMALLEST:
        raise InputError(
            f"{name} has entries of size {size:.0e}, too extreme for float64. "
            f"Scale it to between {SMALLEST:.0e} and {1 / SMALLEST:.0e}."
        )


def shape_of(matrix: Any, name: str) -> tuple[int, ...]:
    if isinstance(matrix, LowRank):
        return numbers(matrix.factor, name, real=False).shape[:1] * 2
    return tuple((matrix if hasattr(matrix, "shape") else numbers(matrix, name, real=False)).shape)


def _has_complex(given: Any) -> bool:
    """Whether a matrix, or any in a list of them, has an imaginary part."""
    if isinstance(given, LowRank):
        return _has_complex(given.factor) or _has_complex(given.sparse)
    if isinstance(given, list | tuple):
        return any(map(_has_complex, given))
    if sp.issparse(given):
        return given.dtype.kind == "c" and bool(given.tocoo().data.imag.any())
    is_numeric = isinstance(given, complex | np.complexfloating | np.ndarray)
    return is_numeric and np.iscomplexobj(given) and bool(np.any(given.imag))


def layout_of(C: Any, cones: Sequence[Cone] | None, rows: Any = None, name: str = "C") -> Layout:
    """The `cones`, or else one block of C's order, which is Hermitian if any data is complex."""
    if isinstance(C, Point):
        return C.layout
    if cones is not None:
        return Layout([cones] if isinstance(cones, Cone) else cones)
    shape = shape_of(C, name)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(
            f"{name} has shape {shape}. Give a square matrix, or name the blocks in cones=."
        )
    return Layout([(Hermitian if _has_complex([C, rows]) else PSD)(shape[0])])


def as_point(layout: Layout, blocks: list[Any], name: str) -> Point:
    """One matrix or vector for each block, as a point."""
    first = blocks[0]
    is_plain = len(blocks) == 1 and layout.is_psd[0] and not layout.is_complex[0]
    if is_plain and isinstance(first, np.ndarray):
        dense = numbers(first, name)
        if dense.shape == (layout.sizes[0],) * 2 and 4 * np.count_nonzero(dense) > dense.size:
            upper, lower = pack(dense), pack(dense.T)
            if np.abs(upper - lower).max() <= SYMMETRY_TOLERANCE * np.abs(upper).max():
                return Point(layout, (upper + lower) / 2)
    listed = [[block] for block in blocks]
    return _RowBuilder(layout, name, numbered=False).build(listed, 1).row(0)


def as_rows(layout: Layout, blocks: list[Any], count: int | None, name: str) -> Rows:
    """For each block, a list of matrices or one matrix with a raveled one in each row."""
    return _RowBuilder(layout, name, numbered=True).build(blocks, count)


class _RowBuilder:
    def __init__(self, layout: Layout, name: str, *, numbered: bool) -> None:
        self.layout, self.name, self.numbered = layout, name, numbered
        self.entries: list[tuple[Array, Array, Array, Array]] = []  # row, block, raveled, value
        self.terms: list[tuple[int, Term]] = []

    def build(self, blocks: list[Any], count: int | None) -> Rows:
        for block, given in enumerate(blocks):
            if given is None:
                continue
            found = self._add_block(block, given)
            count = found if count is None else count
            if found != count:
                raise InputError(
                    f"{self._label(None, block)} has {found} constraints where {count} are "
                    "expected. Give one for each right-hand side, in every block."
                )
        if not self.entries:
            self._add(0, 0, np.zeros(0), np.zeros(0))
        entries = map(np.concatenate, zip(*self.entries, strict=True))
        return replace(self._symmetric(count or 0, *entries), terms=(*self.terms,))

    def _label(self, row: int | None, block: int) -> str:
        label = f"{self.name}[{row}]" if self.numbered and row is not None else self.name
        return f"{label} in block {block}" if len(self.layout.cones) > 1 else label

    def _shape(self, block: int) -> tuple[int, ...]:
        cone = self.layout.cones[block]
        return (cone.size, cone.size) if cone.is_matrix else (cone.order,)

    def _numbers(self, data: Any, block: int, label: str) -> Array:
        return numbers(data, label, real=not self.layout.is_complex[block])

    def _add(self, row: Array | int, block: int, raveled: Array, values: Array) -> None:
        if self.layout.is_complex[block]:
            n, row = self.layout.cones[block].size, np.tile(np.broadcast_to(row, len(values)), 4)
            i, j, values = embedded(n, *np.divmod(raveled.astype(np.int64), n), values)
            raveled = 2 * n * i + j
        rows, blocks = (np.full(len(values), part, dtype=np.int64) for part in (row, block))
        self.entries.append((rows, blocks, raveled.astype(np.int64), values))

    def _add_block(self, block: int, given: Any) -> int:
        if sp.issparse(given) or (isinstance(given, np.ndarray) and given.ndim == 2):
            width = int(np.prod(self._shape(block)))
            if given.ndim != 2 or given.shape[1] != width:
                raise InputError(
                    f"{self._label(None, block)} has shape {given.shape}. Give a list of matrices, "
                    f"or one matrix with {width} columns whose row i is the raveled i-th matrix."
                )
            table = sp.coo_array(given)
            values = self._numbers(table.data, block, self._label(None, block))
            self._add(table.row, block, table.col, values)
            return int(given.shape[0])
        if not isinstance(given, list | tuple | np.ndarray):
            raise InputError(f"{self._label(None, block)} must be a list of matrices.")
        for row, matrix in enumerate(given):
            self._add_matrix(row, block, matrix)
        return len(given)

    def _add_matrix(self, row: int, block: int, matrix: Any) -> None:
        if matrix is None:
            return
        label, expected = self._label(row, block), self._shape(block)
        shape, cone = shape_of(matrix, label), self.layout.cones[block]
        is_number = shape in ((), (1,), (1, 1)) and expected[0] == 1
        if shape not in (expected, (cone.size, cone.group)) and not is_number:
            raise InputError(f"{label} has shape {shape}, but {cone} needs shape {expected}.")
        if isinstance(matrix, LowRank):
            self.terms.append((row, _term(matrix, block, label, self.layout.is_complex[block])))
            self._add_matrix(row, block, matrix.sparse)
        elif sp.issparse(matrix):
            table = sp.coo_array(matrix)
            raveled = np.ravel_multi_index(table.coords, shape)
            self._add(row, block, np.asarray(raveled), self._numbers(table.data, block, label))
        else:
            flat = self._numbers(matrix, block, label).ravel()
            self._add(row, block, np.flatnonzero(flat), flat[flat != 0])

    def _symmetric(
        self, count: int, row: Array, block: Array, raveled: Array, values: Array
    ) -> Rows:
        layout = self.layout
        i, j = np.divmod(raveled, layout.sizes[block])
        i = np.where(layout.is_psd[block], i, j)
        index = layout.index(block, i, j)
        rows = Rows.of_entries(layout, count, row, index, np.where(i == j, values, values / 2))
        skew: Sparse = Rows.of_entries(layout, count, row, index, np.sign(j - i) * values).matrix
        if skew.nnz:
            largest, skew = np.zeros(count), skew.tocoo()
            np.maximum.at(largest, row, np.abs(values))
            for k in np.flatnonzero(np.abs(skew.data) > SYMMETRY_TOLERANCE * largest[skew.row])[:1]:
                where, r, c = (int(part[0]) for part in layout.locate(skew.col[k : k + 1]))
                raise self._asymmetry(int(skew.row[k]), where, r, c, abs(skew.data[k]))
        return rows

    def _asymmetry(self, row: int, block: int, i: int, j: int, size: float) -> InputError:
        cone, label = self.layout.cones[block], self._label(row, block)
        i, j = i % cone.size, j % cone.size
        fault, remedy = f"symmetric: entries ({i}, {j}) and", "M.T"
        if cone.is_complex:
            fault, remedy = f"Hermitian: entry ({i}, {j}) and the conjugate of", "M.conj().T"
        cause = f"{label} is not {fault} ({j}, {i}) differ by {size:.3g}."
        return InputError(f"{cause} Pass (M + {remedy}) / 2.")


def _term(matrix: LowRank, block: int, label: str, is_complex: bool) -> Term:
    factor = numbers(matrix.factor, f"The factor of {label}", real=not is_complex)
    weights = numbers(matrix.weights, f"The weights of {label}")
    if factor.ndim == 1:
        factor = factor[:, None]
    if factor.ndim != 2 or weights.shape not in ((), factor.shape[1:]):
        raise InputError(f"{label} needs an n × r factor, and one weight or r of them.")
    weights = np.full(factor.shape[1], weights)
    if is_complex:
        return Term(block, embedded_factor(factor), np.tile(weights, 2))
    return Term(block, factor, weights)


def as_range(lower: Any, upper: Any, count: int, name: str) -> tuple[Array, Array]:
    """Two vectors of `count` bounds; None stands for no bound and a number for all of them."""
    sides = []
    for side, absent, word in ((lower, -np.inf, "lower"), (upper, np.inf, "upper")):
        bound = numbers(absent if side is None else side, f"The {word} {name}", finite=False)
        if bound.shape not in ((), (count,)):
            raise InputError(f"The {word} {name} has shape {bound.shape}; give {count} numbers.")
        if (bound == -absent).any():
            raise InputError(f"The {word} {name} holds {-absent}. Use {absent} for no bound.")
        sides.append(np.full(count, bound))
    return sides[0], sides[1]


def as_entry_bound(layout: Layout, given: Any, absent: float, *, listed: bool) -> Array | None:
    """One side of `entry_bounds` as a packed vector."""
    if given is None:
        return None
    is_list = listed and isinstance(given, list | tuple)
    blocks = per_block(layout, given, "entry_bounds") if is_list else [given] * len(layout.cones)
    packed = Point.of_terms(layout).packed()
    for block, item in enumerate(blocks):
        bound = numbers(absent if item is None else item, "entry_bounds", finite=False)
        if layout.is_complex[block] and (bound != absent).any():
            raise InputError(
                f"entry_bounds bounds block {block}, whose entries are complex. Give None for that "
                "block, and bound real or imaginary parts with inequalities."
            )
        expected = (int(layout.sizes[block]),) * (2 if layout.is_psd[block] else 1)
        if bound.shape not in ((), expected):
            raise InputError(f"entry_bounds has shape {bound.shape}; give a number or {expected}.")
        if not np.array_equal(bound, bound.T):
            raise InputError("entry_bounds is not symmetric. Bound (i, j) and (j, i) alike.")
        packed[layout.span(block)] = pack(bound) if bound.ndim == 2 else bound
    return packed


def as_integers(layout: Layout, given: Any, *, listed: bool) -> Array | None:
    """The packed positions that the masks mark: one for each block, or True for all of it."""
    try:
        marks = as_entry_bound(layout, given, 0.0, listed=listed)
    except InputError as error:
        cause = str(error).replace("entry_bounds", "integers").partition(". Bound")[0]
        raise InputError(f"{cause.partition('. Give None')[0].rstrip('.')}. Give a mask.") from None
    if marks is not None and not np.isin(marks, (0, 1)).all():
        raise InputError("integers takes masks of True and False, and no positions. Give masks.")
    return np.flatnonzero(marks) if marks is not None and marks.any() else None


def per_block(layout: Layout, given: Any, name: str) -> list[Any]:
    count = len(layout.cones)
    if not isinstance(given, list | tuple) or len(given) != count:
        raise InputError(f"With cones, {name} must be a list of {count}: one item for each block.")
    return list(given)
