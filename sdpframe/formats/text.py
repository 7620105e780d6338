"""Text as people save it, turned into arrays at C speed, with errors that name the line."""

import math
import re
import unicodedata
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from charset_normalizer import from_bytes

from sdpframe.formats.notices import notify
from sdpframe.support import Array, InputError

# Characters parsed at a time: they stay in the cache, and an odd line slows only its own chunk.
CHUNK = 1 << 18
NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
LARGEST_INDEX = 2**53
# Before 2.3, NumPy reads 1.5 or NaN in a column of integers as some integer.
_TRUNCATES = np.lib.NumpyVersion(np.__version__) < "2.3.0"
_LINE, _INTEGER = re.compile(r"\S.*"), re.compile(r"0|-?[1-9][0-9]{0,14}")
# The first that decodes a file is taken. UTF-16 and UTF-32 are known by their byte-order marks.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
_LOOKALIKES = {"\u2212": "-", "\ufeff": "", "\u200b": ""}


def number(word: str) -> float | None:
    """The finite value of a word, Fortran's 1.0D+00 included; None for anything else."""
    if not NUMBER.fullmatch(word):
        return None
    value = float(word.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def is_numeric(cell: str) -> bool:
    return number(cell.replace(",", ".")) is not None


def typed_labels(names: Sequence[str]) -> Sequence[Hashable]:
    """Integers if all the names are."""
    return [int(name) for name in names] if all(map(_INTEGER.fullmatch, names)) else list(names)


def count_words(line: str) -> int:
    """len(line.split()), without a million strings where the line is that long."""
    if len(line) < CHUNK or not line.isascii():
        return len(line.split())
    filled = np.frombuffer(f" {line}".encode(), np.uint8) > ord(" ")
    return int(np.count_nonzero(filled[1:] > filled[:-1]))


def quoted(words: str) -> str:
    """A piece of a user's file, short and safe to print."""
    return repr(words if len(words) <= 40 else words[:40] + "…")


@dataclass(frozen=True)
class Text:
    """A stretch of the file `name` that begins on line `first`."""

    name: str
    content: str
    first: int = 1

    @classmethod
    def decode(cls, data: bytes, name: str) -> "Text":
        # With a sample of one character, no taste for languages can overrule valid UTF-8.
        content = str(from_bytes(data, 1, 1, 9, _ENCODINGS, preemptive_behaviour=False).best())
        if "\0" in content:
            cause = "holds binary data of no known format, or UTF-16 without its byte-order mark"
            raise InputError(f"{name} {cause}. Check the file, or save it as UTF-8.")
        if "\r" in content:
            content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not content.isascii():
            content = unicodedata.normalize("NFC", content)
            for odd, plain in _LOOKALIKES.items():
                content = content.replace(odd, plain)
        content = content.removesuffix("\x1a")  # the end-of-file mark of DOS
        if not _LINE.search(content):
            raise InputError(f"{name} is empty. Check the file.")
        return cls(name, content)

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}")

    def warn(self, line: int, remark: str) -> None:
        notify(f"{self.name}, line {line}: {remark}")

    def lines(self) -> Iterator[tuple[int, str, int]]:
        """Each line that is not blank: its number, its words and the offset of its end."""
        line, seen = self.first, 0
        for found in _LINE.finditer(self.content):
            line += self.content.count("\n", seen, found.start())
            seen = found.end()
            yield line, found[0].rstrip(), seen

    def line_of(self, row: int) -> int:
        """The number in the file of the row-th line that is not blank, from 0."""
        return next(islice(self.lines(), row, None))[0]

    def count_lines(self) -> int:
        """The lines that are not blank."""
        return len(_LINE.findall(self.content))

    def last_line(self) -> int:
        return self.first + self.content.rstrip().count("\n")

    def between(self, start: int, end: int | None = None) -> "Text":
        first = self.first + self.content.count("\n", 0, start)
        return Text(self.name, self.content[start:end], first)

    def without_comments(self, marks: str) -> "Text":
        """With everything from one of `marks` to the end of its line taken out."""
        content = self.content
        for mark in marks:
            if mark in content:
                content = re.sub(re.escape(mark) + ".*", "", content)
        return replace(self, content=content)

    def without_lines(self, mark: str, unless: str = "(?!)") -> "Text":
        """With the lines that begin with `mark` left blank."""
        end = self.content.find("\n", self.content.rfind(mark)) if mark in self.content else 0
        if not end:
            return self
        end = len(self.content) if end < 0 else end
        head = re.sub(rf"\n[ \t]*{re.escape(mark)}(?!{unless}).*", "\n", "\n" + self.content[:end])
        return replace(self, content=head[1:] + self.content[end:])

    def spaced(self, separators: str) -> "Text":
        """With a blank in place of each of `separators`."""
        content = self.content
        for separator in separators:
            content = content.replace(separator, " ")
        return replace(self, content=content)

    def columns(self, kinds: str, expected: str) -> list[Array]:
        """The table on these lines. `kinds` has i for a column of indices and f for numbers."""
        parts = self._parsed(
            lambda chunk: _tidy_records(chunk, kinds, None),
            lambda text: text._careful_records(kinds, expected),
        )
        return _columns(parts, kinds)

    def tidy_columns(self, kinds: str, delimiter: str | None) -> list[Array] | None:
        """The same, with S for a column of short words; None where any line is odd."""
        parts = []
        for _, chunk in self._chunks():
            if (table := _tidy_records(chunk, kinds, delimiter)) is None:
                return None
            parts.append(table)
        return _columns(parts, kinds)

    def numbers(self) -> Array:
        """All words as numbers, however they are spread over lines."""
        return np.concatenate([np.zeros(0), *self._parsed(_tidy_numbers, Text._careful_numbers)])

    def line_of_word(self, position: int) -> int:
        for line, words, _ in self.lines():
            position -= len(words.split())
            if position < 0:
                return line
        return self.last_line()

    def value(self, line: int, word: str) -> float:
        value = number(word)
        if value is None:
            raise self.error(line, f"{quoted(word)} is not a finite number. Write one like -1.5e3.")
        return value

    def whole(self, line: int, word: str) -> int:
        value = self.value(line, word)
        if not value.is_integer() or abs(value) > LARGEST_INDEX:
            raise self.error(line, f"{quoted(word)} is no index or count. Give a whole number.")
        return int(value)

    def require(self, holds: Array, cause: str, *values: Array) -> None:
        """Refuse the first row where `holds` fails, with its `values` put into `cause`."""
        if not holds.all():
            row = int(np.argmin(holds))
            raise self.error(self.line_of(row), cause.format(*(column[row] for column in values)))

    def require_count(self, source: str, promised: int, found: int, what: str) -> None:
        """Check a count that `source` gives on the first line."""
        if promised != found:
            raise self.error(
                self.first,
                f"{source} promises {promised:,} {what}, but {found:,} follow. The file is cut "
                "short, or the count is wrong.",
            )

    def _chunks(self) -> Iterator[tuple[int, str]]:
        start = 0
        while start < len(self.content):
            end = self.content.find("\n", start + CHUNK) + 1 or len(self.content)
            if not (chunk := self.content[start:end]).isspace():
                yield start, chunk
            start = end

    def _parsed(
        self, tidy: Callable[[str], Array | None], careful: Callable[["Text"], Array]
    ) -> list[Array]:
        """Each chunk, read in C if it is `tidy`, and otherwise word by word."""
        parts, line, counted = [], self.first, 0
        for start, chunk in self._chunks():
            if (part := tidy(chunk)) is None:
                line, counted = line + self.content.count("\n", counted, start), start
                part = careful(Text(self.name, chunk, line))
            parts.append(part)
        return parts

    def _careful_records(self, kinds: str, expected: str) -> Array:
        parsers = [self.value if kind == "f" else self.whole for kind in kinds]
        rows = []
        for line, content, _ in self.lines():
            words = content.split()
            if len(words) != len(parsers):
                raise self.error(
                    line,
                    f"expected {expected}, but found {len(words)} fields in {quoted(content)}. "
                    "Complete or remove the line.",
                )
            rows.append(tuple(parse(line, w) for parse, w in zip(parsers, words, strict=True)))
        return np.array(rows, _record(kinds))

    def _careful_numbers(self) -> Array:
        return np.array([self.value(n, w) for n, words, _ in self.lines() for w in words.split()])


def tidy_grid(lines: list[str], delimiter: str | None) -> Array | None:
    """The finite numbers on lines that all hold as many; None for anything else."""
    if not lines or not lines[0].strip():
        return None
    try:
        values = np.loadtxt(lines, comments=None, delimiter=delimiter, ndmin=2)
    except (ValueError, TypeError):
        return None
    return values if np.isfinite(values).all() else None


def _without_fortran(chunk: str) -> str:
    return chunk.replace("D", "e").replace("d", "e")


def _tidy_numbers(chunk: str) -> Array | None:
    grid = tidy_grid([_without_fortran(chunk).replace("\n", " ")], None)
    return None if grid is None else grid[0]


def _tidy_records(chunk: str, kinds: str, delimiter: str | None) -> Array | None:
    lines = (chunk if "S" in kinds else _without_fortran(chunk)).split("\n")
    # Indices written as 1.0e+00 are read as numbers, and must then be whole.
    for tried in (kinds, kinds.replace("i", "f"))[_TRUNCATES:]:
        try:
            table = np.loadtxt(lines, _record(tried), None, delimiter, ndmin=1)
        except (ValueError, OverflowError, TypeError):
            continue
        for k, kind in enumerate(kinds):
            column, limit = table[f"c{k}"], np.inf if kind == "f" else LARGEST_INDEX
            if column.dtype.kind == "f" and (
                not np.abs(column).max() < limit or (kind == "i" and (column % 1).any())
            ):
                return None
        return table.astype(_record(kinds), copy=False)
    return None


def _record(kinds: str) -> np.dtype[np.void]:
    return np.dtype([(f"c{k}", f"{kind}8") for k, kind in enumerate(kinds)])


def _columns(tables: list[Array], kinds: str) -> list[Array]:
    tables = tables or [np.zeros(0, _record(kinds))]
    return [np.concatenate([table[f"c{k}"] for table in tables]) for k in range(len(kinds))]
