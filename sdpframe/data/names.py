"""What messages call the parts of a problem."""

import numpy as np

from sdpframe.cones import Layout
from sdpframe.support import Array


class Names:
    """Those of a `Problem` as it stands. A way in that restates its user's model has its own."""

    infeasible = "No X meets the constraints; see the certificate."
    unbounded = "X is feasible and the objective improves without end; see the certificate."
    # Why a bound on this problem would not be one on what its user stated, if that is so.
    no_bound: str | None = None
    trace_remedy = "Give one as trace_bound."
    range_remedy = "Bound it with entry_bounds."

    def row(self, row: int, equalities: int) -> str:
        return f"equality {row}" if row < equalities else f"inequality {row - equalities}"

    def block(self, block: int, side: str = "X") -> str:
        return f"block {block} of {side}"

    def entry(self, layout: Layout, position: int) -> str:
        block, i, j = (int(part[0]) for part in layout.locate(np.array([position])))
        return f"entry {(i, j) if layout.is_psd[block] else i} of block {block}"

    def variable(self, layout: Layout, position: int) -> str:
        """The matrix, vector or single number that begins at this position."""
        block = int(layout.locate(np.array([position]))[0][0])
        if len(layout.cones) == 1 and not layout.is_scalar[0]:
            return "X"
        return self.entry(layout, position) if layout.is_scalar[block] else f"block {block}"

    def part(self, layout: Layout, indices: Array) -> str:
        """Words to follow "the objective", for a component that begins at one of these indices."""
        return f" of the part with {self.variable(layout, int(layout.diagonal[indices[0]]))}"

    def dual_equation(self, layout: Layout, position: int) -> str:
        return f"the dual equation of {self.entry(layout, position)}"


class DualNames(Names):
    """For a user whose variables are y, and whose constraints are the blocks of Z."""

    infeasible = "No values of the variables meet the constraints, as the certificate's X proves."
    unbounded = "y is feasible, and the objective improves without end along the certificate's −y."

    def row(self, row: int, equalities: int) -> str:
        return f"the dual equation of variable {row}"

    def block(self, block: int, side: str = "X") -> str:
        return f"{'the multiplier of ' * (side == 'X')}constraint {block}"

    def dual_equation(self, layout: Layout, position: int) -> str:
        return self.entry(layout, position).replace("block", "constraint")
