"""The outcome of a study, and its tables. Names stay text in each."""

import csv
import io
import math
import re
import unicodedata
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

from sdpframe.reporting import performance_profile
from sdpframe.studies.store import Row
from sdpframe.support.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHIFT = 1.0  # seconds added before the geometric mean, so that tiny runs do not dominate it
NOT_IN_CSV = ("settings", "input", "warnings")
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ these two would be read as its arguments
    "*": "{*}",
}


@dataclass(frozen=True, repr=False)
class Study:
    """One row for each variant on each instance; `str` gives the table."""

    rows: tuple[Row, ...]

    @cached_property
    def _variants(self) -> dict[str, list[Row]]:
        variants: dict[str, list[Row]] = {}
        for row in self.rows:
            variants.setdefault(row.variant, []).append(row)
        return variants

    def __repr__(self) -> str:
        lines = [self._titles(), *self._body(), *self._totals()]
        widths = [max(_width(line[k]) for line in lines) for k in range(len(lines[0]))]
        names = [printable(name) for name in self._variants]
        for k, name in enumerate(names):
            widths[3 + 2 * k] = max(widths[3 + 2 * k], _width(name) - widths[4 + 2 * k] - 2)
        spans = [widths[3 + 2 * k] + 2 + widths[4 + 2 * k] for k in range(len(names))]
        top = _aligned(["", *names], [sum(widths[:3]) + 4, *spans])
        titles, *body = (_aligned(line, widths) for line in lines)
        rule = "-" * len(titles)
        return "\n".join([top, titles, rule, *body[:-2], rule, *body[-2:]])

    def latex(self) -> str:
        """A tabular that needs no package."""
        count = len(self._variants)
        names = [rf"\multicolumn{{2}}{{c|}}{{{_latex(printable(v))}}}" for v in self._variants]

        def lines(*rows: list[str]) -> list[str]:
            return [*(" & ".join(map(_latex, cells)) + r" \\" for cells in rows), r"\hline"]

        head = [rf"\begin{{tabular}}{{|l|rr|{'rr|' * count}r|}}", r"\hline"]
        head.append(" & ".join(["", "", "", *names, ""]) + r" \\")
        body = lines(self._titles()) + lines(*self._body()) + lines(*self._totals())
        return "\n".join([*head, *body, r"\end{tabular}", ""])

    def csv(self) -> str:
        """One line for each run, in full precision."""
        columns = [column.name for column in fields(Row) if column.name not in NOT_IN_CSV]
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_inert(getattr(row, name)) for name in columns] for row in self.rows)
        return text.getvalue()

    def profile(self) -> "Figure":
        """The performance profile. A run without a verdict counts as never solved."""
        times = {name: list(map(_time, rows)) for name, rows in self._variants.items()}
        return performance_profile(times)

    def _titles(self) -> list[str]:
        return ["instance", "n", "m", *["iter", "time (s)"] * len(self._variants), "objective"]

    def _body(self) -> list[list[str]]:
        return [_line(rows) for rows in zip(*self._variants.values(), strict=True)]

    def _totals(self) -> list[list[str]]:
        """The mean is over the instances that every variant solved."""
        columns = list(self._variants.values())
        shared = [all(row.solved for row in rows) for rows in zip(*columns, strict=True)]
        solved, means = ["solved", "", ""], [f"mean time on {sum(shared)}", "", ""]
        for rows in columns:
            logs = [math.log(_time(row) + SHIFT) for row in compress(rows, shared)]
            solved += ["", f"{sum(row.solved for row in rows)}/{len(rows)}"]
            means += ["", f"{math.exp(sum(logs) / len(logs)) - SHIFT:.2f}" if logs else "-"]
        return [[*solved, ""], [*means, ""]]


def _time(row: Row) -> float:
    return row.seconds if row.solved and row.seconds is not None else math.inf


def _line(rows: tuple[Row, ...]) -> list[str]:
    """The objective is that of the solved run with the smallest gap."""
    sizes = next(([str(row.n), str(row.m)] for row in rows if row.n is not None), ["-", "-"])
    cells = [printable(rows[0].instance), *sizes]
    for row in rows:
        cells.append("-" if row.iterations is None else str(row.iterations))
        cells.append(f"{_time(row):.2f}" if row.solved else printable(row.status))
    solved = [row for row in rows if row.solved]
    if len({row.status for row in solved}) != 1:
        return [*cells, "verdicts differ" if solved else "-"]
    best = min(solved, key=lambda row: math.inf if row.gap is None else row.gap)
    return [*cells, best.status if best.objective is None else f"{best.objective:.7g}"]


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(bool(unicodedata.combining(c)) for c in text)


def _aligned(cells: list[str], widths: list[int]) -> str:
    """The first cell to the left, the others to the right."""
    fills = [" " * (width - _width(cell)) for cell, width in zip(cells, widths, strict=True)]
    rest = [fill + cell for fill, cell in zip(fills[1:], cells[1:], strict=True)]
    return "  ".join([cells[0] + fills[0], *rest]).rstrip()


def _latex(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in text)


def _inert(value: object) -> object:
    """Text that no spreadsheet takes for a formula, even one that splits cells at semicolons."""
    if not isinstance(value, str):
        return value
    return re.sub(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", printable(value))
