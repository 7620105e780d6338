"""Which columns of a table hold the ends of an edge and its weight: for files and frames alike."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from sdpframe.formats.hints import Hints, option
from sdpframe.formats.notices import notify
from sdpframe.formats.text import number, quoted
from sdpframe.support import InputError

# Names for the two ends, the surest first. They are matched in lower case, letters and digits only.
SURE_ENDS = r"(source|src|from)(node)?(id)?", r"(target|dst|dest|destination|to)(node)?(id)?"
ENDS = [
    SURE_ENDS,
    (
        r"(source|src|from|start|tail|origin)(node|id)?|(node|vertex|id|[nv])[1aiu]|[iu]",
        r"(target|dst|dest|destination|to|end|head)(node|id)?|(node|vertex|id|[nv])[2bjv]|[jv]",
    ),
    (r"(source|src|from)\w+", r"(target|dst|dest|to)\w+"),
    ("row", "col|column"),
]
WEIGHT = re.compile(r"(edge)?weights?|w|value|cost|capacity|length|distance|count")
COEFFICIENT = re.compile(r"q|qij|bias|coeff?|coefficient")
_ROW_NUMBER = re.compile(
    r"|unnamed\d*|level\d|index|idx|key|pk|row|edge|link|no|nr|(e|u|uu|gu|f|o)id"
    r"|(edge|row|line|link|record|serial|object)(id|key|index|idx|no|nr|num|number)"
)
_ID_WORD = re.compile(r"ids?|key|index|idx")
_TIME_WORD = re.compile(r"date|time|datetime|timestamp|unixtime|ts|epoch|year|month|week|day|hour")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_TWINS = ("12", "ab", "01", "xy")
# A wider row is no header of a list, and is not searched for one.
WIDEST = 200

Warn = Callable[[str], None]


class Columns(NamedTuple):
    picks: list[int]  # the two ends, then the weight if there is one
    origin: dict[str, Any]


def _plain(name: Hashable) -> str:
    return re.sub(r"[\W_]", "", str(name).lower())


def _has_word(name: Hashable, kind: re.Pattern[str]) -> bool:
    words = [word.lower() for word in _WORD.findall(str(name))]
    return "per" not in words and any(map(kind.fullmatch, words))


def _is_time(name: Hashable) -> bool:
    return _has_word(name, _TIME_WORD) or bool(re.search(r"ed(at|on)$", _plain(name)))


def is_weight(name: Hashable) -> bool:
    return bool(WEIGHT.fullmatch(_plain(name)) or COEFFICIENT.fullmatch(_plain(name)))


def named_ends(names: Sequence[Hashable], kinds: Sequence[Sequence[str]] = ENDS) -> list[int]:
    """Where the names say that the two ends are; nothing if they do not."""
    plain = ["" if _is_time(name) else _plain(name) for name in names[:WIDEST]]
    for patterns in kinds:
        found = [[k for k, name in enumerate(plain) if re.fullmatch(p, name)] for p in patterns]
        if all(found):
            return [places[0] for places in found]
    return []


def twins(names: Sequence[Hashable]) -> list[int]:
    """Two columns such as user1 and user2, where there is no third of their kind."""
    stems: dict[str, list[int]] = {}
    plain = [_plain(name).removesuffix("id") for name in names[:WIDEST]]
    for k, name in enumerate(plain):
        if len(name) > 1 and not is_weight(name[:-1]) and not _is_time(name[:-1]):
            stems.setdefault(name[:-1], []).append(k)
    pairs = (ks for ks in stems.values() if "".join(sorted(plain[k][-1] for k in ks)) in _TWINS)
    return next(pairs, [])


def choose(names: Sequence[Hashable], numeric: list[bool], hints: Hints, warn: Warn) -> Columns:
    """`numeric` tells which columns hold numbers. A column with no name has its number for one."""
    if hints.source is not None:
        ends = [_place(names, given) for given in (hints.source, hints.target)]
    else:
        ends = named_ends(names) or twins(names) or _likely_ends(names, numeric, hints, warn)
    others = [k for k in range(len(names)) if k not in ends]
    may_be_times = hints.source is None and _plain(names[ends[0]]) == "start"
    if may_be_times and (twins(names) or sum(not numeric[k] for k in others) > 1):
        warn(_ends_doubt(names, ends))
    picks = ends + weight_column(names, numeric, others, hints, warn)
    if len(set(picks)) < len(picks):
        raise InputError("one column is named for two purposes. Give each its own.")
    origin = {"source": names[ends[0]], "target": names[ends[1]]}
    return Columns(picks, origin | weight_origin(names, others, picks[2:]))


def weight_origin(names: Sequence[Hashable], others: list[int], used: list[int]) -> dict[str, Any]:
    unused = [names[k] for k in others if k not in used and names[k] != ""]
    return {"weight": names[used[0]] if used else None, "unused": unused}


def weight_column(
    names: Sequence[Hashable], numeric: list[bool], among: list[int], hints: Hints, warn: Warn
) -> list[int]:
    """The place of the weight, in a list that is empty if there is none."""
    if hints.weight is not None:
        return [] if hints.weight is False else [_place(names, hints.weight)]
    remedy = f"{option('weight')} names the weight, and --no-weight (weight=False) takes none."
    named = [k for k in among if WEIGHT.fullmatch(_plain(names[k]))]
    if sure := [k for k in named if "weight" in _plain(names[k])]:
        named = sure
    numbers = [k for k in among if numeric[k] and not _is_identifier(names[k])]
    named = named or [k for k in numbers if is_weight(names[k]) or "weight" in _plain(names[k])]
    if len(named) > 1:
        first, second = (quoted(str(names[k])) for k in named[:2])
        warn(f"the column {first} is read as the weight, not {second}. {remedy}")
    if named:
        return named[:1]
    lone = [k for k in among if numeric[k] and not (_is_identifier(names[k]) or _is_time(names[k]))]
    listing = ", ".join(quoted(str(names[k])) for k in lone[:5])
    if len(lone) > 1:
        raise InputError(f"several columns hold numbers: {listing}. {remedy}")
    if lone and not _is_numbered(names):
        warn(f"the column {listing} is read as the weight, as it alone holds numbers. {remedy}")
    return lone


def _is_identifier(name: Hashable) -> bool:
    return bool(_ROW_NUMBER.fullmatch(_plain(name))) or _has_word(name, _ID_WORD)


def _is_numbered(names: Sequence[Hashable]) -> bool:
    return all(str(name).isdecimal() for name in names if name != "")


def _place(names: Sequence[Hashable], given: Hashable) -> int:
    for spelling in (str, lambda name: str(name).strip().casefold()):
        if spelling(given) in (spelt := list(map(spelling, names))):
            return spelt.index(spelling(given))
    if str(given) in (numbers := [str(k + 1) for k in range(len(names))]):
        return numbers.index(str(given))
    known = ", ".join(quoted(str(name)) for name in names[:20]) or "none"
    raise InputError(f"nothing is named {quoted(str(given))}. The choices are: {known}.")


def _likely_ends(
    names: Sequence[Hashable], numeric: list[bool], hints: Hints, warn: Warn
) -> list[int]:
    """The first two columns that are not named as something else, or the only two of words."""
    left = list(range(len(names)))
    if hints.names_weight:
        left.remove(_place(names, hints.weight))
    if len(left) < 2:
        raise InputError("an edge needs two nodes. Add the column.")
    for is_other in (lambda name: _ROW_NUMBER.fullmatch(_plain(name)), is_weight, _is_time):
        rest = [k for k in left if not is_other(names[k])]
        left = rest if len(rest) > 1 else left
    if [_plain(names[k]) for k in left] in (["id", "a", "b"], ["id", "x", "y"]):
        left = left[1:]
    words = [k for k in left if not numeric[k]]
    ends = words if len(words) == 2 and not _is_numbered(names) else left[:2]
    is_plain = all(names[k] == "" for k in range(ends[1]) if k != ends[0])
    is_alone = ends == words or (is_plain and all(numeric[k] for k in left[2:]))
    is_alone &= not any(_is_time(names[k]) or _plain(names[k]) == "weight" for k in ends)
    if not is_alone or (ends != words and len(left) > 2 and _plain(names[ends[0]]) == "id"):
        warn(_ends_doubt(names, ends))
    return ends


def _ends_doubt(names: Sequence[Hashable], ends: list[int]) -> str:
    first, second = (quoted(str(names[k])) for k in ends)
    remedy = f"Name others with {option('source')} and {option('target')}."
    return f"the columns {first} and {second} are read as the two nodes. {remedy}"


def weight_attribute(
    samples: Mapping[Any, Any], hints: Hints, where: str
) -> tuple[Hashable, dict[str, Any]]:
    """The attribute of edges that is their weight, or None, and the facts of that.

    `samples` has a value of each attribute. As in NetworkX, no other name stands for `weight`.
    """
    names = list(samples)
    if hints.weight is None:
        used = [k for k, name in enumerate(names) if str(name).lower() == "weight"][:1]
        numbers = [name for name in names if number(str(samples[name])) is not None]
        rivals = [name for name in numbers if not (_is_identifier(name) or _is_time(name))]
        if rivals and not used:
            remark = (
                "%s: the edges have no attribute weight, so each counts 1. To take %s, give %s."
            )
            notify(remark, where, quoted(str(rivals[0])), option("weight", str(rivals[0])[:40]))
    else:
        try:
            used = [] if hints.weight is False else [_place(names, hints.weight)]
        except InputError as error:
            raise InputError(f"{where}, among the edges' attributes: {error}") from None
    origin = weight_origin(names, list(range(len(names))), used)
    return origin["weight"], origin
