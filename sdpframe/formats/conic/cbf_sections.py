"""The sections of a file in the Conic Benchmark Format, each checked against the header."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from sdpframe.formats import entries
from sdpframe.formats.conic import qics
from sdpframe.formats.conic.file_blocks import BlockKind
from sdpframe.formats.hints import RANK_ONE
from sdpframe.formats.source import require_room
from sdpframe.formats.text import Text, quoted
from sdpframe.support import Array, InputError

CONES = {
    "F": BlockKind.FREE,
    "L+": BlockKind.NONNEGATIVE,
    "L-": BlockKind.NONPOSITIVE,
    "L=": BlockKind.ZERO,
    "Q": BlockKind.QUADRATIC,
    "QR": BlockKind.ROTATED,
    "EXP": BlockKind.EXPONENTIAL,
    "EXP*": BlockKind.DUAL_EXPONENTIAL,
    "POW": BlockKind.POWER,
    "POW*": BlockKind.DUAL_POWER,
    **dict.fromkeys(qics.NAMES, BlockKind.PENDING),
}
# For each list of coordinates: the sections that its indices point into, a matrix's last.
COORDINATES = {
    "OBJFCOORD": ["PSDVAR"],
    "OBJACOORD": ["VAR"],
    "FCOORD": ["CON", "PSDVAR"],
    "ACOORD": ["CON", "VAR"],
    "BCOORD": ["CON"],
    "HCOORD": ["PSDCON", "VAR"],
    "DCOORD": ["PSDCON"],
}
REFUSED = {
    "CHANGE": "begins a second problem. Keep one problem in a file",
    "PSDVARRANK1": RANK_ONE,
    "PSDCONRANK1": RANK_ONE,
}
KEYWORDS = {"VER", "OBJSENSE", "OBJBCOORD", "VAR", "CON", "PSDVAR", "PSDCON", *COORDINATES}
KEYWORDS |= {"INT", "POWCONES", "POW*CONES"}
_KEYWORD = re.compile(
    r"\n[ \t]*(?=[A-Za-z])(?!(?i:MIN|MAX|NAN|INF))([A-Za-z*]{3,}|(?i:PSD...RANK1))[ \t]*(?=\n|\Z)"
)


class Coordinates(NamedTuple):
    """The indices of each entry, its row and column where it lies in a matrix, and its value."""

    indices: list[Array]
    i: Array
    j: Array
    values: Array


class Sections:
    def __init__(self, text: Text, read_as: str | None) -> None:
        self.name, self._bodies = text.name, _split(text)
        self._powers = {name: self._weights(f"{name}CONES") for name in ("POW", "POW*")}
        self.exponents: dict[str, list[float]] = {"VAR": [], "CON": []}  # of the power cones
        self.pending: list[str] = []  # the names of QICS's cones, those of VAR first
        self.maximize = self._sense()
        self.offset = self._offset()
        self.cones = {key: self._cones(key) for key in ("VAR", "CON")}
        self.is_qics = qics.is_dialect(self.pending, read_as, self.name)
        self.orders = {key: self._orders(key) for key in ("PSDVAR", "PSDCON")}
        self.counts = {key: sum(size for _, size in cones) for key, cones in self.cones.items()}
        self.counts |= {key: len(orders) for key, orders in self.orders.items()}
        if not self.counts["VAR"] + self.counts["PSDVAR"]:
            raise InputError(f"{self.name} has no variables. It needs a VAR or PSDVAR section.")
        self.integers = self._integers()

    def _integers(self) -> Array:
        (count,), body = self._counted("INT")
        (index,), size = body.columns("i", "one index"), self.counts["VAR"]
        body.require_count("INT", count, len(index), "variables")
        is_known = (index >= 0) & (index < size)
        cause = f"index {{}} is not among the {size:,} of VAR, counted from 0."
        body.require(is_known, cause, index)
        return index

    def _weights(self, key: str) -> list[list[float]]:
        """Those of each kind of power cone."""
        (count, total), body = self._counted(key, 2)
        lines, kinds = body.lines(), []
        for line, content, _ in lines:
            length = body.whole(line, content)
            weights = [body.value(*entry[:2]) for entry in islice(lines, min(length, total))]
            if len(weights) < length or not all(weight > 0 for weight in weights):
                raise body.error(line, f"expected {length:,} positive weights below this line.")
            kinds.append(weights)
        body.require_count(key, count, len(kinds), "cones")
        body.require_count(key, total, sum(map(len, kinds)), "weights")
        return kinds

    def _only_line(self, key: str) -> tuple[int, str]:
        lines = list(self._bodies[key].lines())
        if len(lines) != 1:
            raise self._bodies[key].error(self._bodies[key].first, f"{key} takes one line.")
        return lines[0][:2]

    def _sense(self) -> bool:
        if "OBJSENSE" not in self._bodies:
            raise InputError(f"{self.name} has no OBJSENSE. Add it, with MIN or MAX below.")
        line, word = self._only_line("OBJSENSE")
        if word.upper() not in ("MIN", "MAX"):
            raise self._bodies["OBJSENSE"].error(line, f"expected MIN or MAX, not {quoted(word)}.")
        return word.upper() == "MAX"

    def _offset(self) -> float:
        body = self._bodies.get("OBJBCOORD")
        return body.value(*self._only_line("OBJBCOORD")) if body else 0.0

    def _counted(self, key: str, width: int = 1) -> tuple[list[int], Text]:
        """The counts on a section's first line, and the lines after it."""
        if key not in self._bodies:
            return [0] * width, Text(self.name, "")
        body = self._bodies[key]
        line, content, end = next(body.lines(), (body.first, "", 0))
        if len(content.split()) != width:
            raise body.error(line, f"{key} begins with a line of {width} count{'s' * (width > 1)}.")
        return [body.whole(line, word) for word in content.split()], body.between(end)

    def _cones(self, key: str) -> list[tuple[BlockKind, int]]:
        (total, count), body = self._counted(key, 2)
        require_room(total, f"{self.name}, line {body.first}", f"scalars in {key}")
        cones: list[tuple[BlockKind, int]] = []
        listed = list(body.lines())
        for line, content, _ in listed:
            word, *rest = content.split()
            number, _, name = word.upper().rpartition(":")
            if name not in CONES or (number and name not in self._powers):
                raise body.error(
                    line,
                    f"sdpframe does not support the cone {quoted(word)}. It has "
                    f"{', '.join(CONES)} and PSD matrices.",
                )
            kind = CONES[name]
            least = 2 * (kind is BlockKind.ROTATED)
            if len(rest) != 1 or (size := body.whole(line, rest[0])) < least:
                raise body.error(line, f"expected a cone and its size, not {quoted(content)}.")
            if kind is BlockKind.PENDING:
                if not qics.order_of(name, size):
                    raise body.error(line, f"no cone {name} has {size:,} entries.")
                self.pending.append(name)
            if name in self._powers:
                self.exponents[key].append(self._exponent(body, line, number, name, size))
            if kind.cone.group and size != 3:
                raise body.error(line, f"an exponential cone has 3 entries, not {size:,}.")
            if kind.cone.group and cones and cones[-1][0] is kind:  # a run of them is one block
                size += cones.pop()[1]
            cones.append((kind, size))
        body.require_count(key, count, len(listed), "cones")
        body.require_count(key, total, sum(size for _, size in cones), "scalars")
        return [(kind, size) for kind, size in cones if size]

    def _exponent(self, body: Text, line: int, number: str, name: str, size: int) -> float:
        kinds = self._powers[name]
        if not (re.fullmatch("@[0-9]{1,18}", number) and int(number[1:]) < len(kinds)):
            raise body.error(
                line,
                f"a power cone is @k:{name}, where k is among the {len(kinds):,} of {name}CONES, "
                "counted from 0.",
            )
        weights = kinds[int(number[1:])]
        if size != 3 or len(weights) != 2:
            raise body.error(
                line,
                f"this power cone has {size:,} entries and {len(weights):,} weights. sdpframe "
                "supports those with 3 and 2: state it as a chain of them.",
            )
        if not 0 < (exponent := weights[0] / sum(weights)) < 1:
            raise body.error(line, "the weights of this power cone differ too much for float64.")
        return exponent

    def _orders(self, key: str) -> Array:
        (count,), body = self._counted(key)
        (orders,) = body.columns("i", "one order")
        body.require_count(key, count, len(orders), "matrices")
        body.require(orders > 0, "a matrix cannot have order {}.", orders)
        require_room(orders.sum(dtype=float), f"{self.name}, line {body.first}")
        return orders

    def coordinates(self, key: str) -> Coordinates:
        (count,), body = self._counted(key)
        targets = COORDINATES[key]
        matrices = [k for k, target in enumerate(targets) if target in self.orders]
        width = len(targets) + 2 * len(matrices)
        *indices, values = body.columns("i" * width + "f", f"{width} indices and a value")
        body.require_count(key, count, len(values), "entries")
        major = minor = np.zeros(len(values), np.int64)
        for target, index in zip(targets, indices, strict=False):
            size = self.counts[target]
            cause = f"index {{}} is not among the {size:,} of {target}, counted from 0."
            body.require((index >= 0) & (index < size), cause, index)
            major = major * size + index
        i, j = indices[-2:] if matrices else (minor, minor)
        if matrices:
            order = self.orders[targets[matrices[0]]][indices[matrices[0]]]
            low, high = np.minimum(i, j), np.maximum(i, j)
            cause = "entry ({}, {}) lies outside its matrix of order {}, counted from 0."
            body.require((low >= 0) & (high < order), cause, i, j, order)
            minor = high * order + low
        kept = entries.distinct(body.name, body.line_of, major, minor, values, i > j)
        owners = [index[kept] for index in indices[: len(targets)]]
        return Coordinates(
            owners, i[kept], j[kept], values[kept] * (-1 if self.is_qics and key == "BCOORD" else 1)
        )


def _split(text: Text) -> dict[str, Text]:
    content = "\n" + text.without_comments("#").content
    marks = list(_KEYWORD.finditer(content))
    bodies: dict[str, Text] = {}
    line, seen = text.first - 1, 0
    for mark, end in zip(marks, [*(m.start() for m in marks[1:]), len(content)], strict=False):
        line, seen = line + content.count("\n", seen, mark.end()), mark.end()
        key, body = mark[1].upper(), Text(text.name, content[seen:end], line)
        if key in REFUSED:
            if body.content.split(maxsplit=1)[:1] != ["0"]:
                raise text.error(line, f"{key} {REFUSED[key]}.")
        elif key not in KEYWORDS:
            raise text.error(line, f"sdpframe does not support the section {quoted(mark[1])}.")
        elif key in bodies:
            raise text.error(line, f"{key} was on line {bodies[key].first} already. Merge the two.")
        bodies[key] = body
    return bodies
