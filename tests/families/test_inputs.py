"""However a graph or matrix is held, it gives the same problem and keeps its labels."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from sdpframe import InputError, families
from sdpframe.families.inputs import as_graph, as_matrix

NAMES = ["a", "b", "c", "d"]
EDGES = [("a", "b", 2.0), ("b", "c", -1.0), ("c", "d", 3.0), ("a", "c", 5.0)]
GRAPH = nx.Graph((u, v, {"weight": weight}) for u, v, weight in EDGES)
W = nx.to_numpy_array(GRAPH)
FRAME = pd.DataFrame(W, NAMES, NAMES)


def weighted_edges(graph):
    pairs = zip(graph.edges, graph.weights, strict=True)
    return {(*sorted([graph.labels[i], graph.labels[j]]), weight) for (i, j), weight in pairs}


@pytest.mark.parametrize(
    "given",
    [
        GRAPH,
        GRAPH.to_directed(),
        nx.MultiGraph([(u, v, {"weight": weight / 2}) for u, v, weight in EDGES * 2]),
        FRAME,
        FRAME[NAMES[::-1]],
        FRAME.reset_index(drop=True),
        pd.DataFrame(EDGES, columns=["source", "target", "weight"]),
        pd.DataFrame(EDGES, columns=["source", "target", "weight"]).iloc[:, ::-1],
        pd.DataFrame(EDGES, columns=["from", "to", "cost"]).assign(year=2020).reset_index(),
        FRAME.reset_index(),
        EDGES,
        [list(edge) for edge in EDGES],
        GRAPH.edges(data=True),
        {(u, v): weight for u, v, weight in EDGES},
        nx.to_dict_of_dicts(GRAPH),
        pd.DataFrame(EDGES + [(v, u, weight) for u, v, weight in EDGES]),
    ],
)
def test_labelled_graphs(given):
    assert weighted_edges(as_graph(given)) == set(EDGES)


@pytest.mark.parametrize(
    "given", [W, W.tolist(), np.triu(W), np.tril(W), sp.csr_matrix(W), sp.coo_array(W.astype(int))]
)
def test_plain_matrices_are_numbered_from_zero(given):
    numbered = {(NAMES.index(u), NAMES.index(v), weight) for u, v, weight in EDGES}
    assert weighted_edges(as_graph(given)) == numbered


def test_a_frame_of_three_edges_is_not_taken_for_a_matrix():
    frame = pd.DataFrame([(0, 1, 5), (1, 2, 3), (2, 3, 1)], columns=["u", "v", "w"])
    assert weighted_edges(as_graph(frame)) == {(0, 1, 5), (1, 2, 3), (2, 3, 1)}


@pytest.mark.parametrize(
    "given",
    [
        [(0, 1), (1, 2), (0, 2)],
        {(0, 1), (1, 2), (0, 2)},
        np.array([[0, 1], [1, 2], [0, 2]], float),
        [(0, 1, 1), (1, 2, 1), (2, 0, 1)],
        {0: [1, 2], 1: [2]},
        nx.complete_graph(3).edges,
    ],
)
def test_a_list_of_edges_is_a_graph(given, notices):
    assert weighted_edges(as_graph(given)) == {(0, 1, 1), (1, 2, 1), (0, 2, 1)}
    assert not notices.text


def test_two_pairs_are_edges_and_not_a_matrix_with_loops():
    assert len(as_graph([(0, 1), (1, 2)])) == 3
    assert weighted_edges(as_graph([(0, 1), (1, 2)], read_as="edges")) == {(0, 1, 1), (1, 2, 1)}


def test_keywords_name_columns_and_attributes():
    frame = pd.DataFrame(EDGES, columns=["x", "y", "fee"]).assign(size=7)
    with pytest.raises(InputError, match=r"may be weights.*weight="):
        as_graph(frame)
    graph = nx.from_pandas_edgelist(frame, "x", "y", True)
    for given, ends in ((frame, {"source": "y", "target": "x"}), (graph, {})):
        assert weighted_edges(as_graph(given, weight="fee", **ends)) == set(EDGES)
        assert set(as_graph(given, weight=False, **ends).weights) == {1}
    with pytest.raises(InputError, match="Did you mean 'weight'"):
        families.maxcut(frame, wieght="fee")
    with pytest.raises(InputError, match="does not apply"):
        families.maxcut(W, weight="fee")


def test_loops_are_dropped_aloud_and_the_users_matrix_is_untouched(notices):
    given = sp.coo_array(([1.0, 1.0, 4.0, 0.0], ([0, 0, 1, 0], [1, 1, 1, 2])), (3, 3))
    assert weighted_edges(as_graph(given)) == {(0, 1, 2.0)}
    assert "loop" in notices.text
    assert (given.data.tolist(), given.col.tolist()) == ([1, 1, 4, 0], [1, 1, 1, 2])


def test_an_edge_of_weight_zero_is_still_an_edge():
    assert len(families.theta(nx.Graph([(0, 1, {"weight": 0})])).b) == 2


def test_matrices_keep_their_direction_and_labels():
    matrix = as_matrix(nx.DiGraph([("x", "y", {"weight": 3})]), "weights")
    assert (matrix.labels, matrix.values.tolist()) == (["x", "y"], [[0, 3], [0, 0]])
    assert np.array_equal(as_matrix(GRAPH, "weights").values, W)
    matrix = as_matrix(pd.DataFrame([[1, 2], [3, 4]], [7, 8], ["8", "7"]), "weights")
    assert (matrix.labels, matrix.values.tolist()) == ([7, 8], [[2, 1], [4, 3]])


def test_node_weights_follow_their_labels():
    graph, weights = GRAPH.copy(), {"d": 16, "c": 9, "b": 4, "a": 1}
    nx.set_node_attributes(graph, weights, "mass")
    for given in (weights, pd.Series(weights), "mass", [1, 4, 9, 16]):
        C = families.theta(graph, weights=given).C.blocks()[0]
        assert np.array_equal(C, np.outer([1, 2, 3, 4], [1, 2, 3, 4]))


def test_paths(tmp_path):
    (tmp_path / "graph.col").write_text("p edge 3 1\ne 1 2\n")
    (tmp_path / "weights").write_text("2\n0 5\n1 0\n")
    (tmp_path / "qap.dat").write_text("2\n\n0 2\n2 0\n\n0 3\n3 0\n")
    assert len(families.theta(tmp_path / "graph.col", complement=True).b) == 3
    assert families.lop(str(tmp_path / "weights")).offset == 3
    assert families.qap(tmp_path / "qap.dat").C.values.max() == 6


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[0, 1], [2, 0]], "not symmetric"),
        (nx.DiGraph([(0, 1, {"weight": 1}), (1, 0, {"weight": 2})]), "two different weights"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), "numbers"),
        (nx.Graph(), "no nodes"),
        (pd.DataFrame(W, NAMES, list("wxyz")), "different labels"),
        (pd.DataFrame(W, list("aabc"), list("aabc")), "twice"),
        (pd.DataFrame([("a", "b"), ("b", None), ("c", "a")]), "lacks a node"),
        (sp.csr_array((2, 3)), "square"),
        (None, "NaN|square"),
    ],
)
def test_bad_graphs(given, message):
    with pytest.raises(InputError, match=message):
        families.maxcut(given)
