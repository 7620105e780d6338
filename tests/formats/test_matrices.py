import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from formats.samples import CSV_MATRIX, LOLIB, QAPLIB, matrix_view
from sdpframe import InputError
from sdpframe.formats import read_matrix, read_qap

VALUES = [[0, 1.5, 2], [3, 0, 4], [5, 6, 0]]
BARE = LOLIB.removeprefix("3\n")


@pytest.mark.parametrize(
    "content",
    [
        LOLIB,
        BARE,
        "INPUT-OUTPUT TABLE 1975\n" + LOLIB,
        "1975\n" + LOLIB,
        "Table 1\n" + BARE,
        "3\n0 1.5\n2\n3 0\n4\n5 6\n0\n",
        "3\n0 1.5 2 3\n0 4 5 6\n0\n",
        "3 3\n" + BARE,
        BARE.replace(" ", ","),
        BARE.replace(" ", ", "),
        BARE.replace(" ", ";").replace(".", ","),
        LOLIB.replace(" ", ";").replace(".", ","),
        BARE.replace(" ", "\t").replace(".", ","),
        BARE.replace(".", ","),
        "sep=;\n" + BARE.replace(" ", ";"),
        ",1,2,3\n1,0,1.5,2\n2,3,0,4\n3,5,6,0\n",
        "id,1,2,3\n1,0,1.5,2\n2,3,0,4\n3,5,6,0\n",
    ],
)
def test_unnamed_rows_count_from_one(saved, content):
    assert matrix_view(read_matrix(saved(content))) == ([1, 2, 3], VALUES)


@pytest.mark.parametrize(
    "content",
    [
        CSV_MATRIX,
        "team" + CSV_MATRIX,
        CSV_MATRIX.removeprefix(","),
        CSV_MATRIX.replace(",", " "),
        CSV_MATRIX.replace(",", "\t"),
        CSV_MATRIX.replace(",", ";").replace(".", ","),
        CSV_MATRIX.replace("1.5", '"1,5"'),
        CSV_MATRIX.replace(",0", ","),
        CSV_MATRIX.replace(",0", ",-"),
        "Wins in 2024,,,\n,,,\n" + CSV_MATRIX + ",,,\nSource: the league,,,\n",
        "a,b,c\n0,1.5,2\n3,0,4\n5,6,0\n",
        "a,0,1.5,2\nb,3,0,4\nc,5,6,0\n",
        ",c,a,b\na,2,0,1.5\nb,4,3,0\nc,0,5,6\n",
        "a,b,c,team\n0,1.5,2,a\n3,0,4,b\n5,6,0,c\n",
        ",a,b,c,note\na,0,1.5,2,x\nb,3,0,4,\nc,5,6,0,y\n",
        ",a,b,c,Total\na,0,1.5,2,3.5\nb,3,0,4,7\nc,5,6,0,11\nTotal,8,7.5,6,21.5\n",
    ],
)
def test_labelled_matrices(saved, content):
    assert matrix_view(read_matrix(saved(content))) == (["a", "b", "c"], VALUES)


@pytest.mark.parametrize("n", [2, 5, 60])
@pytest.mark.parametrize("names", ["{}", "team {}", "Smith, {}", "20{:02}"])
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
def test_what_pandas_writes(tmp_path, n, names, options):
    labels = [names.format(k) for k in range(n)]
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(n, n)), labels, labels)
    frame.to_csv(tmp_path / "matrix", **options)
    matrix = read_matrix(tmp_path / "matrix")
    assert list(map(str, matrix.labels)) == labels
    assert np.array_equal(matrix.values, frame.to_numpy())


@pytest.mark.parametrize("form", [np.array, sp.coo_array])
@pytest.mark.parametrize("mirror", [0, 1, -1])
def test_what_scipy_writes_as_matrix_market(tmp_path, form, mirror):
    values = np.array(VALUES) + mirror * np.array(VALUES).T
    scipy.io.mmwrite(tmp_path / "matrix.mtx", form(values))
    assert np.array_equal(read_matrix(tmp_path / "matrix.mtx").values, values)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LOLIB[:-3], "line 1.*9 numbers, but 8"),
        (LOLIB.replace("4", "x"), "line 3.*'x'"),
        (LOLIB.replace("1.5", "1,500"), "line 2.*thousands"),
        (BARE.replace(" ", ";").replace("1.5", "1.500"), "line 1.*thousands"),
        (BARE.replace(" ", ";").replace("4", "4,5"), "line 1.*one decimal mark"),
        (BARE + "1 2 3\n", "square"),
        (CSV_MATRIX.replace("4", "NaN"), "line 3.*NaN"),
        (CSV_MATRIX.replace("3", ""), "line 3.*empty"),
        (CSV_MATRIX.replace("b,3", "a,3"), "used twice"),
        (CSV_MATRIX.replace("b,3", '"b\nb",3'), "line 3.*quote"),
        ("NaN,1,2\n1,0,3\n2,3,0\n", "line 1.*NaN"),
        (QAPLIB, "sdpframe qap"),
        (
            "%%MatrixMarket matrix array real general\n9999999 9999999\n1\n",
            "needs [0-9,.]+ GB|promises other",
        ),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(content))


@pytest.mark.parametrize(
    "content",
    [QAPLIB, "Two machines\n" + QAPLIB, "2 10" + QAPLIB[1:], QAPLIB[2:], "2\n0 1 2 0 0 3 4 0\n"],
)
def test_qaplib(saved, content):
    flow, distance = read_qap(saved(content))
    assert (flow.tolist(), distance.tolist()) == ([[0, 1], [2, 0]], [[0, 3], [4, 0]])


def test_a_linear_term_is_not_dropped(saved):
    with pytest.raises(InputError, match="third matrix"):
        read_qap(saved(QAPLIB + "1 1\n1 1\n"))
