"""k-means clustering, and Peng and Wei's relaxation of it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sdpframe.cones import PSD, Layout
from sdpframe.data import Array, InputError, Point, Rows
from sdpframe.families.inputs import as_count, is_path
from sdpframe.families.relaxation import Relaxation, grouped
from sdpframe.formats.hints import Hints
from sdpframe.formats.reading import read_table
from sdpframe.formats.tables.points import Points, of_table
from sdpframe.formats.tables.table import Table, is_frame
from sdpframe.linalg import pack
from sdpframe.linalg.rounding import TINY, gamma
from sdpframe.support import require_memory


def kmeans(
    points: Any,
    k: int,
    *,
    columns: Sequence[Any] | None = None,
    header: bool | None = None,
    instance: int | None = None,
) -> Relaxation:
    """A bound on the sum of the squared distances from points to the means of their k clusters.

    `points` is an array, a frame or a file, with a row for each. `columns` picks the coordinates,
    by name or by number from 1; `header` says whether a file's first row names the columns, and
    `instance` picks a workbook's sheet.
    """
    k = as_count(k, "k", 1)
    if (header, instance) != (None, None) and not is_path(points):
        raise InputError("header and instance go with a file. Leave them out.")
    if is_path(points):
        given = read_table(points, Hints(header=header, instance=instance))
    else:
        given = (Table.of_frame if is_frame(points) else Table.of_array)(points, "points")
    table = of_table(given, columns)
    if k > len(table.values):
        raise InputError(f"There are too few points, {len(table.values):,}, for {k:,} clusters.")
    return Clustering(table, k)


class Clustering(Relaxation):
    """Xᵢⱼ stands for 1/m where i and j share a cluster of m points, and for 0 elsewhere."""

    kind = "clustering"

    def __init__(self, table: Points, k: int) -> None:
        from scipy.spatial.distance import cdist

        n, dimension = table.values.shape
        require_memory(100.0 * n * n, f"The relaxation of a clustering of {n:,} points")
        layout, costs = Layout([PSD(n)]), pack(cdist(table.values, table.values, "sqeuclidean")) / 2
        if not math.isfinite(4 * n * float(costs.max())):
            raise InputError("The squared distances overflow when added up. Scale the points down.")
        i, j = np.divmod(np.arange(n * n), n)
        sums = Rows.of_entries(layout, n, i, layout.index(0, i, j), np.where(i == j, 1.0, 0.5))
        trace = Rows.of_entries(layout, 1, np.zeros(n, dtype=int), layout.diagonal, np.ones(n))
        b = np.append(np.ones(n), k)
        super().__init__(Point(layout, costs), sums.stacked(trace), b, entry_bounds=(0.0, None))
        self.points, self.labels, self.k = table.values, table.labels, k
        self.origin = table.origin
        # Each cost is off by a few roundings, and the entries of X add up to n.
        self._forming_error = n * (gamma(dimension + 4) * float(costs.max()) + dimension * TINY)

    def _carried_over(self, bound: float | None) -> float | None:
        """No sum of squares is negative, whatever has been proven."""
        return max(super()._carried_over(bound) or 0.0, 0.0)

    def _search(self, R: Array, random: np.random.Generator) -> tuple[Any, float]:
        from sdpframe.families.heuristics.clusters import scatter, tight_clusters

        clusters = tight_clusters(self.points, self.k, R, random)
        return grouped(self.labels, clusters), scatter(self.points, clusters)
