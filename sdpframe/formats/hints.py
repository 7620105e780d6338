"""What a user says about a file or a frame, where its content leaves a doubt."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from sdpframe.settings import unknown_name
from sdpframe.support import InputError

RANK_ONE = (
    "declares rank-one constraints, which sdpframe does not support. Remove that section to solve "
    "the relaxation"
)


def option(name: str, value: str = "") -> str:
    """How a hint is given, on the command line and in Python."""
    keyword = f"{name}={value!r}" if value else f"{name}="
    return f"{'--' + name.replace('_', '-')} {value}".rstrip() + f" ({keyword})"


HEADER_OR_NOT = "Give --header (header=True) or --no-header (header=False)."
WEIGHT_OR_NOT = "Name the weight with --weight (weight=), or give --no-weight (weight=False)."


class Doubt(InputError):
    """The input is sound, and has two readings."""


def two_readings(name: str, first: str, second: str) -> Doubt:
    """The readings are values of `read_as`."""
    return Doubt(
        f"{name} can be read in two ways, which differ. Give {option('read_as', first)} or "
        f"{option('read_as', second)}."
    )


@dataclass(frozen=True)
class Hints:
    """None leaves a matter to the content. A column is a name, or a number from 1."""

    read_as: str | None = None
    source: Hashable = None
    target: Hashable = None
    weight: Hashable = None  # False for none
    header: bool | None = None
    comments: bool | None = None
    instance: int | None = None  # of several in one file, from 1

    @classmethod
    def of(cls, given: Mapping[str, Any], readings: Collection[str]) -> "Hints":
        for name in sorted(given.keys() - set(NAMES)):
            raise unknown_name("keyword", name, NAMES)
        hints = cls(**given)
        if hints.read_as is not None and str(hints.read_as) not in readings:
            raise unknown_name("reading", str(hints.read_as), list(readings))
        if (hints.source is None) != (hints.target is None):
            raise InputError("source and target go together. Name both columns, or neither.")
        return hints

    @property
    def names_weight(self) -> bool:
        return self.weight is not None and self.weight is not False  # a frame's column may be 0

    @property
    def describe_table(self) -> bool:
        return self.source is not None or self.header is not None or self.names_weight

    def chosen(self, count: int, name: str, what: str = "instance") -> int:
        """Which of the `count` instances in a file to read, from 0."""
        is_absent = self.instance not in (None, *range(1, count + 1))
        if (self.instance is None and count > 1) or is_absent:
            raise InputError(
                f"{name} holds {count:,} {what}{'s' * (count > 1)}. Keep only one, or choose it, "
                f"counting from 1, with {option('instance')}."
            )
        return int(self.instance or 1) - 1

    def check_used(self, origin: Mapping[str, Any]) -> None:
        """A hint that the format has no use for must not pass for obeyed."""
        unused = {
            "source": self.source is not None and "source" not in origin,
            "header": self.header is not None and "source" not in origin,
            "weight": self.names_weight and "unused" not in origin,
            "instance": self.instance not in (None, 1) and "instance" not in origin,
        }
        for name in filter(unused.get, unused):
            raise InputError(
                f"{option(name)} does not apply to this input, which is read as: "
                f"{origin['format']}. Leave it out."
            )


NAMES = [field.name for field in fields(Hints)]
