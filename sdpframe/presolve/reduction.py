"""The constraints that the model keeps, in the form in which it keeps them."""

import numpy as np
import scipy.sparse as sp

from sdpframe.arrays import Array
from sdpframe.cones import Free
from sdpframe.errors import InputError
from sdpframe.layout import Layout
from sdpframe.presolve.dependence import Dependence
from sdpframe.presolve.equilibration import congruent_rows, line_scale
from sdpframe.problem import Problem
from sdpframe.rows import Rows

# Bounds that differ by this share of their size are one value, rounded in two ways.
SAME_BOUND = 1e-14
# Data below this size, or above its inverse, would leave the range of float64 when squared.
SMALLEST = 1e-140


class Reduction:
    """All the set-up that still holds when b or C changes.

    The user's rows are numbered through: 𝒜, then ℬ. `equal` are those that fix a value, and
    `kept` those of the model: `equalities` independent ones, then the inequalities that can bind.
    Row k of the model's `A` is the user's row kept[k] over divisors[k].
    """

    def __init__(self, problem: Problem, earlier: "Reduction | None" = None) -> None:
        self.source, m = (problem.A, problem.B), len(problem.b)
        self.rows = problem.A.stacked(problem.B) if len(problem.B) else problem.A
        norms = self.rows.norms()
        if (extreme := np.flatnonzero(~((norms > SMALLEST) & (norms < 1 / SMALLEST)))).size:
            require_moderate(abs(self.rows.matrix[extreme]).max(axis=1).data, "A constraint")
        self.is_empty = norms == 0
        self.norms = np.where(self.is_empty, 1.0, norms)
        unit = self.rows.scaled(1 / self.norms)

        lower, upper, filled = problem.lower, problem.upper, ~self.is_empty[m:]
        fixed = np.isfinite(lower) & (upper - lower <= SAME_BOUND * np.abs(lower))
        bounded = np.isfinite(lower) | np.isfinite(upper)
        self.equal = np.append(np.arange(m), m + np.flatnonzero(filled & fixed))
        self.ranged = np.flatnonzero(filled & bounded & ~fixed)

        if (
            earlier
            and earlier.source[0] is problem.A
            and len(earlier.equal) == len(self.equal) == m
        ):
            self.dependence: Dependence = earlier.dependence
        else:
            self.dependence = Dependence(_taken(unit, self.equal))
        dropped = self.dependence.dropped
        independent = np.delete(self.equal, dropped) if len(dropped) else self.equal
        self.equalities, self.kept = len(independent), np.append(independent, m + self.ranged)
        kept, self.divisors = _taken(unit, self.kept), self.norms[self.kept]
        self.line_scale = line_scale(kept, problem.C)
        if self.line_scale is not None:
            kept = congruent_rows(kept, self.line_scale)
            norms = kept.norms()
            kept, self.divisors = kept.scaled(1 / norms), self.divisors * norms
        self.A = _with_slacks(kept, len(self.ranged))

    def fits(self, problem: Problem) -> bool:
        return self.source[0] is problem.A and self.source[1] is problem.B

    def conflict(self, problem: Problem) -> Array | None:
        """Multipliers of all rows, at norm 1, that cancel while the right-hand sides do not."""
        if not len(self.dependence.dropped):
            return None
        b = np.append(problem.b, problem.lower)[self.equal] / self.norms[self.equal]
        b[self.dependence.empty] = 0
        found = self.dependence.conflict(b)
        if found is None:
            return None
        y = np.zeros(len(self.norms))
        y[self.equal] = found
        return y

    def to_model(self, y: Array) -> Array:
        """The model's multipliers for those of all the user's rows."""
        unit = y * self.norms
        if len(self.dependence.dropped):
            unit[self.equal] = self.dependence.folded(unit[self.equal])
        return np.asarray((unit / self.norms)[self.kept] * self.divisors)

    def to_user(self, y: Array) -> Array:
        full = np.zeros(len(self.norms))
        full[self.kept] = y / self.divisors
        return full


def require_moderate(sizes: Array, name: str) -> None:
    for size in sizes[(sizes > 0) & ((sizes < SMALLEST) | (sizes > 1 / SMALLEST))][:1]:
        raise InputError(
            f"{name} has entries of size {size:.0e}, too extreme for float64. "
            f"Scale it to between {SMALLEST:.0e} and {1 / SMALLEST:.0e}."
        )


def _taken(rows: Rows, kept: Array) -> Rows:
    whole = len(kept) == len(rows) and (kept[1:] > kept[:-1]).all()
    return rows if whole else rows.take(kept)


def _with_slacks(rows: Rows, count: int) -> Rows:
    """The rows, with a slack of its own subtracted from each of the last `count`."""
    if not count:
        return rows
    slacks = -sp.eye_array(len(rows), count, k=count - len(rows), format="csr")
    layout = Layout([*rows.layout.cones, Free(count)])
    return Rows(layout, sp.hstack([rows.matrix, slacks], format="csr"), rows.terms)
