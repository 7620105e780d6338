"""Exponential and power cones in CBF files, against Clarabel on CBF's own definitions."""

import gzip

import numpy as np
import pytest

import sdpframe
from planted import plant
from sdpframe import InputError
from sdpframe.formats.conic import cbf

cp = pytest.importorskip("cvxpy")

WEIGHTS = "POWCONES\n2 4\n2\n1\n1\n2\n3\n1\nPOW*CONES\n1 2\n2\n1\n4\n"
CONES = {
    "EXP": lambda u: cp.ExpCone(u[2], u[1], u[0]),
    "EXP*": lambda u: cp.ExpCone(-u[1], -u[2], np.e * u[0]),
    "@1:POW": lambda u: cp.PowCone3D(u[0], u[1], u[2], 0.75),
    "@0:POW*": lambda u: cp.PowCone3D(u[0] / 0.2, u[1] / 0.8, u[2], 0.2),
}


def listing(key, table):
    lines = [f"{' '.join(map(str, index))} {value}" for index, value in np.ndenumerate(table)]
    return "\n".join([key, str(len(lines)), *lines, ""])


@pytest.mark.parametrize("as_dual", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_each_kind_as_a_variable_and_as_a_constraint(seed, as_dual, tmp_path, monkeypatch):
    random = np.random.default_rng(seed)
    variables, constraints = (random.permutation([*CONES, *CONES]) for _ in range(2))
    inside = np.tile([2, 0.5, -0.5], 8)
    A, c = random.normal(size=(24, 24)), random.normal(size=24)
    b = inside - A @ inside
    x, t = cp.Variable(24), np.arange(24)
    rules = [CONES[name](x[3 * k :]) for k, name in enumerate(variables)]
    rules += [CONES[name]((A @ x + b)[3 * k :]) for k, name in enumerate(constraints)]
    expected = cp.Problem(cp.Minimize(c @ x), [*rules, cp.norm(x) <= 9]).solve("CLARABEL")

    # ‖x‖ ≤ 9 is an arrow matrix, large enough to be read as its dual.
    text = f"VER\n3\n{WEIGHTS}OBJSENSE\nMIN\nPSDCON\n1\n25\n"
    for key, names in (("VAR", variables), ("CON", constraints)):
        text += f"{key}\n24 8\n" + "".join(f"{name} 3\n" for name in names)
    text += listing("OBJACOORD", c) + listing("ACOORD", A) + listing("BCOORD", b)
    text += "HCOORD\n24\n" + "".join(f"0 {k} 24 {k} 1\n" for k in t)
    text += "DCOORD\n25\n" + "".join(f"0 {k} {k} 9\n" for k in range(25))
    (path := tmp_path / "cones.cbf").write_text(text)
    monkeypatch.setattr(cbf, "MOST_SLACK_ENTRIES", 0 if as_dual else 1000)
    problem = sdpframe.read(path)
    assert problem.maximize == as_dual
    assert sdpframe.solve(problem).objective == pytest.approx(expected, rel=5e-5)


@pytest.mark.parametrize("seed", range(6))
def test_a_written_problem_keeps_its_optimum(seed, tmp_path):
    planted = plant("optimal", seed, triples=True, orders=0)
    sdpframe.write(planted.problem(), tmp_path / "a.cbf")
    result = sdpframe.solve(sdpframe.read(tmp_path / "a.cbf"))
    assert planted.sign * result.objective == pytest.approx(planted.optimum, rel=1e-4, abs=1e-4)
    for name in ("a.dat-s", "a.mat"):
        with pytest.raises(InputError, match=r"lacks the cone (Exponential|Power).*cbf"):
            sdpframe.write(planted.problem(), tmp_path / name)


@pytest.mark.parametrize(
    ("cone", "tail", "complaint"),
    [
        ("@2:POW 3", "", "among the 2 of POWCONES"),
        ("@1:POW* 3", "", r"among the 1 of POW\*CONES"),
        ("POW 3", "", "@k:POW"),
        ("@0:POW 4", "", "4 entries and 2 weights"),
        ("@0:EXP 3", "", "does not support the cone"),
        ("EXP 3", "INT\n1\n3\n", "index 3 is not among"),
        ("EXP 3", "INT\n2\n1\n", "INT"),
    ],
)
def test_what_is_wrong_is_named(cone, tail, complaint, tmp_path):
    (path := tmp_path / "a.cbf").write_text(
        f"VER\n3\n{WEIGHTS}OBJSENSE\nMIN\nVAR\n3 1\n{cone}\n{tail}"
    )
    with pytest.raises(InputError, match=complaint):
        sdpframe.read(path, relax_integers=True)


def clarabel_value(path):
    """Of a file with free variables, read without sdpframe."""
    text = gzip.decompress(path.read_bytes()).decode().partition("\n")[2]
    parts = [part.split("\n") for part in text.strip().split("\n\n")]
    sections = {part[0]: [line.split() for line in part[1:]] for part in parts}
    x, rules = cp.Variable(int(sections["VAR"][0][0])), []

    def table(key, *shape):
        dense = np.zeros(shape)
        for *index, value in sections.get(key, [0])[1:]:
            dense[tuple(map(int, index))] = float(value)
        return dense

    m = int(sections["CON"][0][0])
    rest = table("ACOORD", m, x.size), table("BCOORD", m)
    kinds = CONES | {"L=": lambda u: u == 0, "L+": lambda u: u >= 0, "L-": lambda u: u <= 0}
    for name, size in sections["CON"][1:]:
        (A, b), rest = zip(*(np.split(part, [int(size)]) for part in rest), strict=True)
        rules.append(kinds[name](A @ x + b))
    for k, (order,) in enumerate(sections.get("PSDCON", [0])[1:]):
        count, n = len(sections["PSDCON"]), max(int(n) for (n,) in sections["PSDCON"][1:])
        H, D = table("HCOORD", count, x.size, n, n)[k], table("DCOORD", count, n, n)[k]
        H, D = (M + (M * (1 - np.eye(n))).swapaxes(-1, -2) for M in (H, D))
        S = cp.reshape(x @ H.reshape(x.size, -1), (n, n), "C") + D
        rules.append(S[: int(order), : int(order)] >> 0)
    return cp.Problem(cp.Minimize(table("OBJACOORD", x.size) @ x), rules).solve("CLARABEL")


@pytest.mark.parametrize("name", ["expdesign_D_8_4", "syn05m"])
def test_public_files_give_clarabels_values_once_relaxed(name, data):
    if not (path := data.parent / "applied" / "exponential" / f"{name}.cbf.gz").exists():
        pytest.skip("the public data is absent")
    result = sdpframe.solve(sdpframe.read(path, relax_integers=True))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(clarabel_value(path), rel=3e-5, abs=3e-5)
