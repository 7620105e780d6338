"""SDPA's sparse and dense formats: max ⟨F₀,X⟩ subject to ⟨Fᵢ,X⟩ = cᵢ, X ⪰ 0."""

import re
from dataclasses import replace
from itertools import islice
from typing import BinaryIO

import numpy as np

from sdpframe.cones import PSD, Cone, Layout, Nonnegative
from sdpframe.data import Array, InputError, Point, Problem, Rows
from sdpframe.data.intake import SYMMETRY_TOLERANCE
from sdpframe.formats import entries
from sdpframe.formats.conic import complex_sdpa
from sdpframe.formats.hints import RANK_ONE
from sdpframe.formats.source import require_room
from sdpframe.formats.text import NUMBER, Text, count_words, quoted
from sdpframe.support import require_memory

PUNCTUATION = "{}(),"
_REMARK = re.compile(r"=|(?<!\S)(?!nan\b|inf\b|infinity\b)[^\s\d+.-]", re.IGNORECASE)


def read(text: Text, relax_integers: bool = False) -> Problem:
    """With integers, its variables are those of the file's minimisation, which are y."""
    if rank_one := _section(text, "RANK1"):
        raise text.error(rank_one.first, f"*RANK1 {RANK_ONE}.")
    listing = None if relax_integers else _section(text, "INTEGER")
    text = text.without_comments('"*#')
    header = _Header(text)
    count = header.count("the number of constraints", 0)
    layout = Layout(header.cones(header.count("the number of blocks", 1)))
    b = header.words(count, "the right-hand side").numbers()
    body = text.between(header.end)
    if not body.content.strip() and re.search(r"(?m)^\d+[,;\t][^\W\d]", text.content):
        raise text.error(text.last_line(), "no matrices follow, so this is a table, and not SDPA.")
    rows = _matrices(body, layout, count + 1)
    problem = entries.as_problem(rows, b, maximize=True)
    if not listing:
        return problem
    (index,) = listing.columns("i", "the number of one variable")
    listing.require(
        (index >= 1) & (index <= count), f"variable {{}} is not among 1 to {count}.", index
    )
    return problem.as_dual().with_integers(index - 1)


def _section(text: Text, name: str) -> Text | None:
    """SCIP-SDP writes these as comments: a heading, and then numbers behind stars."""
    pattern = rf"(?i)\*[ \t]*{name}(?:S?[ \t*]*(?=\d+[ \t]*(?:[*\n]|$))|.*(?=\n[\s*]*\*[ \t]*\d))"
    if "*" not in text.content or not (found := re.search(pattern, text.content)):
        return None
    end = re.compile(r"\d*(?:\s*\*[ \t*]*(?:\d+|(?=\n)))*").match(text.content, found.end())
    assert end
    if (
        re.compile(r"(?m)^[ \t]*\*[ \t]*\d+[ \t]*$").search(text.content, end.end())
        and name != "RANK1"
    ):
        raise text.error(
            text.between(end.end()).first, f"the list of *{name} is interrupted. Mend it."
        )
    body = text.between(found.end(), end.end())
    return replace(body, content=re.sub(r"(?<=\d)[ \t]*\*", "\n", body.content)).spaced("*")


class _Header:
    """The four items before the matrices. Each begins a line, and a remark may follow it."""

    def __init__(self, text: Text) -> None:
        self.text, self.lines, self.end = text, text.lines(), 0

    def words(self, count: int, what: str) -> Text:
        kept: list[str] = []
        found, first = 0, self.text.first
        while found < count:
            line, content, self.end = next(self.lines, (0, "", 0))
            if not line:
                raise self.text.error(
                    self.text.last_line(),
                    f"the file ends after {found:,} of the {count:,} numbers of {what}. "
                    "It is cut short, or its header is wrong.",
                )
            content = Text("", content).spaced(PUNCTUATION).content
            has_letters = content.encode().translate(None, b"0123456789+-.eE \t")
            numbers = _REMARK.split(content, maxsplit=1)[0] if has_letters else content
            if content.strip() and not numbers.strip() and found:
                raise self.text.error(line, f"expected more of {what}, not {quoted(content)}.")
            first = first if kept else line
            kept += [""] * (line - first - len(kept)) + [numbers]
            found += count_words(numbers)
            if found > count:
                raise self.text.error(
                    line,
                    f"{what} should have {count:,} number{'s' * (count > 1)}, but this line brings "
                    f"it to {found:,}. Check the header of this SDPA file, and use decimal points.",
                )
        return Text(self.text.name, "\n".join(kept), first)

    def count(self, what: str, least: int) -> int:
        line, word, _ = next(self.words(1, what).lines())
        count = self.text.whole(line, word)
        if count < least:
            raise self.text.error(line, f"{what} is {count}. It must be {least} or more.")
        require_memory(24.0 * count, f"{self.text.name}, line {line}: {what} is {count:,}, which")
        return count

    def cones(self, count: int) -> list[Cone]:
        cones: list[Cone] = []
        for line, words, _ in self.words(count, "the list of block sizes").lines():
            for word in words.split():
                size = self.text.whole(line, word[:-1] if word[-1] in "SL" else word)
                if not size:
                    raise self.text.error(line, "a block has size 0. Remove it.")
                cones.append(Nonnegative(abs(size)) if size < 0 or word[-1] == "L" else PSD(size))
        require_room(sum(cone.size for cone in cones), f"{self.text.name}, line {line}")
        return cones


def _matrices(body: Text, layout: Layout, count: int) -> Rows:
    plain = body.spaced(PUNCTUATION)
    if complex_sdpa.is_complex(plain):
        k, block, i, j, values = complex_sdpa.columns(plain)
        _require_inside(plain, layout, range(count), k, block, i, j)
        return complex_sdpa.rows(plain, layout, count, [k, block - 1, i - 1, j - 1, values])
    widths = [len(words.split()) for _, words, _ in islice(plain.lines(), 50)]
    is_nested = "{" in body.content and re.search(r"\{\s*\{", body.content)
    could_be_dense = 5 in layout.sizes or sum(width != 5 for width in widths) > len(widths) / 2
    if is_nested:
        return _dense(plain, layout, count)
    try:
        return sparse_rows(plain, layout, 0, count)
    except InputError:
        words = plain.content.split() if could_be_dense else []
        if len(words) != count * _dense_width(layout) or not all(map(NUMBER.fullmatch, words)):
            raise
    return _dense(plain, layout, count)


def sparse_rows(text: Text, layout: Layout, first: int, count: int) -> Rows:
    """`count` matrices, numbered from `first`, from lines of: matrix, block, i, j, value."""
    k, block, i, j, values = text.columns("iiiif", "five: matrix, block, row, column, value")
    _require_inside(text, layout, range(first, first + count), k, block, i, j)
    index = layout.index(block - 1 if len(layout.cones) > 1 else 0, i - 1, j - 1)
    kept = entries.distinct(text.name, text.line_of, k, index, values, i > j)
    return entries.sorted_rows(layout, count, k[kept] - first, index[kept], values[kept])


def _require_inside(
    text: Text, layout: Layout, matrices: range, k: Array, block: Array, i: Array, j: Array
) -> None:
    first, last, blocks = matrices.start, matrices.stop - 1, len(layout.cones)
    text.require((k >= first) & (k <= last), f"matrix {{}} is not among {first} to {last}.", k)
    text.require((block >= 1) & (block <= blocks), f"block {{}} is not among 1 to {blocks}.", block)
    where = block - 1 if blocks > 1 else 0
    size = np.broadcast_to(layout.sizes[where], block.shape)
    cause = "entry ({}, {}) lies outside block {}, whose indices run from 1 to {}."
    text.require((i >= 1) & (j >= 1) & (i <= size) & (j <= size), cause, i, j, block, size)
    if not layout.is_psd.all():
        cause = "entry ({}, {}) is off the diagonal of the diagonal block {}."
        remedy = "A full block has a positive size in the header."
        text.require(layout.is_psd[where] | (i == j), f"{cause} {remedy}", i, j, block)


def _dense_width(layout: Layout) -> int:
    return sum(cone.size ** (2 if isinstance(cone, PSD) else 1) for cone in layout.cones)


def _dense(text: Text, layout: Layout, count: int) -> Rows:
    values, width = text.numbers(), _dense_width(layout)
    if len(values) != count * width:
        raise text.error(
            text.line_of_word(count * width),
            f"{count:,} dense matrices with these blocks have {count * width:,} numbers, but the "
            f"file has {len(values):,}. It is cut short, or its header is wrong.",
        )
    block, i, j = layout.locate(np.arange(layout.dimension))
    stride = np.where(layout.is_psd, layout.sizes, 0)
    start = np.concatenate([[0], np.cumsum(layout.sizes * np.maximum(stride, 1))])[block]
    above, below = start + i * stride[block] + j, start + j * stride[block] + i
    table = values.reshape(count, width)
    upper = table[:, above]
    allowed = SYMMETRY_TOLERANCE * np.abs(table).max(axis=1, keepdims=True)
    for k, entry in np.argwhere(np.abs(upper / 2 - table[:, below] / 2) > allowed)[:1]:
        raise text.error(
            text.line_of_word(k * width + below[entry]),
            f"block {block[entry] + 1} of matrix {k} is not symmetric: entry ({i[entry] + 1}, "
            f"{j[entry] + 1}) on line {text.line_of_word(k * width + above[entry])} differs from "
            "its mirror image. Make them equal.",
        )
    row, index = np.nonzero(upper)
    return entries.sorted_rows(layout, count, row, index, upper[row, index])


def write(problem: Problem, file: BinaryIO, integers: Array | None) -> None:
    """Write a problem that is in SDPA's form already."""
    layout, A = problem.layout, problem.A
    file.write(f"{len(problem.b)}\n{len(layout.cones)}\n".encode())
    entries.write_line(file, np.where(layout.is_psd, layout.sizes, -layout.sizes))
    entries.write_line(file, problem.b)
    write_matrix(file, 0, problem.C)
    _write_entries(file, layout, A.row_of_entries() + 1, A.matrix.indices, A.matrix.data)
    if integers is not None:
        file.write("\n*".join(["*INTEGER", *map(str, integers + 1)]).encode() + b"\n")


def write_matrix(file: BinaryIO, number: int, matrix: Point) -> None:
    index, values = entries.nonzeros(matrix)
    _write_entries(file, matrix.layout, np.full(len(index), number), index, values)


def _write_entries(file: BinaryIO, layout: Layout, k: Array, index: Array, values: Array) -> None:
    block, i, j = layout.locate(index)
    entries.write_table(file, k, block + 1, i + 1, j + 1, values)
