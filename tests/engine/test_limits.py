"""The deadline, Ctrl-C and the end of every solve. benchmarks/limits.py has the timed cases."""

import pickle
import signal
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import sdpframe
from sdpframe import families
from sdpframe.api import Recipe, check_time
from sdpframe.bounds import prove
from sdpframe.data import Record
from sdpframe.engine import history, progress
from sdpframe.support.deadline import await_abandoned_work
from sdpframe_plugins.steps.alternating import Alternating

THETA = families.theta(families.random_graph(30, 150))


@pytest.fixture
def gate(monkeypatch):
    """Every problem counts as large, and work that waits at the gate goes on after the test."""
    sdpframe.solve(THETA, method="mprw")
    monkeypatch.setattr(history, "LARGE", 0)
    opened = threading.Event()
    yield opened
    opened.set()
    await_abandoned_work()


def hanging(gate, then=lambda: None):
    class Hanging(Alternating):
        def improve(self, state):
            if state.sweeps == 5:
                then()
                gate.wait(60)
            super().improve(state)

    return Hanging


def test_a_step_that_never_looks_at_the_clock_is_left_behind(gate):
    result = sdpframe.solve(THETA, step=hanging(gate), time_limit=0.5)
    assert (result.status, result.iterations) == ("time_limit", 5)
    assert np.trace(result.X) > 0 and result.bound >= sdpframe.solve(THETA).objective


def test_ctrl_c_takes_the_same_road(gate):
    def press():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    result = sdpframe.solve(THETA, step=hanging(gate, press))
    assert (result.status, result.iterations) == ("interrupted", 5)


def test_the_set_up_is_under_the_deadline_too(gate):
    slow = SimpleNamespace(apply=lambda problem: gate.wait(60) and None)
    result = sdpframe.solve(THETA, presolve=[slow], time_limit=0.05)
    assert (result.status, result.iterations) == ("time_limit", 0) and not result.X.any()


def test_work_that_cannot_fit_is_not_begun():
    class Dear(Alternating):
        def improve(self, state):
            check_time(1e4)
            raise AssertionError

    assert sdpframe.solve(THETA, step=Dear, time_limit=100).status == "time_limit"


def test_a_deferred_solution_behaves_like_any_other(gate, tmp_path):
    result = sdpframe.solve(THETA, max_iter=3)
    result.save(tmp_path / "result.npz")
    copies = pickle.loads(pickle.dumps(result.solution)), replace(result.solution, v=np.zeros(0))
    for solution in (*copies, sdpframe.load(tmp_path / "result.npz").solution):
        assert np.array_equal(solution.X.blocks()[0], result.X)
    assert sdpframe.solve(THETA, start=result).status == "optimal"


def test_errors_that_there_was_no_time_for_are_called_estimates(gate, monkeypatch):
    monkeypatch.setattr(history.Judge, "verdict", lambda *_: gate.wait(60))
    result = sdpframe.solve(THETA, step=hanging(gate), time_limit=0.2)
    assert "estimates" in result.message
    assert result.errors.primal in [record.primal for record in result.history]


def test_a_proof_has_a_limit_of_its_own_and_gives_the_reason(gate, monkeypatch):
    solution = sdpframe.solve(THETA).solution
    monkeypatch.setattr("sdpframe.judges.proofs.proof.slack_of", lambda *_: gate.wait(60))
    proof = prove(THETA, solution, time_limit=0.01)
    assert proof.value is None and "time limit" in proof.reason


def test_no_stage_starts_from_a_diverged_iterate():
    starts = []

    class Diverging(Alternating):
        def start(self, solution):
            starts.append(solution)
            return super().start(solution)

        def improve(self, state):
            super().improve(state)
            state.w *= 1e9 if len(starts) == 1 and state.sweeps > 30 else 1

    class TwoStages:
        recipe = Recipe(step=Diverging)

        def review(self, state, progress):
            if progress.iteration == 33:
                self.recipe = replace(self.recipe, sigma="natural")

    assert sdpframe.solve(THETA, method=TwoStages(), max_iter=2000).status == "optimal"
    assert starts[1].X.norm() < 1e3


@pytest.mark.parametrize(("power", "ends_by_stalling"), [(0.5, True), (1.9, False)])
def test_progress_that_would_take_for_ever_is_a_stall(power, ends_by_stalling):
    course = progress.ProgressTracker()
    state = SimpleNamespace(stalled=False, snapshot=lambda: None, rough_snapshot=lambda: None)
    for iteration in range(1, progress.LONG_RUN + 1):
        distance = 1e10 / iteration**power
        assert not state.stalled
        course.note(Record(iteration, *[0] * 9), distance, distance, state)
    assert state.stalled == ends_by_stalling


def test_auto_gives_up_once_no_stage_helps(data, monkeypatch):
    monkeypatch.delattr("sdpframe_plugins.methods.auto.Auto.with_more_digits")
    result = sdpframe.solve(sdpframe.read(data / "sdplib/hinf12.dat-s"), tol=1e-12)
    assert result.status == "stalled" and result.iterations < 3000
