"""What a file says is what is solved: relations, constants, units and parallel edges."""

import json

import dimod
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse as sp

import sdpframe
from formats.samples import graph_view, matfile, matrix_view
from sdpframe import InputError, InputWarning, families
from sdpframe.families.inputs import as_graph, as_matrix, as_quadratic
from sdpframe.formats import read_graph

Q = pd.DataFrame(np.diag([1, 2, 4]), list("abc"), list("abc"))


def optimum(*given, **options):
    return sdpframe.branch_and_bound(families.qubo(*given, **options), workers=1).value


@pytest.mark.parametrize(
    ("kind", "content", "value"),
    [
        ("inequalities", "a,b,c,rhs,sense\n1,1,1,2,G\n", 3),
        ("inequalities", "sense,rhs,c,b,a\nat least,2,1,1,0\n", 6),
        ("inequalities", "name,a,b,c,min\ncover,1,1,1,2\n", 3),
        ("inequalities", "name,lower,a,b,c,upper\nr,1,1,1,1,2\ns,,1,0,0,0\nt,1,0,0,1,1\n", 4),
        ("equalities", "name,a,b,c,rhs\nr1,1,0,0,1\ntotal,1,1,1,2\n", 3),
        ("equalities", "C,A,RHS\n1,1,2\n", 5),
        ("equalities", ",0,1,2,3\n0,1,1,1,2\n", 3),
    ],
)
def test_constraints(saved, kind, content, value):
    assert optimum(Q, **{kind: saved(content)}) == value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0,1,2,3\n1,1,1,2\n", "a row or a header.*names of the variables"),
        ("a,b,c,demand\n1,1,1,2\n", "'demand' may be a lower or an upper bound"),
        ("a,b,c,sense,rhs\n1,1,1,>,2\n", "'>' is no relation"),
        ("a,b,c,sense,rhs\n1,1,1,1,2\n", "'1' is no relation"),
        ("1,1,1,more,2\n", "'more' is neither"),
        ("a,b,c,min,sense\n1,1,1,2,<=\n", "both give the relation"),
        ("G,1,1,1,2\n", "names or relations"),
        ("a,b,d,rhs\n1,1,1,2\n", "'d' is none of the variables"),
    ],
)
def test_constraints_in_doubt(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        families.qubo(Q, inequalities=saved(content))


@pytest.mark.parametrize(("name", "cell"), [("amount", "$1.50"), ("dist", "5 km"), ("fee", "5 €")])
def test_a_dressed_weight_is_not_passed_over(saved, name, cell):
    path = saved(f"source,target,{name}\na,b,{cell}\nb,c,{cell}\n")
    for given in path, pd.read_csv(path):
        with pytest.raises(InputError, match="number"):
            as_graph(given)


def test_igraphs_exponents(saved):
    nodes = 'node [ id 0 label "1e5" ] node [ id 1 label "b" ]'
    graph = read_graph(saved(f"graph [ {nodes} edge [ source 0 target 1 weight 1e-05 ] ]"))
    assert (graph.labels, graph.weights.tolist()) == (["1e5", "b"], [1e-5])


@pytest.mark.parametrize("nodes", ["a [weight=5]; b [weight=1];", "b; node [weight=5]; a;"])
def test_the_weights_of_nodes_in_dot(saved, nodes):
    result = sdpframe.solve(families.theta(saved(f"graph {{ {nodes} a -- b }}")))
    assert result.objective == pytest.approx(5, abs=1e-3)


def write_dot(graph, path):
    path.write_text("graph {" + ";".join(f"{u} -- {v}" for u, v in graph.edges()) + "}")


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_sparse6, write_dot])
def test_parallel_edges_add_up(tmp_path, write):
    graph = nx.MultiGraph([(0, 1), (0, 1), (1, 0), (1, 2)])
    write(graph, tmp_path / "graph")
    assert graph_view(read_graph(tmp_path / "graph")) == graph_view(as_graph(graph))
    assert as_graph(graph).weights.tolist() == [3, 1]


def test_a_strict_graph_has_no_parallel_edges(saved):
    assert read_graph(saved("strict graph { a -- b; b -- a }")).weights.tolist() == [1]


@pytest.mark.parametrize(
    "content",
    [
        "# ObjectiveOffset 10\n1 1\n1 1 -9\n",
        "# vartype=BINARY\n# offset=10\n0 0 -9\n",
        "# vartype=BINARY, offset: 1e1\n0 0 -9\n",
        "c constant = 10\np qubo 0 1 1 0\n0 0 -9\n",
    ],
)
def test_a_constant_in_a_comment(saved, content):
    assert optimum(saved(content)) == 1


def test_what_is_worth_knowing_is_a_python_warning(saved):
    with pytest.warns(InputWarning, match="1 loop was dropped") as said:
        families.maxcut(saved("1 1\n1 2\n2 3\n"))
    assert said[0].filename == __file__


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in ("source", "target", "weight"), ("Smith, Ann", 7, 0.1), ("two\nlines", 7, 1500):
        book.active.append(row)
    book.create_sheet("empty")
    book.save(path)
    graph = read_graph(path)
    assert (graph.labels, graph.weights.tolist()) == (["Smith, Ann", "7", "two lines"], [0.1, 1500])
    book.create_sheet("more").append(("a", "b", "=1+1"))
    book["more"].append(("b", "c", 2))
    book.save(path)
    with pytest.raises(InputError, match=r"2 sheets.*--instance"):
        read_graph(path)
    assert len(read_graph(path, instance=1)) == 3
    with pytest.raises(InputError, match=r"line 1.*empty"):  # the formula has no value yet
        read_graph(path, instance=2)


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_an_adjacency_matrix_from_matlab(saved, form):
    A = form(1 - np.eye(3))
    for content in {"A": A, "n": 3}, {"Problem": {"A": A, "name": "K3"}}:
        assert graph_view(read_graph(saved(matfile(content))))[0] == {1, 2, 3}
    with pytest.raises(InputError, match=r"no problem.*maxcut"):
        sdpframe.read(saved(matfile(content)))


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimods_json(saved, vartype):
    model = dimod.BQM({"a": 1, (0, 1): -2, 5: 0}, {("a", (0, 1)): -3, (5, "a"): 2}, 7, vartype)
    least = dimod.ExactSolver().sample(model).first.energy
    assert optimum(saved(json.dumps(model.to_serializable()))) == least


@pytest.mark.parametrize(
    "content",
    [",a,b,c\na,1,2,3\nb,,4,5\nc,,,6\n", "1,2,3\n,4,5\n,,6\n", "a 1 2 3\nb 4 5\nc 6\n"],
)
def test_a_triangle_with_a_blank_half(saved, content):
    assert as_quadratic(saved(content)).Q.toarray().tolist() == [[1, 2, 3], [0, 4, 5], [0, 0, 6]]


@pytest.mark.parametrize(
    "content", ["winner,loser,count\na,b,2\nb,c,1\n", "date,loser,winner\n1,b,a\n2,b,a\n3,c,b\n"]
)
def test_winners_and_losers(saved, content):
    for given in saved(content), pd.read_csv(saved(content)):
        wins = [[0, 2, 0], [0, 0, 1], [0, 0, 0]]
        assert matrix_view(as_matrix(given, "wins")) == (list("abc"), wins)
