"""The Conic Benchmark Format: affine expressions of conic variables that must lie in cones."""

from typing import BinaryIO

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import (
    PSD,
    Cone,
    Exponential,
    Free,
    Layout,
    Nonnegative,
    Power,
    QuantumRelativeEntropy,
    SecondOrder,
)
from sdpframe.data import Array, Problem, Rows
from sdpframe.formats import entries
from sdpframe.formats.conic import qics, standard
from sdpframe.formats.conic.cbf_sections import Coordinates, Sections
from sdpframe.formats.conic.file_blocks import BlockKind, FileBlocks, Terms, place
from sdpframe.formats.source import require_room
from sdpframe.formats.text import Text

# In the file's own form each entry of a matrix inequality costs an equality. Up to this many
# that is cheap, and keeps the file's variables in X; above it the dual is far quicker.
MOST_SLACK_ENTRIES = 300
DUAL_KINDS = {
    BlockKind.ZERO: BlockKind.FREE,
    BlockKind.EXPONENTIAL: BlockKind.DUAL_EXPONENTIAL,
    BlockKind.POWER: BlockKind.DUAL_POWER,
}
DUAL_KINDS |= {dual: kind for kind, dual in DUAL_KINDS.items()}
SLACKED = [kind for kind in BlockKind if not kind.cone.interval or kind is BlockKind.PENDING]
# The entries of these are not held as they are, so an integer among them gets a copy.
TRANSFORMED = [kind for kind in DUAL_KINDS if kind not in (BlockKind.FREE, BlockKind.POWER)]
TRANSFORMED += [BlockKind.ROTATED, BlockKind.PENDING]
NAMES = {Free: "F", Nonnegative: "L+", SecondOrder: "Q", Exponential: "EXP"}


def read(text: Text, read_as: str | None = None) -> Problem:
    file = Sections(text, read_as)
    slacks = sum(n * (n + 1) // 2 for n in file.orders["PSDCON"].tolist())
    if file.counts["VAR"] < slacks > MOST_SLACK_ENTRIES and not (
        file.counts["PSDVAR"] or file.pending
    ):
        return _dual(file)
    require_room(slacks, text.name, "entries in PSDCON")
    return _primal(file)


def _matrices(orders: Array) -> list[tuple[BlockKind, int]]:
    return [(BlockKind.SYMMETRIC, n) for n in orders.tolist()]


def _sizes(cones: list[tuple[BlockKind, int]]) -> Array:
    return np.array([size for _, size in cones], dtype=np.int64)


def _scalars_in(cones: list[tuple[BlockKind, int]], *kinds: BlockKind) -> Array:
    """The numbers of the scalars that lie in cones of these kinds."""
    return np.flatnonzero(np.repeat([kind in kinds for kind, _ in cones], _sizes(cones)))


def _scalar_terms(row: Array | int, sizes: Array, first: int, at: Array, values: Array) -> Terms:
    block, i = place(sizes, at)
    return np.broadcast_to(row, at.shape), first + block, i, i, values


def _matrix_terms(row: Array | int, block: Array, given: Coordinates, sign: float = 1.0) -> Terms:
    values = sign * np.where(given.i == given.j, 1, 2) * given.values
    return np.broadcast_to(row, block.shape), block, given.i, given.j, values


def _primal(file: Sections) -> Problem:
    """The file's variables, then a slack for each constraint that is not linear.

    Row 0 is the objective; the scalar constraints follow, then the entries of the matrix ones.
    """
    variables, constraints = file.cones["VAR"], file.cones["CON"]
    conic = [cone for cone in constraints if cone[0] in SLACKED]
    own = _matrices(file.orders["PSDVAR"]) + variables
    exponents = file.exponents["VAR"] + file.exponents["CON"]
    copied = np.intersect1d(file.integers, _scalars_in(variables, *TRANSFORMED))
    listed = own + conic + _matrices(file.orders["PSDCON"])
    blocks = FileBlocks(listed + [(BlockKind.FREE, len(copied))] * bool(len(copied)), exponents)
    sizes, first, k = _sizes(variables), file.counts["PSDVAR"], file.counts["CON"]

    keys = ("OBJFCOORD", "OBJACOORD", "FCOORD", "ACOORD", "BCOORD", "HCOORD", "DCOORD")
    C, c, F, A, b, H, D = map(file.coordinates, keys)
    slacked = _scalars_in(constraints, *SLACKED)
    terms = [
        _matrix_terms(0, C.indices[0], C),
        _scalar_terms(0, sizes, first, c.indices[0], c.values),
        _matrix_terms(1 + F.indices[0], F.indices[1], F),
        _scalar_terms(1 + A.indices[0], sizes, first, A.indices[1], A.values),
        _scalar_terms(
            1 + slacked, _sizes(conic), len(own), np.arange(len(slacked)), -np.ones(len(slacked))
        ),
    ]
    right = np.zeros(k)
    right[b.indices[0]] = -b.values
    if file.counts["PSDCON"]:
        inner = Layout(map(PSD, file.orders["PSDCON"].tolist()))
        every = np.arange(inner.dimension)
        block, i, j = inner.locate(every)
        terms.append((1 + k + every, len(own) + len(conic) + block, i, j, -np.ones(len(every))))
        row = 1 + k + inner.index(H.indices[0], H.i, H.j)
        terms.append(_scalar_terms(row, sizes, first, H.indices[1], H.values))
        right = np.append(right, np.zeros(inner.dimension))
        right[k + inner.index(D.indices[0], D.i, D.j)] = -D.values
    copies, ones = np.arange(len(copied)), np.ones(len(copied))
    terms.append(_scalar_terms(1 + len(right) + copies, sizes, first, copied, ones))
    terms.append((1 + len(right) + copies, len(listed) + 0 * copies, copies, copies, -ones))
    right = np.append(right, 0 * ones)
    rows = blocks.rows(1 + len(right), terms)
    equal = _scalars_in(constraints, BlockKind.ZERO, *SLACKED)
    equal = np.append(equal, np.arange(k, len(right)))
    bounded = _scalars_in(constraints, BlockKind.NONNEGATIVE, BlockKind.NONPOSITIVE)
    at_least = np.isin(bounded, _scalars_in(constraints, BlockKind.NONNEGATIVE))
    lower = np.where(at_least, right[bounded], -np.inf)
    upper = np.where(at_least, np.inf, right[bounded])
    data = rows.row(0), rows.take(1 + equal), right[equal]
    ranges = rows.take(1 + bounded), lower, upper
    problem = Problem(*data, maximize=file.maximize, offset=file.offset, inequalities=ranges)
    block, i = place(sizes, np.setdiff1d(file.integers, copied))
    in_place = problem.layout.index(first + block, i, i)
    problem = problem.with_integers(np.append(in_place, problem.layout.dimension - 1 - copies))
    pending = dict(
        zip(np.flatnonzero(blocks.are(BlockKind.PENDING)).tolist(), file.pending, strict=True)
    )
    return qics.with_own_cones(problem, pending, file.is_qics) if pending else problem


def _dual(file: Sections) -> Problem:
    """The problem whose y is the file's x and whose Z holds the file's constraints."""
    keys = ("OBJACOORD", "ACOORD", "BCOORD", "HCOORD", "DCOORD", "FCOORD", "OBJFCOORD")
    c, A, b, H, D, *_ = map(file.coordinates, keys)
    variables = file.cones["VAR"]
    restricted = [cone for cone in variables if cone[0] is not BlockKind.FREE]
    x = _scalars_in(variables, *set(BlockKind) - {BlockKind.FREE})
    cones = [(DUAL_KINDS.get(kind, kind), n) for kind, n in file.cones["CON"] + restricted]
    sizes, first, m = _sizes(cones), file.counts["PSDCON"], file.counts["VAR"]
    sign = -1.0 if file.maximize else 1.0
    terms = [
        _matrix_terms(0, D.indices[0], D, -sign),
        _scalar_terms(0, sizes, first, b.indices[0], -sign * b.values),
        _matrix_terms(1 + H.indices[1], H.indices[0], H, sign),
        _scalar_terms(1 + A.indices[1], sizes, first, A.indices[0], sign * A.values),
        _scalar_terms(
            1 + x, sizes, first, file.counts["CON"] + np.arange(len(x)), np.full(len(x), sign)
        ),
    ]
    exponents = file.exponents["CON"] + file.exponents["VAR"]
    rows = FileBlocks(_matrices(file.orders["PSDCON"]) + cones, exponents).rows(1 + m, terms)
    right = np.bincount(c.indices[0], c.values, m)
    problem = entries.as_problem(rows, right, maximize=not file.maximize, offset=file.offset)
    return problem.as_dual().with_integers(file.integers)


def _listed(cones: list[Cone]) -> tuple[list[tuple[str, int]], list[float]]:
    """The file's name and size of each cone, and the exponents that the power cones point to."""
    listed, numbers = [], dict[float, int]()
    for cone in cones:
        if isinstance(cone, Power):
            listed += [(f"@{numbers.setdefault(a, len(numbers))}:POW", 3) for a in cone.exponents]
        elif isinstance(cone, QuantumRelativeEntropy):
            listed.append((qics.name_of(cone), cone.order))
        else:
            size = cone.group or cone.size
            listed += [(NAMES[type(cone)], size)] * (cone.order // size)
    return listed, list(numbers)


def write(problem: Problem, file: BinaryIO) -> None:
    layout = problem.layout
    matrices, vectors = np.flatnonzero(layout.is_psd), np.flatnonzero(~layout.is_psd)
    bounded, lower, upper, _ = standard.ranges(problem)
    row, bound, side = standard.sides(lower, upper)
    stacked = sp.vstack([standard.written_out(problem.A).matrix, bounded.matrix[row]], "csr")
    rows = Rows(layout, stacked)
    right = np.append(problem.b, bound)
    senses = [("L=", len(problem.b))]
    senses += [(name, int((side == s).sum())) for name, s in (("L+", 1), ("L-", -1), ("L=", 0))]
    # A matrix is numbered among the matrices, and a vector's entries among the scalars.
    starts = np.cumsum(layout.is_psd) - 1
    starts[vectors] = np.cumsum(layout.sizes[vectors]) - layout.sizes[vectors]

    def listing(key: str, *columns: Array) -> None:
        if len(columns[0]):
            file.write(f"\n{key}\n{len(columns[0])}\n".encode())
            entries.write_table(file, *columns)

    def cones(key: str, listed: list[tuple[str, int]]) -> None:
        if lines := [f"{name} {size}\n" for name, size in listed if size]:
            total = sum(size for _, size in listed)
            file.write(f"\n{key}\n{total} {len(lines)}\n{''.join(lines)}".encode())

    def scalars(index: Array) -> Array:
        block, i, _ = layout.locate(index)
        is_reversed = np.isin(block, layout.blocks_of(Exponential))
        return np.asarray(starts[block] + i + is_reversed * (2 - i % 3 * 2))

    def coefficients(prefix: str, index: Array, values: Array, *leading: Array) -> None:
        block, i, j = layout.locate(index)
        psd = layout.is_psd[block]
        listing(f"{prefix}FCOORD", *(part[psd] for part in (*leading, starts[block], j, i, values)))
        listing(f"{prefix}ACOORD", *(part[~psd] for part in (*leading, scalars(index), values)))

    variables, exponents = _listed([layout.cones[k] for k in vectors])
    is_qics = any(name in qics.NAMES for name, _ in variables)
    file.write(b"VER\n%d\n" % (3 + is_qics))
    if exponents:
        weights = "".join(f"2\n{a!r}\n{1 - a!r}\n" for a in exponents)
        file.write(f"\nPOWCONES\n{len(exponents)} {2 * len(exponents)}\n{weights}".encode())
    file.write(f"\nOBJSENSE\n{'MAX' if problem.maximize else 'MIN'}\n".encode())
    listing("PSDVAR", layout.sizes[matrices])
    cones("VAR", variables)
    if problem.integers is not None:
        listing("INT", scalars(problem.integers))
    cones("CON", senses)
    coefficients("OBJ", *entries.nonzeros(problem.C))
    if problem.offset:
        file.write(f"\nOBJBCOORD\n{problem.offset!r}\n".encode())
    coefficients("", rows.matrix.indices, rows.matrix.data, rows.row_of_entries())
    listing("BCOORD", np.flatnonzero(right), right[right != 0] * (1 if is_qics else -1))
