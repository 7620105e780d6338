"""QUBOs in text: lists of entries, each by its library's convention, or a dense matrix."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, InputError, LabelledMatrix
from sdpframe.data.graph import Quadratic
from sdpframe.formats import columns, edgelist, entries, matrices
from sdpframe.formats.edge_rows import check_names, listed_rows
from sdpframe.formats.hints import Hints, option
from sdpframe.formats.notices import attempt, notify
from sdpframe.formats.sheet import Sheet, SheetRow
from sdpframe.formats.source import require_room
from sdpframe.formats.text import Text, is_numeric, quoted

READINGS = ("matrix", "biqmac", "entries")
OR_LIBRARY = "OR-Library list"
_VARTYPE = re.compile(r"(?m)^[ \t]*#.*?vartype[:=][ \t]*(\w+)")


def of_entries(
    labels: Sequence[Hashable], i: Array, j: Array, values: Array, format: str, **facts: Any
) -> Quadratic:
    """Each entry counts once, and those in one place add up."""
    origin = {"format": format, "entries": len(values), "off_diagonal": "once"} | facts
    return Quadratic(labels, sp.coo_array((values, (i, j)), (len(labels),) * 2), origin=origin)


def of_matrix(matrix: LabelledMatrix) -> Quadratic:
    return Quadratic(matrix.labels, sp.coo_array(matrix.values), origin=matrix.origin)


def read(text: Text, hints: Hints = Hints()) -> Quadratic:
    if hints.read_as == "matrix":
        return of_matrix(matrices.read_matrix(text))
    head = Sheet(text, hints.comments).head
    data = [row for row in head if len(row.cells) > 1 or is_numeric(row.cells[0])]
    is_told = hints.read_as or hints.describe_table
    if is_told or _VARTYPE.search(text.content[:1000]) or _has_list_header(head):
        return _list(text, hints)
    widths = [len(row.cells) for row in data]
    if 2 * widths.count(3) < len(widths) - 2 or 3 not in widths:
        return of_matrix(matrices.read_matrix(text))
    listing = attempt(lambda text: _list(text, hints), text)
    if (listing and len(data) > 4) or not attempt(matrices.read_matrix, text):
        has_order = widths[0] == 1 and widths[1:2] != [2]
        is_list = listing or (not has_order and (len(data) > 4 or widths[0] == 2))
        if is_list and not (listing and len(data) < 5 and _is_mixed(listing.labels)):
            return _list(text, hints)
    elif listing and _could_index(data[-3:]):
        other = "biqmac" if listing.origin["off_diagonal"] == "twice" else "entries"
        doubt = "is read as a dense matrix, but is also a list of lines `i j q`"
        notify("%s %s. For that, give %s.", text.name, doubt, option("read_as", other))
    return of_matrix(matrices.read_matrix(text))


def _is_mixed(labels: Sequence[Hashable]) -> bool:
    """Words beside numbers are the labels and values of a damaged matrix."""
    return len({is_numeric(str(label)) for label in labels}) > 1


def _could_index(rows: list[SheetRow]) -> bool:
    pairs = {tuple(row.cells[:2]) for row in rows if len(row.cells) == 3}
    is_whole = all(re.fullmatch(r"\d+(\.0*(e\+\d+)?)?|\d\.\d+e\+\d+", x) for p in pairs for x in p)
    return is_whole and len(pairs) == sum(len(row.cells) == 3 for row in rows)


def _has_list_header(head: list[SheetRow]) -> bool:
    """Names for two variables and a coefficient, which are not a matrix's u, v and w."""
    names = head[0].cells if head else []
    if not (columns.named_ends(names) or columns.twins(names)) or len(head) < 2:
        return False
    is_labelled = {row.cells[0] for row in head[1:]} <= set(names)
    return not is_labelled and any(columns.is_weight(name) and name != "w" for name in names)


def _list(text: Text, hints: Hints) -> Quadratic:
    sheet = Sheet(text, hints.comments)
    head = [row for row in sheet.head if all(map(is_numeric, row.cells))]
    widths = [len(row.cells) for row in head[:2]]
    if hints.source is None and hints.header is None and (widths[:1] == [2] or widths == [1, 2]):
        return _counted(sheet, head, hints)
    table = edgelist.table(text, replace(hints, header=_has_header(sheet, hints)))
    listed, names = listed_rows(table.sheet, table.start, table.picks)
    if listed.weights is None or table.header or table.origin["weight"] is None:
        raise InputError(f"{text.name}: expected lines of two variables and a coefficient.")
    labels, i, j, values = names, listed.tails, listed.heads, listed.weights
    if labels is None:
        numbers, places = np.unique(np.append(i, j), return_inverse=True)
        if numbers[0] < 0:
            raise listed.error(int(np.argmin(np.minimum(i, j))), "a variable's number is negative.")
        labels, (i, j) = numbers.tolist(), np.split(places, 2)
    else:
        check_names(listed, names, None)
    if hints.read_as == "biqmac":
        return _mirrored(table.sheet.text.between(table.start), labels, i, j, values)
    if len(np.unique(i * len(labels) + j)) < len(i):
        notify("%s: entries that are listed more than once add up.", text.name)
    found = of_entries(labels, i, j, values, "list of entries", **table.origin)
    vartype = _VARTYPE.search(text.content[:1000])
    if not vartype or vartype[1].upper() != "SPIN":
        return replace(found, low=0 if vartype else None)
    # dimod writes the field on a spin where the diagonal is.
    couplings = of_entries(labels, i[i != j], j[i != j], values[i != j], "")
    return replace(couplings, linear=found.Q.diagonal(), low=-1, origin=found.origin)


def _has_header(sheet: Sheet, hints: Hints) -> bool | None:
    """A first entry such as 2 2 1 must not pass for the counts of a graph."""
    cells = sheet.head[0].cells if sheet.head else []
    is_entry = len(cells) == 3 and cells[0] == cells[1] and cells[0].isdecimal()
    return False if is_entry and hints.header is None else hints.header


def _counted(sheet: Sheet, head: list[SheetRow], hints: Hints) -> Quadratic:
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
    if not first and not hints.read_as:
        doubt = (
            "the variables count from 0, unlike Biq Mac's, yet as there an entry off the diagonal"
        )
        text.warn(line, f"{doubt} counts twice. For once, give {option('read_as', 'entries')}.")
    found = _mirrored(body, labels, i, j, values)
    return replace(found, origin={**found.origin, **facts})


def _mirrored(body: Text, labels: Sequence[Hashable], i: Array, j: Array, q: Array) -> Quadratic:
    """An entry off the diagonal stands for itself and for its mirror image."""
    try:
        kept = entries.distinct(body, np.minimum(i, j), np.maximum(i, j), q, i > j)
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
    entries.distinct(body, np.minimum(i, j), np.maximum(i, j), values)
    return of_entries(labels.tolist(), i, j, values, "qbsolv file")
