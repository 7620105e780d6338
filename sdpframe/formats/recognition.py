"""Which format a file is in, judged by its content."""

import re
from enum import StrEnum
from itertools import islice

from sdpframe.formats import arrays, source, workbooks
from sdpframe.formats.hints import Hints
from sdpframe.formats.text import Text
from sdpframe.support import PathLike

# A format's mark stands within this many lines, comments included, and characters of each.
LINES_SEARCHED, LINE_START = 2000, 100
# Lines other than comments that may stand above it.
TITLE_LINES = 8
_BINARY_DIMACS = re.compile(rb"([0-9]{1,9})\r?\n(?=[cp]\s)")
_COMMENT = re.compile(r"[cC](\s|$)|[#*%]")


class Format(StrEnum):
    """A format that declares itself. SDPA, edge lists and matrices are only numbers."""

    MATLAB = "a MATLAB file"
    CBF = "a problem in CBF"
    LP = "a model in the LP format"
    MPS = "a model in the MPS format"
    DIMACS = "a DIMACS graph"
    BINARY_DIMACS = "a binary DIMACS graph"
    GRAPHML = "a GraphML graph"
    MARKET = "a Matrix Market file"
    GML = "a GML graph"
    GEXF = "a GEXF graph"
    DOT = "a DOT graph"
    PAJEK = "a Pajek graph"
    JSON = "JSON, which is read as a graph's nodes and links"
    DIMOD = "a dimod model in JSON"
    QBSOLV = "a QUBO in qbsolv's format"
    NUMPY = "a NumPy file"
    PLAIN = "plain text"


_MARKS = {
    Format.MARKET: re.compile(r"%%?MatrixMarket\b", re.IGNORECASE),
    Format.GRAPHML: re.compile(r"<(\?xml|!--|!DOCTYPE|(\w+:)?graphml)"),
    Format.CBF: re.compile(r"(VER|OBJSENSE)\s*(#.*)?$", re.IGNORECASE),
    Format.QBSOLV: re.compile(r"p\s+qubo\s", re.IGNORECASE),
    Format.PAJEK: re.compile(r"\*vertices\s+[0-9]", re.IGNORECASE),
    Format.DIMACS: re.compile(r"[pP]\s+[a-zA-Z][\w-]*\s+[0-9]+\s+[0-9]|p[\s,;]+(edges?|col|clq)\b"),
}
# These are matched from the start of the text, since their words may also be names of nodes.
_REMARKS = r"(?:\s++|#.*+|//.*+|/\*(?s:.*?)\*/)*+"
_OPENINGS = {
    Format.GEXF: re.compile(r"\s*(?:<[?!][^>]*+>\s*)*+<gexf"),
    Format.GML: re.compile(
        rf'{_REMARKS}(?:(?!graph\b)\w++\s++(?:"[^"]*+"|[\d.]++)\s++){{0,8}}graph\s*\['
    ),
    Format.DOT: re.compile(
        rf'{_REMARKS}(?i:(?:strict\s+)?(?:di)?graph)\b\s*(?:"[^"]*+"|[\w.]*+){_REMARKS}\{{(?!\}}\n\S|\')'
    ),
    Format.LP: re.compile(
        r"(?i)(?:\s++|\\.*+)*+m(?:ax|in)(?:imi[sz]e|imum)?(?:\s|:)(?s:.*?)"
        r"(?:\n[ \t]*+(?:subject\s+to|such\s+that|s\.?t\.?|end)[ \t]*+(?:\n|\Z)|[<>]=)"
    ),
    Format.MPS: re.compile(r"(?:\s++|\*.*+|(?:NAME|OBJSENSE|MAX|MIN).*+)*+ROWS\s++[NLGE]\s"),
    Format.DIMOD: re.compile(r'\s*\{(?s:.*?)"quadratic_head"\s*:'),
    Format.JSON: re.compile(r'\s*\{\s*"'),
}


class File:
    """A file's `data`, or its `text` unless it is binary. A workbook gives the text of a sheet."""

    def __init__(self, path: PathLike, hints: Hints = Hints(), most: float | None = None) -> None:
        self.name, self.data = str(path), source.load(path, lambda start: most or _limit(start))
        self.origin: dict[str, int] = {}
        if _is_matlab(self.data):
            self.format = Format.MATLAB
        elif self.data.startswith(arrays.ZIP) and b"xl/workbook.xml" in self.data:
            self.text, instance = workbooks.sheet(self.data, self.name, hints)
            self.format, self.origin = Format.PLAIN, {"instance": instance + 1}
        elif self.data.startswith((arrays.NPY, arrays.ZIP)):
            self.format = Format.NUMPY
        elif _is_binary_dimacs(self.data):
            self.format = Format.BINARY_DIMACS
        else:
            has_words = not most and _limit(self.data[: source.STEP]) == source.WORD_BYTES
            self.text, self.data = Text.decode(self.data, self.name), b""
            self.format = _text_format(self.text)
            if has_words and self.format is Format.PLAIN:
                source.check_table(self.text.content, self.name)


def _limit(start: bytes) -> float:
    """Words take far longer to read than numbers. A title, or a mark on each line, is no matter."""
    late = start[len(start) // 2 :]
    has_words = 100 * len(late.translate(None, b"0123456789+-.eE,;| \t\r\n\0")) > len(late)
    is_binary = start.startswith((arrays.NPY, arrays.ZIP, b"MATLAB")) or _is_binary_dimacs(start)
    return source.WORD_BYTES if has_words and not is_binary else source.NUMBER_BYTES


def _is_matlab(data: bytes) -> bool:
    is_marked = data[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
    return is_marked or data.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"))


def _is_binary_dimacs(data: bytes) -> bool:
    """A byte count, that many bytes of text with a p line, then the adjacency bits."""
    found = _BINARY_DIMACS.match(data)
    return bool(found and re.search(rb"(?m)^p\s", data[found.end() :][: int(found[1])]))


def _text_format(text: Text) -> Format:
    for format, opening in _OPENINGS.items():
        if opening.match(text.content):
            return format
    others = 0
    for _, words, _ in islice(text.lines(), LINES_SEARCHED):
        for format, mark in _MARKS.items():
            if mark.match(words[:LINE_START]):
                return format
        others += not _COMMENT.match(words)
        if others > TITLE_LINES:
            break
    return Format.PLAIN
