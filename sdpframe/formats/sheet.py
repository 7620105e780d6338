"""Rows of cells, as spreadsheets and people save them: any delimiter, quotes, decimal commas."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice, takewhile
from typing import NamedTuple

from sdpframe.formats.remarks import MARKED_LINE, rows_among
from sdpframe.formats.text import Text, is_numeric, quoted
from sdpframe.support import Array

# Lines looked at to find the delimiter, a title and a header.
SAMPLE = 40
# A spreadsheet's #N/A or #REF! begins no comment.
ERROR_CELL = r"[A-Z]+[/!?]"
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


class SheetRow(NamedTuple):
    line: int
    cells: list[str]
    end: int


def is_numbering(cells: list[str]) -> bool:
    return any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))


class Sheet:
    """The delimiter is None where blanks part the cells."""

    def __init__(self, text: Text, comments: bool = True) -> None:
        declared = re.match(r'"?sep=([^"\n])"?\n', text.content)
        self._whole = self.text = text.between(declared.end()) if declared else text
        # A file of nothing but comments has names that begin with their mark.
        comments = comments and not all(MARKED_LINE.match(x) for _, x, _ in self.text.lines())
        if comments:
            self.text = self.text.without_lines("%").without_lines("#", unless=ERROR_CELL)
        self.delimiter = declared[1] if declared else _delimiter(self.text)
        if self.text.content != self._whole.content:
            self.text = self._with_marked_names()
        if comments and self.delimiter is None and "#" in self.text.content:
            self.text = replace(self.text, content=re.sub("#(?<=[ \t]#) .*", "", self.text.content))

    @cached_property
    def head(self) -> list[SheetRow]:
        """The first rows."""
        return list(islice(self.rows(), SAMPLE))

    def remarks_above(self, line: int) -> list[SheetRow]:
        """The comments before that line, as rows."""
        above = takewhile(lambda entry: entry[0] < line, self._whole.lines())
        plain = ((at, words.lstrip("#% \t").replace('"', ""), end) for at, words, end in above)
        return [SheetRow(at, self._cells(at, words), end) for at, words, end in plain]

    def _with_marked_names(self) -> Text:
        """With the rows put back whose first name begins with # or %, where that is certain."""
        whole, first = self._whole.content, self.text.first
        if not MARKED_LINE.search(whole) or not (head := list(islice(self.rows(), SAMPLE))):
            return self.text
        lines, given = self.text.content.split("\n"), whole.split("\n")
        marked = {
            first + k: self._cells(first + k, words)
            for k, words in enumerate(given)
            if not lines[k] and MARKED_LINE.match(words) and words.count('"') % 2 == 0
        }
        is_numbered = all(map(is_numeric, head[-1].cells))  # such files are long, and have no names
        plain = {row.line: row.cells for row in (head if is_numbered else self.rows())}
        rows, doubts = rows_among(marked, plain, is_delimited=bool(self.delimiter))
        for line in rows:
            lines[line - first] = given[line - first]
        for line in doubts[:1]:
            remedy = "If it begins with a name, give --no-comments (comments=False)"
            self.text.warn(line, f"skipped as a comment. {remedy}.")
        return replace(self.text, content="\n".join(lines))

    def rows(self) -> Iterator[SheetRow]:
        """The rows that hold anything, without their trailing empty cells."""
        content = self.text.content
        for line, _, end in self.text.lines():
            cells = self._cells(line, content[content.rfind("\n", 0, end) + 1 : end])
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield SheetRow(line, cells, end)

    def _cells(self, line: int, content: str) -> list[str]:
        if self.delimiter is None:
            if '"' in content:
                return [inside or word for inside, word in _WORD.findall(content)]
            return content.split()
        if content.count('"') % 2 and f'{self.delimiter}"' in self.delimiter + content:
            raise self.text.error(line, "a quote is not closed. Keep each cell on one line.")
        if '"' in content:
            try:
                cells = next(csv.reader([content], delimiter=self.delimiter, skipinitialspace=True))
            except (csv.Error, ValueError) as error:
                raise self.text.error(line, f"{error}. Check the quotes.") from None
        else:
            cells = content.split(self.delimiter)
        has_blanks = " " in content or "\t" in content or not content.isascii()
        return [cell.strip() for cell in cells] if has_blanks else cells

    def values(self, rows: list[SheetRow]) -> Array:
        """The cells of `rows` as numbers, one row after another."""
        lines = [""] * (rows[-1].line if rows else 0)
        for line, cells, _ in rows:
            lines[line - 1] = content = " ".join(cells)
            if "" in cells:
                raise self.text.error(line, "a cell is empty. Write 0 there if that is meant.")
            if content.count(" ") >= len(cells) or not content.isprintable():
                for cell in cells:
                    self.text.value(line, cell.replace(",", "."))
        return self.with_decimal_points(Text(self.text.name, "\n".join(lines))).numbers()

    def with_decimal_points(self, text: Text) -> Text:
        """Text that holds only numbers, with any decimal commas turned into points."""
        marks = [mark for mark in ".," if mark in text.content]
        if len(marks) == 2:
            line, word = next(_marked(text, "."))
            raise text.error(
                line,
                f"{quoted(word)} has a point, and the numbers also use commas. Save them with one "
                "decimal mark and no thousands separator.",
            )
        # Semicolons go with decimal commas, and all else with points. The other mark is in doubt
        # if three digits follow it every time.
        odd = "." if self.delimiter == ";" else ","
        if marks == [odd] and all(_GROUPED[odd].fullmatch(word) for _, word in _marked(text, odd)):
            line, word = next(_marked(text, odd))
            raise text.error(
                line,
                f"in {word}, the mark may part decimals or thousands. Save the numbers with commas "
                "between them, decimal points and no thousands separator.",
            )
        return replace(text, content=text.content.replace(",", "."))


def _marked(text: Text, mark: str) -> Iterator[tuple[int, str]]:
    for line, words, _ in text.lines():
        yield from ((line, word) for word in words.split() if mark in word)


def unindented(rows: list[SheetRow]) -> list[SheetRow]:
    """The rows without the empty columns on their left."""
    indent = min((next(k for k, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [row._replace(cells=row.cells[indent:]) for row in rows] if indent else rows


def _delimiter(text: Text) -> str | None:
    # The last lines of the sample are past any title.
    lines = [_QUOTED.sub("q", words[:2000]) for _, words, _ in islice(text.lines(), SAMPLE)]

    def is_common(mark: str) -> bool:
        late = lines[len(lines) // 3 :]
        return 2 * sum(mark in line for line in late) > len(late)

    for mark in ";|":
        if is_common(mark):
            return mark
    if is_common("\t"):
        has_spaced_numbers = any(re.search(r"(^|\t) *[-\d.]+ +[-\d.]+(\s|$)", x) for x in lines)
        return None if has_spaced_numbers else "\t"
    if not is_common(","):
        return None
    first, *rest = lines[-1].split()
    is_one_cell = "," not in first or _COMMA_NUMBER.fullmatch(first)
    has_decimal_commas = rest and is_one_cell and all(map(_COMMA_NUMBER.fullmatch, rest))
    return None if has_decimal_commas else ","
