"""Clusters among the rows of X's factor, then Hartigan's method on the points themselves."""

import numpy as np

from sdpframe.families.heuristics import STARTS, in_time
from sdpframe.support import Array, kernel

# Passes over the points for each start. A few dozen settle all but contrived cases.
MOST_PASSES = 200


def tight_clusters(points: Array, k: int, R: Array, random: np.random.Generator) -> Array:
    """Each point's cluster; none of the k is empty."""
    centred, found = np.ascontiguousarray(points - points.mean(axis=0)), []
    # Every other start ignores X, which says little after a solve that was cut short.
    for guide in in_time([R, centred] * STARTS):
        found.append(clusters := _seeded(guide, k, random))
        _hartigan(centred, clusters, k)
    return min(found, key=lambda clusters: scatter(points, clusters))


def scatter(points: Array, clusters: Array) -> float:
    """The sum of the squared distances to the clusters' means."""
    groups = (points[clusters == cluster] for cluster in np.unique(clusters))
    shifted = (group - group[0] for group in groups)  # so that a far origin costs no digits
    return float(sum(np.square(group - group.mean(axis=0)).sum() for group in shifted))


def _seeded(rows: Array, k: int, random: np.random.Generator) -> Array:
    """As in k-means++: a row's odds of becoming a seed grow with its distance from the seeds."""
    rows = rows / (np.abs(rows).max() or 1.0)
    clusters, nearest = np.zeros(len(rows), np.int64), np.full(len(rows), np.inf)
    is_free = np.ones(len(rows), dtype=bool)
    for cluster in range(k):
        odds = is_free * (nearest + 1e-300 if cluster else 1.0)
        seed = random.choice(len(rows), p=odds / odds.sum())
        distances, is_free[seed] = np.square(rows - rows[seed]).sum(axis=1), False
        clusters[is_free & (distances < nearest)] = clusters[seed] = cluster
        nearest = np.minimum(nearest, distances)
    return clusters


@kernel
def _hartigan(points: Array, clusters: Array, k: int) -> None:
    """Move single points while that lowers the sum of squares."""
    n, dimension = points.shape
    sums, counts = np.zeros((k, dimension)), np.zeros(k)
    for i in range(n):
        counts[clusters[i]] += 1
        for axis in range(dimension):
            sums[clusters[i], axis] += points[i, axis]
    for _ in range(MOST_PASSES):
        has_moved = False
        for i in range(n):
            own = clusters[i]
            if counts[own] == 1:
                continue
            best, least = own, np.inf
            for c in range(k):
                square = 0.0
                for axis in range(dimension):
                    square += (points[i, axis] - sums[c, axis] / counts[c]) ** 2
                cost = square * counts[c] / (counts[c] + (-1 + 1e-12 if c == own else 1))
                if cost < least or (cost == least and c == own):
                    best, least = c, cost
            if best != own:
                clusters[i], has_moved = best, True
                counts[own] -= 1
                counts[best] += 1
                for axis in range(dimension):
                    sums[own, axis] -= points[i, axis]
                    sums[best, axis] += points[i, axis]
        if not has_moved:
            break
