"""Programs written for the latest release, and files written by the first. Never change them."""

import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import sdpframe
from sdpframe import families
from sdpframe.engine.registry import Registry
from sdpframe.testing import check_part

RELEASE = Path(__file__).parent / "0.1.0"


def files_in(folder):
    paths = sorted((RELEASE / folder).glob("*.*"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def test_names_of_parts():
    for kind, *names in map(str.split, (RELEASE.parent / "parts.txt").read_text().splitlines()):
        assert set(names) <= set(Registry().names(kind))


@files_in("../programs/manual")
def test_the_manuals_examples(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile(path.read_text(), str(path), "exec"), {"__name__": "manual"})


def test_the_example_plugin():
    plugins = [
        SimpleNamespace(**runpy.run_path(str(RELEASE.parent / "programs" / "sdpframe_momentum.py")))
    ]
    check_part("direction", "momentum", plugins)
    check_part("method", "heavy-ball", plugins)


@files_in("results")
def test_results_open_and_serve_as_a_start(path):
    stored = sdpframe.load(path)
    again = sdpframe.solve(stored.problem, start=stored)
    assert (again.status, stored.reductions) == (stored.status, [])
    assert again.objective == pytest.approx(stored.objective, abs=1e-4)
    assert again.iterations == 0 or stored.status == "infeasible"


@files_in("checkpoints")
def test_a_checkpoint_of_each_stage_resumes(path, tmp_path):
    stored, copy = sdpframe.load(path), shutil.copy(path, tmp_path)
    named = {"direction": "conjugate"} if path.stem == "dual" else {}
    result = sdpframe.solve(stored.problem, checkpoint=copy, **named)
    assert result.status == "optimal"
    assert result.history[: stored.iterations] == stored.history
    cold = sdpframe.solve(stored.problem)
    assert result.objective == pytest.approx(cold.objective, rel=1e-4)
    assert result.switches[len(stored.switches)] == (stored.iterations, stored.switches[-1][1])


def test_a_study_finds_its_rows(tmp_path):
    store = shutil.copytree(RELEASE / "study", tmp_path / "study")
    theta = families.theta(families.random_graph(14, 30, seed=1))
    instances = {"small": "random_lop:N=5", "theta": theta}
    study = sdpframe.study(instances, ["auto", {"method": "mprw", "tol": 1e-3}], store=store)
    assert len(list(store.iterdir())) == len(study.rows) == 4
    assert 0.014750038000329369 in [row.seconds for row in study.rows]


def test_a_models_checkpoint_in_standard_form_resumes(tmp_path):
    cp = pytest.importorskip("cvxpy")
    from sdpframe.cvxpy import SDPFrame

    X, W = cp.Variable((5, 5), PSD=True), np.roll(np.eye(5), 1, 0)
    model = cp.Problem(cp.Minimize(cp.trace((W + W.T) @ X)), [cp.diag(X) == 1])
    path = shutil.copy(RELEASE.parent / "models" / "pentagon.npz", tmp_path)
    stored = sdpframe.load(path)
    model.solve(solver=SDPFrame(), checkpoint=path)
    assert model.solver_stats.extra_stats.history[:3] == stored.history
    assert model.value == pytest.approx(10 * np.cos(0.8 * np.pi), rel=1e-4)
