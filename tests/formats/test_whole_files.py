"""Nothing in a file is dropped, and its status is its own."""

import numpy as np
import pytest

import sdpframe
from sdpframe import InputError

SDPA = "1\n1\n2\n1.0\n0 1 1 2 1.0\n1 1 1 1 1.0\n1 1 2 2 1.0\n"


def read(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return sdpframe.read(tmp_path / name, **options)


@pytest.mark.parametrize("heading", ["*INTEGER", "*INTEGERS*", "* integers", "*INTEGER*\r"])
def test_integers_in_comments_are_read_and_written(tmp_path, heading):
    problem = read(tmp_path, "file.dat-s", f"{SDPA}{heading}\n*1\n")
    sdpframe.formats.write(problem, tmp_path / "copy.dat-s")
    for own in problem, sdpframe.read(tmp_path / "copy.dat-s"):
        assert own.is_dual and own.integers.tolist() == [0]


@pytest.mark.parametrize("heading", ["*RANK1", "*RANK1 blocks", "*Rank1*"])
def test_a_section_in_comments_is_refused_by_name(tmp_path, heading):
    with pytest.raises(InputError, match="rank-one"):
        read(tmp_path, "file.dat-s", f"{SDPA}{heading}\n*1\n")


def test_a_mere_remark_is_no_section(tmp_path):
    assert len(read(tmp_path, "file.dat-s", "* Integer data, from a lattice\n" + SDPA).b) == 1


def test_the_public_truss(data):
    path = data.parent / "applied" / "integer" / "example_TT.dat-s.gz"
    assert len(sdpframe.read(path).integers) == 36
    assert len(sdpframe.read(path, relax_integers=True).b) == 37


@pytest.mark.parametrize("key", ["PSDVARRANK1", "PSDCONRANK1"])
def test_cbfs_rank_one_sections(tmp_path, key):
    with pytest.raises(InputError, match=f"{key} declares rank-one"):
        read(tmp_path, "file.cbf", f"VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n2\n{key}\n1\n0\n")


def inequality(n, sense, cap):
    """t·I ⪰ Diag(1, …, n), and t ≤ cap."""
    lines = ["VER\n3\nOBJSENSE", sense, f"VAR\n1 1\nF 1\nPSDCON\n1\n{n}\nOBJACOORD\n1\n0 1"]
    lines += [f"CON\n1 1\nL-  1\nACOORD\n1\n0 0 1\nBCOORD\n1\n0 {-cap}"] * bool(cap)
    lines += [f"HCOORD\n{n}", *(f"0 0 {i} {i} 1" for i in range(n))]
    return "\n".join([*lines, f"DCOORD\n{n}", *(f"0 {i} {i} {-i - 1}" for i in range(n)), ""])


@pytest.mark.parametrize("n", [4, 40])
@pytest.mark.parametrize(
    ("sense", "cap", "status", "value"),
    [
        ("MIN", 2, "infeasible", np.inf),
        ("MAX", 2, "infeasible", -np.inf),
        ("MAX", 0, "unbounded", np.inf),
    ],
)
def test_a_cbf_file_has_its_own_status_at_any_size(tmp_path, n, sense, cap, status, value):
    result = sdpframe.solve(read(tmp_path, "file.cbf", inequality(n, sense, cap)))
    assert result.problem.is_dual == (n == 40)
    assert (result.status, result.certificate.status, result.objective) == (status, status, value)
    result.save(tmp_path / "result.npz")
    assert sdpframe.solve(sdpframe.load(tmp_path / "result.npz").problem).status == status


@pytest.mark.parametrize("n", [4, 40])
def test_and_its_own_bound(tmp_path, n):
    assert n - 1e-2 < sdpframe.solve(read(tmp_path, "file.cbf", inequality(n, "MIN", 0))).bound <= n
    assert 99 <= sdpframe.solve(read(tmp_path, "file.cbf", inequality(n, "MAX", 99))).bound < 99.01
