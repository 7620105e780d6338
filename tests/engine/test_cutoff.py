import logging

import numpy as np
import pytest

import sdpframe
from sdpframe import PSD, Free, Problem, families
from sdpframe.judges.proofs.proof import Prover


@pytest.mark.parametrize("maximize", [True, False])
def test_cutoff_stops_early_with_a_bound_past_it(maximize, monkeypatch):
    theta = families.theta(families.random_graph(40, 200))
    problem = theta if maximize else Problem(theta.C.scaled(-1), theta.A, theta.b)
    full, proofs, original = sdpframe.solve(problem, method="mprw"), [], Prover.prove
    monkeypatch.setattr(Prover, "prove", lambda *given: proofs.append(1) or original(*given))
    early = sdpframe.solve(problem, method="mprw", cutoff=1.01 * full.objective)
    assert early.status == "interrupted" and "cutoff" in early.message
    assert early.iterations < full.iterations / 2 and len(proofs) <= early.iterations / 5
    assert abs(full.objective) <= abs(early.bound) <= 1.01 * abs(full.objective)
    assert sdpframe.solve(problem, method="mprw", cutoff=0.99 * full.objective).status == "optimal"


def test_cutoff_without_a_proof_warns_once_and_never_stops(caplog):
    off_diagonal, first = 1 - np.eye(2), np.diag([1.0, 0])
    with caplog.at_level(logging.WARNING, "sdpframe"):
        result = sdpframe.solve(
            Problem(
                [None, [1, 3]],
                [[off_diagonal, first], [[1, 3], [-1, -3]]],
                [0, 1],
                cones=[PSD(2), Free(2)],
                inequalities=([[np.eye(2)], None], None, 1),
            ),
            cutoff=-100,
        )
    assert result.status == "optimal"
    assert caplog.text.count("The cutoff needs a bound") == 1
