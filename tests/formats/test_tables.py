"""Tables as people export them: columns go by name, and a doubt is refused with its remedy."""

import pandas as pd
import pytest

from formats.samples import graph_view, matrix_view
from sdpframe import InputError
from sdpframe.families.inputs import as_graph, as_matrix
from sdpframe.formats import read_graph

TRIANGLE = set("abc"), {frozenset(pair): 1 for pair in ("ab", "bc", "ca")}
WEIGHTED = set("abc"), {frozenset("ab"): 4, frozenset("bc"): 5, frozenset("ca"): 6}
ROWS = "4,a,b\n5,b,c\n6,c,a\n"


def both(path):
    """The file and its frame must give one graph."""
    from_file = graph_view(read_graph(path))
    assert graph_view(as_graph(pd.read_csv(path))) == from_file
    return from_file


@pytest.mark.parametrize("ends", ["source,target", "user1,user2", "author,editor"])
@pytest.mark.parametrize(
    "name", ["edge_id", "EdgeID", "id", "key", "index", "year", "Start Time", "timestamp", ""]
)
def test_an_id_or_a_date_is_no_weight(saved, notices, name, ends):
    assert both(saved(f"{name},{ends}\n{ROWS}")) == TRIANGLE
    assert not notices.text


@pytest.mark.parametrize("name", ["weight", "score", "Cost", "total_weight", "Weight (kg)"])
def test_a_weight_is_found_by_its_name(saved, notices, name):
    assert both(saved(f"{name},source,target\n{ROWS}")) == WEIGHTED
    assert not notices.text


@pytest.mark.parametrize("name", ["zip", "paid", "time", "Jaccard index"])
def test_numbers_under_another_name_may_be_anything(saved, notices, name):
    path = saved(f"{name},source,target\n{ROWS}")
    for given in path, pd.read_csv(path):
        with pytest.raises(InputError, match=f"'{name}' may be weights or not.*--no-weight"):
            as_graph(given)
    assert graph_view(read_graph(path, weight=name)) == WEIGHTED
    assert graph_view(read_graph(path, weight=False)) == TRIANGLE
    assert not notices.text


@pytest.mark.parametrize(
    ("content", "graph"),
    [
        ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n"3" "c" "a"\n', TRIANGLE),
        ('"p" "q"\n"1" "a" "b"\n"2" "b" "c"\n"3" "c" "a"\n', TRIANGLE),
        ("from to weight\n1 a b 4\n2 b c 5\n3 c a 6\n", WEIGHTED),
        ("0,1\na,b\nb,c\nc,a\n", TRIANGLE),
        (",0,1,2\n0,a,b,4\n1,b,c,5\n2,c,a,6\n", WEIGHTED),
        ("# weight,source,target\n" + ROWS, WEIGHTED),
        ("cost,source,target,weight\n1,a,b,4\n1,b,c,5\n1,c,a,6\n", WEIGHTED),
        ("day,year,source,target\n1,2,a,b\n1,2,b,c\n1,2,c,a\n", TRIANGLE),
        ("a b {'color': 'red', 'weight': 4}\nb c {'weight': 5}\nc a {'weight': 6}\n", WEIGHTED),
    ],
)
def test_what_is_certain_needs_no_warning(saved, notices, content, graph):
    assert graph_view(read_graph(saved(content))) == graph
    assert not notices.text


@pytest.mark.parametrize(
    "content",
    [
        "source,target\n#python,#numpy\n#numpy,scipy\n",
        "tag1,tag2\n#python,#numpy\n# a remark, too\n#numpy,scipy\n",
        "#python,#numpy\n#numpy,scipy\n",
        "source,target\n#python,scipy\n#numpy,scipy\n",
    ],
)
def test_a_name_may_begin_with_a_hash(saved, content):
    graph = read_graph(saved(content))
    assert set(graph.labels) == {"#python", "#numpy", "scipy"} and len(graph.edges) == 2


@pytest.mark.parametrize(
    ("content", "flag", "one", "other"),
    [
        ("0,1\n1,2\n2,3\n", "--header", {"header": True}, {"header": False}),
        ("3 2\n1 2\n1 3\n", "--no-header", {"header": True}, {"header": False}),
        ("x,y\na,b\nb,c\n", "--header", {"header": True}, {"header": False}),
        ("1 2 3\n0 4 5\n0 0 6\n", "--read-as matrix", {"read_as": "matrix"}, {"read_as": "edges"}),
        ("1 2\n2 3\n3 1\n#\n1 2\n", "--read-as tgf", {"read_as": "tgf"}, {"read_as": "edges"}),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "--read-as metis", {"read_as": "metis"}, {"header": True}),
        ("source,target\na,b\n#a,c\nb,c\n", "--comments", {"comments": False}, {"comments": True}),
        (
            "0,2,3\n1,2,4\n2,3,4\n3,1,4\n",
            "--source",
            {"source": 2, "target": 3},
            {"source": 1, "target": 2},
        ),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 4\n3 1 0\n",
            "--read-as matrix",
            {"read_as": "matrix"},
            {"read_as": "edges"},
        ),
    ],
)
def test_two_readings_are_refused_with_the_flag_that_settles_them(saved, content, flag, one, other):
    with pytest.raises(InputError, match=flag):
        read_graph(saved(content), weight=False)
    first, second = (read_graph(saved(content), weight=False, **hints) for hints in (one, other))
    assert graph_view(first) != graph_view(second)


@pytest.mark.parametrize("content", ["0 4 6\n0 0 5\n0 0 0\n", "0,0,0\n4,0,0\n6,5,0\n"])
def test_a_small_triangle_with_no_diagonal_is_a_matrix(saved, content):
    graph = read_graph(saved(content))
    assert (list(graph.labels), graph.weights.tolist()) == ([1, 2, 3], [4, 6, 5])


def test_long_numbers_stay_apart(saved):
    graph = read_graph(saved('"from","to"\n"9007199254740993","9007199254740992"\n"5","7"\n'))
    assert graph.labels == [5, 7, 9007199254740992, 9007199254740993]


@pytest.mark.parametrize("teams", ["abc", [7, 8, 9]])
def test_the_margins_of_a_table_of_wins_are_left_out(saved, notices, teams):
    games = pd.DataFrame([(0, 1), (0, 1), (1, 2), (2, 0), (0, 2)]).map(teams.__getitem__)
    table = pd.crosstab(games[0].rename("winner"), games[1].rename("loser"), margins=True)
    for given in (table, saved(table.to_csv())):
        notices.clear()
        assert matrix_view(as_matrix(given, "w")) == (
            list(teams),
            [[0, 2, 1], [0, 0, 1], [1, 0, 0]],
        )
        assert "'All' are left out" in notices.text


@pytest.mark.parametrize("games", [["ab", "ac", "bc"], ["ab", "ac", "bc", "ba"]])
def test_who_never_won_or_never_lost_is_ranked_too(saved, games):
    winners, losers = (pd.Series(side) for side in zip(*games, strict=True))
    table = pd.crosstab(winners, losers, margins=True)
    wins = [[games.count(i + j) for j in "abc"] for i in "abc"]
    for given in (table, saved(table.to_csv())):
        assert matrix_view(as_matrix(given, "w")) == (list("abc"), wins)


def test_a_team_named_all_is_kept(saved, notices):
    assert as_matrix(saved(",a,All\na,0,2\nAll,3,0\n"), "w").labels == ["a", "All"]
    assert not notices.text


@pytest.mark.parametrize(
    ("content", "hints", "message"),
    [
        ("source,target,x,y\na,b,1,2\n", {}, "'x', 'y' may be weights.*--weight"),
        ("source,target\na,b\n", {"weight": "fee"}, "nothing is named 'fee'.*'source'"),
        ("source,target\na,b\n", {"source": "source"}, "go together"),
        ("source,target\na,b\n", {"source": "source", "target": "source"}, "two purposes"),
        ("1,a,b\n2,b,c\n3,c,a\n", {}, "--source"),
        ("p edge 2 1\ne 1 2\n", {"weight": "fee"}, "does not apply.*DIMACS"),
        ("a b\n", {"read_as": "metys"}, "Did you mean 'metis'"),
    ],
)
def test_refusals(saved, content, hints, message):
    with pytest.raises(InputError, match=message):
        read_graph(saved(content), **hints)
