"""The formats of other graph tools."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from formats import samples
from formats.samples import graph_view, npy
from sdpframe import InputError
from sdpframe.formats import read, read_graph, read_matrix


@pytest.mark.parametrize("name", ["METIS", "DOT", "GML", "PAJEK", "JSON"])
def test_each_gives_the_graph_of_the_gset_file(saved, notices, name):
    graph = read_graph(saved(getattr(samples, name)))
    assert graph_view(graph) == graph_view(read_graph(saved(samples.GSET)))
    assert name.lower() in graph.origin["format"].lower() and not notices.text


@pytest.mark.parametrize(
    "content",
    [
        samples.ADJACENCY,
        "1: 2, 3\n2: 1, 3\n3: 4\n5:\n",
        "5 4\n2 3\n1 3\n1 2 4\n3\n\n",
        "5 4\n2 3\n1 3\n1 2 4\n3\n",
        "1\n2\n3\n4\n5\n#\n1 2\n2 3\n1 3\n3 4\n",
        "digraph { 1 -> 2 -> 3 -> {1 4}; 2 -> 1; 5 }",
    ],
)
def test_isolated_nodes_count(saved, notices, content):
    assert graph_view(read_graph(saved(content))) == graph_view(read_graph(saved(samples.DIMACS)))
    assert not notices.text


def test_metis_weights_of_nodes(saved):
    assert read_graph(saved("3 2 10\n5 2\n6 1 3\n7 2\n")).node_weights.tolist() == [5, 6, 7]


def test_the_ending_settles_a_cycle_in_metis_form(saved, notices):
    assert len(read_graph(saved("4 4\n2 4\n1 3\n2 4\n1 3\n", "c4.graph")).edges) == 4
    assert not notices.text


def test_tgf_goes_by_its_labels(saved):
    graph = read_graph(saved(samples.TGF))
    assert (graph.labels, graph.edges.tolist()) == (["Ann", "Bob", "New York"], [[0, 1], [1, 2]])


def test_one_of_several_graphs(saved):
    path = saved(samples.GRAPH6 + "Bw\n")
    assert nx.is_isomorphic(
        nx.Graph(read_graph(path, instance=1).edges.tolist()), nx.petersen_graph()
    )
    assert len(read_graph(path, instance=2).edges) == 3
    with pytest.raises(InputError, match=r"2 instances.*--instance"):
        read_graph(path)


@pytest.mark.parametrize(
    ("name", "old"), [("GML", " weight"), ("DOT", "weight"), ("GRAPHML", "weight")]
)
def test_another_attribute_is_offered_and_not_guessed(saved, name, old):
    content = getattr(samples, name).replace(old, old.replace("weight", "fee"))
    path = saved(content.replace('"fee"', '"fee" attr.type="double"'))
    with pytest.raises(InputError, match=r"'fee'.*--weight"):
        read_graph(path)
    assert sorted(read_graph(path, weight="fee").weights) == [-1, 1.5, 2]


def outside_index():
    matrix = sp.csr_array(1 - np.eye(3))
    matrix.indices[0] = 10**9
    return npy(matrix, sp.save_npz)


@pytest.mark.parametrize(
    ("reader", "content", "message"),
    [
        (read_graph, samples.METIS.replace("2 -1\n1 2", "2 -1\n3 2"), "--read-as"),
        (read_graph, samples.METIS.replace("4 3 0", "4 5 0"), "or metis"),
        (read_graph, "a b c d\nb c\nc e f\n", "--read-as adjacency"),
        (read_graph, samples.DOT[:-3], "line 7.*end of the file"),
        (read_graph, "graph {" + "{" * 5000, "nested"),
        (read_graph, samples.GML.replace("target 3", "target 9"), "not valid GML.*9"),
        (read_graph, samples.PAJEK.replace("*Arcs\n", "*Arcs\n3 4\n"), "Pajek"),
        (read_graph, samples.JSON.replace('"target": 4', '"target": 9'), "not listed"),
        (read_graph, '{"a": 1}', "list of nodes"),
        (read_graph, npy(np.array([{}])), "not safe"),
        (read_graph, npy(np.eye(4))[:-9], "damaged NumPy"),
        (read_graph, outside_index(), "damaged NumPy"),
        (read_graph, npy(0, lambda file, x: np.savez(file, a=x, b=x)), "arrays a, b"),
        (read_matrix, samples.GML, "sdpframe maxcut"),
        (read, npy(np.eye(2)), "NumPy file"),
        (read, samples.BIQMAC, "sdpframe qubo"),
        (read_graph, samples.QBSOLV, "sdpframe qubo"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals_name_the_true_cause(saved, reader, content, message):
    with pytest.raises(InputError, match=message):
        reader(saved(content))
