"""SeDuMi's A, b, c and K: min cᵀx subject to Ax = b, x in K."""

import io
from typing import Any, BinaryIO

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, InputError, Problem, Rows, Sparse
from sdpframe.formats import matfile
from sdpframe.formats.conic.file_blocks import BlockKind, FileBlocks, place
from sdpframe.formats.entries import as_problem, as_row
from sdpframe.formats.notices import notify
from sdpframe.formats.source import require_room
from sdpframe.formats.text import quoted
from sdpframe.support import require_memory

KINDS = {
    "f": BlockKind.FREE,
    "l": BlockKind.NONNEGATIVE,
    "q": BlockKind.QUADRATIC,
    "r": BlockKind.ROTATED,
    "s": BlockKind.SYMMETRIC,
}
# Fields that other programs add to K for cones that we lack.
FOREIGN = {
    "e": "exponential cones",
    "ep": "exponential cones",
    "ed": "dual exponential cones",
    "p": "power cones",
    "xcomplex": "complex scalar variables",
    "int": "integer variables",
    "sos": "special ordered sets",
    "c": "complementarity constraints",
}
# Fields that only restate the sizes, or hint at them.
DERIVED = {"m", "N", "rsdpN", "lq", "schur_funs", "schur_data", "schur_variables"}
# YALMIP bounds the rank of each block of K.s, by its order unless the model asks for less.
RANKS = ("rank", "dualrank")
# A level 5 file counts rows and bytes in 32 bits.
MOST_ROWS, MOST_ENTRIES = 2**31 - 1, 10**8


def holds_problem(found: dict[str, Any]) -> bool:
    return "b" in found and bool({"A", "At"} & found.keys() and {"c", "C"} & found.keys())


def read(found: dict[str, Any], name: str) -> Problem:
    c = matfile.matrix(found.get("c", found.get("C")), f"{name}: c")
    b = matfile.vector(found["b"], f"{name}: b")
    K = _without_z(found.get("K", {"l": np.array([[max(c.shape)]])}), name)
    listed = _cones(K, name)
    widths = np.array([n * n if kind is BlockKind.SYMMETRIC else n for kind, n in listed], object)
    if (total := widths.sum()) > MOST_ROWS:
        raise InputError(f"{name}: K describes {total:,} variables, more than the file can hold.")
    require_room(sum(n for _, n in listed), name)
    At = _transposed(found, name, total, len(b))
    if min(c.shape) > 1 or (c.nnz and max(c.shape) != total):
        raise InputError(f"{name}: c has shape {c.shape}, but K describes {total:,} variables.")
    b, At = _with_imaginary_rows(K, name, b if len(b) == At.shape[1] else np.zeros(At.shape[1]), At)
    row = np.append(np.zeros(c.nnz, np.int64), At.col + 1)
    values = np.append(c.data, At.data)
    block, local = place(widths.astype(np.int64), np.append(c.row + c.col, At.row))
    blocks = FileBlocks(_with_hermitian(K, name, listed, block[values.imag != 0]))
    j, i = np.divmod(local, blocks.sizes[block])
    j = np.where(blocks.layout.is_psd[block], j, i)
    rows = blocks.rows(len(b) + 1, [(row, block, i, j, values)])
    return as_problem(rows, b)


def _without_z(K: Any, name: str) -> dict[str, Any]:
    """K.z lists Hermitian blocks that follow those of K.s."""
    if not isinstance(K, dict):
        raise InputError(f"{name}: K must be a struct with fields among f, l, q, r and s.")
    s, z, marked = (matfile.counts(K.get(k), f"{name}: K.{k}") for k in ("s", "z", "scomplex"))
    marked += range(len(s) + 1, len(s + z) + 1)
    return K | {"s": np.array([s + z]), "scomplex": np.array([marked]), "z": None} if z else K


def _cones(K: dict[str, Any], name: str) -> list[tuple[BlockKind, int]]:
    for field in sorted(K.keys() - KINDS.keys() - DERIVED - {"scomplex", "ycomplex", *RANKS}):
        what = f"{name}: the field {quoted(field)} of K"
        if matfile.is_nonzero(K[field]):
            raise InputError(
                f"{what} declares {FOREIGN.get(field, 'an unknown cone')}, which sdpframe does "
                "not support. It has free, nonnegative, second-order and PSD cones."
            )
    sizes = {field: matfile.counts(K.get(field), f"{name}: K.{field}") for field in KINDS}
    if not any(sizes.values()) or 1 in sizes["r"]:
        raise InputError(f"{name}: K describes no variables, or a rotated cone of size 1.")
    for field in (field for field in RANKS if matfile.is_nonzero(K.get(field))):
        ranks = matfile.vector(K[field], f"{name}: K.{field}").real
        if any(rank < order for rank, order in zip(ranks, sizes["s"], strict=False)):
            raise InputError(
                f"{name}: K.{field} is below K.s, which is a rank constraint, and sdpframe does "
                f"not support those. Remove K.{field} to solve the relaxation."
            )
    return [(KINDS[field], size) for field in KINDS for size in sizes[field]]


def _transposed(found: dict[str, Any], name: str, total: int, m: int) -> Sparse:
    """The constraints as columns. As in SeDuMi, a square matrix has them so under any name."""
    given = matfile.matrix(found.get("At", found.get("A")), f"{name}: A")
    flipped = given.T.conj()
    if 0 in given.shape and not m:
        return sp.coo_array((total, 0))
    for At in (given, flipped):
        if At.shape == (total, m):
            if m == total and "At" not in found and (given != flipped).nnz:
                doubt = "A is square, so as in SeDuMi each of its columns is a constraint"
                notify(f"{name}: {doubt}. If its rows are, save its transpose as At.")
            return At
    raise InputError(
        f"{name}: A is {given.shape[0]:,} × {given.shape[1]:,}, but b has {m:,} entries and K "
        f"describes {total:,} variables. Make them agree."
    )


def _with_imaginary_rows(
    K: dict[str, Any], name: str, b: Array, At: Sparse
) -> tuple[Array, Sparse]:
    """The constraints in K.ycomplex also fix their imaginary parts."""
    chosen = np.array(matfile.counts(K.get("ycomplex"), f"{name}: K.ycomplex"), np.int64) - 1
    if (chosen >= len(b)).any():
        raise InputError(f"{name}: K.ycomplex names a constraint beyond the {len(b):,} of b.")
    if np.delete(b, chosen).imag.any():
        raise InputError(f"{name}: b is complex. List its complex entries in K.ycomplex.")
    if len(chosen):
        At = sp.hstack([At, 1j * At.tocsc()[:, chosen]], format="coo")
    return np.append(b.real, b[chosen].imag), At


def _with_hermitian(
    K: dict[str, Any], name: str, listed: list[tuple[BlockKind, int]], with_complex_data: Array
) -> list[tuple[BlockKind, int]]:
    matrices = [k for k, (kind, _) in enumerate(listed) if kind is BlockKind.SYMMETRIC]
    declared = matfile.counts(K.get("scomplex"), f"{name}: K.scomplex")
    if max(declared, default=0) > len(matrices):
        raise InputError(f"{name}: K.scomplex names a block beyond the {len(matrices)} of K.s.")
    hermitian = {matrices[k - 1] for k in declared}
    if not declared and (hermitian := set(matrices) & set(with_complex_data.tolist())):
        notify(f"{name} has no K.scomplex; blocks with complex data are read as Hermitian.")
    numbered = enumerate(listed)
    return [(BlockKind.HERMITIAN if k in hermitian else kind, n) for k, (kind, n) in numbered]


def write(problem: Problem, file: BinaryIO) -> None:
    """Write a problem that has only equalities; a maximisation with its objective negated."""
    import scipy.io

    layout = problem.layout
    blocks = {field: layout.blocks_of(KINDS[field].cone) for field in "flqs"}
    order = np.concatenate(list(blocks.values()))
    widths = np.where(layout.is_psd, layout.sizes**2, layout.sizes)
    total, starts = int(widths.sum()), np.empty_like(widths)
    starts[order] = np.cumsum(widths[order]) - widths[order]
    if total > MOST_ROWS or problem.A.matrix.nnz > MOST_ENTRIES:
        raise InputError(
            f"SeDuMi's form of this problem has {total:,} variables and "
            f"{problem.A.matrix.nnz:,} entries, more than a MATLAB file holds. Write SDPA or CBF."
        )
    require_memory(80.0 * problem.A.matrix.nnz, "Writing this problem")

    def columns(rows: Rows) -> Sparse:
        block, i, j = layout.locate(rows.matrix.indices)
        stride, off = (layout.sizes * layout.is_psd)[block], i != j
        position = np.append(starts[block] + j * stride + i, (starts[block] + i * stride + j)[off])
        row, values = rows.row_of_entries(), rows.matrix.data
        entries = np.append(values, values[off]), (position, np.append(row, row[off]))
        return sp.csc_array(entries, shape=(total, len(rows)))

    K = {field: layout.sizes[own].astype(float) for field, own in blocks.items()}
    K["f"], K["l"] = K["f"].sum(), K["l"].sum()
    c = columns(as_row(problem.C.scaled(problem.sign)))
    saved = io.BytesIO()  # SciPy seeks, which a pipe or a gzip stream cannot
    content = {"At": columns(problem.A), "b": problem.b[:, None], "c": c, "K": K}
    scipy.io.savemat(saved, content, do_compression=True)
    file.write(saved.getbuffer())
