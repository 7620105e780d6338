"""QICS's dialect of CBF, in which a constraint is Ax − b."""

import numpy as np
import pytest

import sdpframe
from sdpframe import InputError

ROOT = 2**0.5
X = np.array([[3, 1, 0.5], [1, 2, 0], [0.5, 0, 1]])
REAL, COMPLEX = (
    [3, ROOT, 2, ROOT / 2, 0, 1],
    [2, 0.6 * ROOT, 0.8 * ROOT, 2],
)  # the second has 1 and 3


def entropy(values):
    return np.sum(values * np.log(values))


def saved(folder, cone, slopes, constants):
    """min t subject to t·slopes + constants in the cone."""
    lists = {"ACOORD": [f"{k} 0 {a}" for k, a in enumerate(slopes)]}
    lists["BCOORD"] = [f"{k} {-b}" for k, b in enumerate(constants)]
    head = (
        f"VER\n4\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n{len(constants)} 1\n{cone} {len(constants)}\n"
    )
    body = "".join(f"{key}\n{len(own)}\n" + "\n".join(own) + "\n" for key, own in lists.items())
    (folder / "file.cbf").write_text(f"{head}OBJACOORD\n1\n0 1\n{body}")
    return folder / "file.cbf"


@pytest.mark.parametrize(
    ("cone", "slopes", "constants", "optimum"),
    [
        ("SVECQRE", [1], [0, *REAL, 1, 0, 1, 0, 0, 1], entropy(np.linalg.eigvalsh(X))),
        ("HVECQRE", [1], [0, *COMPLEX, 2, 0, 0, 2], entropy([1, 3]) - 4 * np.log(2)),
        ("SVECQE", [1], [0, 2, *REAL], entropy(np.linalg.eigvalsh(X)) - 6 * np.log(2)),
        ("HVECQE", [1], [0, 1, *COMPLEX], entropy([1, 3])),
        ("CRE", [1], [0, 1, 3, 2, 1], np.log(1 / 2) + 3 * np.log(3)),
        ("HVECPSD", [1, 0, 0, 1], COMPLEX, -1),
    ],
)
def test_each_cone(tmp_path, cone, slopes, constants, optimum):
    result = sdpframe.solve(sdpframe.read(saved(tmp_path, cone, slopes, constants)), tol=1e-7)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, abs=1e-5)


def test_svecpsd_alone_has_two_readings(tmp_path):
    lowest, by_columns = np.linalg.eigvalsh(X)[0], np.array(REAL)[[0, 1, 3, 2, 4, 5]]
    for name, slopes, constants in (
        ("qics", [1, 0, 1, 0, 0, 1], REAL),
        ("mosek", [1, 0, 0, 1, 0, 1], -by_columns),
    ):
        path = saved(tmp_path, "SVECPSD", slopes, constants)
        problem = sdpframe.read(path, read_as=name)
        assert sdpframe.solve(problem).objective == pytest.approx(-lowest, abs=1e-4)
    with pytest.raises(InputError, match="--read-as qics or mosek"):
        sdpframe.read(path)
    with pytest.raises(InputError, match=r"line 10.*no cone SVECQRE has 4"):
        sdpframe.read(saved(tmp_path, "SVECQRE", [1], [0, 1, 1, 1]))
