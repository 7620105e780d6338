"""SDPT3's blk, At, C and b, with the bounds L, U and inequalities Bt, l, u of SDPNAL+."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, InputError, Problem
from sdpframe.formats import matfile
from sdpframe.formats.conic.file_blocks import BlockKind, FileBlocks, Terms, place
from sdpframe.formats.source import require_room
from sdpframe.formats.text import quoted
from sdpframe.support import require_memory

KINDS = {
    "s": BlockKind.SYMMETRIC,
    "q": BlockKind.QUADRATIC,
    "l": BlockKind.NONNEGATIVE,
    "u": BlockKind.FREE,
}
# The names that the manuals and the programs themselves use.
EQUALITIES, INEQUALITIES = ("At", "Avec", "A", "AA"), ("Bt", "BB")


class _Group:
    """One row of blk: blocks of one kind, whose data comes as one matrix."""

    def __init__(self, row: Array, first: int, name: str) -> None:
        if not isinstance(row[0], str) or row[0] not in KINDS:
            raise InputError(
                f"{name}: blk has a cone of type {quoted(str(row[0]))}, which sdpframe does not "
                "support. It has s, q, l and u."
            )
        if len(row) > 2 and matfile.counts(row[2], f"{name}: blk"):
            raise InputError(f"{name}: blk has low-rank constraints. Write them out in At.")
        self.name, self.kind, self.first, self.is_complex = name, KINDS[row[0]], first, False
        self.sizes = np.array(matfile.counts(row[1], f"{name}: blk"), dtype=np.int64)
        self.order, self.is_matrix = int(self.sizes.sum()), self.kind is BlockKind.SYMMETRIC
        self.widths = self.sizes * (self.sizes + 1) // 2 if self.is_matrix else self.sizes

    def listed(self) -> list[tuple[BlockKind, int]]:
        kind = BlockKind.HERMITIAN if self.is_complex and self.is_matrix else self.kind
        return [(kind, int(size)) for size in self.sizes]

    def single(self, value: Any, row: int, what: str) -> Terms:
        """A block-diagonal matrix or a vector."""
        table = matfile.matrix(value, what)
        shapes = [(self.order,) * 2] if self.is_matrix else [(self.order, 1), (1, self.order)]
        if table.shape not in shapes and (table.nnz or max(table.shape) > 1):
            raise InputError(f"{what} has shape {table.shape}, but blk calls for {shapes[0]}.")
        lines = (table.row, table.col) if self.is_matrix else (table.row + table.col,) * 2
        (block, i), (other, j) = (place(self.sizes, line) for line in lines)
        if (block != other).any():
            raise InputError(f"{what} has an entry outside the diagonal blocks that blk gives.")
        return self._terms(np.full(table.nnz, row), block, i, j, table.data)

    def stacked(self, value: Any, count: int, what: str) -> Terms:
        """Columns that each hold an upper triangle, column by column, with √2 off the diagonal."""
        table, shape = matfile.matrix(value, what), (int(self.widths.sum()), count)
        table = table if table.shape == shape else table.T
        if table.shape != shape and 0 not in table.shape:
            raise InputError(f"{what} has shape {table.T.shape}, but blk and b call for {shape}.")
        block, i = place(self.widths, table.row)
        if not self.is_matrix:
            return self._terms(table.col, block, i, i, table.data)
        j = ((np.sqrt(8 * i + 1) - 1) // 2).astype(np.int64)
        i = i - j * (j + 1) // 2
        return self._terms(table.col, block, i, j, table.data * np.where(i == j, 1, np.sqrt(2)))

    def _terms(self, row: Array, block: Array, i: Array, j: Array, values: Array) -> Terms:
        self.is_complex |= bool(values.imag.any())
        if self.is_complex and not self.is_matrix:
            raise InputError(
                f"{self.name}: a block of type q, l or u has complex data, which SDPT3 allows only "
                "in blocks of type s. Write the real and imaginary parts as variables of their own."
            )
        return row, block + self.first, i, j, values

    def bounds(self, value: Any, what: str) -> list[Any]:
        """One side of the entry bounds, for each block."""
        if sp.issparse(value):
            require_memory(8.0 * value.shape[0] * value.shape[1], what)
            value = value.toarray()
        if value is None or np.size(value) <= 1:
            return [next(iter(np.ravel(value)), None)] * len(self.sizes)
        if self.is_complex or np.size(value) != self.order ** (1 + self.is_matrix):
            raise InputError(f"{what} must be one number, or a real array of its block's shape.")
        ends = np.cumsum(self.sizes)
        spans = [slice(end - size, end) for end, size in zip(ends, self.sizes, strict=True)]
        whole = np.reshape(value, (self.order,) * (1 + self.is_matrix))
        return [whole[span, span] if self.is_matrix else whole[span] for span in spans]


def holds_problem(found: dict[str, Any]) -> bool:
    return {"blk", "b", "C"} <= found.keys() and bool(found.keys() & set(EQUALITIES))


def read(found: dict[str, Any], name: str) -> Problem:
    groups = _groups(found["blk"], name)
    b = matfile.vector(found["b"], f"{name}: b")
    if b.imag.any():
        raise InputError(f"{name}: b is complex. Give a real right-hand side.")
    given = next(found[key] for key in EQUALITIES if key in found)
    objective = _cells(found["C"], len(groups), f"{name}: C")[:, 0]
    C = [g.single(value, 0, f"{name}: C") for g, value in zip(groups, objective, strict=True)]
    A = _constraints(groups, given, len(b), f"{name}: At")
    Bt = next((found[key] for key in INEQUALITIES if not _is_absent(found.get(key))), None)
    count = _inequality_count(groups, Bt, f"{name}: Bt")
    B = _constraints(groups, Bt, count, f"{name}: Bt") if count else []
    blocks = FileBlocks([block for group in groups for block in group.listed()])
    lower, upper = (_side(found.get(side)) for side in "lu")
    L, U = (_entry_bounds(groups, found.get(side), f"{name}: {side}") for side in "LU")
    try:
        ranges = (blocks.rows(count, B), lower, upper) if count else None
        data = blocks.rows(1, C).row(0), blocks.rows(len(b), A), b
        return Problem(*data, inequalities=ranges, entry_bounds=(L, U), cones=blocks.layout.cones)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def refuse_barriers(found: dict[str, Any], name: str) -> None:
    """`parbarrier` is a number, an array or a cell of them, alone or in any struct of options."""
    for key, value in found.items():
        if isinstance(value, dict):
            refuse_barriers(value, name)
        elif key == "parbarrier" and matfile.is_nonzero(value):
            raise InputError(
                f"{name}: parbarrier adds log-determinant terms to the objective, which sdpframe "
                "does not support."
            )


def _is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 2


def _groups(blk: Any, name: str) -> list[_Group]:
    if not _is_cell(blk) or not len(blk) or blk.shape[1] < 2:
        raise InputError(f"{name}: blk must be a cell array with a type and sizes in each row.")
    groups, first = [], 0
    for row in blk:
        groups.append(_Group(row, first, name))
        first += len(groups[-1].sizes)
    require_room(sum(group.order for group in groups), name)
    return groups


def _cells(value: Any, count: int, what: str) -> Array:
    """A cell array with a row for each row of blk."""
    cells = value if _is_cell(value) else np.fromiter([value], object, 1)[:, None]
    cells = cells if len(cells) == count else cells.T
    if len(cells) != count or not cells.size:
        raise InputError(f"{what} must be a cell array with {count} rows, as blk has.")
    return np.asarray(cells)


def _constraints(groups: list[_Group], given: Any, count: int, what: str) -> list[Terms]:
    cells = _cells(given, len(groups), what)
    if cells.shape[1] == count > 1:
        rows = zip(groups, cells, strict=True)
        return [group.single(value, k, what) for group, row in rows for k, value in enumerate(row)]
    return [g.stacked(value, count, what) for g, value in zip(groups, cells[:, 0], strict=True)]


def _is_absent(value: Any) -> bool:
    return value is None or 0 in getattr(value, "shape", ())


def _inequality_count(groups: list[_Group], Bt: Any, what: str) -> int:
    if _is_absent(Bt):
        return 0
    cells = _cells(Bt, len(groups), what)[:, 0]
    return max(int(matfile.matrix(cell, what).shape[1]) for cell in cells)


def _side(value: Any) -> Any:
    dense = value.toarray() if sp.issparse(value) else value
    return None if _is_absent(value) else np.squeeze(dense)


def _entry_bounds(groups: list[_Group], given: Any, what: str) -> list[Any] | None:
    if _is_absent(given):
        return None
    cells = _cells(given, len(groups), what)[:, 0] if _is_cell(given) else [given] * len(groups)
    pairs = zip(groups, cells, strict=True)
    return [bound for group, value in pairs for bound in group.bounds(value, what)]
