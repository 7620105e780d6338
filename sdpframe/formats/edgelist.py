"""Lists of edges, one on each line: Gset's, and CSV with numbered or named nodes."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

from sdpframe.data import Graph, InputError
from sdpframe.formats import columns, headings
from sdpframe.formats.edge_rows import read_edges, tidy_edges
from sdpframe.formats.edges import Header
from sdpframe.formats.hints import Hints
from sdpframe.formats.sheet import Sheet, SheetRow, is_numbering
from sdpframe.formats.text import Text, is_numeric, number

# NetworkX ends each line with a dict of the edge's attributes, and writes a grid's nodes as tuples.
_ATTRIBUTES = re.compile(r"(?m)\"?\{(?:'.*)?\}\"?[ \t]*$")
_ATTRIBUTE = re.compile(r"[{,] ?'([^']*)': (?:np\.\w+\()?([^,{}()]+)")
_TUPLE = re.compile(r"(?<!\")\(-?\d+(?:, -?\d+)+\)")


class EdgeTable(NamedTuple):
    """Where in a sheet the edges are, in the order of the arguments of `read_edges`."""

    sheet: Sheet
    start: int
    header: Header | None
    picks: list[int] | None
    origin: dict[str, Any]


def read(text: Text, hints: Hints = Hints()) -> Graph:
    sheet, start, header, picks, origin = table(text, hints)
    format = "edge list with counts" if header else "edge list"
    return replace(read_edges(sheet, start, header, picks), origin={"format": format} | origin)


def has_attributes(text: Text) -> bool:
    return "{" in text.content and bool(_ATTRIBUTES.search(text.content))


def table(text: Text, hints: Hints) -> EdgeTable:
    if has_attributes(text):
        text, origin = _without_attributes(text, hints)
        found = _table(text, replace(hints, weight=None))
        return found._replace(origin=origin if found.picks is None else found.origin | origin)
    return _table(text, hints)


def _table(text: Text, hints: Hints) -> EdgeTable:
    sheet = Sheet(text, hints.comments)
    head = sheet.head
    is_header_alone = len(head) == 1 and columns.named_ends(head[0].cells, columns.ENDS[:2])
    if not head or (is_header_alone and hints.header is not False):
        remedy = "Check the file" if head else "If names begin with # or %, give --no-comments"
        raise InputError(f"{text.name} lists no edges. {remedy}.")
    if len(head[0].cells) == 2 and head[0].cells[1].lower() == "weight":
        raise text.error(head[0].line, "an edge needs two nodes before its weight. Add the column.")
    start, line, names = headings.heading(sheet, head, hints)
    first, later = head[start], head[start + 1 :]
    counts = [int(float(cell)) for cell in first.cells if cell.isdecimal() and len(cell) < 16]
    header = None
    has_titles = start > 0 and names is not None
    if len(counts) == len(first.cells) and not has_titles and hints.header is None:
        header = _header(sheet, first, counts, later)
    begin = first.end if header else sheet.text.content.rfind("\n", 0, first.end) + 1
    rows = later if header else head[start:]
    if names is None and hints.source is None and not hints.names_weight:
        origin = _by_position(sheet, rows, hints)
        is_idle = hints.weight is False and {len(row.cells) for row in rows} == {3}
        skips_third = is_idle and all(is_numeric(row.cells[2]) and row.cells[0] for row in rows)
        return EdgeTable(sheet, begin, header, [0, 1] if skips_third else None, origin)
    width = max((len(row.cells) for row in rows), default=2)
    titles: list[Hashable] = list(range(1, width + 1)) if names is None else names
    line = line or first.line
    try:
        numeric = headings.numeric_columns(rows, len(titles))
        picks, origin = columns.choose(titles, numeric, hints, lambda x: text.warn(line, x))
    except InputError as error:
        raise text.error(line, str(error)) from None
    return EdgeTable(sheet, begin, header, picks, origin)


def _by_position(sheet: Sheet, rows: list[SheetRow], hints: Hints) -> dict[str, Any]:
    cells = rows[0].cells if rows else []
    is_weighted = len(cells) - cells.count("") > 2
    is_counted = len(rows) > 1 and is_numbering([row.cells[0] for row in rows])
    is_whole = all(len(row.cells) == 3 and row.cells[2].isdecimal() for row in rows)
    if sheet.delimiter and is_counted and is_whole and cells[0] == "0":
        remedy = "--source 2 --target 3 --no-weight (source=2, target=3, weight=False)"
        remark = "the first column counts the rows, and is read as nodes."
        sheet.text.warn(rows[0].line, f"{remark} If it is an index, give {remedy}.")
    weight = 3 if is_weighted and hints.weight is None else None
    return {"source": 1, "target": 2, "weight": weight, "unused": []}


def _without_attributes(text: Text, hints: Hints) -> tuple[Text, dict[str, Any]]:
    """With the weight, or nothing, in the place of each dict."""
    found = [dict(_ATTRIBUTE.findall(item)) for item in _ATTRIBUTES.findall(text.content)]
    samples = {name: value for attributes in found for name, value in attributes.items()}
    name, origin = columns.weight_attribute(samples, hints, text.name)
    weights = (attributes.get(name, "1") if name else "" for attributes in found)
    content = _ATTRIBUTES.sub(lambda _: next(weights), text.content)
    return replace(text, content=_TUPLE.sub(r'"\g<0>"', content)), origin


def _header(
    sheet: Sheet, first: SheetRow, counts: list[int], later: list[SheetRow]
) -> Header | None:
    """The counts of nodes and edges, if that is what the first row of numbers holds."""
    width = len(later[0].cells) if later else 0
    if len(counts) == 1:
        return Header(first.line, counts[0])
    if len(counts) == 2 and (width == 3 or (not later and counts[1] == 0)):
        return Header(first.line, *counts)
    if len(counts) > 3 or (len(counts) == 3 and counts[0] != counts[1]) or not later:
        return None
    # The row has the shape of an edge, so it is a header only if it fits what follows.
    header = Header(first.line, counts[0], counts[-1])
    if header.nodes < max(number(cell) or 0 for row in later for cell in row.cells[:2]):
        return None
    rest = tidy_edges(sheet, first.end, None)
    if rest is None:
        is_named = not is_numeric(later[0].cells[0])
        return header if is_named or counts[-1] == sum(1 for _ in sheet.rows()) - 1 else None
    largest, listed = max(rest.tails.max(), rest.heads.max()), len(rest.tails)
    could_be_edge = max(counts[:2]) <= largest + 1
    if header.nodes < largest or (could_be_edge and listed != counts[-1]):
        return None
    if could_be_edge or listed != counts[-1]:
        doubt = f"If it is an edge, give {headings.NO_HEADER}."
        sheet.text.warn(first.line, f"read as the numbers of nodes and edges. {doubt}")
    return header
