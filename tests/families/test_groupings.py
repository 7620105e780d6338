"""Colourings, partitions and clusterings, against all groupings of a few items."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import sdpframe
from sdpframe import InputError, families
from sdpframe.families import partitions

SEEDS = range(8)


def groupings(n, k):
    return np.array(list(itertools.product(range(k), repeat=n)))


def weights(seed, n):
    """Whole, signed, fractional or huge, by turns."""
    rng = np.random.default_rng(seed)
    W = np.triu(rng.integers(-5 * (seed % 2), 9, (n, n)) * (rng.random((n, n)) < 0.6), 1)
    return W * (1, 1, 1e12, 1 / 7)[seed % 4]


def cuts(W, groups):
    return ((groups[..., :, None] != groups[..., None, :]) * W).sum(axis=(-1, -2))


def rounded(problem, optimum):
    """The groups of a full solve. Its bound and that of a solve cut short must both hold."""
    for max_iter in (2, None):
        result = sdpframe.solve(problem, tol=1e-4, max_iter=max_iter)
        best = problem.round(result)
        assert problem.sign * best.bound <= problem.sign * optimum
    assert result.status == "optimal" and best.value == pytest.approx(optimum)
    return np.array(list(best.solution.values()))


@pytest.mark.parametrize("seed", SEEDS)
def test_colouring(seed):
    W = weights(seed, 6) != 0
    fewest = next(k for k in range(1, 7) if (cuts(W, groupings(6, k)) == W.sum()).any())
    colours = rounded(families.colouring(W * 1, nonnegative=seed > 4), fewest)
    assert cuts(W, colours) == W.sum() and set(colours) == set(range(fewest))


@pytest.mark.parametrize("seed", SEEDS)
def test_maxkcut(seed, monkeypatch):
    monkeypatch.setattr(partitions, "MOST_PAIRED", 7 if seed < 6 else 0)
    W, k = weights(seed, 7), 2 + seed % 3
    heaviest = cuts(W, groupings(7, k)).max()
    parts = rounded(families.maxkcut(W, k), heaviest)
    assert parts.max() < k and cuts(W, parts) == pytest.approx(heaviest)


@pytest.mark.parametrize(
    "seed, sizes",
    [*enumerate([(4, 4), (4, 3), (1, 6), (2, 5), (2, 2, 2), (1, 4, 2), (2, 2, 2, 1), (1, 1)])],
)
def test_partition(seed, sizes):
    W, every = weights(seed, sum(sizes)), groupings(sum(sizes), len(sizes))
    fitting = every[((every[:, :, None] == range(len(sizes))).sum(axis=1) == sizes).all(axis=1)]
    parts = rounded(families.partition(W, sizes=sizes), lightest := cuts(W, fitting).min())
    assert tuple(np.bincount(parts)) == sizes and cuts(W, parts) == pytest.approx(lightest)


@pytest.mark.parametrize("seed", SEEDS)
def test_kmeans(seed):
    rng, k = np.random.default_rng(seed), 1 + seed % 3
    points = rng.normal(size=(7, 1 + seed % 4)) * (1, 1e6, 1e-5)[seed % 3] + 1e3 * (seed > 5)
    points[1] = points[seed % 2]
    D = np.square(points[:, None] - points).sum(axis=2)

    def scatter(groups):
        same = groups[..., :, None] == groups[..., None, :]
        return (same * D / same.sum(axis=-1, keepdims=True)).sum(axis=(-1, -2)) / 2

    least = scatter(groupings(7, k)).min()
    clusters = rounded(families.kmeans(points, k), least)
    assert set(clusters) == set(range(k)) and scatter(clusters) == pytest.approx(least)


@pytest.mark.parametrize(
    "problem, value",
    [
        (lambda: families.colouring(nx.cycle_graph(5)), 5**0.5),
        (lambda: families.colouring(nx.complete_graph(4)), 4),
        (lambda: families.colouring(nx.empty_graph(3)), 1),
        (lambda: families.maxkcut(nx.complete_graph(6), 3), 12),
        (lambda: families.maxkcut(nx.complete_graph(3), 50), 3),
        (lambda: families.bisection(nx.complete_graph(7)), 12),
        (lambda: families.partition(nx.complete_graph(7), 3), 16),
        (lambda: families.kmeans([0, 1, 10, 12], 2), 2.5),
        (lambda: families.kmeans([[5, 5]] * 3, 3), 0),
    ],
)
def test_known_values(problem, value):
    result = sdpframe.solve(problem := problem())
    assert result.bound == pytest.approx(value, abs=1e-3)
    assert problem.round(result).value == pytest.approx(value if value != 5**0.5 else 3)


def test_solutions_carry_the_labels():
    problem = families.bisection([("a", "b"), ("b", "c"), ("c", "d")])
    assert problem.round(sdpframe.solve(problem)).solution == {"a": 0, "b": 0, "c": 1, "d": 1}
    frame = pd.DataFrame({"town": list("pqr"), "x": [0, 9, 1], "kind": "new", "y": [0, 0, 50]})
    problem = families.kmeans(frame, 2, columns=["x"])
    assert problem.round(sdpframe.solve(problem)).solution == {"p": 0, "q": 1, "r": 0}


def test_triangles_tighten_only_what_they_hold_for():
    graph = nx.petersen_graph()
    assert 3.8 < sdpframe.tighten(families.bisection(graph)).bound <= 5
    for problem in families.maxkcut(graph, 3), families.colouring(graph):
        with pytest.raises(InputError, match="diag X = 1"):
            sdpframe.tighten(problem)


@pytest.mark.parametrize(
    "build, cause",
    [
        (lambda g: families.maxkcut(g, 1), "at least 2"),
        (lambda g: families.partition(g), "number of parts"),
        (lambda g: families.partition(g, 5), "too few nodes"),
        (lambda g: families.partition(g, sizes=[2, 3]), "add up to 5"),
        (lambda g: families.partition(g, sizes=[1.5, 2.5]), "whole numbers"),
        (lambda g: families.partition(g, 3, sizes=[2, 2]), "only one"),
        (lambda g: families.colouring(g, weight="w"), "no weights"),
        (lambda g: families.kmeans([[1, 2]], 2), "too few points"),
        (lambda g: families.kmeans([[1, np.nan]], 1), "NaN"),
        (lambda g: families.kmeans([0, 1e200], 1), "overflow"),
        (lambda g: families.kmeans([[1, 2]], 1, columns=[3]), "nothing is named '3'"),
    ],
)
def test_bad_input(build, cause):
    with pytest.raises(InputError, match=cause):
        build(nx.path_graph(4))
