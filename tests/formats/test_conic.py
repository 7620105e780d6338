"""MATLAB and CBF files, the writers and CSDP's solutions, judged by another solver."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import scipy.sparse as sp

import cvxpy as cp
from formats.samples import CBF, SDPA, SDPT3, SEDUMI, SOLUTION, cell, matfile, problem_view
from sdpframe import PSD, Free, InputError, LowRank, Nonnegative, Problem, SecondOrder
from sdpframe.data import Point, Solution
from sdpframe.formats import check_solution_writable, read, read_solution, write, write_solution
from sdpframe.formats.conic import cbf

needs_csdp = pytest.mark.skipif(not shutil.which("csdp"), reason="CSDP is not installed")


def optimum(problem):
    layout = problem.layout
    x, weights = cp.Variable(layout.dimension), layout.multiplicity()
    constraints = [problem.A.expanded().matrix.toarray() * weights @ x == problem.b]
    for block, cone in enumerate(layout.cones):
        part = x[layout.span(block)]
        if isinstance(cone, PSD):
            index = layout.index(block, *np.indices((cone.size,) * 2)).ravel()
            constraints.append(x[index].reshape((cone.size,) * 2, order="C") >> 0)
        elif isinstance(cone, SecondOrder):
            constraints.append(cp.norm(part[1:]) <= part[0])
        elif isinstance(cone, Nonnegative):
            constraints.append(part >= 0)
    ranges = [(problem.B.expanded().matrix.toarray() * weights, problem.lower, problem.upper)]
    ranges += [(np.eye(layout.dimension), *problem.entry_bounds)] if problem.entry_bounds else []
    for rows, lower, upper in ranges:
        for sign, bound in ((1, lower), (-1, upper)):
            if (finite := np.isfinite(bound)).any():
                constraints.append(sign * (rows[finite] @ x - bound[finite]) >= 0)
    objective = cp.Minimize(problem.sign * problem.C.packed() * weights @ x)
    return problem.sign * cp.Problem(objective, constraints).solve(cp.CLARABEL) + problem.offset


def general(seed):
    """A bounded, strictly feasible problem with everything that a Problem can hold."""
    rng = np.random.default_rng(seed)
    cones = [SecondOrder(3), PSD(3), Free(2), Nonnegative(2)]
    inside = [np.array([1.0, 0, 0]), np.eye(3) / 2, np.zeros(2), np.ones(2) / 2]

    def draw():
        blocks = [rng.normal(size=np.shape(block)) for block in inside]
        return [(block + block.T) / 2 for block in blocks]

    def at_inside(rows):
        return np.array([sum(np.vdot(*pair) for pair in zip(r, inside, strict=True)) for r in rows])

    A, B, C = [draw() for _ in range(3)], [draw() for _ in range(4)], draw()
    b, middle = at_inside(A), at_inside(B)
    C[1] = LowRank(np.ones(3), sparse=C[1])
    A[0][1] = LowRank(np.ones(3), sparse=A[0][1] - 1)
    lower, upper = middle - [0.1, np.inf, 0.2, 0], middle + np.array([np.inf, 0.1, 0.2, 0])
    return Problem(
        C,
        [list(block) for block in zip(*A, strict=True)],
        b,
        maximize=seed % 2,
        offset=2.5,
        inequalities=([list(block) for block in zip(*B, strict=True)], lower, upper),
        entry_bounds=([None, -0.05, -1, None], 1.5),
        cones=cones,
    )


def run_csdp(*paths):
    output = subprocess.run(["csdp", *paths], capture_output=True, text=True, cwd=paths[0].parent)
    assert "Success" in output.stdout, output.stdout
    return float(re.search(r"Primal objective value: (\S+)", output.stdout)[1])


@pytest.mark.parametrize("name", ["p.dat-s", "p.mat", "p.cbf", "P.CBF.GZ", "p.mat.gz"])
@pytest.mark.parametrize("seed", range(2))
def test_writers_keep_the_optimum_or_say_that_it_is_negated(tmp_path, notices, name, seed):
    problem = general(seed)
    write(problem, tmp_path / name)
    sign = -1 if "negative" in notices.text else 1
    assert sign * optimum(read(tmp_path / name)) == pytest.approx(optimum(problem), abs=1e-6)


@pytest.mark.parametrize("format", ["sdpa", "cbf"])
def test_numbers_survive_exactly(saved, format):
    problem = read(saved(SDPA.replace("0.5", repr(1 / 3))))
    path = saved("", "written")
    write(problem, path, format)
    assert sorted(read(path).C.packed()) == sorted(problem.C.packed())


def test_a_failed_write_keeps_the_older_file(saved):
    path = saved("older", "file.txt")
    with pytest.raises(InputError, match="Choose sdpa"):
        write(general(0), path)
    assert path.read_text() == "older"


@needs_csdp
@pytest.mark.parametrize("seed", range(2))
def test_solutions_go_both_ways_between_us_and_csdp(tmp_path, seed):
    problem, (file, theirs, ours) = general(seed), (tmp_path / n for n in ("p.dat-s", "a", "b"))
    write(problem, file)
    value = -problem.sign * run_csdp(file, theirs)
    assert value == pytest.approx(optimum(problem), abs=1e-6)
    found = read_solution(problem, theirs)
    assert problem.C.dot(found.X) + problem.offset == pytest.approx(value, abs=1e-6)
    slack = problem.C - problem.A.adjoint(found.y) - problem.B.adjoint(found.v) - found.S
    assert (slack.scaled(problem.sign) - found.Z).norm() < 1e-6
    write_solution(problem, found, ours)
    restated = read(file)
    lifted = read_solution(restated, ours)
    assert np.allclose(restated.A.apply(lifted.X), restated.b, atol=1e-6)
    assert (restated.A.adjoint(lifted.y) - restated.C - lifted.Z).norm() < 1e-6
    assert restated.b @ lifted.y == pytest.approx(-problem.sign * value, abs=1e-5)


@needs_csdp
def test_csdp_starts_from_a_singular_solution(saved):
    """max ⟨J, X⟩ with a unit diagonal has X = J, y = (2, 2) and Z = 2I − J."""
    file = saved("2\n1\n2\n1 1\n0 1 1 1 1\n0 1 1 2 1\n0 1 2 2 1\n1 1 1 1 1\n2 1 2 2 1\n")
    problem, start = read(file), file.with_name("start")
    X, Z = (Point(problem.layout, np.array([1.0, side, 1])) for side in (1, -1))
    write_solution(problem, Solution(X.scaled(1 + 4e-6), np.array([2.0, 2]), Z), start)
    assert read_solution(problem, start).X.packed() == pytest.approx(1 + 4e-6, abs=1e-7)
    assert run_csdp(file, file.with_name("end"), start) == pytest.approx(4)


def test_a_solution_of_another_problem(saved):
    problem = read(saved(SDPA))
    with pytest.raises(InputError, match="line 1: y has 3 numbers"):
        read_solution(problem, saved("7 " + SOLUTION))
    with pytest.raises(InputError, match=r"line 6.*outside block 2"):
        read_solution(problem, saved(SOLUTION + "2 2 3 3 1\n"))


def test_a_solution_too_large_for_text_is_refused_beforehand():
    with pytest.raises(InputError, match=r"GB.*\.npz"):
        check_solution_writable(Problem(sp.eye_array(100_000)))


@pytest.mark.parametrize("limit", [0, cbf.MOST_SLACK_ENTRIES])
@pytest.mark.parametrize(
    ("content", "value"),
    [
        (CBF, 1.5),
        (CBF.replace("MIN", "MAX").replace("1\n0 1.0", "1\n0 -1.0"), 0.5),
        (CBF.replace("L= 1", "L- 1"), 1.5),
        (CBF.replace("L= 1", "L+ 1").replace("1\n0 1.0", "2\n0 1.0\n1 1.0"), 3.5),
        (CBF.replace("L+ 1\nF 1", "Q 2").replace("2 2\n", "2 1\n"), 3),
        (
            CBF.replace("L+ 1", "L- 1")
            .replace("0 0 0 0 1", "0 0 0 0 -1")
            .replace("1\n0 1.0", "1\n0 -1"),
            1.5,
        ),
        # 2·1·t ≥ (x − 4)² with x = 2.
        (
            CBF.replace("1 1\nL= 1", "5 3\nL= 1\nQR 3\nF 1")
            .replace("1\n0 1 1.0", "4\n0 1 1.0\n2 0 1\n3 1 1\n4 0 -9")
            .replace("1\n0 -2.0", "3\n0 -2.0\n1 1\n3 -4"),
            3,
        ),
    ],
)
def test_cbf_has_its_own_optimum_in_either_form(saved, monkeypatch, limit, content, value):
    monkeypatch.setattr(cbf, "MOST_SLACK_ENTRIES", limit)
    problem = read(saved(content))
    assert problem.maximize == (("MAX" in content) != (limit == 0))
    assert optimum(problem) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CBF.replace("L= 1", "EXP 4"), "line 18.*exponential cone has 3"),
        (CBF.replace("L= 1", "@0:POW 3"), "line 18.*power cone"),
        (CBF + "POWCONES\n1 2\n2\n1\n-1\n", "2 positive weights"),
        (CBF + "INT\n1\n99\n", "line 45.*index 99"),
        (CBF + "CHANGE\n", "second problem"),
        (CBF + "0 1 1 1.0\n", "DCOORD promises 1"),
        (CBF.replace("0 1 1 1 1.0", "0 0 0 0 2.0"), "line 38.*line 37"),
        (CBF.replace("0 1 1 1 1.0", "0 1 2 1 1.0"), "line 38.*outside"),
        (CBF.replace("2 2\n", "999999999999 2\n"), "needs [0-9,.]+ GB"),
        (matfile(SEDUMI | {"K": {"l": 5, "e": 1}}), "exponential cones"),
        (matfile(SEDUMI | {"K": {"l": 7}}), "K describes 7"),
        (matfile(SEDUMI | {"b": np.nan}), "NaN"),
        (matfile(SEDUMI)[:-20], "damaged"),
        (matfile(SDPT3 | {"blk": cell(["s", [2, 1]], ["e", 1])}), "'e'"),
        (matfile({"x": 1}), "holds no problem"),
        (b"MATLAB 7.3 MAT-file".ljust(600, b"\0"), "-v7"),
    ],
    ids=lambda value: value if len(value) < 30 else "file",
)
def test_refusals(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content))


def test_sedumi_by_either_name_and_shape(saved):
    rest = {key: value for key, value in SEDUMI.items() if key != "A"}
    tidy = problem_view(read(saved(matfile(SEDUMI))))
    for content in (rest | {"At": SEDUMI["A"].T}, rest | {"A": SEDUMI["A"].T}, {"sdp": SEDUMI}):
        assert problem_view(read(saved(matfile(content)))) == tidy


def test_a_rotated_cone(saved):
    content = {"A": [[0, 1.0, 0], [0, 0, 1]], "b": [2, 6], "c": [1, 0, 0], "K": {"r": 3}}
    assert optimum(read(saved(matfile(content)))) == pytest.approx(9)


def test_hermitian_data(saved):
    """min Re tr(CX) with tr X = 1 and X₂₁ = 0.3 + 0.2i."""
    C, K = np.array([[1, 2 - 3j], [2 + 3j, 1]]), {"s": 2, "scomplex": 1, "ycomplex": 2}
    A = [[1.0, 0, 0, 1], [0, 1, 0, 0]]
    sedumi = {"A": A, "b": [1, 0.3 + 0.2j], "c": C.ravel(order="F"), "K": K}
    At = np.array([[1, 0, 1], [0, 1, 0], [0, -1j, 0]]).T / [1, np.sqrt(2), np.sqrt(2)]
    sdpt3 = {"blk": cell(["s", 2]), "At": cell([At]), "C": cell([C]), "b": [1, 0.3, 0.2]}
    for content in (sedumi, sdpt3):
        assert optimum(read(saved(matfile(content)))) == pytest.approx(1 + 2 * (0.6 + 0.6))


def test_sdpt3_with_inner_blocks_bounds_and_inequalities(saved):
    cones, maximize, _, (C, A, b) = problem_view(read(saved(matfile(SDPT3))))
    assert (cones, maximize, C, b) == (
        (PSD(2), PSD(1), Nonnegative(1)),
        False,
        [2, 1, 3, 4, 6],
        [1],
    )
    assert A[0] == pytest.approx([1, 1, 0, 5, 7])
    extras = {
        "L": cell([0.0], [np.zeros((0, 0))]),
        "U": [],
        "Bt": SDPT3["At"],
        "l": -1,
        "u": np.inf,
    }
    problem = read(saved(matfile(SDPT3 | extras)))
    assert problem.entry_bounds[0].tolist() == [0, 0, 0, 0, -np.inf]
    assert (len(problem.B), problem.lower[0], problem.upper[0]) == (1, -1, np.inf)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("sedumi/quantum.mat", -0.75395345),
        ("sedumi/control1.mat", -17.784627),
        ("cbf/scipsdp_example_cbf_primal.cbf", 0.75),
        ("sdpa_wild/sdpa_example1.dat", -41.9),
    ],
)
def test_published_values(data, name, value):
    assert optimum(read(data / name)) == pytest.approx(value, rel=1e-5)


YALMIP = {"rank": 2, "dualrank": 2, "c": 0, "e": 0, "p": 0, "xcomplex": [], "schur_funs": []}
YALMIP |= {"sos": {"type": [], "variables": [], "weight": []}}


def test_what_yalmip_adds_to_k_changes_nothing(saved):
    exported = SEDUMI | {"K": SEDUMI["K"] | YALMIP}
    assert problem_view(read(saved(matfile(exported)))) == problem_view(
        read(saved(matfile(SEDUMI)))
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SEDUMI | {"K": SEDUMI["K"] | YALMIP | {"rank": 1}}, "K.rank.*rank constraint"),
        (SEDUMI | {"K": SEDUMI["K"] | {"dualrank": 1}}, "K.dualrank"),
        (SEDUMI | {"K": SEDUMI["K"] | {"sos": {"type": "2"}}}, "special ordered sets"),
        (SDPT3 | {"OPTIONS": {"parbarrier": 1.0}}, "log-determinant"),
        (SDPT3 | {"OPTIONS": {"parbarrier": cell([[0, 1.0]], [0])}}, "log-determinant"),
        (SDPT3 | {"parbarrier": 1.0}, "log-determinant"),
        ({"sdp": SDPT3, "OPTIONS": {"OPTIONS": {"parbarrier": 1.0}}}, "log-determinant"),
        ({"blk": cell(["q", 2]), "At": [[1.0], [1j]], "C": [[1.0], [0]], "b": 1.0}, "complex data"),
    ],
)
def test_what_would_change_the_problem_is_not_dropped(saved, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(matfile(content)))


def test_a_barrier_of_zero_is_none_and_bb_is_bt(saved):
    extras = {"OPTIONS": {"parbarrier": cell([0], [0])}, "BB": SDPT3["At"], "l": -1, "u": 2}
    problem = read(saved(matfile(SDPT3 | extras)))
    assert (problem.B.matrix != problem.A.matrix).nnz == 0 and problem.upper.tolist() == [2]


def test_a_square_a_holds_constraints_as_columns(saved, notices):
    problem = read(
        saved(matfile({"A": [[1.0, 2], [0, 3]], "b": [1, 5], "c": [1, 1], "K": {"l": 2}}))
    )
    assert problem.A.matrix.toarray().tolist() == [[1, 0], [2, 3]] and "square" in notices.text


def test_k_z_lists_hermitian_blocks(saved):
    content = {"A": [[0.0, 1, 0, 0, 1]], "b": 1, "c": [1, 0, -1j, 1j, 0], "K": {"s": 1, "z": 2}}
    problem = read(saved(matfile(content)))
    assert problem.cones == (PSD(1), PSD(4)) and optimum(problem) == pytest.approx(-1)


@needs_csdp
def test_csdp_takes_a_problem_with_an_empty_constraint(tmp_path):
    file, theirs, ours = (tmp_path / name for name in ("p.dat-s", "a", "b"))
    problem = Problem(np.ones((2, 2)), [np.zeros((2, 2)), np.eye(2)], [0, 1], maximize=True)
    write(problem, file)
    assert run_csdp(file, theirs) == pytest.approx(2)
    write_solution(problem, read_solution(problem, theirs), ours)
    assert run_csdp(file, theirs, ours) == pytest.approx(2)
    assert read_solution(problem, ours).y == pytest.approx([0, 2], abs=1e-6)
    for b in (1, -1):
        write(problem.updated(b=[b, 1]), file)
        output = subprocess.run(["csdp", file], capture_output=True, text=True, cwd=tmp_path)
        assert "primal infeasible" in output.stdout
