"""Each library's QUBO, by its own convention for the entries off the diagonal."""

import csv

import dimod
import numpy as np
import pandas as pd
import pytest
from dimod.serialization import coo

import sdpframe
from formats.samples import BIQMAC, ENTRIES, QBSOLV, qubo_view
from sdpframe import InputError, families
from sdpframe.families.inputs import as_quadratic

DICT = {(1, 1): 5, (2, 2): 3, (3, 3): 1, (1, 2): -12, (2, 3): -2}
TRIPLES = [(*pair, q) for pair, q in DICT.items()]


def best(*given, **options):
    problem = families.qubo(*given, **options)
    return problem.round(sdpframe.solve(problem))


@pytest.mark.parametrize(
    "given",
    [
        BIQMAC,
        "# MQLib allows comments\n" + BIQMAC.replace(" ", ","),
        BIQMAC.replace("3 5", "3 7") + "2 1 -6\n3 2 -1\n",
        QBSOLV,
        ENTRIES,
        "5 -6 0\n-6 3 -1\n0 -1 1\n",
        "%%MatrixMarket matrix coordinate real symmetric\n3 " + BIQMAC,
        coo.dumps(dimod.BQM.from_qubo(DICT)),
        DICT,
        DICT | {(1, 2): -5, (2, 1): -7},
        TRIPLES,
        pd.DataFrame(TRIPLES, columns=["i", "j", "bias"]).iloc[:, ::-1],
        dimod.BQM.from_qubo(DICT),
    ],
)
def test_one_qubo_in_every_form(saved, notices, given):
    rounded = best(saved(given) if isinstance(given, str) else given)
    assert (rounded.value, rounded.solution) == (-5, {1: 1, 2: 1, 3: 1})
    assert not notices.text


def test_counting_once_is_another_problem(saved):
    assert best(saved(BIQMAC), read_as="entries").value == 0
    assert best(saved(BIQMAC.partition("\n")[2]), read_as="biqmac").value == -5


def test_or_library_holds_several_and_maximises(saved, notices):
    path = saved(f"2\n1 1\n1 1 9\n{BIQMAC}")
    with pytest.raises(InputError, match=r"2 instances.*--instance"):
        families.qubo(path)
    assert [best(path, instance=k).value for k in (1, 2)] == [9, 6]
    assert not notices.text
    assert best(path, instance=2, maximize=False).value == -5


@pytest.mark.parametrize(("header", "reading"), [("", "entries"), ("3 3\n", "biqmac")])
def test_three_lines_may_be_a_matrix(saved, header, reading):
    path = saved(header + "1 1 5\n2 2 3\n1 2 -6\n")
    with pytest.raises(InputError, match=f"--read-as matrix.*--read-as {reading}"):
        as_quadratic(path)
    assert as_quadratic(path, read_as="matrix").Q.toarray()[2].tolist() == [1, 2, -6]
    coupling = qubo_view(as_quadratic(path, read_as=reading))[frozenset([1, 2])]
    assert coupling == (-12 if header else -6)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_dimod_agrees_on_the_minimum(saved, vartype):
    random = np.random.default_rng(3)
    model = dimod.BQM(np.triu(random.integers(-9, 9, (6, 6)), 1), vartype)
    model.add_linear_from(enumerate(random.integers(-9, 9, 6).tolist()))
    least = dimod.ExactSolver().sample(model).first.energy
    assert best(saved(coo.dumps(model, vartype_header=True))).value == least
    model.offset = 2.5
    rounded = best(model)
    assert rounded.value == model.energy(rounded.solution) == least + 2.5
    with pytest.raises(InputError, match="states that its variables"):
        families.qubo(model, values=(0, 1) if vartype == "SPIN" else (-1, 1))


def test_fields_may_name_more_or_fewer_spins_than_the_couplings():
    rounded = best({("a", "b"): 1}, {"a": 2, "c": -3}, values=(-1, 1))
    assert (rounded.value, rounded.solution) == (-6, {"a": -1, "b": 1, "c": 1})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BIQMAC[:-7], "promises 5 entries, but 4"),
        (BIQMAC.replace("2 3 -1", "2 4 -1"), "line 6.*outside"),
        (BIQMAC.replace("2 3 -1", "2 1 -1"), "line 6.*line 5.*--read-as entries"),
        (QBSOLV.replace("2 3 -2", "2 1 -2"), "line 8.*line 7"),
        (QBSOLV.replace("3 2\n", "3 3\n"), "3 couplers"),
        (ENTRIES.replace("2,3,", "NaN,3,"), "line 6.*NaN"),
        ("3\n" + BIQMAC, "promises 3 problems"),
    ],
)
def test_refusals_advise_no_other_problem(saved, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        families.qubo(saved(content))
    assert "maxcut" not in str(refusal.value)


def test_a_published_minimum(data):
    folder = data.parent / "applied"
    if not folder.is_dir():
        pytest.skip("the applied instances are not in ../shared/applied")
    known = {
        row[0]: row[2] for row in csv.reader((folder / "reference.csv").read_text().splitlines())
    }
    name = "biqmac/bqp100-1.sparse"
    assert best(folder / name).value == float(known[name])
