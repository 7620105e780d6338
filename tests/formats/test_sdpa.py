import numpy as np
import pytest

from formats.samples import SDPA, SDPA_DENSE, problem_view
from sdpframe import PSD, InputError, Nonnegative
from sdpframe.formats import read


def test_the_tidy_file(saved):
    cones, maximize, _, (C, A, b) = problem_view(read(saved(SDPA)))
    assert cones == (Nonnegative(2), PSD(2))
    assert maximize
    assert (C, A, b) == ([-1, 0, 0, 0.5, 0], [[0, 3, 1, 0, 0], [0, 0, 0, 4, -1]], [1, -2])


@pytest.mark.parametrize(
    "content",
    [
        SDPA.replace("2\n2\n", "2 =mdim\n2=nblocks\n"),
        SDPA.replace("-2 2", "{-2, 2}"),
        SDPA.replace("-2 2", "(-2, 2) = BlocStructure"),
        SDPA.replace("-2 2", "2L 2S"),
        SDPA.replace("1.0 -2.0", "{+1.0, -2.0}"),
        SDPA.replace("1.0 -2.0", "{\n1.0,\n\n-2.0\n}"),
        SDPA.replace("1.0", "1.0D+00").replace("0.5", "5d-1"),
        '"A title, 3 = 4\n* more\n' + SDPA.replace("3.0", '3.0 * a remark\n" a line'),
        "A bare title\n" + SDPA,
        SDPA.replace("2 2 1 2", "2 2 2 1"),
        SDPA + "2 2 2 1 4.0\n",
        SDPA.replace("1 1 2 2 3.0", "{1,1,2,2,3.0}"),
        SDPA.replace("1 1 2 2 3.0", "1.0e0 1.0 2.0 2.0 3.0"),
        SDPA_DENSE,
        SDPA_DENSE.translate(str.maketrans("{}", "  ")),
    ],
)
def test_spellings_give_the_tidy_problem(saved, content):
    assert problem_view(read(saved(content))) == problem_view(read(saved(SDPA)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SDPA + "2 2 1 2 4.0\n", "line 11.*line 9"),
        (SDPA + "2 2 2 1 5.0\n", "line 11.*line 9"),
        (SDPA + "2 2 2 1 4.0\n2 2 1 2 4.0\n", "line 12.*line 11"),
        (SDPA + "1 2 3 1 1.0\n", "line 11.*outside block 2"),
        (SDPA + "1 2 0 1 1.0\n", "line 11.*outside block 2"),
        (SDPA + "1 3 1 1 1.0\n", "line 11.*block 3"),
        (SDPA + "3 1 1 1 1.0\n", "line 11.*matrix 3"),
        (SDPA + "\n\n1 1 1 2 1.0\n", "line 13.*diagonal"),
        (SDPA + "1 2 2 2 NaN\n", "line 11.*NaN"),
        (SDPA + "1 2 2 2 1e999\n", "line 11.*finite"),
        (SDPA + "1 2 2", "line 11.*found 3"),
        (SDPA + "1 2 2 1.5 1\n", "line 11.*whole"),
        (SDPA.replace("1.0 -2.0", "1.0 nan"), "line 4.*nan"),
        (SDPA.replace("1.0 -2.0", "1.0"), "line 5.*right-hand side"),
        (SDPA + "*INTEGER*\n*9\n", "line 12.*variable 9"),
        (SDPA_DENSE.replace("{4, -1}", "{5, -1}"), "line 7.*not symmetric"),
        (SDPA_DENSE.replace("{4, -1}", ""), "cut short"),
        ("999999999999\n1\n2\n1\n", "needs [0-9,.]+ GB"),
        ("1\n1\n999999999999\n1\n", "needs [0-9,.]+ GB"),
    ],
)
def test_broken_files_name_their_line(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


def test_a_line_is_named_far_into_a_large_file(saved):
    lines = [f"1 1 {k} {k} 1.0" for k in range(1, 50_001)]
    lines[40_000] += " 7"
    with pytest.raises(InputError, match="line 40005"):
        read(saved("1\n1\n50000\n1\n" + "\n".join(lines)))


def test_a_long_right_hand_side(saved):
    b = np.arange(100_000.0)
    assert np.array_equal(read(saved(f"{len(b)}\n1\n2\n{' '.join(map(str, b))}\n")).b, b)


def test_packed_positions_beyond_32_bits(saved):
    problem = read(saved("1\n1\n100000\n1\n1 1 100000 100000 2\n"))
    assert problem.A.matrix.indices.tolist() == [100_000 * 100_001 // 2 - 1]


def test_no_constraints(saved):
    assert problem_view(read(saved("0\n1\n1\n\n0 1 1 1 -1\n")))[3] == [[-1], [], []]


def test_integer_variables_are_relaxed_on_request(tmp_path):
    (tmp_path / "plain").write_text(SDPA)
    (tmp_path / "mixed").write_text(SDPA + "*INTEGER\n*1\n")
    relaxed = read(tmp_path / "mixed", relax_integers=True)
    assert (relaxed.A.matrix != read(tmp_path / "plain").A.matrix).nnz == 0
