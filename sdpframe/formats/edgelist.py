"""Lists of edges, one on each line: Gset's, and CSV with numbered or named nodes."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from sdpframe.errors import InputError
from sdpframe.formats import matrices
from sdpframe.formats.edges import Header, Listed, of_adjacency
from sdpframe.formats.notices import notify
from sdpframe.formats.sheet import SAMPLE, Row, Sheet, is_numeric
from sdpframe.formats.text import Text, number, quoted
from sdpframe.graph import Graph

TAIL = re.compile(r"(source|src|from|start|tail|origin)(node|id)?|(node|vertex|id|[nv])[1aiu]|[iu]")
HEAD = re.compile(
    r"(target|dst|dest|destination|to|end|head)(node|id)?|(node|vertex|id|[nv])[2bjv]|[jv]"
)
WEIGHT = re.compile(r"(edge)?weights?|w|value|cost|capacity|length|distance|count")
_NETWORKX_DATA = re.compile(r"\{(?:'weight': (?:np\.\w+\()?([^,{}()]+)\)?)?\}")


def read(text: Text) -> Graph:
    if "{" in text.content:
        text = replace(text, content=_NETWORKX_DATA.sub(lambda m: m[1] or "1", text.content))
    sheet = Sheet(text)
    head = list(islice(sheet.rows(), SAMPLE))
    if not head:
        raise InputError(f"{text.name} lists no edges. Check the file.")
    if matrix := _adjacency(text, head):
        return matrix
    start, titles = _preamble(sheet, head)
    first, later = head[start], head[start + 1 :]
    columns = _columns(sheet, titles, later[0] if later else first)
    counts = [int(float(cell)) for cell in first.cells if cell.isdecimal() and len(cell) < 16]
    header = None
    if len(counts) == len(first.cells) and not titles:
        header = _header(sheet, first, counts, later)
    begin = first.end if header else sheet.text.content.rfind("\n", 0, first.end) + 1
    return read_edges(sheet, begin, header, columns)


def read_edges(sheet: Sheet, start: int, header: Header | None, columns: list[int] | None) -> Graph:
    """The graph on the lines from offset `start`, with tail, head and weight in `columns`."""
    if (listed := _tidy(sheet, start, columns)) is not None:
        return listed.numbered(header)
    rows = [row for row in sheet.rows() if row.end > start]
    if not rows:
        none = np.zeros(0, np.int64)
        return Listed(sheet.text.name, none, none, None, int).numbered(header)
    rows = _picked(sheet, rows, columns)
    weighted = [row._replace(cells=row.cells[2:]) for row in rows if len(row.cells) > 2]
    weights = sheet.values(weighted) if weighted else None
    places: dict[str, int] = {}
    ends = np.array([places.setdefault(c, len(places)) for row in rows for c in row.cells[:2]])
    values = [number(name.removesuffix(",0")) for name in places]
    is_whole = [v is not None and v.is_integer() and abs(v) < 1e15 for v in values]
    if all(is_whole):
        ends = np.array(values, dtype=np.int64)[ends]
    listed = Listed(sheet.text.name, ends[::2], ends[1::2], weights, lambda k: rows[k].line)
    if all(is_whole):
        return listed.numbered(header)
    if (header and any(is_whole)) or None not in values:
        place = is_whole.index(False)
        raise listed.error(
            int(np.argmax(ends == place)) // 2,
            f"node {quoted(list(places)[place])} is not a whole number, as the others are.",
        )
    if header and header.nodes != len(places):
        raise sheet.text.error(
            header.line,
            f"{header.nodes:,} nodes are declared, but {len(places):,} are named. Correct the count.",
        )
    if not header and np.count_nonzero(ends < 2) == 2 and len(rows) > 2:
        notify(
            "%s, line %d: read as an edge, though its nodes are on no other line. If it is a "
            "header, name the columns source and target.",
            *(sheet.text.name, rows[0].line),
        )
    return listed.graph(list(places), listed.tails, listed.heads, header)


def _tidy(sheet: Sheet, start: int, columns: list[int] | None) -> Listed | None:
    """The edges of a plain table of numbers, at C speed; None for anything else."""
    body = sheet.text.between(start)
    _, words, _ = next(body.lines(), (0, "", 0))
    width = len(words.split(sheet.delimiter))
    if width not in (2, 3) or columns not in (None, list(range(width))):
        return None
    has_doubtful_points = sheet.delimiter == ";" and "." in body.content
    if has_doubtful_points or not (table := body.tidy_columns("iif"[:width], sheet.delimiter)):
        return None
    return Listed(body.name, table[0], table[1], table[2] if width == 3 else None, body.line_of)


def _picked(sheet: Sheet, rows: list[Row], columns: list[int] | None) -> list[Row]:
    """The rows with just their tail, head and weight."""
    indent = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    width = len(rows[0].cells)
    if columns is None and width - indent not in (2, 3):
        raise sheet.text.error(
            rows[0].line,
            f"expected two nodes and perhaps a weight, but found {width - indent:,} fields. With "
            "more columns, add a header that names source, target and weight.",
        )
    picks = columns or list(range(indent, width))
    for line, cells, _ in rows:
        is_complete = len(cells) > max(picks) and all(cells[k] for k in picks)
        if not is_complete or (len(cells) != width and columns is None):
            raise sheet.text.error(
                line,
                f"expected two nodes{' and a weight' * (len(picks) > 2)}, but found "
                f"{quoted(' '.join(cells))}. Complete or remove the line.",
            )
    return [row._replace(cells=[row.cells[k] for k in picks]) for row in rows]


def _adjacency(text: Text, head: list[Row]) -> Graph | None:
    """The graph, if the file is a square matrix rather than a list."""
    is_wide = sum(map(is_numeric, head[-1].cells)) > 3 and not any(map(_named_columns, head))
    if not is_wide and len(head) > 5:
        return None
    if is_wide:
        return of_adjacency(matrices.read_matrix(text), text.name)
    try:
        matrix = matrices.read_matrix(text)
    except InputError:
        return None
    values = matrix.values
    is_graph = len(values) > 1 and not values.diagonal().any() and (values == values.T).all()
    return of_adjacency(matrix, text.name) if is_graph else None


def _named_columns(row: Row) -> list[int] | None:
    """Where a header row has the tail, the head and, if any, the weight."""
    names = [re.sub(r"[\W_]", "", cell.lower()) for cell in row.cells]
    found = [
        [k for k, name in enumerate(names) if kind.fullmatch(name)] for kind in (TAIL, HEAD, WEIGHT)
    ]
    return [places[0] for places in found if places] if found[0] and found[1] else None


def _preamble(sheet: Sheet, head: list[Row]) -> tuple[int, Row | None]:
    """The first row after any title and header row, and that header row."""
    for k, row in enumerate(head[:-1]):
        names_recur = any(
            set(row.cells[:2]) & set(other.cells[:2]) - {""} for other in head[k + 1 :]
        )
        if _named_columns(row) and not (names_recur and len(row.cells[0]) <= 2):
            return k + 1, row
    shape = [is_numeric(cell) for cell in head[len(head) // 2].cells]
    for k, row in enumerate(head):
        kinds = [is_numeric(cell) for cell in row.cells]
        is_named_edge = len(kinds) == len(shape) and kinds[2:] == shape[2:] and not all(shape[:2])
        is_like_rest = is_named_edge or (len(kinds) == len(shape) and any(kinds[:2]))
        if is_like_rest or all(is_numeric(cell) for cell in row.cells if cell):
            has_titles = k and len(head[k - 1].cells) == len(kinds) == len(shape)
            if k and not has_titles and not all(shape[:2]):
                notify("%s, line %d: skipped as a title.", sheet.text.name, head[k - 1].line)
            return k, head[k - 1] if has_titles else None
    return 0, None


def _columns(sheet: Sheet, titles: Row | None, sample: Row) -> list[int] | None:
    columns = _named_columns(titles) if titles else None
    if titles and columns and len(columns) == 2:
        others = [
            k
            for k, (title, cell) in enumerate(zip(titles.cells, sample.cells, strict=False))
            if k not in columns and title.lower() not in ("", "id") and is_numeric(cell)
        ]
        if len(others) > 1:
            raise sheet.text.error(
                titles.line, "several columns hold numbers. Name one of them weight."
            )
        return columns + others
    return columns


def _header(sheet: Sheet, first: Row, counts: list[int], later: list[Row]) -> Header | None:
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
    rest = _tidy(sheet, first.end, None)
    if rest is None:
        is_named = not is_numeric(later[0].cells[0])
        return header if is_named or counts[-1] == sum(1 for _ in sheet.rows()) - 1 else None
    largest, listed = max(rest.tails.max(), rest.heads.max()), len(rest.tails)
    could_be_edge = max(counts[:2]) <= largest + 1
    if header.nodes < largest or (could_be_edge and listed not in (counts[-1], 2 * counts[-1])):
        return None
    if could_be_edge:
        notify(
            "%s, line %d: read as the numbers of nodes and edges, not as an edge.",
            sheet.text.name,
            first.line,
        )
    return header
