"""The usual words above the columns of a table."""

import re
from collections.abc import Hashable, Sequence

from sdpframe.formats.text import quoted
from sdpframe.support import InputError

# Names for the two ends of an edge, the surest first. All are matched as `plain` gives them.
SURE_ENDS = [
    (r"(source|src|from)(node)?(id)?", r"(target|dst|dest|destination|to)(node)?(id)?"),
    (r"winner\w*", r"loser\w*"),
]
ENDS = [
    *SURE_ENDS,
    (
        r"(source|src|from|start|tail|origin)(node|id)?|(node|vertex|id|n)[1aiu]|[iu]",
        r"(target|dst|dest|destination|to|end|head)(node|id)?|(node|vertex|id|n)[2bjv]|[jv]",
    ),
    (r"(source|src|from)\w+", r"(target|dst|dest|to(?!tal))\w+"),
    ("row", "col|column"),
]
# These are matched on the words of a name, as in `Total cost (EUR)`.
_WEIGHT = re.compile(
    r"(weight|value|val|cost|capacity|cap|length|len|distance|dist|count|amount|score|strength|price"
    r"|flow|volume|quantity|qty|frequency|freq|similarity|correlation|rating|duration|minute|km|mile"
    r"|win|vote|profit|coupling|bias|coef|coeff|coefficient|qij)s?"
)
_IDENTIFIER = re.compile(r"id .*|.* (ids?|key|idx|uu?id|nr|no|code)")
_TIME = re.compile(r"date|time|datetime|timestamp|unixtime|ts|epoch|year|month|week|day|hour")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
ROW_NUMBER = re.compile(
    r"|unnamed\d*|level\d|index|idx|key|pk|row|edge|link|no|nr|num|(e|u|uu|gu|f|o)?id"
    r"|(edge|row|line|link|record|serial|object)(id|key|index|idx|no|nr|num|number)"
)
TOTAL = re.compile(r"(grand)?totals?|sum|all")
# A wider row is no header of a list, and is not searched for one.
WIDEST = 200


def plain(name: Hashable) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def _has_word(name: Hashable, kind: re.Pattern[str]) -> bool:
    words = [word.lower() for word in _WORD.findall(str(name))]
    return any(map(kind.fullmatch, words[: words.index("per")] if "per" in words else words))


def is_time(name: Hashable) -> bool:
    return _has_word(name, _TIME) or bool(re.search(r"ed(at|on)$", plain(name)))


def is_identifier(name: Hashable) -> bool:
    words = " ".join(_WORD.findall(str(name))).lower()
    return bool(ROW_NUMBER.fullmatch(plain(name)) or _IDENTIFIER.fullmatch(words))


def is_weight(name: Hashable) -> bool:
    is_named = plain(name) in ("w", "wt", "q", "n") or _has_word(name, _WEIGHT)
    return (is_named or "weight" in plain(name)) and not is_identifier(name)


def is_numbering(names: Sequence[Hashable], starts: Sequence[int] = (0, 1)) -> bool:
    return any(all(str(name) == str(k + start) for k, name in enumerate(names)) for start in starts)


def are_defaults(names: Sequence[Hashable]) -> bool:
    """Whether they only count the columns, as pandas' 0, R's V1 and Excel's Column1 do."""
    return is_numbering([re.sub(r"^(V|X|Var|Column ?)", "", str(name)) for name in names])


def named_ends(names: Sequence[Hashable], kinds: Sequence[Sequence[str]] = ENDS) -> list[int]:
    """Where the names say that the two ends are; nothing if they do not."""
    spelt = ["" if is_time(name) else plain(name) for name in names[:WIDEST]]
    for patterns in kinds:
        found = [[k for k, name in enumerate(spelt) if re.fullmatch(p, name)] for p in patterns]
        if all(found):
            return [places[0] for places in found]
    return []


def twins(names: Sequence[Hashable]) -> list[int]:
    """Two columns such as user1 and user2, where there is no third of their kind."""
    stems: dict[str, list[int]] = {}
    spelt = [plain(name).removesuffix("id") for name in names[:WIDEST]]
    for k, name in enumerate(spelt):
        if len(name) > 1 and not is_weight(name[:-1]) and not is_time(name[:-1]):
            stems.setdefault(name[:-1], []).append(k)
    marks = {"".join(sorted(spelt[k][-1] for k in places)): places for places in stems.values()}
    return next((marks[pair] for pair in ("12", "ab", "01", "xy", "ij", "uv") if pair in marks), [])


def pair_in(names: Sequence[Hashable]) -> list[int]:
    return named_ends(names) or twins(names)


def place(names: Sequence[Hashable], given: Hashable) -> int:
    """That of the column which the user gives by its name or, failing that, its number from 1."""
    for spelling in (str, lambda name: str(name).strip().casefold()):
        if spelling(given) in (spelt := list(map(spelling, names))):
            return spelt.index(spelling(given))
    if str(given) in (numbers := [str(k + 1) for k in range(len(names))]):
        return numbers.index(str(given))
    raise InputError(f"nothing is named {quoted(str(given))}. The choices are: {listing(names)}.")


def listing(names: Sequence[Hashable]) -> str:
    return ", ".join(quoted(str(name)) for name in names[:20]) or "none"
