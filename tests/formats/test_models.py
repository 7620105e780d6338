"""LP and MPS files, and dimod's constrained models, which all state one problem."""

import gzip
import itertools

import pytest

import sdpframe
from sdpframe import InputError, branch_and_bound, families, formats


def value(a, b, c, d):
    return 3 * a - b + 2 * a * b - 4 * b * c + 5 * c * d + 2 * d * d + 1


def allows(a, b, c, d):
    return a + b + c + d <= 3 and c - 2 * a * d - 3 * c * d >= -3 and a * b + c * d == 1


BEST = max((x for x in itertools.product((0, 1), repeat=4) if allows(*x)), key=lambda x: value(*x))
CPLEX = """\\ Größe
Maximize
 obj: 3 a - b + [ 4 a * b - 8 b * c
   + 10 c * d + 4 d ^ 2 ] / 2 + 1
Subject To
 few: a + b + c + d <= 3
 q1: c - [ 2 a * d + 3 c*d ] >= -3 \\ a remark
 q2: [ a * b + c * d ] = 1
Binaries
 a b c d
End
"""
BIQCRUNCH = """maximize
  3 a - b + 2 a*b - 4 b*c + 5 c*d + 2e0 d^2 + 1
st
  a + b + c + d <= 3
  c - 2a*d - 3 d*c >= -3
  a*b + c*d = 1
bin
  a b c d
end"""
MPS = """NAME example
OBJSENSE
    MAX
ROWS
 N  obj
 L  few
 G  q1
 E  q2
COLUMNS
    M  'MARKER'  'INTORG'
    a  obj  3  few  1
    b  obj  -1  few  1
    c  few  1  q1  1
    d  few  1
    M  'MARKER'  'INTEND'
RHS
    r  obj  -1  few  3
    r  q1  -3  q2  1
BOUNDS
 BV B  a
 BV B  b
 UP B  c  1
 BV B  d
QUADOBJ
    a  b  2
    b  c  -4
    c  d  5
    d  d  4
QCMATRIX  q1
    a  d  -1
    d  a  -1
* a remark
    c  d  -1.5
    d  c  -1.5
QCMATRIX  q2
    a  b  1
    c  d  1
ENDATA
"""
GUROBI = CPLEX.replace(" a ", " x[0,a] ").replace(" b ", " x[1] ")
PULP = "*SENSE:Maximize\n" + MPS.replace("OBJSENSE\n    MAX\n", "")
WAYS = {
    "plain": str.encode,
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "packed": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("text", [CPLEX, BIQCRUNCH, GUROBI, MPS, PULP], ids=range(5))
def test_each_dialect_is_the_same_model(tmp_path, text, way):
    (path := tmp_path / "model").write_bytes(WAYS[way](text))
    best = dict(zip(("x[0,a]", "x[1]", "c", "d") if text is GUROBI else "abcd", BEST, strict=True))
    assert branch_and_bound(families.qubo(path)).solution == best
    result = sdpframe.solve(problem := sdpframe.read(path))
    assert result.objective == value(*BEST) and result.search.is_rigorous
    assert dict(zip(problem.variables, result.X, strict=False)) == best


def test_the_relaxation_keeps_the_quadratic_constraints(tmp_path):
    (path := tmp_path / "model").write_text(CPLEX)
    rounded = (problem := families.qubo(path)).round(sdpframe.solve(problem))
    assert rounded.value == value(*BEST) <= rounded.bound < value(1, 0, 1, 1)


def test_dimods_constrained_model():
    dimod = pytest.importorskip("dimod")
    model, (a, b, c, d) = dimod.ConstrainedQuadraticModel(), dimod.Binaries("abcd")
    model.set_objective(-value(a, b, c, d))
    for row in a + b + c + d + 1 <= 4, c - 2 * a * d - 3 * c * d >= -3, a * b + c * d == 1:
        model.add_constraint(row)
    result = branch_and_bound(families.qubo(model))
    assert (result.value, result.solution) == (-value(*BEST), dict(zip("abcd", BEST, strict=True)))
    model.add_constraint(dimod.Integer("n", upper_bound=5) <= 2)
    with pytest.raises(InputError, match=r"n.* is not binary"):
        families.qubo(model)
    model.add_constraint(a <= 0, weight=2.0)
    with pytest.raises(InputError, match="soft"):
        families.qubo(model)


@pytest.mark.parametrize(
    ("objective", "rest", "optimum"),
    [
        ("x + y", "x + 2 y >= 3", 1.5),
        ("x + y", "x + 2 y >= 3\ngeneral\ny", 2),
        ("[ 2 x^2 + 2 y^2 ] / 2 - 3 x", "x + y >= 0\nbounds\ny free\ngeneral\nx", -2),
        ("z - 3 x*y + x + y", "z + x >= 1.5\nbinary\nx y", -0.5),
        ("x", "x + y >= 3\nbounds\n2 <= x <= 1", None),
    ],
)
def test_models_with_other_variables(tmp_path, objective, rest, optimum):
    (path := tmp_path / "model").write_text(f"min\n {objective}\nst\n {rest}\nend\n")
    result = sdpframe.solve(problem := sdpframe.read(path))
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or result.objective == pytest.approx(optimum, abs=1e-4)
    if optimum and problem.is_linear:
        formats.write(problem, tmp_path / "copy.cbf")
        copy = sdpframe.read(tmp_path / "copy.cbf")
        assert sdpframe.solve(copy).objective == pytest.approx(optimum, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CPLEX.replace("End", ""), "cut short"),
        (CPLEX.replace("few: a", "few: 2 + a"), "line 6.*constant"),
        (CPLEX.replace("[ a * b +", "[ a +"), "line 8.*only products"),
        (CPLEX.replace("[ a * b +", "[ a * b * c +"), "line 8"),
        (CPLEX.replace(" a b c d", " a b c"), "product of.*d.*not binary"),
        (CPLEX.replace("End", "SOS\n s: S1:: a:1 b:2\nEnd"), "SOS"),
        (CPLEX.replace("<= 3", "<= 3,5"), "line 6"),
        (MPS.replace("ENDATA", ""), "cut short"),
        (MPS.replace("d  few", "d  many"), "many"),
        (MPS.replace("a  d  -1", "a  e  -1"), "line 30.*known columns"),
        (MPS.replace("BV B  d", "SC B  d  4"), "semi-continuous"),
    ],
    ids=range(11),
)
def test_what_would_be_misread_is_refused(tmp_path, text, cause):
    (path := tmp_path / "model").write_text(text)
    with pytest.raises(InputError, match=cause):
        sdpframe.read(path)
