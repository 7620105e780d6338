"""Tables with a pair of labels in each row, and perhaps a number: edges, or entries of a matrix."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from unicodedata import normalize

import numpy as np

from sdpframe.data import Array, InputError
from sdpframe.data.intake import numbers
from sdpframe.formats.hints import Hints, option
from sdpframe.formats.notices import notify
from sdpframe.formats.tables import columns
from sdpframe.formats.tables.headers import Counts, header_of_pairs
from sdpframe.formats.tables.sheet import Row, Sheet
from sdpframe.formats.tables.table import MISSING, Table
from sdpframe.formats.text import CHUNK, Text, number, quoted

# NetworkX ends each line with a dict of the edge's attributes, and writes a grid's nodes as tuples.
_ATTRIBUTES = re.compile(r"(?m)\"?\{(?:'.*)?\}\"?[ \t]*$")
_ATTRIBUTE = re.compile(r"[{,] ?'([^']*)': (?:np\.\w+\()?([^,{}()]+)")
_TUPLE = re.compile(r"(?<!\")\(-?\d+(?:, -?\d+)+\)")
_PADDED = re.compile(r"0[0-9](?<![^\s,;|]0[0-9])")


@dataclass(frozen=True)
class Pairs:
    """Their ends are places in `labels`, or the input's own numbers where there are none."""

    name: str
    tails: Array
    heads: Array
    weights: Array | None
    labels: Sequence[Hashable] | None = None
    line_of: Callable[[int], int] = lambda k: k + 1
    unit: str = "line"  # what `line_of` counts
    counts: Counts | None = None
    origin: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        name: str,
        ends: Iterable[Sequence[Hashable]],
        nodes: Iterable[Hashable] = (),
        **more: Any,
    ) -> "Pairs":
        """The labels are the `nodes`, and then the others as they appear."""
        place = {node: k for k, node in enumerate(dict.fromkeys(nodes))}
        both = np.array([place.setdefault(x, len(place)) for pair in ends for x in pair], np.int64)
        return cls(name, both[::2], both[1::2], more.pop("weights", None), list(place), **more)

    def error(self, k: int, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.unit} {self.line_of(k)}: {cause}")

    def first_with(self, node: int) -> int:
        return int(np.argmax((self.tails == node) | (self.heads == node)))

    def labelled(self) -> tuple[Sequence[Hashable], Array, Array]:
        """Where the ends are numbers, the labels are those that occur."""
        if self.labels is not None:
            return self.labels, self.tails, self.heads
        both = np.append(self.tails, self.heads)
        if (span := int(both.max()) - (least := int(both.min())) + 1) > 4 * len(both):
            labels, places = np.unique(both, return_inverse=True)
        else:
            used = np.bincount(both := both - least, minlength=span) > 0
            labels, places = np.flatnonzero(used) + least, (np.cumsum(used) - 1)[both]
        return labels.tolist(), places[: len(self.tails)], places[len(self.tails) :]


def has_attributes(text: Text) -> bool:
    return "{" in text.content and bool(_ATTRIBUTES.search(text.content))


def read(given: Text | Table, hints: Hints = Hints()) -> Pairs:
    if isinstance(given, Table):
        return _of_table(given, hints)
    if has_attributes(given):
        found = [dict(_ATTRIBUTE.findall(item)) for item in _ATTRIBUTES.findall(given.content)]
        samples = {key: value for attributes in found for key, value in attributes.items()}
        key, origin = columns.weight_attribute(samples, hints, given.name)
        weights = (attributes.get(key, "1") if key else "" for attributes in found)
        content = _TUPLE.sub(r'"\g<0>"', _ATTRIBUTES.sub(lambda _: next(weights), given.content))
        plain = replace(hints, weight=None, header=bool(hints.header))
        return replace(read(replace(given, content=content), plain), origin=origin)
    sheet = Sheet(given, hints.comments)
    return below(sheet, *header_of_pairs(sheet, hints), hints)


def below(sheet: Sheet, top: int, header: Row | None, counts: Counts | None, hints: Hints) -> Pairs:
    """The pairs after the first `top` rows of the sheet."""
    if counts and len(sheet.head) == top:
        return Pairs(sheet.name, np.zeros(0, int), np.zeros(0, int), None, counts=counts)
    sample = Table.of_rows(sheet, header, sheet.head[top:])
    picks, origin = columns.choose(sample, hints)
    text, width = sheet.text, len(sample.columns)
    body = text.between(text.content.rfind("\n", 0, sheet.head[top].end) + 1)
    is_odd = _PADDED.search(body.content, 0, CHUNK) or (
        sheet.delimiter == ";" and "." in body.content
    )
    kinds = "".join("i" if k in picks[:2] else "f" for k in range(width))
    if not is_odd and (tidy := body.tidy_columns(kinds, sheet.delimiter)):  # at C speed
        tails, heads, weights = (
            tidy[picks[0]],
            tidy[picks[1]],
            tidy[picks[2]] if picks[2:] else None,
        )
        return Pairs(text.name, tails, heads, weights, None, body.line_of, "line", counts, origin)
    return replace(
        _of_table(Table.of_rows(sheet, header, sheet.rows()[top:]), hints), counts=counts
    )


def _of_table(table: Table, hints: Hints) -> Pairs:
    picks, origin = columns.choose(table, hints)
    for k in picks[:2]:
        if "" in (cells := table.cells(k)):
            raise table.error(cells.index(""), "an edge lacks a node. Complete or remove it.")
    ends = (table.columns[k] if table.sheet else table.labels(k) for k in picks[:2])
    weights = table.numbers(picks[2:]).ravel() if picks[2:] else None
    places: dict[str, Any] = {
        "line_of": table.lines.__getitem__,
        "unit": "line" if table.sheet else "row",
    }
    pairs = Pairs.of(table.name, zip(*ends, strict=True), weights=weights, origin=origin, **places)
    return _with_numbers(pairs, list(map(str, pairs.labels or ())), hints) if table.sheet else pairs


def _with_numbers(pairs: Pairs, labels: list[str], hints: Hints) -> Pairs:
    """Any word may name a node, so a slip makes a new node. The likely ones are refused."""
    values = [_node_number(label) for label in labels]
    words = [node for node, value in enumerate(values) if value is None]
    if not words and len(set(values)) == len(values):
        ends = np.array(values, np.int64)
        return replace(pairs, tails=ends[pairs.tails], heads=ends[pairs.heads], labels=None)
    for node in words:
        is_damaged = 2 * len(words) < len(labels) and not labels[node].isalpha()
        if is_damaged or MISSING.fullmatch(labels[node]):
            cause = f"{quoted(labels[node])} is no node. Correct or remove the line."
            raise pairs.error(pairs.first_with(node), cause)
    spellings: dict[object, str] = {}
    for node, (label, value) in enumerate(zip(labels, values, strict=True)):
        spelt = normalize("NFKC", label).casefold().rstrip(".") if len(label) > 1 else label
        twin = spellings.setdefault(spelt if value is None else value, label)
        if twin != label and not hints.read_as:
            cause = f"{quoted(twin)} and {quoted(label)} may be one node or two. Write them alike"
            remedy = f"or give {option('read_as', 'edges')} to take each name as it stands"
            raise pairs.error(pairs.first_with(node), f"{cause}, {remedy}.")
    if 0 < 2 * len(words) < len(labels):
        notify(f"{pairs.name}: {quoted(labels[words[0]])} is a node, among nodes that are numbers.")
    return pairs


def _node_number(name: str) -> int | None:
    if re.fullmatch(r"[0-9]{1,19}", name) and int(name) < 2**63:  # more digits than a float holds
        return int(name)
    value = number(name.replace(",", "."))
    if value is None or re.fullmatch(r"\d+[dDeE]\d+|\d+[.,]\d{3}", name):  # 1e5, 1.000: names
        return None
    return int(value) if value % 1 == 0 and abs(value) < 1e15 else None


def of_items(rows: Any, hints: Hints, name: str, nodes: Iterable[Hashable] = ()) -> Pairs:
    """From (u, v), (u, v, weight) or NetworkX's (u, v, attributes), or from a mapping of pairs."""
    if isinstance(rows, Mapping):
        rows = [(*key, value) if isinstance(key, tuple) else key for key, value in rows.items()]
    is_array = isinstance(rows, np.ndarray)
    rows = rows.tolist() if is_array else list(rows)
    for k, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) not in (2, 3) or len(row) != len(rows[0]):
            raise InputError(
                f"{name}: item {k} is {row!r:.60}. Give two labels in each, and a number in all "
                "or in none."
            )
    ends = [(_label(row[0], is_array, name), _label(row[1], is_array, name)) for row in rows]
    given, origin = [row[2] for row in rows if len(row) > 2], dict[str, Any]()
    if given and all(isinstance(item, Mapping) for item in given):
        samples = {key: value for item in given for key, value in item.items()}
        key, origin = columns.weight_attribute(samples, hints, name, is_file=False)
        given = [item.get(key, 1.0) for item in given]
    weights = numbers(given, f"{name}: a weight") if given and hints.weight is not False else None
    if weights is not None and weights.ndim > 1:
        raise InputError(f"{name}: a weight is {given[0]!r:.60}. Give one number.")
    return Pairs.of(name, ends, nodes, weights=weights, unit="item", origin=origin)


def _label(item: Any, is_from_array: bool, name: str) -> Hashable:
    """An array that holds weights holds its nodes' numbers as floats."""
    item = item.item() if isinstance(item, np.generic) else item
    if isinstance(item, float) and item.is_integer() and is_from_array:
        return int(item)
    is_bad = isinstance(item, float) and (is_from_array or math.isnan(item))
    if is_bad or item is None or not isinstance(item, Hashable):
        raise InputError(f"{name}: {item!r:.60} is no node. Give a name or a whole number.")
    return item
