"""Tables with one row for each item, such as points or linear constraints."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sdpframe.data.intake import numbers
from sdpframe.formats import arrays, frames
from sdpframe.formats.edge_rows import MISSING
from sdpframe.formats.edges import typed_labels
from sdpframe.formats.margins import TOTALS
from sdpframe.formats.recognition import File, Format
from sdpframe.formats.sheet import Sheet, SheetRow, is_numbering, unindented
from sdpframe.formats.text import is_numeric, quoted
from sdpframe.support import Array, InputError, PathLike

# A column under such a heading names the rows, even if it holds numbers.
NAMING = re.compile(r"#|(.*[ _.])?id|index|name|no\.?|unnamed: 0", re.IGNORECASE)
# A number with a currency, a unit or a separator of thousands is no word, and is not passed over.
_DRESSED_NUMBER = re.compile(r"[-+(=']*([$€£¥]|[A-Z]{3} )? ?[-+]?\.?\d[\d.,' \xa0]*\D{0,4}")


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of numbers in `values`, and apart from them those of words."""

    values: Array
    labels: Sequence[Hashable]  # of the rows
    headings: Sequence[Hashable] | None = None  # of the columns of `values`
    words: dict[Hashable, list[str]] = field(default_factory=dict)
    format: str = "table"


def read_table(
    path: PathLike,
    header: bool | None = None,
    columns: Any = None,
    data_headings: Collection[str] = (),
) -> Table:
    """`columns` picks those of numbers, by name or by number from 1; the default is all.

    A column under one of the `data_headings` is never taken for the rows' names.
    """
    file = File(path)
    if file.format is Format.NUMPY:
        return table_of(arrays.only(file.data, file.name), file.name, columns)
    if file.format is not Format.PLAIN:
        raise InputError(f"{file.name} is {file.format}. Give a table of numbers, as CSV or .npy.")
    sheet = Sheet(file.text)
    rows = _table_rows(sheet)
    if header is None:
        header = _has_header(sheet, rows)
    body = rows[header:]
    if not body:
        raise InputError(f"{file.name} holds no rows of numbers. Check the file.")
    width = max(len(row.cells) for row in body)
    heads = list(rows[0].cells) if header else None
    if heads is not None and len(heads) == width - 1:  # R leaves out the corner
        heads.insert(0, "")
    for row in body:
        if len(row.cells) != (expected := len(heads or body[0].cells)):
            cause = f"this row has {len(row.cells):,} cells, and the first has {expected:,}"
            raise sheet.text.error(row.line, f"{cause}. Complete or remove it.")
    cells = [list(column) for column in zip(*(row.cells for row in body), strict=True)]
    is_words = [not any(map(_is_dressed, c)) and not _numeric(c) for c in cells]
    naming, kept = _roles(heads, cells, is_words, columns, file.name, data_headings)
    if heads is None and columns is None and len(kept) > 1 and _counts_rows(cells[kept[0]]):
        doubt = "the first column counts the rows, and is read as data. If it names them, put"
        sheet.text.warn(body[0].line, f"{doubt} a header with 'id' above it.")
    values = sheet.values([row._replace(cells=[row.cells[k] for k in kept]) for row in body])
    names: Sequence[Hashable] = heads or range(1, width + 1)
    labels = range(1, len(body) + 1) if naming is None else typed_labels(cells[naming])
    others = [k for k in range(width) if k != naming and k not in kept and any(cells[k])]
    words, headings = {names[k]: cells[k] for k in others}, heads and [heads[k] for k in kept]
    return Table(values.reshape(len(body), -1), labels, headings, words)


def table_of(given: Any, name: str, columns: Sequence[Any] | None = None) -> Table:
    """From a frame, or from anything that NumPy takes for a matrix."""
    if not frames.is_frame(given):
        values = numbers(given, name)
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or not values.size:
            raise InputError(f"{name} has shape {values.shape}. Give one row for each item.")
        kept = _chosen(None, values.shape[1], columns, name) if columns else slice(None)
        return Table(values[:, kept], range(len(values)), format="matrix")
    if given.empty:
        raise InputError(f"{name} is an empty frame. Give one row for each item.")
    heads = given.columns.tolist()
    cells = [list(map(str, given.iloc[:, k].tolist())) for k in range(len(heads))]
    is_words = [t.kind not in "fiub" and not _numeric(cells[k]) for k, t in enumerate(given.dtypes)]
    naming, kept = _roles(heads, cells, is_words, columns, name)
    labels = given.index.tolist()
    if naming is not None and labels == list(range(len(labels))):
        labels = given.iloc[:, naming].tolist()
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} uses a label twice. Give each row its own.")
    words = {heads[k]: cells[k] for k in range(len(heads)) if k != naming and k not in kept}
    values = numbers(given.iloc[:, kept].to_numpy(), name)
    return Table(values, labels, [heads[k] for k in kept], words, "frame")


def _numeric(cells: list[str]) -> int:
    return sum(map(is_numeric, cells))


def _is_dressed(cell: str) -> bool:
    return bool(_DRESSED_NUMBER.fullmatch(cell))


def _counts_rows(cells: list[str]) -> bool:
    return len(cells) > 3 and is_numbering(cells)


def _roles(
    heads: Sequence[Any] | None,
    cells: list[list[str]],
    is_words: list[bool],
    columns: Sequence[Any] | None,
    name: str,
    data_headings: Collection[str] = (),
) -> tuple[int | None, list[int]]:
    """The column that names the rows, if any does, and the columns of numbers."""
    names = [k for k, words in enumerate(is_words) if words]
    if heads is not None and len(heads) > 1:
        texts = [str(head) or ("unnamed" if k else "id") for k, head in enumerate(heads)]
        is_naming = [NAMING.fullmatch(text) and text not in data_headings for text in texts]
        names = [k for k in range(len(heads)) if is_naming[k]] + names
    kept = [k for k in range(len(cells)) if k not in names]
    if columns is not None:
        kept = _chosen(heads, len(cells), columns, name)
    if not kept:
        raise InputError(f"{name} has no column of numbers. Check its content.")
    unique = (k for k in names if k not in kept and len(set(cells[k]) - {""}) == len(cells[k]))
    distinct = (k for k in unique if any(map(str.isalnum, cells[k][0])))  # a lone "<=" is no name
    return next(distinct, None), kept


def _chosen(heads: Sequence[Any] | None, width: int, columns: Any, name: str) -> list[int]:
    known = [str(head) for head in heads or ()]
    chosen = []
    for column in map(str, columns if isinstance(columns, list | tuple) else [columns]):
        if column in known:
            chosen.append(known.index(column))
        elif column.isdecimal() and 1 <= int(column) <= width:
            chosen.append(int(column) - 1)
        else:
            choices = f"one of {', '.join(map(quoted, known[:20]))}, or " * bool(known)
            raise InputError(
                f"{name} has no column {quoted(column)}. Give {choices}a number up to {width}."
            )
    return chosen


def _table_rows(sheet: Sheet) -> list[SheetRow]:
    """The rows of the table with its header, but with no title, totals or note."""
    rows = list(sheet.rows())
    filled = [len(row.cells) - row.cells.count("") for row in rows]
    data = [k for k, row in enumerate(rows) if _numeric(row.cells)]
    if not data:
        raise InputError(f"{sheet.text.name} holds no rows of numbers. Check the file.")
    usual = Counter(filled[k] for k in reversed(data)).most_common(1)[0][0]

    def is_aside(k: int) -> bool:
        first = next(filter(None, rows[k].cells))
        return not is_numeric(first) and filled[k] != usual and first not in names

    names = {rows[k].cells[0] for k in data if filled[k] == usual}
    whole = [k for k in data if not is_aside(k)]
    first, last = whole[0], whole[-1]
    if first and usual - 1 <= filled[first - 1] <= usual + 1 and filled[first - 1] >= min(usual, 2):
        first -= 1
    for k in data:
        if not first <= k <= last:
            sheet.text.warn(rows[k].line, "this line does not fit the table, and is left out.")
    if last > first and rows[last].cells[0].lower().rstrip(":") in TOTALS:
        sheet.text.warn(rows[last].line, "the totals are left out.")
        last -= 1
    return unindented(rows[first : last + 1])


def _has_header(sheet: Sheet, rows: list[SheetRow]) -> bool:
    if len(rows) < 2:
        return False
    first, last = rows[0].cells, rows[-1].cells
    pairs = zip(first[::-1], last[::-1], strict=False)
    above = [cell for cell, below in pairs if is_numeric(below)]
    words, values = ([cell for cell in above if is_numeric(cell) == kind] for kind in (False, True))
    is_named = any(cell and not MISSING.fullmatch(cell) and not _is_dressed(cell) for cell in words)
    # Headings may be years or the numbers of variables. Else the word is a damaged number.
    if is_named and all(map(str.isdecimal, values)):
        if values and not is_numbering(values):
            remark = "this row has numbers and words, and is read as a header."
            sheet.text.warn(rows[0].line, remark)
        return True
    if len(first) > 1 and not first[0] and is_numbering(first[1:]):
        return True
    is_whole = all(cell.lstrip("-").isdecimal() for row in rows[1:] for cell in row.cells)
    if len(first) > 1 and is_numbering(first) and not is_whole:
        doubt = "If it only numbers the columns, remove it or give --header (header=True)"
        sheet.text.warn(rows[0].line, f"this row is read as data. {doubt}.")
    return False
