"""Matrices after a line that gives their order, as in LOLIB and QAPLIB."""

from itertools import islice

from sdpframe.data import Array, InputError
from sdpframe.formats.tables.sheet import SAMPLE, Sheet
from sdpframe.formats.text import Text, is_numeric


def counted(sheet: Sheet, matrices: int) -> Array | None:
    """The matrices after a line that gives their order; None where there is no such line."""
    head = list(islice(sheet.every_row(), SAMPLE))
    numeric = [k for k, row in enumerate(head) if all(map(is_numeric, row.cells[:3]))]
    failures, marks = [], (sheet.delimiter or "") + '"'
    for k in numeric[:2]:  # the first may be a title, such as a year
        line, cells, end = head[k]
        if len(cells) > 3 or not cells[0].isdecimal() or not 0 < float(cells[0]) < 1e9:
            break
        n = int(float(cells[0]))
        try:
            values = sheet.with_decimal_points(sheet.text.between(end).spaced(marks)).numbers()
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
