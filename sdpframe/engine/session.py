"""The set-up that outlives a solve: the reductions, and the scaled model."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sdpframe.api import Settings, require_memory
from sdpframe.data import Problem
from sdpframe.data.intake import SMALLEST, require_moderate
from sdpframe.engine.presolve import Presolve, chosen_reductions
from sdpframe.engine.registry import Registry
from sdpframe.engine.scaling import Scaling

SETUP_BYTES = 100.0  # for each entry of the constraints


class Session:
    """Solves in a row, each of which keeps what still holds of the set-up before it."""

    scaling: Scaling | None = None
    was_cut_short = False  # if so, the last solve may still be at work on that set-up

    def prepare(
        self, problem: Problem, settings: Settings, registry: Registry, first: Sequence[Any] = ()
    ) -> Scaling:
        """The reductions in `first` go before the usual ones."""
        last, chosen = self.scaling, [*first, *chosen_reductions(settings, registry)]
        is_fresh = last and last.presolve.original is problem and not last.presolve.is_stale
        if last and is_fresh and last.presolve.choices == chosen:
            return last
        entries = problem.A.matrix.nnz + problem.B.matrix.nnz
        require_memory(SETUP_BYTES * entries + 2.0 * problem.C.values.nbytes, "The set-up")
        _require_moderate(problem)
        make = partial(registry.make, "reduction", argument=settings)
        presolve = Presolve(problem, chosen, make, last.presolve if last else None)
        self.scaling = Scaling(presolve, last)
        return self.scaling


def _require_moderate(problem: Problem) -> None:
    cost = max(problem.C.values.max(initial=0), -problem.C.values.min(initial=0))
    sizes = {"b": np.abs(problem.b).max(initial=0), "C": cost}
    for rows in (problem.A, problem.B):
        extreme = np.flatnonzero(~((rows.norms() > SMALLEST) & (rows.norms() < 1 / SMALLEST)))
        for size in abs(rows.matrix[extreme]).max(axis=1).data if len(extreme) else ():
            sizes["A constraint"] = size or sizes.get("A constraint", 0)
    for name, size in sizes.items():
        require_moderate(np.array(size), name)
