"""Hand each file to its reader, or say what reads it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from sdpframe.data import Array, Graph, InputError, LabelledMatrix, Problem, Solution
from sdpframe.data.graph import Quadratic
from sdpframe.formats import arrays, market, matfile, objects, source
from sdpframe.formats.algebraic import lp, mps
from sdpframe.formats.conic import cbf, csdp, sdpa, sdpt3, sedumi
from sdpframe.formats.conic.writing import require_room_in
from sdpframe.formats.graphs import dimacs, dot, networks, objects as held_graphs, plain
from sdpframe.formats.graphs.edges import graph_of
from sdpframe.formats.hints import Doubt, Hints, two_readings
from sdpframe.formats.notices import attempt
from sdpframe.formats.qubos import lists
from sdpframe.formats.qubos.objects import quadratic_of, read_json
from sdpframe.formats.recognition import File, Format
from sdpframe.formats.tables import matrices, points
from sdpframe.formats.tables.pairs import Pairs
from sdpframe.formats.tables.sheet import Sheet
from sdpframe.formats.tables.table import Table
from sdpframe.formats.text import Text
from sdpframe.support import PathLike
from sdpframe.support.memory import within_memory

T = TypeVar("T")
Found = TypeVar("Found", Graph, LabelledMatrix, Quadratic)

FOR_PROBLEMS = "Use `sdpframe solve`, or sdpframe.read"
FOR_GRAPHS = "Use `sdpframe theta` or `sdpframe maxcut`, or sdpframe.formats.read_graph"
FOR_MATRICES = "Use `sdpframe lop`, or sdpframe.formats.read_matrix"
FOR_ASSIGNMENTS = "Use `sdpframe qap`, or sdpframe.formats.read_qap"
FOR_QUBOS = "Use `sdpframe qubo`, or sdpframe.families.qubo"
REMEDIES = {
    Format.MATLAB: FOR_PROBLEMS,
    Format.DIMOD: FOR_QUBOS,
    Format.CBF: FOR_PROBLEMS,
    Format.LP: FOR_PROBLEMS,
    Format.MPS: FOR_PROBLEMS,
    Format.QBSOLV: FOR_QUBOS,
    Format.NUMPY: "Give it to `sdpframe maxcut`, `theta`, `qubo` or `lop`",
}
GRAPH_READERS: dict[Format, Callable[[Text, Hints], Graph]] = {
    Format.DIMACS: dimacs.read,
    Format.GRAPHML: networks.read_graphml,
    Format.GML: networks.read_gml,
    Format.GEXF: networks.read_gexf,
    Format.PAJEK: networks.read_pajek,
    Format.JSON: networks.read_json,
    Format.DOT: dot.read,
}
MODEL_READERS = {Format.LP: lp.read, Format.MPS: mps.read}
HOLDERS = {Format.NUMPY: "NumPy", Format.MATLAB: "MATLAB", Format.MARKET: "Matrix Market"}
# A refused file is tried as something else only up to this many characters, to refuse quickly.
LARGEST_PROBE = 1 << 21


def read(path: PathLike, *, relax_integers: bool = False, read_as: str | None = None) -> Problem:
    """The problem in an SDPA, SeDuMi, SDPT3, CBF, LP or MPS file.

    `relax_integers` lets its integer variables take any value. `read_as` says whose dialect of CBF
    it is, "qics" or "mosek", where its cones do not show that.
    """
    return read_with_format(path, relax_integers=relax_integers, read_as=read_as)[0]


@within_memory("This file's problem")
def read_with_format(
    path: PathLike, *, relax_integers: bool = False, read_as: str | None = None
) -> tuple[Problem, str]:
    file = File(path, most=source.PROBLEM_BYTES)
    if read_as and file.format is not Format.CBF:
        raise InputError(f"{file.name} is not in CBF, which alone has dialects. Leave read_as out.")
    if file.format in MODEL_READERS:
        source.check_size(len(file.text.content), source.WORD_BYTES, file.name)
        problem = MODEL_READERS[file.format](file.text).problem()
        return problem.with_integers([]) if relax_integers else problem, f"{file.format.name} model"
    if file.format not in (Format.MATLAB, Format.CBF):
        reader = partial(sdpa.read, relax_integers=relax_integers)
        return _plain(file, reader, "problem"), "SDPA problem"
    with np.errstate(over="ignore", invalid="ignore"):
        is_cbf = file.format is Format.CBF
        problem, name = (cbf.read(file.text, read_as), "CBF") if is_cbf else _matlab(file)
    parts = (problem.C.values, problem.A.matrix.data, problem.B.matrix.data)
    if not all(np.isfinite(part).all() for part in parts):
        raise InputError(f"{file.name} holds numbers too large to compute with. Scale them down.")
    return problem.with_integers([]) if relax_integers else problem, f"{name} problem"


def read_graph(path: PathLike, **hints: Any) -> Graph:
    """The graph in a file of any format that holds one.

    The `hints` settle what the content leaves open: `read_as`, `source`, `target`, `weight`,
    `header`, `comments` and `instance`.
    """
    given = Hints.of(hints, plain.READERS)
    return as_hinted(_told(file := File(path, given), _graph(file, given)), given)


def as_hinted(graph: Graph, hints: Hints) -> Graph:
    hints.check_used(graph.origin)
    return replace(graph, weights=np.ones(len(graph.edges))) if hints.weight is False else graph


def _told(file: File, found: Found) -> Found:
    """With the facts of the file. MATLAB and Matrix Market count from 1."""
    format = f"{HOLDERS.get(file.format, '')} {found.origin['format']}".lstrip()
    if file.format in (Format.MATLAB, Format.MARKET) and isinstance(found.labels, range):
        found = replace(found, labels=range(1, len(found.labels) + 1))
    return replace(found, origin={**found.origin, **file.origin, "format": format})


def _array(file: File) -> Any:
    if file.format is not Format.MARKET:
        return arrays.only(file.data, file.name)
    matrix = market.read(file.text)
    if matrix.tocsr().nnz < matrix.nnz:
        raise InputError(f"{file.name} lists an entry twice, or with its mirror image. Keep one.")
    return matrix


def _graph(file: File, hints: Hints) -> Graph:
    if file.format is Format.MARKET:  # an edge may stand on either side of the diagonal
        arcs = market.read(file.text)
        if hints.read_as == "matrix":
            arcs.eliminate_zeros()
        elif hints.weight is False and not (hints.read_as or arcs.data[arcs.row != arcs.col].all()):
            raise two_readings(f"{file.name}, which stores a zero,", "edges", "matrix")
        i, j = (np.asarray(ends, np.int64) for ends in arcs.coords)
        pairs = Pairs(file.name, i, j, arcs.data, range(1, arcs.shape[0] + 1), unit="entry")
        return graph_of(pairs, "graph")
    if file.format in HOLDERS:
        return held_graphs.graph_of(_array(file), hints, file.name)
    if file.format is Format.BINARY_DIMACS:
        return dimacs.read_binary(file.data, file.name)
    if hints.read_as:
        return plain.read(file.text, hints)
    if file.format in GRAPH_READERS:
        return GRAPH_READERS[file.format](file.text, hints)
    return _plain(file, partial(plain.read, hints=hints), "graph")


def read_matrix(path: PathLike, **hints: Any) -> LabelledMatrix:
    """The square matrix in a file of any format that holds one, or lists its winners and losers.

    The `hints` are those of `read_graph`.
    """
    file = File(path, given := Hints.of(hints, objects.READINGS))
    if file.format in HOLDERS:
        matrix = objects.matrix_of(_array(file), file.name)
    else:
        matrix = _plain(file, partial(objects.matrix_or_arcs, hints=given), "matrix")
    given.check_used((matrix := _told(file, matrix)).origin)
    return matrix


def read_qubo(path: PathLike, hints: Hints) -> Quadratic:
    file = File(path, hints)
    if file.format in HOLDERS:
        found = quadratic_of(_array(file), hints, file.name)
    elif file.format in MODEL_READERS:
        found = MODEL_READERS[file.format](file.text).binary()
    elif file.format is Format.DIMOD:
        found = read_json(file.text)
    elif file.format is Format.QBSOLV:
        found = lists.with_offset(lists.read_qbsolv(file.text), file.text)
    else:
        found = lists.with_offset(_plain(file, partial(lists.read, hints=hints), "qubo"), file.text)
    return _told(file, found)


def read_table(path: PathLike, hints: Hints, *remedy: str) -> Table:
    """One with a point or a constraint in each row."""
    file = File(path, hints, source.WORD_BYTES)
    if file.format is Format.PLAIN:
        return points.table_of_items(Sheet(file.text, hints.comments), hints.header, *remedy)
    if file.format not in HOLDERS:
        raise InputError(f"{file.name} is {file.format}. Give a table, as CSV, .xlsx or .npy.")
    return Table.of_array(_array(file), file.name)


def read_qap(path: PathLike) -> tuple[Array, Array]:
    """The flow and distance matrices in a QAPLIB file."""
    return _plain(File(path), matrices.read_qap, "qap")


def read_solution(problem: Problem, path: PathLike) -> Solution:
    """A solution in CSDP's format of `problem`, or of what `write` makes of it in SDPA's."""
    file = File(path, most=source.PROBLEM_BYTES)
    if file.format is not Format.PLAIN:
        raise InputError(f"{file.name} is {file.format}, not a solution in CSDP's format.")
    require_room_in("sdpa", problem)
    return csdp.read(problem, file.text)


def _has_diagonal(text: Text) -> bool:
    """A list with no entry on the diagonal is a graph."""
    return bool(lists.read(text).Q.diagonal().any())


# What else a refused text may be, the likeliest first.
PROBES: dict[str, tuple[Callable[[Text], Any], str]] = {
    "problem": (sdpa.read, f"a problem in SDPA's format. {FOR_PROBLEMS}"),
    "matrix": (matrices.read, f"a square matrix. {FOR_MATRICES}"),
    "qap": (matrices.read_qap, f"a pair of matrices. {FOR_ASSIGNMENTS}"),
    "qubo": (_has_diagonal, f"the entries of a QUBO. {FOR_QUBOS}"),
    "graph": (plain.read, f"a graph. {FOR_GRAPHS}"),
}


def _plain(file: File, reader: Callable[[Text], T], kind: str) -> T:
    if file.format is Format.NUMPY:
        arrays.load(file.data, file.name)  # any other zip archive is named here
    if file.format is not Format.PLAIN:
        raise InputError(f"{file.name} is {file.format}. {REMEDIES.get(file.format, FOR_GRAPHS)}.")
    try:
        return reader(file.text)
    except Doubt:
        raise
    except InputError as error:
        # A broken list of entries still reads as edges, and the other way round: another problem.
        skipped = ("graph", "qubo") if kind in ("graph", "qubo") else (kind,)
        for other, (probe, what) in PROBES.items():
            is_tried = other not in skipped and len(file.text.content) <= LARGEST_PROBE
            if is_tried and attempt(probe, file.text):
                raise InputError(f"{error} The file reads as {what}.") from None
        raise


def _matlab(file: File) -> tuple[Problem, str]:
    found = matfile.variables(file.data, file.name)
    structs = [value for value in found.values() if isinstance(value, dict)]
    for scopes in ([found], structs):
        for format, name in ((sdpt3, "SDPT3"), (sedumi, "SeDuMi")):
            holders = [scope for scope in scopes if format.holds_problem(scope)]
            if len(holders) > 1:
                raise InputError(
                    f"{file.name} holds {len(holders)} problems. Save one in each file."
                )
            if holders:
                sdpt3.refuse_barriers(found, file.name)
                return format.read(holders[0], file.name), name
    raise InputError(
        f"{file.name} holds no problem. It needs SeDuMi's A (or At), b, c and K, or SDPT3's blk, "
        "At, C and b. For a graph or a matrix, use `sdpframe maxcut`, `theta`, `qubo` or `lop`."
    )
