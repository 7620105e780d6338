import networkx as nx
import pytest

from formats.samples import BINARY_DIMACS, DIMACS, GRAPHML, GSET, MARKET, NAMED_EDGES, graph_view
from sdpframe import InputError
from sdpframe.formats import read_graph

PAIRS = [(1, 2), (2, 3), (1, 3), (3, 4)]
WEIGHTED = [(1, 2, 1.5), (2, 3, -1), (1, 4, 2)]


def expected(labels, edges):
    return set(labels), {frozenset(edge[:2]): (*edge, 1)[2] for edge in edges}


@pytest.mark.parametrize(
    "content",
    [
        DIMACS,
        BINARY_DIMACS,
        DIMACS.replace("p edge", "p col"),
        DIMACS + "e 2 1\ne 3 2\ne 3 1\ne 4 3\n",
        DIMACS.replace("5 4", "5 8") + "e 2 1\ne 3 2\nc more\ne 3 1\ne 4 3\n",
        "A title\n" + DIMACS,
        "5 5 4\n1 2 1\n2 3 1\n1 3 1\n3 4 1\n",
        "5\n1 2\n2 3\n1 3\n3 4\n",
        "%%MatrixMarket matrix coordinate pattern general\n5 5 4\n1 2\n2 3\n3 1\n3 4\n",
        "0,1,1,0,0\n1,0,1,0,0\n1,1,0,1,0\n0,0,1,0,0\n0,0,0,0,0\n",
    ],
)
def test_an_isolated_node_counts(saved, content):
    assert graph_view(read_graph(saved(content))) == expected(range(1, 6), PAIRS)


@pytest.mark.parametrize(
    "content",
    [
        GSET,
        MARKET,
        GRAPHML,
        "p edge 4 3\ne 1 2 1.5\ne 2 3 -1\ne 1 4 2\n",
        GSET.removeprefix("4 3\n"),
        GSET.replace(" ", ";").replace(".", ","),
        GSET.replace(" ", "\t").replace(".", ","),
        GSET.replace(".", ","),
        "4,3,\n1,2,1.5\n2,3,-1\n1,4,2\n",
        "# a comment\n1 2 1.5 # a remark\n2 3 -1\n3 2 -1\n1 4 2\n",
        "My graph\n\nfirst,second,strength\n1,2,1.5\n2,3,-1\n1,4,2\n",
        ",weight,Target,Source\n0,1.5,1,2\n1,-1,2,3\n2,2,1,4\n",
        '"u","v","w"\n"1","2","1.5"\n"2","3","-1"\n"1","4","2"\n',
        "1.0e0 2.0e0 1.5\n2.0e0 3.0e0 -1\n1.0e0 4.0e0 2\n",
        "1 2 {'weight': 1.5}\n2 3 {'weight': -1}\n1 4 {'weight': 2}\n",
    ],
)
def test_weighted_graphs(saved, content):
    assert graph_view(read_graph(saved(content))) == expected(range(1, 5), WEIGHTED)


@pytest.mark.parametrize(
    ("content", "labels", "edges"),
    [
        ("p edge 3 1\ne 0 1\n", range(3), [(0, 1)]),
        ("0 1\n1 2\n", range(3), [(0, 1), (1, 2)]),
        ("1 2\n2 3\n3 1\n", range(1, 4), [(1, 2), (2, 3), (1, 3)]),
        ("1 2\n", range(1, 3), [(1, 2)]),
        ("10 2000\n2000 30\n", [10, 30, 2000], [(10, 2000), (30, 2000)]),
        ("p edge 2 0\n", range(1, 3), []),
        ("a b\nb c\n", "abc", ["ab", "bc"]),
        ("u v\nv w\n", "uvw", ["uv", "vw"]),
        ("node1,node2\nnode2,c\n", ["node1", "node2", "c"], [("node1", "node2"), ("node2", "c")]),
        ("a b\nb c\nu v\nc a\n", "abcuv", ["ab", "bc", "uv", "ca"]),
        ("u,v\na,b\nb,c\n", "abc", ["ab", "bc"]),
        ("name1,name2\na,b\nb,c\n", "abc", ["ab", "bc"]),
        ("Person A,Person B\na,b\nb,c\n", "abc", ["ab", "bc"]),
        ("A small graph\n\na b\nb c\n", "abc", ["ab", "bc"]),
        ("p edge 3 2\ne a b\ne b c\n", "abc", ["ab", "bc"]),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n", "abc", ["ab", "bc"]),
        ("Zoe\u0308,b\nb,c\nc,Zoë\n", ["Zoë", *"bc"], [("Zoë", "b"), "bc", ("c", "Zoë")]),
        (
            NAMED_EDGES,
            ["Ann", "Bob", "New York", "Zoë"],
            [("Ann", "Bob", 1.5), ("Bob", "New York", -1), ("Ann", "Zoë", 2)],
        ),
    ],
)
def test_labels_are_the_files(saved, content, labels, edges):
    assert graph_view(read_graph(saved(content))) == expected(labels, edges)


def test_edges_are_in_order_with_the_smaller_node_first(saved):
    assert read_graph(saved("3 1\n2 1\n1 2\n")).edges.tolist() == [[0, 1], [0, 2]]


def test_node_weights(saved):
    graph = read_graph(saved(DIMACS + "n 2 7\nn 5 0.5\n"))
    assert graph.node_weights.tolist() == [1, 7, 1, 1, 0.5]
    assert read_graph(saved(DIMACS)).node_weights is None


@pytest.mark.parametrize(
    "writer", [nx.write_graphml, nx.write_edgelist, nx.write_weighted_edgelist]
)
def test_what_networkx_writes(tmp_path, writer):
    graph = nx.Graph()
    graph.add_weighted_edges_from(WEIGHTED)
    writer(graph, tmp_path / "graph")
    assert graph_view(read_graph(tmp_path / "graph")) == expected(range(1, 5), WEIGHTED)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (DIMACS + "e 2 2\n", "1 loop was dropped"),
        (DIMACS + "e 4 5\n", "promises 4 edges"),
        ("1 2\n2 4\n4 5\n1 5\n", "on no edge"),
        ("a,b\nb,c\na,b\n", "listed again counts once"),
    ],
)
def test_notices(saved, notices, content, notice):
    read_graph(saved(content))
    assert notice in notices.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (DIMACS + "e 1 6\n", "line 7: node 6"),
        (DIMACS + "e 0 5\n", "line 7: node 5"),
        (DIMACS + "e 1", "line 7"),
        (DIMACS + "e 1 x\n", "line 7"),
        (DIMACS.replace("5 4", "5 7"), "promises 7 edges"),
        (DIMACS + DIMACS, "second p line"),
        (DIMACS.replace("5 4", "999999999999 4"), "needs [0-9,.]+ GB"),
        (BINARY_DIMACS[:-1], "cut short"),
        (GSET + "2 1 4\n", "line 5.*line 2"),
        (GSET + "3 4 1\n", "promises 3 edges"),
        (GSET + "3 4\n", "line 5"),
        (GSET + "3 4 nan\n", "line 5"),
        ("1,2\n2,3\n3,4\n4,NaN\n", "line 4"),
        ("1 2\n2 3\n3 4\n4 1.5\n", "line 4"),
        ("source,target\n", "no rows"),
        ("0 1 1 0\n0 0 1 0\n1 1 0 1\n0 0 1 0\n", "not symmetric"),
        (MARKET.replace("4 4 3", "4 4 5"), "promises other entries"),
        (MARKET.replace("real", "complex"), "not supported"),
        (GRAPHML[:-12], "not valid GraphML"),
        ("edge_id,target,date\n1,a,May\n2,b,June\n", "which two columns.*--source"),
        ("New York Boston\na b\nb c\n", "quotes"),
        ("1,2\n01,3\n", "one node or two"),
        *((f"Ann,Bob\nBob,Cy\nCy,{x}\n", "or two.*--read-as") for x in ("ANN", "Ann.", "Ａｎｎ")),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_graph(saved(content))
