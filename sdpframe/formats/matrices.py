"""Dense square matrices: LOLIB, QAPLIB, and CSV with or without labels."""

import math
import re
from collections.abc import Hashable, Sequence
from itertools import accumulate

from sdpframe.data import Array, InputError, LabelledMatrix
from sdpframe.formats.columns import SURE_ENDS, named_ends
from sdpframe.formats.edge_rows import MISSING
from sdpframe.formats.edges import typed_labels
from sdpframe.formats.margins import TOTALS, completed, is_crosstab, without_margins
from sdpframe.formats.notices import notify
from sdpframe.formats.sheet import SAMPLE, Sheet, SheetRow, is_numbering, unindented
from sdpframe.formats.text import Text, is_numeric, quoted, tidy_grid

NO_VALUE = {"", "-", "–", "—"}


def read_matrix(text: Text) -> LabelledMatrix:
    sheet = Sheet(text)
    matrix = _tidy(sheet)
    if not matrix and (counted := _counted(sheet, 1)) is not None:
        labels = range(1, counted.shape[1] + 1)
        return LabelledMatrix(labels, counted[0], {"format": "matrix after its order (LOLIB)"})
    if not matrix:
        rows = _table_rows(sheet)
        matrix = _crosstab(sheet, rows) or _labelled(sheet, rows)
    inner = without_margins(matrix, text.name)
    names = inner.labels if inner is matrix else typed_labels(list(map(str, inner.labels)))
    return LabelledMatrix(names, inner.values, {"format": "matrix"})


def read_qap(text: Text) -> tuple[Array, Array]:
    sheet = Sheet(text)
    if (counted := _counted(sheet, 2)) is not None:
        return counted[0], counted[1]
    rows = _table_rows(sheet)
    if len(rows) < 4 or len(rows) % 2:
        raise text.error(rows[0].line, "expected the order n, then two n × n matrices (QAPLIB).")
    halves = rows[: len(rows) // 2], rows[len(rows) // 2 :]
    flow, distance = (_labelled(sheet, half).values for half in halves)
    if flow.shape != distance.shape:
        raise text.error(rows[len(rows) // 2].line, "the two matrices must have the same order.")
    return flow, distance


def _tidy(sheet: Sheet) -> LabelledMatrix | None:
    """A large square of numbers, bare or with the same labels on two sides, at C speed."""
    lines, delimiter = sheet.text.content.strip("\n").split("\n"), sheet.delimiter
    corner, *names = cells = lines[0].split(delimiter) or [""]
    if len(cells) != len(lines) or len(lines) <= SAMPLE or delimiter == ";":
        return None
    labels: Sequence[Hashable] = range(1, len(lines) + 1)
    if not is_numeric(corner):
        split = [line.split(delimiter, 1) for line in lines[1:]]
        if [row[:-1] for row in split] != [[name] for name in names] or '"' in lines[0]:
            return None
        names = [name.strip() for name in names]
        labels, lines = typed_labels(names), [row[1] for row in split]
        if "" in names or names[-1].lower() in TOTALS or len(set(names)) < len(names):
            return None
    values = tidy_grid(lines, delimiter)
    is_square = values is not None and values.shape == (len(labels),) * 2
    return LabelledMatrix(labels, values) if values is not None and is_square else None


def _counted(sheet: Sheet, matrices: int) -> Array | None:
    """The matrices after a line that gives their order; None where there is no such line."""
    head = sheet.head
    numeric = [k for k, row in enumerate(head) if all(map(is_numeric, row.cells[:3]))]
    failures = []
    for k in numeric[:2]:  # the first may be a title, such as a year
        line, cells, end = head[k]
        if len(cells) > 3 or not cells[0].isdecimal() or not 0 < float(cells[0]) < 1e9:
            break
        n = int(float(cells[0]))
        try:
            values = _numbers_after(sheet, end)
        except InputError:
            if len(cells) > 1:
                break
            raise
        # QAPLIB's copies may give the best known value after n; a square table has no such line.
        is_table = len(cells) > 1 and len(values) + len(cells) == matrices * len(cells) ** 2
        if len(values) == matrices * n * n and not is_table:
            return values.reshape(matrices, n, n)
        if len(cells) > 1:
            break
        failures.append(_miscounted(sheet.text, line, n, matrices, len(values)))
    if failures:
        raise failures[0]
    return None


def _miscounted(text: Text, line: int, n: int, matrices: int, found: int) -> InputError:
    remedy = {
        1: "That is one matrix: use `sdpframe lop` or read_matrix.",
        2: "Those are two matrices: use `sdpframe qap` or read_qap.",
        3: "A third matrix, of linear costs, is not supported.",
    }.get(found // (n * n) if found % (n * n) == 0 else 0, "The file is cut short, or n is wrong.")
    cause = f"the order {n:,} calls for {matrices * n * n:,} numbers, but {found:,} follow."
    return text.error(line, f"{cause} {remedy}")


def _numbers_after(sheet: Sheet, start: int) -> Array:
    if sheet.delimiter is None and '"' not in sheet.text.content:
        return sheet.with_decimal_points(sheet.text.between(start)).numbers()
    return sheet.values(unindented([row for row in sheet.rows() if row.end > start]))


def _table_rows(sheet: Sheet) -> list[SheetRow]:
    """The rows of the table, with its header but with no title above it or note below."""
    rows = list(sheet.rows())
    filled = [len(row.cells) - row.cells.count("") for row in rows]
    data = [k for k, row in enumerate(rows) if _is_data(row.cells)]
    if not data:
        raise InputError(f"{sheet.text.name} holds no rows of numbers. Check the file.")
    middle = data[len(data) // 2]

    def is_title(k: int) -> bool:
        are_numbers = [is_numeric(cell) for cell in rows[k].cells if cell]
        is_numbered = any(are_numbers) and is_numeric(rows[middle].cells[0]) and rows[k].cells[0]
        return not all(are_numbers) and filled[k] < filled[middle] - (not is_numbered)

    first = next(k for k in data if not is_title(k))
    last = next(k for k in reversed(data) if not is_title(k))
    while last + 1 < len(rows) and filled[last + 1] == filled[last]:
        last += 1  # a damaged row, which the reader will name
    if first and filled[first - 1] > 1 and not is_title(first - 1):
        first -= 1
    return _labels_first(sheet, unindented(rows[first : last + 1]))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:SAMPLE] if cell not in NO_VALUE]
    return 2 * sum(map(is_numeric, filled)) >= max(len(filled), 1)


def _labels_first(sheet: Sheet, rows: list[SheetRow]) -> list[SheetRow]:
    """With the column that repeats the header's labels in front, and no other column of words."""
    header, body = rows[0].cells, rows[1:]
    if len(body) < 2 or not all(len(body) <= len(row.cells) <= len(body) + SAMPLE for row in rows):
        return rows
    width = max(len(row.cells) for row in rows)
    cells = [row.cells + [""] * (width - len(row.cells)) for row in rows]
    wordy = [k for k in range(width) if not any(is_numeric(line[k]) for line in cells[1:])]
    labels = [k for k in wordy if {line[k] for line in cells[1:]} <= set(header) - {""}]
    if not labels or wordy == [0] or width - len(wordy) != len(body):
        return rows
    if len(wordy) > 1:
        notify("%s: columns with neither labels nor numbers are left out.", sheet.text.name)
    kept = [labels[0], *(k for k in range(width) if k not in wordy)]
    pairs = zip(rows, cells, strict=True)
    return [row._replace(cells=[line[k] for k in kept]) for row, line in pairs]


def _crosstab(sheet: Sheet, rows: list[SheetRow]) -> LabelledMatrix | None:
    names, heads = [row.cells[0] for row in rows[1:]], rows[0].cells[1:]
    if not is_crosstab(names, heads) or len({len(row.cells) for row in rows}) > 1:
        return None
    values = sheet.values([row._replace(cells=row.cells[1:]) for row in rows[1:]])
    return completed(names, heads, values.reshape(len(names), -1), sheet.text.name)


def _labelled(sheet: Sheet, rows: list[SheetRow]) -> LabelledMatrix:
    header = _header(rows)
    body = rows[1:] if header else rows
    if len(body) > 1 and body[-1].cells[0].lower() in TOTALS:
        sheet.text.warn(body[-1].line, "the totals are left out.")
        body = body[:-1]
    if header and header[-1].lower() in TOTALS:
        sheet.text.warn(rows[0].line, "the totals are left out.")
        header, body = header[:-1], [row._replace(cells=row.cells[:-1] or [""]) for row in body]
    n, names = len(body), [row.cells[0] for row in body]
    is_named = any(name not in NO_VALUE and not is_numeric(name) for name in names)
    if len(body[0].cells) == n + 1 and (header or is_numbering(names)):
        is_named = True
    elif len(body[0].cells) == n and any(map(is_numeric, names)):
        is_named = False  # a damaged number, which `values` will name
    if not (is_named or header) and (wrapped := _wrapped(sheet, body)) is not None:
        return LabelledMatrix(range(1, len(wrapped) + 1), wrapped)
    is_open = len(body[0].cells) > is_named and body[0].cells[is_named] == ""
    if is_open and len(body[-1].cells) == n + is_named - 1:
        body[-1].cells.append("")  # the blank diagonal's last cell
    body = [_matrix_row(sheet.text, row, k, n, is_named) for k, row in enumerate(body)]
    if header and len(header) not in (n, n + is_named):
        raise sheet.text.error(
            rows[0].line, f"{len(header):,} labels for {n:,} columns. Give one each."
        )
    values = sheet.values(body).reshape(n, n)
    columns = header[-n:]
    labels = names if is_named else columns
    if not labels:
        return LabelledMatrix(range(1, n + 1), values)
    if not is_named and named_ends(columns, [SURE_ENDS]):
        remark = "these names head a list of edges, but it is read as a matrix."
        sheet.text.warn(rows[0].line, remark)
    if columns == names and all(map(is_numeric, names)) and not all(map(str.isdecimal, names)):
        doubt = "If they are values, write 0 in the corner"
        sheet.text.warn(rows[0].line, f"the first row and column are read as labels. {doubt}.")
    _require_distinct(sheet.text, labels, body if is_named else [rows[0]] * n)
    if columns and sorted(columns) == sorted(labels):
        place = {label: k for k, label in enumerate(columns)}
        values = values[:, [place[label] for label in labels]]
    elif columns and is_numbering(labels):
        labels = columns if len(set(columns)) == n else labels
    elif columns and not is_numbering(columns):
        remark = "the columns' labels differ from the rows'; they are matched by position."
        sheet.text.warn(rows[0].line, remark)
    return LabelledMatrix(typed_labels(labels), values)


def _header(rows: list[SheetRow]) -> list[str]:
    """The cells of the first row if they are labels."""
    cells = rows[0].cells
    if len(rows) < 2:
        return []
    corner, rest, below = cells[0], cells[1:], [row.cells[0] for row in rows[1:]]
    is_words = not any(is_numeric(cell) or cell in NO_VALUE for cell in rest or cells)
    # The first row of a symmetric matrix repeats its first column too.
    is_damaged = MISSING.fullmatch(corner) or re.search(r"(^|\s)[-+]?\d", corner)
    is_corner = not is_numeric(corner) and not (is_damaged and all(map(is_numeric, rest)))
    are_numberings = is_numbering(rest) and is_numbering(below)
    repeats_rows = is_corner and (sorted(rest) == sorted(below) or are_numberings)
    counts = len(rows) == len(cells) + 1 and (is_numbering(cells) or cells == below)
    is_mostly_words = 2 * sum(map(is_numeric, rest)) < len(rest) - 1
    return cells if is_words or repeats_rows or counts or is_mostly_words else []


def _wrapped(sheet: Sheet, rows: list[SheetRow]) -> Array | None:
    """The matrix whose rows each run over several lines, the last of them shorter."""
    ends = list(accumulate(len(row.cells) for row in rows))
    n = math.isqrt(ends[-1])
    is_ragged = len({len(row.cells) for row in rows}) > 1
    is_square = n * n == ends[-1] and set(range(n, n * n, n)) <= set(ends) and len(rows) % n == 0
    return sheet.values(rows).reshape(n, n) if is_ragged and is_square else None


def _matrix_row(text: Text, row: SheetRow, k: int, n: int, is_named: bool) -> SheetRow:
    """Row k without its label; a blank or a dash on the diagonal is 0."""
    cells = row.cells[is_named:]
    if len(cells) != n:
        raise text.error(
            row.line,
            f"this row has {len(cells):,} numbers, but there are {n:,} rows. Give a square matrix, "
            "with its order on a line above it if rows run over several lines.",
        )
    if cells[k] in NO_VALUE:
        cells[k] = "0"
    return row._replace(cells=cells)


def _require_distinct(text: Text, labels: Sequence[str], rows: list[SheetRow]) -> None:
    seen: set[Hashable] = set()
    for label, row in zip(labels, rows, strict=True):
        if label in seen or not label:
            raise text.error(
                row.line, f"the label {quoted(label)} is empty or repeated. Rename it."
            )
        seen.add(label)
