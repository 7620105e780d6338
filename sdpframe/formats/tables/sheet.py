"""Rows of cells, as spreadsheets and people save them: any delimiter, quotes, titles and notes."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice, takewhile
from typing import NamedTuple

from sdpframe.formats.hints import Doubt
from sdpframe.formats.source import MOST_CELLS, check_count, check_table
from sdpframe.formats.tables import names
from sdpframe.formats.text import Text, is_numeric, quoted
from sdpframe.support import InputError

# Lines looked at to find the delimiter, a title and a header.
SAMPLE = 40
# A spreadsheet's #N/A or #REF! begins no comment, and nor does the heading #.
_NO_COMMENT = r"[A-Z]+[/!?]|[,;\t|]\S"
_MARKED_LINE, _MARKED_NAME = re.compile(r"(?m)^\t?[#%]\w"), re.compile(r"[#%]\w")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


class Row(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end
    end: int


class Sheet:
    """The delimiter is None where blanks part the cells."""

    def __init__(
        self, text: Text, comments: bool | None = None, *, has_titles: bool = True
    ) -> None:
        self._has_titles = has_titles
        declared = re.match(r'"?sep=([^"\n])"?\n', text.content)
        self._whole = self.text = text.between(declared.end()) if declared else text
        # A file of nothing but comments has names that begin with their mark.
        if comments is None and all(_MARKED_LINE.match(x) for _, x, _ in self.text.lines()):
            comments = False
        if comments is not False:
            self.text = self.text.without_lines("%").without_lines("#", unless=_NO_COMMENT)
        self.name, self.delimiter = text.name, declared[1] if declared else _delimiter(self.text)
        if comments is None and self.text.content != self._whole.content:
            self.text = self._with_marked_names()
        if comments is not False and self.delimiter is None and "#" in self.text.content:
            self.text = replace(self.text, content=re.sub("#(?<=[ \t]#) .*", "", self.text.content))

    def _with_marked_names(self) -> Text:
        """With the rows put back whose first name begins with # or %."""
        head = list(islice(self.every_row(), SAMPLE))
        is_numbered = len(head) > 1 and is_numeric(head[-1].cells[0])
        if not head or is_numbered or not _MARKED_LINE.search(self._whole.content):
            return self.text
        kinds, lines = list(map(is_numeric, head[-1].cells)), self.text.content.split("\n")
        given = self._whole.content.split("\n")
        marked = {
            line: cells
            for line, words, _ in self._whole.lines()
            if _MARKED_NAME.match(words) and words.count('"') % 2 == 0
            if len(cells := self._cells(line, words)) == len(kinds)
            if line > head[0].line or not names.named_ends(cells)
        }
        plain = [row.cells for row in self.all_rows()]
        known = {cell for cells in plain for cell in cells}
        are_usual = any(
            _MARKED_NAME.match(x) for row in (*plain, *marked.values()) for x in row[1:]
        )
        is_headed = names.pair_in(plain[0])
        for line, cells in marked.items():
            # A row that was commented out begins with a name that other rows have.
            is_new = is_headed and line > head[0].line and cells[0][1:] not in known
            is_alike = len(plain) == 1 or list(map(is_numeric, cells)) == kinds
            if are_usual or (is_alike and is_new and self.delimiter):
                lines[line - self.text.first] = given[line - self.text.first]
            elif is_alike:
                remedy = "Give --comments (comments=True) or --no-comments (comments=False)"
                raise Doubt(f"{self.name}, line {line} may be a comment or a row. {remedy}.")
        return replace(self.text, content="\n".join(lines))

    def every_row(self) -> Iterator[Row]:
        """Those that hold anything."""
        content = self.text.content
        for line, words, end in self.text.lines():
            check_count(len(words), self.name, "characters in one line", MOST_CELLS)
            cells = self._cells(line, content[content.rfind("\n", 0, end) + 1 : end])
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells, end)

    def all_rows(self) -> list[Row]:
        check_table(self.text.content, self.name)
        return list(self.every_row())

    @cached_property
    def head(self) -> list[Row]:
        """The first rows of the table, with its header."""
        return self._table(list(islice(self.every_row(), SAMPLE)))

    def rows(self) -> list[Row]:
        return self._table(self.all_rows())

    def _table(self, rows: list[Row]) -> list[Row]:
        """Without the titles above, the notes below and the empty columns on the left."""
        if not self._has_titles:
            return rows
        if not rows:
            raise InputError(f"{self.name} has no rows. If names begin with #, give --no-comments.")
        numeric = [row for row in rows[:SAMPLE] if any(map(is_numeric, row.cells[:SAMPLE]))]
        usual = numeric if 3 * len(numeric) >= len(rows[:SAMPLE]) else rows[:SAMPLE]
        typical, first, last = usual[len(usual) // 2].cells, 0, len(rows) - 1
        while first < last and self._is_aside(rows[first], rows[first + 1], typical):
            first += 1
        while first < last and self._is_aside(rows[last], rows[last - 1], typical):
            last -= 1
        rows = rows[first : last + 1]
        indent = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
        return [row._replace(cells=row.cells[indent:]) for row in rows] if indent else rows

    def _is_aside(self, row: Row, inner: Row, typical: list[str]) -> bool:
        """Whether it is a title or a note. What may be a damaged row is left to be refused."""
        cells, width = [cell for cell in row.cells if cell], len(typical) - typical.count("")
        is_above, is_apart = row.line < inner.line, abs(row.line - inner.line) > 1
        has_numbers, first = any(map(is_numeric, cells)), cells[0]
        if first.endswith(":") != typical[0].endswith(":") or is_numeric(first):
            return first.endswith(":")
        if len(row.cells) == len(typical) or len(cells) == width:
            return is_apart and len(cells) == 1 and (width > 1 or is_numeric(typical[-1]))
        if self.delimiter and len(cells) == 1:  # one word may head one column of decimal commas
            may_head = width <= 2 and is_numeric(typical[0]) and not is_apart
            return " " in first or (is_above and not may_head)
        if self.delimiter:
            return len(cells) < width - is_above and (is_apart or not has_numbers)
        if is_above and len(cells) == width - 1 > 1:  # R's header has no corner
            has_names = not is_numeric(typical[0]) and is_numeric(typical[1]) and not has_numbers
            if has_names or names.pair_in(cells):
                return False
        is_unlike = is_numeric(typical[0]) or (any(map(is_numeric, typical)) and not has_numbers)
        is_unlike &= is_above or len(cells) > 1
        return (is_apart or is_unlike) and not self.is_quoted(row)

    def is_quoted(self, row: Row) -> bool:
        return self.text.content[: row.end].rstrip().endswith('"')

    def widened(self, header: Row) -> Row:
        """With an empty name for one more column: the first, as in R, unless it ends in one."""
        is_last = self.text.content[: header.end].rstrip(' "').endswith(self.delimiter or "\n")
        return header._replace(cells=[*header.cells, ""] if is_last else ["", *header.cells])

    def commented_header(self) -> Row | None:
        """NumPy and SNAP write it as the last comment above the rows."""
        first = self.head[0]
        above = takewhile(lambda entry: entry[0] < first.line, self._whole.lines())
        for line, words, end in list(above)[-1:]:
            cells = self._cells(line, re.sub(r"^[#%]+ *", "", words).replace('"', ""))
            if words[0] in "#%" and len(cells) == len(first.cells):
                return Row(line, cells, end)
        return None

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
