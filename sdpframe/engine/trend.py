"""Whether the iterates have come to rest, as evidence for a problem too large for any other."""

from typing import NamedTuple

from sdpframe.judges.verdict import Fault

# The iterate is compared with the last whose errors were this many times as large.
WINDOW = 10.0
# Where an optimum is not attained, norms grow like the root of that factor. They may grow like this
# power of it.
POWER = 0.8
# Since then, the value may have moved by this many times what the errors then allowed.
MOVE = 10.0
# Across a duality gap neither side has an interior, and both norms exceed this.
LARGE = 10.0


class Mark(NamedTuple):
    distance: float  # the ratio of the errors to the tolerance
    value: float
    x_norm: float  # in the model's scale, where the data has a norm near 1
    z_norm: float


class Trend:
    def __init__(self) -> None:
        self.marks: list[Mark] = []

    def note(self, mark: Mark) -> None:
        """Only marks that are worse than all after them can be needed again."""
        while self.marks and not self.marks[-1].distance > mark.distance:
            self.marks.pop()
        self.marks.append(mark)

    @property
    def may_straddle_a_gap(self) -> bool:
        return bool(self.marks) and min(self.marks[-1][2:]) >= LARGE

    def faults(self, gap_tol: float) -> list[Fault]:
        now = self.marks[-1] if self.marks else Mark(0, 0, 0, 0)
        then = next((m for m in self.marks[::-1] if m.distance >= WINDOW * now.distance), None)
        if not (then and now.distance):
            return []
        growth = max((1 + a) / (1 + b) for a, b in zip(now[2:], then[2:], strict=True))
        move = abs(now.value - then.value) / (gap_tol * (1 + 2 * abs(now.value)))
        found = [
            Fault(
                growth / (then.distance / now.distance) ** POWER, "the iterates grow without end"
            ),
            Fault(move / (MOVE * max(then.distance, 1)), "the objective has not come to rest"),
        ]
        return [fault for fault in found if fault.ratio > 1]
