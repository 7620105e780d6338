"""QUBOs in text and in tables: lists of entries, each by its library's convention, or a matrix."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, InputError, LabelledMatrix
from sdpframe.data.graph import Quadratic
from sdpframe.formats import entries
from sdpframe.formats.hints import Hints, option, two_readings
from sdpframe.formats.notices import attempt
from sdpframe.formats.source import require_room
from sdpframe.formats.tables import matrices, pairs
from sdpframe.formats.tables.sheet import Row, Sheet
from sdpframe.formats.tables.table import Table
from sdpframe.formats.text import Text, is_numeric, quoted

READINGS = ("matrix", "biqmac", "entries")
OR_LIBRARY = "OR-Library list"
_VARTYPE = re.compile(r"(?m)^[ \t]*#.*?vartype[:=][ \t]*(\w+)")
_OFFSET = re.compile(
    r"(?im)^[ \t]*[#%c](?:.*?[ ,;])??(?:objective ?)?(?:offset|constant)[ \t:=]+(\S+)"
)


def of_entries(
    labels: Sequence[Hashable], i: Array, j: Array, values: Array, format: str, **facts: Any
) -> Quadratic:
    """Each entry counts once, and those in one place add up."""
    origin = {"format": format, "entries": len(values), "off_diagonal": "once"} | facts
    return Quadratic(labels, sp.coo_array((values, (i, j)), (len(labels),) * 2), origin=origin)


def of_matrix(matrix: LabelledMatrix) -> Quadratic:
    return Quadratic(matrix.labels, sp.coo_array(matrix.values), origin=matrix.origin)


def of_pairs(found: pairs.Pairs, hints: Hints) -> Quadratic:
    if found.weights is None and len(found.tails):
        raise InputError(f"{found.name} lists pairs of variables, but no coefficients. Add them.")
    labels, i, j = found.labelled()
    if found.labels is None and (least := int(str(labels[0]))) < 0:
        raise found.error(found.first_with(least), "a variable's number is negative.")
    values = np.zeros(0) if found.weights is None else found.weights
    if hints.read_as == "biqmac":
        return _mirrored(found, labels, i, j)
    return of_entries(labels, i, j, values, "list of entries", **found.origin)


def with_offset(found: Quadratic, text: Text) -> Quadratic:
    """A comment may state a constant, as QOBLIB's do."""
    ends = replace(text, content=text.content[:10_000] + "\n" + text.content[10_000:][-1000:])
    stated = [x for x in _OFFSET.finditer(ends.content) if re.search(r"\d", x[1])]
    lines = [1 + ends.content.count("\n", 0, x.start()) for x in stated]
    if len(stated) > 1:
        raise text.error(lines[1], "a second constant is stated. Keep one.")
    return (
        replace(found, offset=text.value(lines[0], stated[0][1].rstrip(",;"))) if stated else found
    )


def read(given: Text | Table, hints: Hints = Hints()) -> Quadratic:
    if hints.read_as == "matrix":
        return of_matrix(matrices.read(given))
    is_marked = isinstance(given, Text) and _VARTYPE.search(given.content[:1000])
    is_told = hints.read_as or hints.describe_table or is_marked
    matrix = None if is_told else matrices.unless_list(given, hints)
    if matrix and not lists_entries(matrix, lambda: _list(given, hints), given.name):
        return of_matrix(matrix)
    return _list(given, hints)


def lists_entries(matrix: LabelledMatrix, entries: Callable[[], Quadratic], name: str) -> bool:
    """Three rows of three are a matrix if that is symmetric or triangular, or they are no list."""
    Q = matrix.values
    if len(Q) != 3 or not (listed := attempt(entries)):
        return False
    if listed.origin["format"] == OR_LIBRARY:
        return True
    is_shaped = any((Q == M).all() for M in (Q.T, np.triu(Q), np.tril(Q)))
    if is_shaped or (Q[:, :2] % 1).any() or len(np.unique(Q[:, :2], axis=0)) < 3:
        return False
    is_doubled = listed.origin["off_diagonal"] == "twice"
    raise two_readings(name, "matrix", "biqmac" if is_doubled else "entries")


def _list(given: Text | Table, hints: Hints) -> Quadratic:
    if isinstance(given, Table):
        return of_pairs(pairs.read(given, hints), hints)
    sheet = Sheet(given, hints.comments)
    first, *rest = (row.cells for row in sheet.head[:2])
    if hints.source is None and hints.header is None and all(map(is_numeric, first)):
        if len(first) == 2 or (len(first) == 1 and rest and len(rest[0]) == 2):
            return _counted(sheet, sheet.head, hints)
        if first[1:2] == first[:1]:  # an entry such as 2 2 1 must not pass for a graph's counts
            hints = replace(hints, header=False)
    listed = pairs.read(given, hints)
    if listed.counts:
        raise given.error(listed.counts.line, "expected the numbers of variables and entries.")
    if len({is_numeric(str(label)) for label in listed.labels or ()}) > 1 and len(listed.tails) < 5:
        raise InputError(f"{given.name} has words among its numbers. Correct it.")
    found, vartype = of_pairs(listed, hints), _VARTYPE.search(given.content[:1000])
    if not vartype or vartype[1].upper() != "SPIN":
        return replace(found, low=0 if vartype else None)
    fields = found.Q.diagonal()  # dimod writes them where the diagonal is
    return replace(found, Q=sp.coo_array(found.Q - sp.diags_array(fields)), linear=fields, low=-1)


def _counted(sheet: Sheet, head: list[Row], hints: Hints) -> Quadratic:
    """A line of variables and entries, then the entries; OR-Library counts such lists first."""
    text, facts = sheet.text, dict[str, Any]()
    body = text.between(text.content.rfind("\n", 0, head[0].end) + 1)
    if sheet.delimiter:
        body = body.spaced(sheet.delimiter + '"')
    if len(head[0].cells) == 1:
        starts = [
            found.start() for found in re.finditer(r"(?m)^[ \t]*\S+[ \t]+\S+[ \t]*$", body.content)
        ]
        count = text.whole(head[0].line, head[0].cells[0])
        body.require_count("the first line", count, len(starts), "problems")
        instance = hints.chosen(count, text.name)
        body = body.between(*starts[instance : instance + 2])
        facts = {"format": OR_LIBRARY, "instance": instance + 1}
    line, words, end = next(body.lines())
    if len(words.split()) != 2:
        raise text.error(
            line, f"expected the numbers of variables and entries, not {quoted(words)}."
        )
    n, count = (text.whole(line, word) for word in words.split())
    require_room(n, f"{text.name}, line {line}", "variables")
    body = sheet.with_decimal_points(body.between(end))
    i, j, values = body.columns("iif", "two variables and a coefficient")
    body.require_count("the header", count, len(values), "entries")
    first = int(min(i.min(initial=1), j.min(initial=1)) != 0)
    inside = (np.minimum(i, j) >= first) & (np.maximum(i, j) < first + n)
    cause = f"entry ({{}}, {{}}) is outside the variables {first} to {first + n - 1}."
    body.require(inside, cause, i, j)
    if n < 1:
        raise text.error(line, "a QUBO needs at least one variable.")
    labels, i, j = range(first, first + n), i - first, j - first
    if hints.read_as == "entries":
        return of_entries(labels, i, j, values, "list of entries")
    if not first and not hints.read_as:  # Biq Mac counts from 1, so this may be another's list
        raise two_readings(text.name, "biqmac", "entries")
    found = _mirrored(pairs.Pairs(text.name, i, j, values, line_of=body.line_of), labels, i, j)
    return replace(found, origin={**found.origin, **facts})


def _mirrored(listed: pairs.Pairs, labels: Sequence[Hashable], i: Array, j: Array) -> Quadratic:
    """An entry off the diagonal stands for itself and for its mirror image."""
    q = np.asarray(listed.weights)
    try:
        kept = entries.distinct(
            listed.name, listed.line_of, np.minimum(i, j), np.maximum(i, j), q, i > j
        )
    except InputError as error:
        raise InputError(f"{error} To add them up, give {option('read_as', 'entries')}.") from None
    with np.errstate(over="ignore"):
        doubled = np.where(i == j, q, 2 * q)[kept]
    return of_entries(labels, i[kept], j[kept], doubled, "Biq Mac list", off_diagonal="twice")


def read_qbsolv(text: Text) -> Quadratic:
    """`p qubo TOPOLOGY MOST NODES COUPLERS`, then a line for each node and each coupler."""
    text = text.without_lines("c").without_lines("C").without_comments("#")
    found = next((x for x in text.lines() if x[1][0] in "pP"), (text.first, "", 0))
    line, words, body = found[0], found[1].split(), text.between(found[2])
    if len(words) != 6:
        raise text.error(line, "expected `p qubo TOPOLOGY MOST NODES COUPLERS`.")
    most, nodes, couplers = (text.whole(line, word) for word in words[3:])
    i, j, values = body.columns("iif", "two variables and a coefficient")
    body.require_count("the p line", nodes, int((i == j).sum()), "nodes")
    body.require_count("the p line", couplers, int((i != j).sum()), "couplers")
    inside = (np.minimum(i, j) >= 0) & (np.maximum(i, j) < most)
    body.require(inside, f"entry ({{}}, {{}}) is outside the variables 0 to {most - 1}.", i, j)
    if not len(values):
        raise text.error(line, "a QUBO needs at least one variable.")
    labels, places = np.unique(np.append(i, j), return_inverse=True)
    i, j = np.split(places, 2)
    entries.distinct(body.name, body.line_of, np.minimum(i, j), np.maximum(i, j), values)
    return of_entries(labels.tolist(), i, j, values, "qbsolv file")
