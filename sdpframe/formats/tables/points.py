"""Tables with a point in each row, and what they share with those of constraints."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sdpframe.formats.hints import HEADER_OR_NOT
from sdpframe.formats.notices import notify
from sdpframe.formats.tables import names
from sdpframe.formats.tables.headers import doubt, words_over_numbers
from sdpframe.formats.tables.sheet import Sheet
from sdpframe.formats.tables.table import Table, is_word
from sdpframe.formats.text import is_numeric, number, quoted
from sdpframe.support import Array, InputError

# Beside identifiers, a column under such a word names the rows, or gives their known groups.
_NAMING = re.compile(
    r"\w*name|number|(sample|point|item|obs|observation|case|subject|patient|customer|client|user"
    r"|student|product|store|node|country|city|constraint)(id|no|nr|num|number)?"
)
_GROUP = re.compile(r"(true)?(label|class|cluster|group|target|species|category|type|variety)s?")
_SUMMARY = re.compile(rf"{names.TOTAL.pattern}|mean|average")
YEARS = range(1800, 2200)
CHOOSE = "Name the coordinates with --columns (columns=)."


class Points(NamedTuple):
    values: Array
    labels: Sequence[Hashable]
    origin: dict[str, Any]


def is_naming(title: Hashable) -> bool:
    return names.is_identifier(title) or bool(_NAMING.fullmatch(names.plain(title)))


def table_of_items(sheet: Sheet, header: bool | None, remedy: str = HEADER_OR_NOT) -> Table:
    """A table of numbers with a row for each item, below any header or line of counts."""
    first, *rows = sheet.rows()
    cells, width = first.cells, len(rows[-1].cells) if rows else 0
    are_counts = cells[0] == str(len(rows)) and cells[1:] in ([], [str(width)], [str(width - 1)])
    if are_counts and len(cells) != width:
        return Table.of_rows(sheet, None, rows)
    if header is None:
        header = bool(rows) and _is_header(sheet, are_counts, remedy)
        remark = None if header else sheet.commented_header()
        if remark and words_over_numbers([remark, *sheet.head]):
            return Table.of_rows(sheet, remark, [first, *rows])
    return Table.of_rows(sheet, *((first, rows) if header else (None, [first, *rows])))


def _is_header(sheet: Sheet, are_counts: bool, remedy: str) -> bool:
    first, *below = (row.cells for row in sheet.head)
    figures = [cell for cell in first if is_numeric(cell)]
    if words_over_numbers(sheet.head):
        return all(map(str.isdecimal, figures))  # or else the word is a damaged number
    if not figures or not first[0] or (is_word(first[0]) and is_naming(first[0])):
        return any(row[0] for row in below) and all(map(is_numeric, figures))
    if len(first) + 1 == len(below[-1]) and sheet.is_quoted(sheet.head[0]):
        return True
    if are_counts:
        raise doubt(sheet, "a row, or the numbers of rows and columns", remedy)
    whole = [int(cell) for cell in figures if cell.isdecimal() and len(cell) < 10]
    if len(whole) == len(figures) and whole == sorted(set(whole)):
        is_unlike = not any(
            cell.lstrip("-").isdecimal() for row in below for cell in row[-len(whole) :]
        )
        are_years = all(year in YEARS for year in whole) and number(below[0][-1]) not in YEARS
        if names.is_numbering(whole, [0]) or are_years or (len(whole) > 1 and is_unlike):
            raise doubt(sheet, "a row or a header", remedy)
    return False


def of_table(table: Table, columns: Any) -> Points:
    titles, every = table.titles, range(len(table.columns))
    words = [k for k in every if table.holds_words(k)]
    naming = [k for k in every if table.heads and len(every) > 1 and is_naming(titles[k])]
    if columns is None and not (table.sheet or table.heads):
        kept = list(every)
    elif columns is None:
        kept = _coordinates(table, [k for k in every if k not in words], naming)
    else:
        hidden = not table.sheet and titles[0] == ""  # a frame's index is none of its columns
        try:
            chosen = columns if isinstance(columns, list | tuple) else [columns]
            kept = [hidden + names.place(titles[hidden:], column) for column in chosen]
        except InputError as error:
            raise table.error(None, str(error)) from None
    if not kept:
        raise table.error(None, "there is no column of numbers. Check the content.")
    values, others = table.numbers(kept), [k for k in naming + words if k not in kept]
    for k in others:
        if _SUMMARY.fullmatch(last := names.plain(table.cells(k)[-1])) and len(values) > 1:
            if not np.allclose(values[:-1].sum(axis=0), values[-1], 1e-3):
                raise table.error(-1, f"{quoted(last)} may be no point. Remove or rename it.")
            notify(f"{table.name}: the totals in the last row are left out.")
            values = values[:-1]
            break
    count = len(values)
    distinct = (k for k in others if len(set(table.cells(k)[:count]) - {""}) == count)
    key = next(distinct, None)
    labels = (
        range(bool(table.sheet), count + bool(table.sheet)) if key is None else table.labels(key)
    )
    unused = [titles[k] for k in every if k != key and k not in kept and titles[k] != ""]
    format = "table" if table.sheet else "frame" if table.heads else "matrix"
    facts = {
        "format": format,
        "rows": count,
        "columns": [titles[k] for k in kept],
        "unused": unused,
    }
    return Points(values, labels[:count], facts)


def _coordinates(table: Table, numeric: list[int], naming: list[int]) -> list[int]:
    """The columns of numbers that neither name the points nor group them."""
    titles, kept = table.titles, []
    is_bare = names.are_defaults([title for title in titles if title != ""])
    for k in numeric:
        cells, title = table.cells(k), f"the column {names.listing([titles[k]])}"
        is_whole = not any((number(cell.replace(",", ".")) or 0) % 1 for cell in cells)
        if k in naming or _GROUP.fullmatch(names.plain(titles[k])):
            if titles[k] != "" and not is_whole:
                raise table.error(None, f"{title} may be a coordinate or a label. {CHOOSE}")
            continue
        is_axis = names.plain(titles[k]) in "xyz" or (is_bare and table.heads) or len(numeric) == 1
        start = number(cells[0]) or 0
        if (
            not is_axis
            and len(cells) > 3
            and [*map(number, cells)] == [*start + np.arange(len(cells))]
        ):
            raise table.error(None, f"{title} counts the rows, and may name them. {CHOOSE}")
        kept += [k] * any(cells)
    return kept
