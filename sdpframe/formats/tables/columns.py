"""Which columns hold the ends of an edge and its weight, and which attribute does."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from sdpframe.formats.hints import WEIGHT_OR_NOT, Hints, option
from sdpframe.formats.notices import notify
from sdpframe.formats.tables import names
from sdpframe.formats.tables.table import Table
from sdpframe.formats.text import is_numeric
from sdpframe.support import InputError

_DRAWING = {"penwidth", "width", "minlen", "fontsize", "arrowsize", "thickness", "color"}
NAME_THE_ENDS = f"Name the nodes' columns with {option('source')} and {option('target')}."


def choose(table: Table, hints: Hints) -> tuple[list[int], dict[str, Any]]:
    """The two ends, then the weight if there is one, and the facts of that."""
    titles = table.titles
    free = [k for k, title in enumerate(titles) if title != ""]
    is_bare = names.are_defaults([titles[k] for k in free])
    try:
        if hints.source is not None:
            ends = [names.place(titles, given) for given in (hints.source, hints.target)]
        else:
            free = [
                k for k in free if not hints.names_weight or k != names.place(titles, hints.weight)
            ]
            ends = _ends_by_place(table, free, hints) if is_bare else _ends_by_name(table, free)
        others = [k for k in range(len(titles)) if k not in ends]
        weight = _given(titles, hints)
        if weight is None:
            is_third = is_bare and hints.source is None
            weight = free[2:] if is_third else _weight_by_name(table, others)
    except InputError as error:
        raise table.error(None, str(error)) from None
    if len({*ends, *weight}) < 2 + len(weight):
        raise table.error(None, "one column is named for two purposes. Give each its own.")
    origin = {"source": titles[ends[0]], "target": titles[ends[1]]}
    return ends + weight, origin | _origin(titles, others, weight)


def _given(titles: Sequence[Hashable], hints: Hints) -> list[int] | None:
    if hints.weight is None:
        return None
    return [] if hints.weight is False else [names.place(titles, hints.weight)]


def _origin(titles: Sequence[Hashable], others: Sequence[int], used: list[int]) -> dict[str, Any]:
    unused = [titles[k] for k in others if k not in used and titles[k] != ""]
    return {"weight": titles[used[0]] if used else None, "unused": unused}


def _ends_by_place(table: Table, free: list[int], hints: Hints) -> list[int]:
    if len(free) not in (2, 3):
        cause = f"expected two nodes and perhaps a weight, but found {len(free):,} columns"
        raise InputError(f"{cause}. {NAME_THE_ENDS} If a name has a blank, put it in quotes.")
    if len(free) == 3 and table.holds_words(free[2]):
        cause = f"{table.cells(free[2], 1)[0]!r:.40} stands where a weight would"
        raise InputError(f"{cause}. {NAME_THE_ENDS} If a name has a blank, put it in quotes.")
    is_export = table.sheet and table.sheet.delimiter and not table.heads and len(table) > 2
    is_whole = len(free) == 3 and all(map(str.isdecimal, table.cells(free[2])))
    if is_export and is_whole and names.is_numbering(table.cells(0), [0]):
        raise InputError(f"the first column counts the rows, as an index does. {NAME_THE_ENDS}")
    return free[:2]


def _ends_by_name(table: Table, free: list[int]) -> list[int]:
    """Those that are named so, or else the only two that are not named as something else."""
    titles, ends = table.titles, names.pair_in(table.titles)
    if titles[0] == "" and set(table.cells(0)) == set(map(str, titles[1:])):
        raise InputError("the rows have the names of the columns, as in a matrix.")
    for is_other in (lambda x: names.ROW_NUMBER.fullmatch(names.plain(x)), names.is_weight):
        free = [k for k in free if not is_other(titles[k])] if len(free) > 2 else free
    words = [k for k in free if table.holds_words(k) and not names.is_time(titles[k])]
    if ends and (names.plain(titles[ends[0]]) != "start" or len({*words} - {*ends}) < 2):
        return ends
    free = [k for k in free if not (names.is_time(titles[k]) or "weight" in names.plain(titles[k]))]
    if ends or 2 not in (len(free), len(words)):
        cause = f"the header {names.listing(titles)} does not say which two columns hold the nodes"
        raise InputError(f"{cause}. {NAME_THE_ENDS}")
    return free if len(free) == 2 else words


def _weight_by_name(table: Table, others: list[int]) -> list[int]:
    titles = table.titles
    sure = [k for k in others if re.fullmatch(r"(edge)?weights?", names.plain(titles[k]))]
    others = [k for k in others if not names.is_identifier(titles[k])]
    with_digits = [k for k in others if re.search(r"\d", "".join(table.cells(k, 1000)))]
    named = [k for k in with_digits if names.is_weight(titles[k])]
    named = sure or [k for k in named if "weight" in names.plain(titles[k])] or named
    # A time may be how long the edge takes.
    dated = [k for k in others if names.is_time(titles[k]) and names.plain(titles[k]) != "time"]
    unknown = [k for k in with_digits if k not in dated and not table.holds_words(k)]
    if len(named) > 1 or (unknown and not named):
        rivals = names.listing([titles[k] for k in named or unknown])
        raise InputError(f"the numbers under {rivals} may be weights or not. {WEIGHT_OR_NOT}")
    return named


def weight_attribute(
    samples: Mapping[Any, Any], hints: Hints, where: str, *, is_file: bool = True
) -> tuple[Hashable, dict[str, Any]]:
    """The attribute of edges that is their weight, or None, and the facts of that.

    In NetworkX no other name stands for `weight`, but a file may come from anywhere.
    """
    titles = list(samples)
    try:
        used = _given(titles, hints)
    except InputError as error:
        raise InputError(f"{where}, among the edges' attributes: {error}") from None
    if used is None:
        used = [k for k, title in enumerate(titles) if str(title).lower() == "weight"][:1]
        numeric = (title for title in titles if is_numeric(str(samples[title])))
        rivals = [
            x for x in numeric if not (names.is_identifier(x) or names.is_time(x) or x in _DRAWING)
        ]
        if rivals and not used:
            remark = f"{where}: the edges have {names.listing(rivals)}, and no attribute weight"
            if is_file:
                raise InputError(f"{remark}. {WEIGHT_OR_NOT}")
            notify(f"{remark}, so each counts 1. {WEIGHT_OR_NOT}")
    origin = _origin(titles, range(len(titles)), used)
    return origin["weight"], origin
