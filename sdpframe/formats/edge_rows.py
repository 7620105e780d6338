"""The lines of a file that each hold an edge, between numbered or named nodes."""

import re
import unicodedata
from dataclasses import replace
from typing import Any

import numpy as np

from sdpframe.data import Graph, InputError
from sdpframe.formats.edges import Header, Listed, places_of
from sdpframe.formats.hints import option
from sdpframe.formats.notices import notify
from sdpframe.formats.sheet import Sheet, SheetRow
from sdpframe.formats.text import CHUNK, is_numeric, number, quoted

MISSING = re.compile(r"NaN|nan|N/A|n/a|NULL|null|-?inf|#[A-Z/0]+[!?]?")
_PADDED = re.compile(r"0[0-9](?<![^\s,;|]0[0-9])")
# Notices about doubtful names in one file: enough to show the kind.
MOST_DOUBTS = 3


def read_edges(sheet: Sheet, start: int, header: Header | None, columns: list[int] | None) -> Graph:
    """The graph on the lines from offset `start`, with tail, head and weight in `columns`."""
    listed, names = listed_rows(sheet, start, columns)
    if names is None:
        return listed.numbered(header)
    check_names(listed, names, header)
    return listed.graph(names, listed.tails, listed.heads, header)


def listed_rows(sheet: Sheet, start: int, columns: list[int] | None) -> tuple[Listed, Any]:
    """The rows as they stand. Their ends are the file's numbers, or places in a list of names."""
    is_padded = _PADDED.search(sheet.text.content, start, start + CHUNK)
    if not is_padded and (listed := tidy_edges(sheet, start, columns)) is not None:
        return listed, None
    rows = [row for row in sheet.rows() if row.end > start]
    rows = _picked(sheet, rows, columns) if rows else rows
    weighted = [row._replace(cells=row.cells[2:]) for row in rows if len(row.cells) > 2]
    if columns is None and weighted and not any(is_numeric(row.cells[0]) for row in weighted):
        raise sheet.text.error(
            rows[0].line,
            f"{quoted(weighted[0].cells[0])} stands where a weight would. If the nodes are in "
            f"other columns, number them in {option('source')} and {option('target')}; if a name "
            "has a blank, put it in quotes.",
        )
    weights = sheet.values(weighted) if weighted else None
    names, i, j = places_of([row.cells[:2] for row in rows])
    listed = Listed(sheet.text.name, i, j, weights, lambda k: rows[k].line)
    numbers = [_node_number(str(name)) for name in names]
    if None in numbers:
        return listed, names
    digits = [name for name in map(str, names) if name.isdecimal()]
    if len({int(name) for name in digits}) < len(digits):
        notify("%s: numbers that differ only by leading zeros are read as one node.", listed.name)
    ends = np.array(numbers, dtype=np.int64)
    return replace(listed, tails=ends[i], heads=ends[j]), None


def _node_number(name: str) -> int | None:
    if re.fullmatch(r"[0-9]{1,19}", name) and int(name) < 2**63:  # more digits than a float holds
        return int(name)
    value = number(name.replace(",", "."))
    if value is None or re.fullmatch(r"\d+[dDeE]\d+|\d+[.,]\d{3}", name):  # 1e5, 1.000: names
        return None
    return int(value) if value % 1 == 0 and abs(value) < 1e15 else None


def check_names(listed: Listed, names: list[str], header: Header | None) -> None:
    """Any word may name a node, so a slip makes a new node. Refuse or point out the likely ones."""

    def edge_of(node: int) -> int:
        return int(np.argmax((listed.tails == node) | (listed.heads == node)))

    words = [node for node, name in enumerate(names) if _node_number(name) is None]
    are_mostly_numbers = 2 * len(words) < len(names)
    for node in words:
        is_damaged = are_mostly_numbers and (header or not names[node].isalpha())
        if is_damaged or MISSING.fullmatch(names[node]):
            raise listed.error(
                edge_of(node), f"{quoted(names[node])} is no node. Correct or remove the line."
            )
    if header and header.nodes != len(names):
        raise InputError(
            f"{listed.name}, line {header.line}: {header.nodes:,} nodes are declared, but "
            f"{len(names):,} are named. Correct the count."
        )
    doubts = [(words[0], "is read as a node, among nodes that are numbers")] * are_mostly_numbers
    spellings: dict[str, int] = {}
    for node, name in enumerate(names):
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        twin = spellings.setdefault(plain, node)
        if twin != node:
            doubts.append((node, f"and {quoted(names[twin])} are read as two nodes"))
    is_first_alone = np.count_nonzero((listed.tails < 2) | (listed.heads < 2)) == 1
    if is_first_alone and not header and len(listed.tails) > 2:
        doubts.append((0, "is read as a node; if it heads a column, give --header (header=True)"))
    for node, doubt in doubts[:MOST_DOUBTS]:
        listed.warn(edge_of(node), f"{quoted(names[node])} {doubt}.")


def tidy_edges(sheet: Sheet, start: int, columns: list[int] | None) -> Listed | None:
    """The edges of a plain table of numbers, at C speed; None for anything else."""
    body = sheet.text.between(start)
    _, words, _ = next(body.lines(), (0, "", 0))
    width = len(words.split(sheet.delimiter))
    if width not in (2, 3) or columns not in (None, [0, 1], list(range(width))):
        return None
    has_doubtful_points = sheet.delimiter == ";" and "." in body.content
    if has_doubtful_points or not (table := body.tidy_columns("iif"[:width], sheet.delimiter)):
        return None
    weights = table[2] if width == 3 and columns != [0, 1] else None
    return Listed(body.name, table[0], table[1], weights, body.line_of)


def _picked(sheet: Sheet, rows: list[SheetRow], columns: list[int] | None) -> list[SheetRow]:
    """The rows with just their tail, head and weight."""
    indent = min(next(k for k, cell in enumerate(row.cells) if cell) for row in rows)
    width = len(rows[0].cells)
    if columns is None and width - indent not in (2, 3):
        raise sheet.text.error(
            rows[0].line,
            f"expected two nodes and perhaps a weight, but found {width - indent:,} fields. With "
            f"more columns, add a header, or number them in {option('source')}, "
            f"{option('target')} and {option('weight')}.",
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
