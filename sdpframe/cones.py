"""The cones that a block of X may lie in."""

from dataclasses import dataclass
from numbers import Integral

from sdpframe.errors import InputError


@dataclass(frozen=True)
class Cone:
    size: int

    def __post_init__(self) -> None:
        size: object = self.size
        if not isinstance(size, Integral) or int(size) < 1:
            raise InputError(
                f"{type(self).__name__} needs a whole size of 1 or more, not {size!r}."
            )
        object.__setattr__(self, "size", int(size))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.size})"


class PSD(Cone):
    """A positive semidefinite matrix of order `size`."""


class Nonnegative(Cone):
    """`size` nonnegative numbers: a diagonal block."""


class Free(Cone):
    """`size` numbers of any sign."""


class SecondOrder(Cone):
    """A vector (t, x) of `size` numbers in all, with ‖x‖ ≤ t."""
