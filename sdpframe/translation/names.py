"""Messages in the terms of a model: its constraints by place and text, its variables by name."""

import textwrap
from collections.abc import Sequence

import numpy as np

from sdpframe.cones import Layout
from sdpframe.data import Array, ConicProgram, Names

LONGEST_TEXT = 80

Owner = tuple[int | None, str]  # a constraint's place among the user's, if it has one, and its text
Start = tuple[int, str]  # where a variable begins, and its name


class ModelNames(Names):
    """The rows up to each of `ends` come from one of the `owners`. `names` are of variables."""

    infeasible = "No point meets the model's constraints; the dual values prove it."
    unbounded = "The model is feasible, and its objective improves without end."
    trace_remedy = range_remedy = "Add a constraint that bounds it."

    def __init__(
        self, program: ConicProgram, ends: Array, owners: Sequence[Owner], names: list[Start]
    ) -> None:
        self._program, self._ends, self._owners, self._variables = program, ends, owners, names

    def variable(self, layout: Layout, position: int) -> str:
        return self.entry(layout, position)

    def row(self, row: int, equalities: int = 0) -> str:
        place, text = self._owners[int(np.searchsorted(self._ends, row, "right"))]
        text = textwrap.shorten(text, LONGEST_TEXT, placeholder=" …")
        return text if place is None else f"constraint {place} ({text})"

    def block(self, block: int, side: str = "X") -> str:
        layout = self._program.frame.layout
        name = self.entry(layout, int(layout.offsets[block]))
        if not layout.is_psd[block] and layout.cones[block].group != layout.sizes[block]:
            last = self.entry(layout, int(layout.offsets[block + 1]) - 1)
            name = name if name == last else f"one of those from {name} to {last}"
        return name if side == "X" else f"the dual value of {name}"

    def entry(self, layout: Layout, position: int) -> str:
        row, count = position + self._program.zero, len(self._program.h)
        if row < count:
            return self.row(row)
        earlier = (variable for variable in self._variables if variable[0] <= row - count)
        return max(earlier, default=(0, "x"))[1]
