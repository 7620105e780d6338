"""Which way of solving the Newton system serves when."""

from functools import cached_property

import numpy as np

from sdpframe.api import fits_in_memory

from .barriers import Barriers
from .cost import assembly_seconds
from .factored_newton import FactoredNewton, newton_pattern
from .iterative_newton import IterativeNewton, step_seconds
from .pattern import MANY_FREE
from .square_root import SquareRootNewton, is_tiny
from .standard import StandardForm

# A factorisation of more operations is not considered.
MOST_FLOPS = 1e14
# Conjugate gradients get the first turn where a factorisation costs as much as this many steps.
FEWEST_STEPS = 120


class Solvers:
    """Each is set up when it is first asked for."""

    def __init__(self, form: StandardForm, cones: Barriers) -> None:
        self._form, self._cones, self.is_tiny = form, cones, is_tiny(form)
        self._factored: FactoredNewton | None = None
        is_hasty = form.free.stop - form.free.start > MANY_FREE
        self._found = None if self.is_tiny else newton_pattern(form, cones, MOST_FLOPS, is_hasty)
        self.is_hasty = is_hasty and bool(self._found and len(self._found[1].parent) > 1)
        fits = bool(self._found and fits_in_memory(8.0 * self._found[1].size))
        self.may_factor = self.is_tiny or fits
        self.iterative = None if self.may_factor else IterativeNewton(form, cones, np.inf)
        if self.may_factor and self._found and form.free.start == form.free.stop:
            (pattern, elimination), least = self._found, FEWEST_STEPS * step_seconds(form, cones)
            if (seconds := float(elimination.seconds.sum())) > least / 4:
                seconds += 2 * assembly_seconds(pattern, form.blocks.orders)
            self.iterative = IterativeNewton(form, cones, seconds) if seconds > least else None

    def factored(self, is_hasty: bool) -> FactoredNewton:
        if self.is_hasty and not is_hasty:
            self.is_hasty, self._found, self._factored = False, None, None
        if not self._factored:
            found = self._found or newton_pattern(self._form, self._cones, np.inf)
            assert found
            self._factored = FactoredNewton(self._form, self._cones, *found)
        return self._factored

    @cached_property
    def square_root(self) -> SquareRootNewton:
        return SquareRootNewton(self._form, self._cones)
