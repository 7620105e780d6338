"""Square matrices in tables, with or without labels, margins and one of their triangles."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from sdpframe.data import Array, InputError, LabelledMatrix
from sdpframe.formats.hints import Doubt, Hints
from sdpframe.formats.notices import notify
from sdpframe.formats.tables import names
from sdpframe.formats.tables.counted import counted
from sdpframe.formats.tables.headers import doubt
from sdpframe.formats.tables.sheet import SAMPLE, Row, Sheet
from sdpframe.formats.tables.table import Table, is_word
from sdpframe.formats.text import Text, is_numeric, quoted, tidy_grid, typed_labels

# Below this order a last row and column are the sums of the others too often by chance.
LEAST_TELLING_ORDER = 4


def read(given: Text | Table) -> LabelledMatrix:
    if isinstance(given, Table):
        return replace(_of_table(given), origin={"format": "frame"})
    sheet = Sheet(given)
    if not (matrix := _tidy(sheet)) and (found := counted(sheet, 1)) is not None:
        labels = range(1, found.shape[1] + 1)
        return LabelledMatrix(labels, found[0], {"format": "matrix after its order (LOLIB)"})
    return matrix or _of_rows(sheet, sheet.rows())


def unless_list(given: Text | Table, hints: Hints) -> LabelledMatrix | None:
    """None for a table that lists pairs. A matrix of order 2 or 3 may be such a list too."""
    sheet = Sheet(given, hints.comments) if isinstance(given, Text) else None
    head = sheet.head if sheet else cast(Table, given).head
    titles = ((sheet and sheet.commented_header()) or head[0]).cells
    is_short = sheet and sheet.is_quoted(head[0]) and len(titles) < len(head[-1].cells)
    width = max(len(row.cells) for row in head) - bool(is_short or not titles[0])  # less any index
    has_ends = names.pair_in(titles) and not {row.cells[0] for row in head[1:]} <= set(titles)
    kinds = names.is_weight, names.is_time, names.is_identifier
    is_other = (kind(x) for x in titles[:SAMPLE] if x not in ("", "w") for kind in kinds)
    if has_ends and (names.named_ends(titles, names.SURE_ENDS) or any(is_other)):
        return None
    if len(head) > width + 2 and not len(head[0].cells) == 1 < width - 2:
        return None
    try:
        matrix = read(given)
        return matrix if len(matrix.labels) > 1 or width == 1 else None
    except InputError as error:
        has_names = any(map(is_word, head[-1].cells[1:2]))
        if isinstance(error, Doubt) or not (has_ends or has_names or width <= 3):
            raise
        return None


def read_qap(text: Text) -> tuple[Array, Array]:
    sheet = Sheet(text)
    if (found := counted(sheet, 2)) is not None:
        return found[0], found[1]
    half = len(rows := sheet.rows()) // 2
    if half < 2 or len(rows) % 2:
        raise text.error(rows[0].line, "expected the order n, then two n × n matrices (QAPLIB).")
    flow, distance = (_of_rows(sheet, own).values for own in (rows[:half], rows[half:]))
    if flow.shape != distance.shape:
        raise text.error(rows[half].line, "the two matrices must have the same order.")
    return flow, distance


def _tidy(sheet: Sheet) -> LabelledMatrix | None:
    """A large square of numbers, bare or with the same labels on two sides, at C speed."""
    lines, delimiter = sheet.text.content.strip("\n").split("\n"), sheet.delimiter
    corner, *heads = cells = lines[0].split(delimiter) or [""]
    if len(cells) != len(lines) or len(lines) <= SAMPLE or delimiter == ";":
        return None
    labels: Sequence[Hashable] = range(1, len(lines) + 1)
    if not is_numeric(corner):
        split = [line.split(delimiter, 1) for line in lines[1:]]
        if [row[:-1] for row in split] != [[name] for name in heads] or '"' in lines[0]:
            return None
        heads = [name.strip() for name in heads]
        labels, lines = typed_labels(heads), [row[1] for row in split]
        if _is_total(heads[-1]) or len(set(heads) - {""}) < len(heads):
            return None
    values = tidy_grid(lines, delimiter)
    is_square = values is not None and values.shape == (len(labels),) * 2
    return LabelledMatrix(labels, values) if values is not None and is_square else None


def _of_rows(sheet: Sheet, rows: list[Row]) -> LabelledMatrix:
    header = rows[0] if _has_header(sheet, rows) else None
    rows, lengths = rows[bool(header) :], [len(row.cells) for row in rows[bool(header) :]]
    if not sheet.delimiter and '""' not in sheet.text.content and set(np.diff(lengths)) == {-1}:
        k = lengths[-1] - 1  # an upper triangle: its blanks go after any label
        rows = [r._replace(cells=r.cells[:k] + [""] * i + r.cells[k:]) for i, r in enumerate(rows)]
    if header and header.cells[0] and max(lengths) == len(header.cells) + 1:
        header = sheet.widened(header)
    if not header and max(lengths) == len(rows) - 1 and not rows[0].cells[0]:
        rows[0] = rows[0]._replace(cells=rows[0].cells + [""] * (len(rows) - lengths[0]))
    return _of_table(Table.of_rows(sheet, header, rows))


def _has_header(sheet: Sheet, rows: list[Row]) -> bool:
    (corner, *rest), starts = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if not starts or 2 * sum(map(is_word, rest or [corner])) > len(rest):
        return bool(starts)
    if corner and not is_word(corner):  # a square has no room for one more row
        start = [int(corner)] if corner.isdecimal() and len(corner) < 10 else []
        is_counting = names.is_numbering(rows[0].cells, start) or rows[0].cells == starts
        return len(starts) == len(rest) + 1 and is_counting
    seconds = [x for row in rows[1:] for x in row.cells[1:2]] if sheet.is_quoted(rows[0]) else []
    is_indexed = names.is_numbering(starts) and (not corner or names.is_numbering(rest))
    are_labels = is_indexed or sorted(rest) in (sorted(starts), sorted(seconds))
    has_diagonal = any("".join(row.cells[k:][:1]) for k, row in enumerate(rows))
    if are_labels and not (has_diagonal or names.is_numbering(rest)):
        raise doubt(sheet, "labels, or a row of a symmetric matrix", "Fill the diagonal.")
    return are_labels or any(map(is_word, rest))


def _of_table(table: Table) -> LabelledMatrix:
    heads, width = [str(head) for head in table.heads or ()], len(table.columns)
    starts = table.cells(0)
    spare = width - bool(heads and _is_total(heads[-1])) - len(table) + _is_total(starts[-1])
    aside = [k for k in range(width) if table.holds_words(k) or heads[k : k + 1] == [""]]
    if _is_total(starts[-1]) or (spare > 0 and not aside and (heads or names.is_numbering(starts))):
        aside.append(0)
    elif spare > len(aside) and set(table.cells(1)) <= set(heads):  # labels beside an index
        aside.append(1)
    naming = max(aside, key=lambda k: len(set(table.cells(k)) & set(heads)), default=None)
    kept = [k for k in range(width) if k not in aside]
    if not kept:
        raise table.error(None, "there are no numbers. Check the content.")
    values, typed = table.numbers(kept, may_be_blank=True), table.heads or ()
    rows = list(table.labels(naming)) if naming is not None else None
    tops = [typed[k] for k in kept] if typed else None
    rows, tops, values, had_margins = _without_margins(table, rows, tops, values)
    if rows and tops and had_margins:  # a crosstab has no row for who never won
        labels = list({str(label): label for label in (*rows, *tops, *rows)}.values())
        place = {str(label): k for k, label in enumerate(labels)}
        whole = np.zeros((len(labels),) * 2)
        whole[np.ix_(*([place[str(x)] for x in own] for own in (rows, tops)))] = values
        rows, tops, values = labels, labels, whole
    order, values = _aligned(table, rows, tops, values)
    blanks = np.isnan(values) & ~np.eye(len(values), dtype=bool)
    lower = np.tri(len(values), k=-1, dtype=bool)
    if blanks.any() and not ((blanks == lower).all() or (blanks == lower.T).all()):
        cause = "a cell is empty, as only the diagonal or a whole triangle may be"
        raise table.error(int(blanks.any(axis=1).argmax()), f"{cause}. Write 0 if that is meant.")
    typed = typed_labels(list(map(str, order))) if table.sheet else order
    return LabelledMatrix(typed, np.nan_to_num(values))


def _is_total(label: Hashable) -> bool:
    return bool(names.TOTAL.fullmatch(names.plain(label)))


Labels = list[Hashable] | None


def _without_margins(
    table: Table, rows: Labels, tops: Labels, values: Array
) -> tuple[Labels, Labels, Array, bool]:
    """A last row or column is a margin if it is named so and holds the sums."""
    sides, dropped, filled = [rows, tops], [], np.nan_to_num(values)
    with np.errstate(all="ignore"):
        are_sums = [np.allclose(M[:-1].sum(axis=0), M[-1], 1e-3, 0) for M in (filled, filled.T)]
    for k, own in enumerate(sides):
        if not own or len(own) < 2 or not is_word(str(own[-1])):
            continue
        last = f"the {('row', 'column')[k]} {quoted(str(own[-1]))}"
        is_telling = all(are_sums) and len(own) >= LEAST_TELLING_ORDER and filled[-1, -1]
        if _is_total(own[-1]) and are_sums[k]:
            sides[k], values = own[:-1], np.delete(values, -1, k)
            dropped.append(last)
        elif is_telling or (_is_total(own[-1]) and names.plain(own[-1]) != "all"):
            raise table.error(None, f"{last} may hold totals. Remove it if so, or else rename it.")
    if dropped:
        notify(f"{table.name}: the totals in {' and '.join(dropped)} are left out.")
    return sides[0], sides[1], values, len(dropped) == 2


def _aligned(
    table: Table, rows: Labels, tops: Labels, values: Array
) -> tuple[Sequence[Hashable], Array]:
    """The labels, and the matrix with its columns in the order of its rows."""
    for own in filter(None, (rows, tops)):
        if len(spelt := list(map(str, own))) > len(set(spelt) - {""}):
            raise table.error(None, "a label is empty, or used twice. Give each row its own.")
    if rows and tops and (not names.are_defaults(tops) or {*map(str, rows)} == {*map(str, tops)}):
        # R makes identifiers of the names of columns, as in X2020 and New.York.
        for spelling in (str, lambda x: names.plain(x).removeprefix("x")):
            place = {spelling(label): k for k, label in enumerate(tops)}
            if len(place) == len(rows) == len(tops) and set(place) == set(map(spelling, rows)):
                return rows, values[:, [place[spelling(label)] for label in rows]]
        if not names.is_numbering(rows):
            lone = quoted(min(set(map(str, rows)) ^ set(map(str, tops))))
            cause = f"the rows and columns have different labels: {lone} is on one side only"
            raise table.error(None, f"{cause}. Give each label a row and a column.")
        rows = None
    if len(values) != values.shape[1]:
        cause = f"there are {len(values):,} rows of {values.shape[1]:,} numbers"
        raise table.error(
            None, f"{cause}. Give a square matrix, and its order if rows are wrapped."
        )
    if rows and tops and names.is_numbering(rows) and not names.are_defaults(tops):
        rows = None
    return rows or tops or range(1, len(values) + 1), values
