"""Whether the first row of a table is its header, its counts or data. A doubt is a refusal."""

import re
from typing import NamedTuple

from sdpframe.formats.hints import HEADER_OR_NOT, Doubt, Hints
from sdpframe.formats.tables import names
from sdpframe.formats.tables.sheet import SAMPLE, Row, Sheet
from sdpframe.formats.tables.table import is_word
from sdpframe.formats.text import is_numeric, number, quoted
from sdpframe.support import InputError

# Characters of a name that are searched for; a bound keeps the search linear.
LONGEST_NAME = 100


class Counts(NamedTuple):
    """What line `line` promises."""

    line: int
    nodes: int
    edges: int | None = None


def doubt(sheet: Sheet, what: str, remedy: str = HEADER_OR_NOT) -> InputError:
    line, cells, _ = sheet.head[0]
    return Doubt(f"{sheet.name}, line {line}: {quoted(' '.join(cells))} may be {what}. {remedy}")


def words_over_numbers(head: list[Row]) -> list[int]:
    """The columns in which a word heads numbers. They are matched from the right, as in R."""
    shift = int(len(head[-1].cells) == len(head[0].cells) + 1)
    below = (
        [x for row in head[1:] for x in row.cells[k : k + 1] if x] for k in range(shift, SAMPLE)
    )
    pairs = enumerate(zip(head[0].cells, below, strict=False))
    return [k for k, (cell, own) in pairs if is_word(cell) and own and not any(map(is_word, own))]


def header_of_pairs(sheet: Sheet, hints: Hints) -> tuple[int, Row | None, Counts | None]:
    """How many rows stand above the pairs, and what they hold."""
    first, *later = sheet.head
    remark = sheet.commented_header() if hints.header is None else None
    if remark and names.pair_in(remark.cells):
        return 0, remark, None
    if hints.header is not False and (counts := _counts(sheet, hints)):
        return 1, None, counts
    if not (_is_header(sheet, hints) if hints.header is None else hints.header):
        return 0, None, None
    if later and len(later[0].cells) == len(first.cells) + 1 and not sheet.is_quoted(first):
        is_counted = names.is_numbering([row.cells[0] for row in later])
        if not is_counted or is_numeric(later[0].cells[1]):
            cause = "the rows have one more cell than the header has names"
            raise sheet.text.error(first.line, f"{cause}. Name each column.")
    return 1, first, None


def _is_header(sheet: Sheet, hints: Hints) -> bool:
    (_, cells, end), *later = sheet.head
    given = (x for x in (hints.source, hints.target, hints.weight) if isinstance(x, str))
    named = {name.casefold() for name in given if not name.isdecimal()}
    if names.named_ends(cells, names.SURE_ENDS) or (named and named <= {*map(str.casefold, cells)}):
        return True
    if not later or (not cells[0] and all(row.cells[0] for row in later)):
        return bool(later)
    if len(cells) > 1 and names.is_numbering(cells, [0]):
        has_names = any(all(is_word(x) for row in later for x in row.cells[k:][:1]) for k in (0, 1))
        if not has_names and sheet.delimiter and not sheet.commented_header():
            raise doubt(sheet, "an edge, or the header that pandas writes")
        return has_names
    if any(map(is_numeric, cells)):
        return False
    is_rs = sheet.is_quoted(sheet.head[0]) and len(cells) < len(later[0].cells)  # it has no corner
    if is_rs or any(k > 1 for k in words_over_numbers(sheet.head)):
        return True
    words = (re.escape(cell[:LONGEST_NAME]) for cell in cells[:2] if cell)
    if any(re.compile(rf"{x}(?<!\w{x})(?!\w)").search(sheet.text.content, end) for x in words):
        return False  # a node's name stands further down as well
    if names.pair_in(cells) or words_over_numbers(sheet.head):
        return True
    if len(cells) == len(later[0].cells):
        raise doubt(sheet, "an edge or a header")
    return False


def _counts(sheet: Sheet, hints: Hints) -> Counts | None:
    """The numbers of nodes and edges, if that is what the first row holds."""
    (line, cells, end), *later = sheet.head
    if len(cells) > 3 or not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return None
    n, m, width = int(cells[0]), int(cells[-1]), len(later[0].cells) if later else 0
    if len(cells) == 1 or (len(cells) == 2 and (width == 3 or not (later or m))):
        return Counts(line, n, m if cells[1:] else None)
    if {len(row.cells) for row in later} != {len(cells)} or len(set(cells[:-1])) > 1:
        return None
    # The row has the shape of an edge, so it gives counts only if they fit what follows.
    if n < max(number(cell) or 0 for row in later for cell in row.cells[:2]):
        return None
    rest = sheet.text.between(end)
    table = rest.tidy_columns("iif"[:width], sheet.delimiter)
    listed = len(table[0]) if table else rest.count_lines()
    largest = max(table[0].max(), table[1].max()) if table else n * is_numeric(later[0].cells[0])
    if n < largest or (max(n, m) <= largest + 1 and m != listed) or n == 0:
        return None
    is_sure = m == listed and (len(cells) == 3 or max(n, m) > largest + 1)
    if not (is_sure or hints.header):
        raise doubt(sheet, "an edge, or the numbers of nodes and edges")
    return Counts(line, n, m)
