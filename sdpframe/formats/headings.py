"""What stands above a list of edges: a title, the names of its columns, or its counts."""

import re
from collections.abc import Hashable
from typing import NamedTuple

from sdpframe.formats import columns
from sdpframe.formats.hints import Hints, option
from sdpframe.formats.sheet import Sheet, SheetRow, is_numbering
from sdpframe.formats.text import is_numeric

# Characters of a name that are searched for; a bound keeps the search linear.
LONGEST_NAME = 100
HEADER, NO_HEADER = "--header (header=True)", "--no-header (header=False)"


class Heading(NamedTuple):
    start: int  # the first row below it
    line: int = 0
    names: list[Hashable] | None = None  # one for each column


def heading(sheet: Sheet, head: list[SheetRow], hints: Hints) -> Heading:
    """From the first rows of the sheet."""
    if hints.header is False:
        return Heading(0)
    start, titles = _given(head, hints) or _numbered(sheet, head) or _preamble(sheet, head)
    if titles is None and not start and len(head[0].cells) == len(head[-1].cells):
        titles = _commented(sheet, head[0])
    if titles is None:
        return Heading(start)
    return Heading(start, titles.line, _one_each(sheet, titles, head[start:], hints))


def _given(head: list[SheetRow], hints: Hints) -> tuple[int, SheetRow] | None:
    """The header that the user points to."""
    named = {x.casefold() for x in (hints.source, hints.target, hints.weight) if isinstance(x, str)}
    named = {name for name in named if not name.isdecimal()}
    for k, row in enumerate(head[:-1]):
        is_first_full = hints.header and len(row.cells) >= max(len(head[-1].cells) - 1, 2)
        if is_first_full or (named and named <= {cell.casefold() for cell in row.cells}):
            return k + 1, row
    return None


def _numbered(sheet: Sheet, head: list[SheetRow]) -> tuple[int, SheetRow] | None:
    """pandas heads columns that have no names 0, 1 and so on, which also reads as an edge."""
    first, *below = head
    has_index = first.cells[0] == ""
    cells = first.cells[has_index:]
    if len(cells) < 2 or cells != [str(k) for k in range(len(cells))] or not below:
        return None
    if has_index:
        return (1, first) if all(row.cells[0] for row in below) else None
    has_names = any(not any(map(is_numeric, _column(below, k) or ["0"])) for k in (0, 1))
    contradicts = any(sorted(r.cells[:2]) == cells[:2] and r.cells[2:] != cells[2:] for r in below)
    if has_names or (contradicts and sheet.delimiter):
        return 1, first
    if sheet.delimiter:
        doubt = "is read as an edge, though pandas writes such a header"
        sheet.text.warn(first.line, f"{','.join(cells[:3])} {doubt}. If it is one, give {HEADER}.")
    return None


def _column(rows: list[SheetRow], k: int) -> list[str]:
    return [row.cells[k] for row in rows if k < len(row.cells) and row.cells[k]]


def numeric_columns(rows: list[SheetRow], width: int) -> list[bool]:
    """Which columns mostly hold numbers, so that a damaged one is refused and not passed over."""
    cells = (_column(rows, k) for k in range(width))
    return [2 * sum(map(is_numeric, column)) >= max(len(column), 1) for column in cells]


def _preamble(sheet: Sheet, head: list[SheetRow]) -> tuple[int, SheetRow | None]:
    """The first row after any title and header row, and that header row."""
    for k, row in enumerate(head[:-1]):
        if all(map(is_numeric, row.cells)):
            break
        recurs = any(_recurs(sheet, row, cell) for cell in row.cells[:2] if cell)
        if _is_heading(sheet, row, head[k + 1 :], recurs):
            return k + 1, row
        if recurs and len(row.cells) == len(head[-1].cells):
            break
    shape = [is_numeric(cell) for cell in head[len(head) // 2].cells]
    for k, row in enumerate(head):
        kinds = [is_numeric(cell) for cell in row.cells]
        is_named_edge = len(kinds) == len(shape) and kinds[2:] == shape[2:] and not all(shape[:2])
        is_like_rest = is_named_edge or (len(kinds) == len(shape) and any(kinds[:2]))
        if is_like_rest or all(is_numeric(cell) for cell in row.cells if cell):
            has_titles = k and len(head[k - 1].cells) == len(kinds) == len(shape)
            if k and not has_titles and not all(shape[:2]):
                sheet.text.warn(head[k - 1].line, "skipped as a title.")
            return k, head[k - 1] if has_titles else None
    return 0, None


def _recurs(sheet: Sheet, row: SheetRow, name: str) -> bool:
    """Whether `name` also stands further down, as a node's would."""
    word = re.escape(name[:LONGEST_NAME])
    return bool(re.compile(rf"{word}(?<!\w{word})(?!\w)").search(sheet.text.content, row.end))


def _is_heading(sheet: Sheet, row: SheetRow, below: list[SheetRow], recurs: bool) -> bool:
    cells, width = row.cells, len(below[-1].cells)
    is_sure = bool(columns.named_ends(cells, [columns.SURE_ENDS]))
    if any(map(is_numeric, cells)):
        return is_sure and not recurs
    if is_sure or (not recurs and columns.named_ends(cells, columns.ENDS[:2])):
        return True
    if len(cells) == width - 1 and _is_quoted(sheet, row) and _has_row_names(below):
        return True
    if len(cells) == width == 2 and all(is_numeric(cell) for row in below for cell in row.cells):
        return True
    if len(cells) == width > 2 and len(below[0].cells) == width:
        has_numbers = any(all(map(is_numeric, _column(below, k) or [""])) for k in range(width))
        if has_numbers or (not recurs and (columns.named_ends(cells) or columns.twins(cells))):
            return True
    is_pair = not recurs and len(cells) > 1 and columns.twins(cells[:2]) == [0, 1]
    if is_pair or (not recurs and len(cells) == width and columns.named_ends(cells)):
        sheet.text.warn(row.line, f"read as a header. If it is an edge, give {NO_HEADER}.")
        return True
    return False


def _is_quoted(sheet: Sheet, row: SheetRow) -> bool:
    return sheet.text.content[: row.end].rstrip().endswith('"')


def _has_row_names(rows: list[SheetRow]) -> bool:
    return len({row.cells[0] for row in rows}) == len(rows)


def _commented(sheet: Sheet, first: SheetRow) -> SheetRow | None:
    """NumPy and SNAP write the header as a comment."""
    for row in reversed(sheet.remarks_above(first.line)):
        if len(row.cells) == len(first.cells) and columns.named_ends(row.cells, columns.ENDS[:2]):
            return row
    return None


def _one_each(sheet: Sheet, titles: SheetRow, rows: list[SheetRow], hints: Hints) -> list[Hashable]:
    """R leaves out the name of the first column, which holds the names of the rows."""
    names: list[Hashable] = list(titles.cells)
    widths = [len(row.cells) for row in rows]
    if max(widths) <= len(names):
        return names
    if max(widths) == len(names) + 1 <= widths[len(widths) // 2] and _has_row_names(rows):
        is_counted = is_numbering(_column(rows, 0)) and not is_numeric(rows[0].cells[1])
        if not (is_counted or _is_quoted(sheet, titles) or hints.source is not None):
            remark = "the header has one name fewer than the rows, so the first column is left out"
            remedy = f"Otherwise number the columns in {option('source')} and {option('target')}."
            sheet.text.warn(titles.line, f"{remark} as row names. {remedy}")
        return ["", *names]
    if hints.weight is None:
        doubt = "the rows have more cells than the header has names, and the rest is left out"
        sheet.text.warn(titles.line, f"{doubt}. {option('weight')} takes a column's number too.")
    return names + [""] * (max(widths) - len(names))
