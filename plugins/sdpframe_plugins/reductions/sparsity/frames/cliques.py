"""The reduction: which block to frame, and whether that pays."""

from functools import partial
from weakref import proxy

import numpy as np

from sdpframe.api import Array, Reduced, Settings
from sdpframe.data import Problem, Rows
from sdpframe_plugins.reductions.sparsity.extension import Extension
from sdpframe_plugins.reductions.sparsity.merging import Cliques
from sdpframe_plugins.reductions.sparsity.pattern import terms_of

from .entries import Entries
from .framing import Framed, Frames
from .shape import Shape, shape_of

# Unless it is named, the reduction looks only at blocks that are held at this order, and of which
# the data fills at most this share.
LEAST_ORDER, FULLEST = 40, 0.3
# A block that is not thin is split where an iteration then takes at most this share of the time.
WORTHWHILE = 0.3
# New bases cost one more solve, and are the only cure, so they do not wait long.
PATIENCE = 2


Plan = tuple[Frames, Rows, Rows]


class FramedCliques:
    """For the largest block, if it is Hermitian or its feasible set is thin."""

    priority, takes_any_objective = 26, True

    def __init__(self, settings: Settings) -> None:
        self._is_named = settings.presolve != "auto"
        self._factor: Array | None = None
        self._source: tuple[object, ...] = ()
        self._plan: Plan | None = None

    def apply(self, problem: Problem) -> Reduced | None:
        layout, block = problem.layout, largest_block(problem)
        may_pay = layout.sizes[block] >= LEAST_ORDER and (
            layout.is_complex[block] or len(problem.B)
        )
        if not ((may_pay or self._is_named) and can_frame(problem, block)):
            return None
        if (source := (problem.A, problem.B, problem.C.nonzeros()[0].tobytes())) != self._source:
            self._factor = None if self._source else self._factor
            self._plan, self._source = self._planned(problem, block), source
        if not self._plan:
            return None
        found = framed(problem, self._plan)
        if self._factor is None:
            found.withdraw, found.patience = partial(self._realign, proxy(found)), PATIENCE
        return found

    def _realign(self, stalled: Framed) -> None:
        """After a stall, the bases follow the best point."""
        self._factor, self._source = stalled.factor, ()

    def _planned(self, problem: Problem, block: int) -> Plan | None:
        is_full = np.count_nonzero(problem.C.values) > FULLEST * problem.layout.dimension
        if is_full and not self._is_named:
            return None
        shape = shape_of(problem, block)._replace(factor=self._factor)
        if shape.is_thin or self._is_named:
            return planned(problem, block, shape, np.inf)
        return (
            planned(problem, block, shape, WORTHWHILE) if problem.cones[block].is_complex else None
        )


def largest_block(problem: Problem) -> int:
    return int(np.argmax(problem.layout.sizes * problem.layout.is_psd))


def can_frame(problem: Problem, block: int) -> bool:
    span, Q = problem.layout.span(block), problem.quadratic
    is_squared = Q and ((span.start <= Q.matrix.indices) & (Q.matrix.indices < span.stop)).any()
    is_plain = not (is_squared or problem.entry_bounds or problem.log_det or terms_of(problem))
    return bool(problem.layout.is_psd[block] and is_plain)


def planned(problem: Problem, block: int, shape: Shape, most: float) -> Plan | None:
    """None if an iteration on the cliques would take more than this share of the time."""
    n, (index, values) = problem.cones[block].size, problem.C.nonzeros()
    cost = Rows.of_entries(problem.layout, 1, 0 * index, index, values)
    row, i, j, _ = Entries.of(problem.A.stacked(problem.B).stacked(cost), block)
    if not (tree := Extension.of(n, *np.divmod(np.unique((i * n + j)[i != j]), n))):
        return None
    met = np.bincount(np.minimum(tree.step[i], tree.step[j]), 1 / np.bincount(row)[row], n)
    cliques = Cliques(tree, met, is_complex=problem.cones[block].is_complex)
    cliques.merge()
    apart, whole = cliques.seconds()
    if apart > most * whole:
        return None
    frames = Frames(problem.layout, block, cliques.forest(cliques.of_step()), shape)
    return frames, frames.placed(problem.A).stacked(frames.ties()), frames.placed(problem.B)


def framed(problem: Problem, plan: Plan) -> Framed:
    """A scaling would undo bases that follow a shape, and only a large block needs more."""
    (frames, A, B), layout = plan, problem.layout
    is_alone = bool(np.count_nonzero(layout.is_psd & (layout.sizes >= LEAST_ORDER)) <= 1)
    reduced = frames.restated(problem, A, B)
    return Framed(
        reduced, problem, frames, keeps_invariants=False, is_last=is_alone and frames.is_scaled
    )
