"""The reduction: which block to frame, and whether that pays."""

from functools import partial

import numpy as np

from sdpframe.api import Array, Reduced, Settings
from sdpframe.data import Problem, Rows
from sdpframe_plugins.reductions.sparsity.extension import Extension
from sdpframe_plugins.reductions.sparsity.merging import Cliques
from sdpframe_plugins.reductions.sparsity.pattern import terms_of

from .entries import Entries
from .framing import Framed, Frames
from .shape import shape_of

# Unless it is named, the reduction looks only at blocks that are held at this order, and of which
# the data fills at most this share.
LEAST_ORDER, FULLEST = 40, 0.3
# A block that is not thin is split where an iteration then takes at most this share of the time.
WORTHWHILE = 0.3
# New bases cost one more solve, and are the only cure, so they do not wait long.
PATIENCE = 2


class FramedCliques:
    """For the largest block, if it is Hermitian or its feasible set is thin."""

    priority, takes_any_objective = 26, True

    def __init__(self, settings: Settings) -> None:
        self._is_named = settings.presolve != "auto"
        self._factor: Array | None = None
        self._source: tuple[object, ...] = ()
        self._plan: tuple[Frames, Rows, Rows] | None = None

    def apply(self, problem: Problem) -> Reduced | None:
        layout = problem.layout
        block = int(np.argmax(layout.sizes * layout.is_psd))
        is_large = layout.is_psd[block] and layout.sizes[block] >= (
            2 if self._is_named else LEAST_ORDER
        )
        if not is_large or problem.entry_bounds or problem.log_det:
            return None
        if not (layout.is_complex[block] or len(problem.B) or self._is_named) or terms_of(problem):
            return None
        span, squared = (
            layout.span(block),
            problem.quadratic.matrix.indices if problem.quadratic else np.zeros(0),
        )
        if ((span.start <= squared) & (squared < span.stop)).any():
            return None
        if (source := (problem.A, problem.B, problem.C.nonzeros()[0].tobytes())) != self._source:
            self._factor = None if self._source else self._factor
            frames, self._source = self._frames(problem, block), source
            self._plan = frames and (
                frames,
                frames.placed(problem.A).stacked(frames.ties()),
                frames.placed(problem.B),
            )
        if not self._plan:
            return None
        frames, A, B = self._plan
        reduced = frames.restated(problem, A, B)
        is_alone = np.count_nonzero(layout.is_psd & (layout.sizes >= LEAST_ORDER)) <= 1
        framed = Framed(reduced, problem, frames, keeps_invariants=False, is_last=is_alone)
        if self._factor is None:
            framed.withdraw, framed.patience = partial(self._realign, framed), PATIENCE
        return framed

    def _realign(self, framed: Framed) -> None:
        """After a stall, the bases follow the best point."""
        self._factor, self._source = framed.factor, ()

    def _frames(self, problem: Problem, block: int) -> Frames | None:
        cone, (index, values) = problem.cones[block], problem.C.nonzeros()
        if len(index) > FULLEST * problem.layout.dimension and not self._is_named:
            return None
        shape = shape_of(problem, block)._replace(factor=self._factor)
        if not (shape.is_thin or cone.is_complex or self._is_named):
            return None
        cost = Rows.of_entries(problem.layout, 1, 0 * index, index, values)
        row, i, j, _ = Entries.of(problem.A.stacked(problem.B).stacked(cost), block)
        places = np.unique((i * cone.size + j)[i != j])
        if not (tree := Extension.of(cone.size, *np.divmod(places, cone.size))):
            return None
        met = np.bincount(
            np.minimum(tree.step[i], tree.step[j]), 1 / np.bincount(row)[row], cone.size
        )
        cliques = Cliques(tree, met, is_complex=cone.is_complex)
        cliques.merge()
        apart, whole = cliques.seconds()
        if not (shape.is_thin or self._is_named or apart <= WORTHWHILE * whole):
            return None
        return Frames(problem.layout, block, cliques.forest(cliques.of_step()), shape)
