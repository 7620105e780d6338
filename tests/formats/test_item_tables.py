import numpy as np
import pytest

from sdpframe import InputError, families

POINTS = [[1.5, 2], [3, -4], [5, 6]]


def read(tmp_path, text, **hints):
    (tmp_path / "t.csv").write_text(text)
    return families.kmeans(tmp_path / "t.csv", 1, **hints)


@pytest.mark.parametrize(
    "text, labels",
    [
        ("1.5 2\n3 -4\n5 6\n", [1, 2, 3]),
        ("x,y\n1.5,2\n3,-4\n5,6\n", [1, 2, 3]),
        ("Towns in 2024\n\nx;y\n1,5;2\n3;-4\n5;6\n\nSource: us\n", [1, 2, 3]),
        (",0,1\n0,1.5,2\n1,3,-4\n2,5,6\n", [0, 1, 2]),
        ("x,town_id,y\n1.5,7,2\n3,9,-4\n5,8,6\n", [7, 9, 8]),
        ('"x" "y"\n"a" 1.5 2\n"b" 3 -4\n"c" 5 6\n', ["a", "b", "c"]),
        ("x,y,\n1.5,2,a\n3,-4,b\n5,6,c\n", ["a", "b", "c"]),
        ("1.5,2,red\n3,-4,red\n5,6,blue\n", [1, 2, 3]),
        ("town,x,y\na,1.5,2\nb,3,-4\nc,5,6\nTotal,9.5,4\n", ["a", "b", "c"]),
    ],
)
def test_every_form_gives_the_points(tmp_path, text, labels):
    table = read(tmp_path, text)
    assert table.points.tolist() == POINTS and list(table.labels) == labels


def test_hints_and_arrays(tmp_path):
    assert read(tmp_path, "0,1\n1.5,2\n3,-4\n5,6\n", header=True).points.tolist() == POINTS
    assert read(tmp_path, "x,y,z\n1,2,3\n", columns=["z", 1]).points.tolist() == [[3, 1]]
    np.save(tmp_path / "p.npy", POINTS)
    assert families.kmeans(tmp_path / "p.npy", 1).points.tolist() == POINTS


@pytest.mark.parametrize(
    "text, cause",
    [
        ("NaN,2\n3,4\n", "line 1: 'NaN'"),
        ("about 1.5,2.5\n3,4\n", "line 1: 'about 1.5'"),
        ("x,y\n1,$2\n3,$4\n", "line 2: '\\$2'"),
        ("x,y\n1,2\n3\n5,6\n", "line 3: the cell of column 'y' is empty"),
        ("x,y\n1,2\n3,4\n5\n", "line 4: the cell of column 'y' is empty"),
        ("x,y\n", "no column of numbers"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("1,5.5\n2,7\n3,1\n4,2\n", "counts the rows.*--columns"),
        ("Kunde,x\n11,5.5\n12,7\n13,1\n14,2\n", "counts the rows.*--columns"),
        ("sample,x\n0.5,5.5\n1.5,7\n", "coordinate or a label.*--columns"),
        ("0,1\n1.5,2\n", "--header"),
        ("0,1,2,3\n1,1,1,2\n", "--header"),
        ("2020,2021\n1,2\n3,4\n", "--header"),
        ("3 2\n1 2\n3 4\n5 7\n", "numbers of rows and columns.*--header"),
        ("town,x\na,1\nb,2\nAverage,1.5\n", "may be no point"),
    ],
)
def test_a_doubt_is_a_refusal(tmp_path, text, flag):
    with pytest.raises(InputError, match=flag):
        read(tmp_path, text)


@pytest.mark.parametrize("name", ["CustomerID", "Nr", "Sample", "#", "label", "class"])
def test_an_id_or_a_class_is_no_coordinate(tmp_path, name):
    assert read(tmp_path, f"{name},x,y\n7,1.5,2\n2,3,-4\n90,5,6\n").points.tolist() == POINTS


@pytest.mark.parametrize("top", ["name,2020,2021\n", "3 2\n", "3\n"])
def test_years_or_counts_are_no_point(tmp_path, top):
    rows = "a,1.5,2\nb,3,-4\nc,5,6\n"
    text = top + (rows if "," in top else rows.replace(",", " "))
    assert read(tmp_path, text).points.tolist() == POINTS
