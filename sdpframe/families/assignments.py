"""The quadratic assignment problem and its doubly nonnegative relaxation."""

from typing import Any

import numpy as np

from sdpframe.cones import PSD, Layout
from sdpframe.data import Array, InputError, LabelledMatrix, Point, Rows
from sdpframe.families.inputs import as_matrix, is_path
from sdpframe.families.relaxation import Relaxation
from sdpframe.formats import read_qap
from sdpframe.linalg import Term, pack
from sdpframe.support import require_memory


def qap(flow: Any, distance: Any = None) -> Relaxation:
    """A bound on min Σ flow[i, j] · distance[p(i), p(j)] over the assignments p.

    Give both matrices, or the path of a QAPLIB file alone.
    """
    if distance is None:
        if not is_path(flow):
            raise InputError("distance is missing. Give two matrices, or a QAPLIB file.")
        origin = {"format": "QAPLIB"}
        flow, distance = (LabelledMatrix(range(1, len(M) + 1), M, origin) for M in read_qap(flow))
    flow, distance = as_matrix(flow, "flow"), as_matrix(distance, "distance")
    if len(flow.values) != len(distance.values):
        raise InputError(
            f"flow has {len(flow.values)} rows and distance has {len(distance.values)}. Give one "
            "facility for each location; pad flow with zeros to leave some locations empty."
        )
    return Assignment(flow, distance)


class Assignment(Relaxation):
    """Y stands for (1, x)(1, x)ᵀ, where x[i·n + k] = 1 puts facility i at location k."""

    kind = "assignment"

    def __init__(self, flow: LabelledMatrix, distance: LabelledMatrix) -> None:
        n = len(flow.values)
        require_memory(64.0 * n**4, f"The relaxation of an assignment of {n:,} facilities")
        layout, products = Layout([PSD(1 + n * n)]), np.kron(flow.values, distance.values)
        C = Point(layout, pack(np.pad((products + products.T) / 2, (1, 0))))

        # Y₀₀ = 1, the rest of the trace is n, and ⟨KKᵀ, Y⟩ = 0 keeps Y on its smallest face.
        row = np.minimum(np.arange(1 + n * n), 1)
        entries = Rows.of_entries(layout, 3, row, layout.diagonal, np.ones(1 + n * n))
        A = Rows(layout, entries.matrix, ((2, Term(0, _sums_less_one(n), np.ones(2 * n - 1))),))

        # No facility is at two locations, and no location holds two facilities.
        same, other = np.eye(n, dtype=bool), ~np.eye(n, dtype=bool)
        clash = np.pad(np.kron(same, other) | np.kron(other, same), (1, 0))
        super().__init__(C, A, [1, n, 0], entry_bounds=(0.0, np.where(clash, 0.0, np.inf)))
        self.flow, self.distance = flow, distance
        self.origin = {**flow.origin, "rows": n}
        self._note_data(products)

    def _search(self, R: Array, random: np.random.Generator) -> tuple[Any, float]:
        from sdpframe.families.heuristics.assignments import cheap_assignment

        flow, distance = self.flow, self.distance
        place = cheap_assignment(flow.values, distance.values, R, random)
        cost = (flow.values * distance.values[np.ix_(place, place)]).sum()
        return {flow.labels[i]: distance.labels[k] for i, k in enumerate(place)}, cost


def _sums_less_one(n: int) -> Array:
    """K with Kᵀ(1, x) = the row and column sums of x, less 1; the last, implied, is left out."""
    sums = np.hstack([np.repeat(np.eye(n), n, axis=0), np.tile(np.eye(n), (n, 1))])
    return np.vstack([-np.ones(2 * n - 1), sums[:, :-1]])
