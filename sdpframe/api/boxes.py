"""What the parts of a search are given at a node of a model with integer variables.

The model is a `ConicProgram`, which is minimised. A node is a box of its integer variables.
"""

from typing import NamedTuple, Protocol

import numpy as np

from sdpframe.data import ConicProgram
from sdpframe.support import Array


class Restriction(NamedTuple):
    """What is left of the program in a box: without fixed variables, and rows that always hold."""

    program: ConicProgram
    rows: Array  # their numbers in the whole program
    columns: Array
    fixed: Array  # all variables, with 0 for those in `columns`
    box: Array  # the lower and the upper ends of the integers, with all that follows from them

    def variables(self, x: Array) -> Array:
        """Those of the whole program."""
        whole = self.fixed.copy()
        whole[self.columns] = x
        return whole


class BoxNode(Protocol):
    """Its bound changes only through `prove` and `trust`."""

    # The whole one, with plain entries. Its inequalities begin with 1 ≥ 0, and then a row for each
    # end of each integer, whose constant a restriction fills in. Each other cone is one block.
    program: ConicProgram
    integers: Array  # the numbers of its integer variables
    restriction: Restriction  # to this node
    gains: Array  # for each integer: what moving it down by 1, or up, has added to the objective
    depth: int
    bound: float  # no solution here has a smaller objective

    @property
    def random(self) -> np.random.Generator: ...

    @property
    def target(self) -> float:
        """A bound from this on closes the node. It falls as better solutions are found."""

    @property
    def is_closed(self) -> bool: ...

    def expired(self) -> bool:
        """Whether the search is ending; a bounder should then prove what it has, and return."""

    def restricted(self, box: Array) -> Restriction | None:
        """The same for another box, such as a single point. None if that is plainly empty."""

    def offer(self, x: Array) -> bool:
        """Propose a solution. It is checked on the user's model, with its integers rounded."""

    def prove(self, x: Array, z: Array) -> bool:
        """Take the bound or certificate that multipliers of the node's `restriction` give.

        It is False if they give none. They may also narrow the box for the children.
        """

    def solved(self, restriction: Restriction) -> tuple[Array, Array] | None:
        """x and z of a restriction, by a whole solve: slow, but for any size and any cones."""

    def trust(self, bound: float) -> None:
        """Take another solver's bound. The proof then holds only to the tolerance."""
