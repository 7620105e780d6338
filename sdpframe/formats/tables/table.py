"""Columns under a header. A file and a frame become the same, so that one rule holds for both."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sdpframe.data.intake import numbers
from sdpframe.formats.tables import names
from sdpframe.formats.tables.sheet import SAMPLE, Row, Sheet
from sdpframe.formats.text import Text, is_numeric, typed_labels
from sdpframe.support import Array, InputError

MISSING = re.compile(r"NaN|nan|N/A|n/a|NULL|null|-?inf|#[A-Z/0]+[!?]?")
# A number with a currency, a unit or a separator of thousands is no word, and is not passed over.
_DRESSED = re.compile(r"[-+(='<>~]*([$€£¥]|[A-Z]{3} )? ?[-+]?\.?\d[\d.,' \xa0]*\D{0,12}")
_BLANKS = {"", "-", "–", "—", "NA"}


def is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "iloc")


def is_word(cell: str) -> bool:
    """Whether it is neither a number, nor a damaged or missing one."""
    is_other = is_numeric(cell) or MISSING.fullmatch(cell) or _DRESSED.fullmatch(cell)
    return not (is_other or cell in _BLANKS)


@dataclass(frozen=True, eq=False)
class Table:
    """A file's columns are lists of text, and a frame's are arrays. An index has the head ""."""

    name: str
    heads: Sequence[Hashable] | None
    columns: Sequence[Any]
    lines: Sequence[int]
    sheet: Sheet | None = None

    @classmethod
    def of_rows(cls, sheet: Sheet, header: Row | None, rows: list[Row]) -> "Table":
        if not rows:
            raise InputError(f"{sheet.name} has a header and no rows. Check the file.")
        if header and all(len(row.cells) == len(header.cells) + 1 for row in rows[:SAMPLE]):
            header = (
                sheet.widened(header) if header.cells[1:] or sheet.is_quoted(header) else header
            )
        heads = header.cells if header else None
        width = len(heads) if heads else max(len(row.cells) for row in rows)
        for line, cells, _ in rows:
            if len(cells) > width:
                cause = f"this row has {len(cells):,} cells, and the header {width:,}"
                raise sheet.text.error(
                    line, f"{cause}. Name each column, and quote a name's blanks."
                )
        padded = (row.cells + [""] * (width - len(row.cells)) for row in rows)
        return cls(
            sheet.name, heads, list(zip(*padded, strict=True)), [r.line for r in rows], sheet
        )

    @classmethod
    def of_frame(cls, frame: Any, name: str) -> "Table":
        """An index that only counts the rows is left out."""
        if frame.empty:
            raise InputError(f"{name} is an empty frame. Give it a row and a column.")
        heads, count = frame.columns.tolist(), len(frame)
        columns = [frame.iloc[:, k].to_numpy() for k in range(len(heads))]
        if frame.index.tolist() != list(range(count)):
            heads, columns = ["", *heads], [frame.index.to_numpy(), *columns]
        return cls(name, heads, columns, range(count))

    @classmethod
    def of_array(cls, given: Any, name: str) -> "Table":
        values = numbers(given, name)
        values = values[:, None] if values.ndim == 1 else values
        if values.ndim != 2 or not values.size:
            raise InputError(f"{name} has shape {values.shape}. Give one row for each item.")
        return cls(name, None, list(values.T), range(len(values)))

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def titles(self) -> Sequence[Hashable]:
        """The heads, or else the columns' numbers."""
        return self.heads or range(1, len(self.columns) + 1)

    @property
    def head(self) -> list[Row]:
        """The first rows, as a file would have them."""
        rows = zip(*(self.cells(k, SAMPLE - 1) for k in range(len(self.columns))), strict=True)
        return [Row(0, list(map(str, cells)), 0) for cells in (self.titles, *rows)]

    def error(self, row: int | None, cause: str) -> InputError:
        place = "" if row is None else f", {'line' if self.sheet else 'row'} {self.lines[row]}"
        return InputError(f"{self.name}{place}: {cause}")

    def cells(self, k: int, count: int | None = None) -> list[str]:
        own = self.columns[k][:count]
        if self.sheet:
            return list(own)
        return ["" if str(x) in ("nan", "None", "<NA>", "NaT") else str(x) for x in own.tolist()]

    def labels(self, k: int) -> Sequence[Hashable]:
        return typed_labels(self.columns[k]) if self.sheet else self.columns[k].tolist()

    def holds_words(self, k: int) -> bool:
        """Whether it has words and no number. A column with both is refused where it is used."""
        kind = "O" if self.sheet else self.columns[k].dtype.kind
        cells = set(self.cells(k)) if kind == "O" else set()
        has_words = not any(map(is_numeric, cells)) and any(map(is_word, cells))
        return has_words or kind not in "Ofiubc"

    def blanks(self, k: int) -> Array:
        if not self.sheet and self.columns[k].dtype.kind in "fiub":
            return np.asarray(np.isnan(self.columns[k]))
        return np.array([cell in _BLANKS for cell in self.cells(k)])

    def numbers(self, kept: Sequence[int], *, may_be_blank: bool = False) -> Array:
        """A matrix of these columns. A blank cell is NaN, if there may be any."""
        blanks = np.column_stack([self.blanks(k) for k in kept])
        for row, k in np.argwhere(blanks)[: int(not may_be_blank)]:
            cause = f"the cell of column {names.listing([self.titles[kept[k]]])} is empty"
            raise self.error(row, f"{cause}. Write 0 there if that is meant.")
        kind = object if self.sheet else None
        cells = np.column_stack([np.asarray(self.columns[k], kind) for k in kept])
        cells[blanks] = "0" if self.sheet else 0
        if self.sheet:
            lines = [""] * (self.lines[-1] + 1)
            for line, row in zip(self.lines, cells.tolist(), strict=True):
                lines[line] = content = " ".join(row)
                for cell in row if " " in "".join(row) or not content.isprintable() else ():
                    self.sheet.text.value(line, cell.replace(",", "."))
            cells = self.sheet.with_decimal_points(Text(self.name, "\n".join(lines), 0)).numbers()
        return np.where(blanks, np.nan, numbers(cells, self.name).reshape(blanks.shape))
