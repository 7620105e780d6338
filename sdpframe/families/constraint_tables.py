"""Tables with a linear constraint in each row: a name, coefficients, a relation and its sides."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Sparse
from sdpframe.formats.tables import names
from sdpframe.formats.tables.points import is_naming
from sdpframe.formats.tables.table import Table
from sdpframe.formats.text import quoted

AT_MOST, EQUAL, AT_LEAST = -1, 0, 1
RELATIONS = {
    word: relation
    for relation, words in {
        AT_MOST: "<= =< ≤ ⩽ l le leq lte atmost max",
        EQUAL: "= == e eq equal equals exactly",
        AT_LEAST: ">= => ≥ ⩾ g ge geq gte atleast min",
    }.items()
    for word in words.split()
}
_SENSE = re.compile(r"sense|relation|rel|op|operator|sign|dir|direction|type")
_NOTE = re.compile(r"(note|comment|remark|description|unit)s?")
# A side under such a name is a lower or an upper bound, whatever the table is given as.
_BOUNDS = {
    AT_LEAST: re.compile(r"min(imum|imal|value|rhs)?|lower\w*|lb|lo|low|lhs|atleast|least|floor"),
    AT_MOST: re.compile(r"max(imum|imal|value|rhs)?|upper\w*|ub|hi|high|atmost|most|ceiling"),
}
# The names of a side that leave the relation to the keyword. Any other, like `demand`, may not.
_SIDE = re.compile(
    r"rhs|right\w*|[bhy]|limit|bound|value|const(ant)?|cap(acity)?|budget|total|\d+|[vx]\d+"
)


def read(table: Table, labels: Sequence[Hashable], relation: int) -> tuple[Sparse, Array, Array]:
    """A, lower and upper. `relation` holds for a row that states none."""
    place = {str(label): k for k, label in enumerate(labels)}
    titles = [str(title) for title in table.titles]
    if place.keys().isdisjoint(titles) and len(cased := {x.casefold(): x for x in place}) == len(
        place
    ):
        titles = [cased.get(title.casefold(), title) for title in titles]
    numeric, relations = [], None
    for k, title in enumerate(titles):
        if table.heads and title in place:
            numeric.append(k)
        elif (found := _relations(table, k)) is not None:
            relations = found
        elif not (table.holds_words(k) or (table.heads and _is_aside(title))):
            numeric.append(k)
        elif k and not (table.heads and _is_aside(title)) and numeric:
            cause = f"{quoted(table.cells(k, 1)[0])} is neither a number nor one of <=, >= and ="
            raise table.error(0, f"{cause}. Put the rows' names first, or head them `name`.")
    if not numeric:
        raise table.error(None, "there is no column of numbers. Check the content.")
    spare = [k for k in numeric if titles[k] not in place] if table.heads else []
    bounds = {
        sense: k
        for k in spare
        for sense, x in _BOUNDS.items()
        if x.fullmatch(names.plain(titles[k]))
    }
    named = [k for k in spare if names.plain(titles[k]) == "rhs"]
    if bounds.keys() == {AT_LEAST} and named:  # lhs ≤ … ≤ rhs
        bounds[AT_MOST] = named[0]
    is_bare = names.are_defaults([titles[k] for k in numeric]) and len(numeric) == len(labels) + 1
    sides = list(bounds.values()) or (numeric if is_bare else named or spare or numeric)[-1:]
    kept = [k for k in numeric if k not in sides]
    if table.heads and not (spare or is_bare):
        raise table.error(None, "every column is a variable's. Add the right-hand sides.")
    places = np.array(_places(table, [titles[k] for k in kept], place))
    rows = sp.coo_array(table.numbers(kept))
    A = sp.csr_array((rows.data, (rows.row, places[rows.col])), (len(table), len(labels)))
    if bounds and relations is not None:
        raise table.error(None, "the header and a column both give the relation. Keep one of them.")
    if bounds:
        ends = dict(zip(bounds, table.numbers(sides, may_be_blank=len(sides) > 1).T, strict=True))
        free = np.full(len(table), np.nan)
        low, high = (
            np.fmax(ends.get(AT_LEAST, free), -np.inf),
            np.fmin(ends.get(AT_MOST, free), np.inf),
        )
        # A range becomes a row for each of its ends.
        below, above = (
            np.flatnonzero(low > -np.inf),
            np.flatnonzero((high < np.inf) & (low != high)),
        )
        lower = np.append(low[below], np.full(len(above), -np.inf))
        upper = np.append(np.where(low == high, high, np.inf)[below], high[above])
        return A[np.append(below, above)], lower, upper
    if relations is None and relation and not _SIDE.fullmatch(names.plain(titles[sides[0]])):
        cause = f"{quoted(titles[sides[0]])} may be a lower or an upper bound"
        raise table.error(None, f"{cause}. Head it `min` or `max`, or add a column of <= and >=.")
    side, senses = table.numbers(sides).ravel(), relation if relations is None else relations
    return A, np.where(senses < 0, -np.inf, side), np.where(senses > 0, np.inf, side)


def _is_aside(title: str) -> bool:
    return is_naming(title) or bool(_NOTE.fullmatch(names.plain(title)))


def _relations(table: Table, k: int) -> Array | None:
    """Those in this column, if it is the one for them."""
    title, cells = str(table.titles[k]), table.cells(k)
    found = [RELATIONS.get(re.sub(r"[\s'_]", "", cell.lower())) for cell in cells]
    is_named = _SENSE.fullmatch(names.plain(title))
    if not is_named and ((title and _is_aside(title)) or found.count(None) == len(found)):
        return None
    if not (k or is_named) and any(map(str.isalpha, cells)):
        if None in found:
            return None
        raise table.error(
            0, "the first column may hold names or relations. Head it `name` or `sense`."
        )
    if None in found:
        row = found.index(None)
        raise table.error(row, f"{quoted(cells[row])} is no relation. Write <=, >= or =.")
    return np.array(found)


def _places(table: Table, titles: list[str], place: dict[str, int]) -> list[int]:
    """The variable of each column: by its name, or else by its place."""
    if table.heads and titles and set(titles) <= place.keys():
        if len(set(titles)) < len(titles):
            raise table.error(None, "there are two columns for one variable. Give each one.")
        return [place[title] for title in titles]
    is_counted = names.are_defaults([re.sub(r"^[a-zA-Z_ ]+|[][]", "", title) for title in titles])
    is_free = all(map(str.isdecimal, place)) and not any(re.search(r"\d", x) for x in titles)
    if table.heads and not (is_counted or is_free):
        stranger, known = next(x for x in titles if x not in place), names.listing(list(place)[:3])
        raise table.error(None, f"{quoted(stranger)} is none of the variables {known}, …")
    if len(titles) != len(place):
        raise table.error(
            None,
            f"a row has {len(titles) + 1:,} numbers. Give one for each of the {len(place):,} "
            "variables and then the right-hand side, or name them in a header.",
        )
    return list(range(len(titles)))
