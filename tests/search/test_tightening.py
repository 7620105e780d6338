"""Cutting planes tighten the bound, never cut off a solution, and respect the limits."""

import itertools
from dataclasses import astuple
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import sdpframe
from sdpframe import InputError, families
from sdpframe.data import Point
from sdpframe.engine.registry import Registry
from sdpframe.facade.tightening import tighten
from sdpframe.linalg import Term
from sdpframe_plugins.separators import triangle

DENSE = families.maxcut(nx.complete_graph(7))


@pytest.fixture(scope="module")
def maxcut():
    """Weights that are not whole, so that rounding never ends the rounds."""
    return families.maxcut(np.triu(np.random.default_rng(1).standard_normal((14, 14)), 1))


def outer(problem, R):
    return Point.of_terms(problem.layout, Term(0, R, np.ones(R.shape[1])))


def unit_rows(n, rank):
    R = np.random.default_rng(0).standard_normal((n, rank))
    return R / np.linalg.norm(R, axis=1, keepdims=True)


def separated(problem, R):
    separator = Registry().make("separator", "triangle", problem)
    return separator.separate(SimpleNamespace(X_factor=R))


@pytest.mark.parametrize("window", [4, 1500])
@pytest.mark.parametrize(
    "problem", [DENSE, families.qubo(np.ones((6, 6))), families.random_lop(4)], ids=repr
)
def test_triangles_cut_off_the_iterate_and_no_vector_of_signs(problem, window, monkeypatch):
    monkeypatch.setattr(triangle, "WINDOW", window)
    R = unit_rows(7, 2)
    B, lower, upper = separated(problem, R)
    assert upper is None
    assert np.all(B.apply(outer(problem, R)) < lower)
    for s in itertools.product((-1.0, 1.0), repeat=7):
        assert np.all(B.apply(outer(problem, np.array(s)[:, None])) >= lower)


def test_the_most_violated_triangle_is_found():
    R = unit_rows(7, 3)
    signed = [np.array([1, a, b]) for a in (-1, 1) for b in (-1, 1)]
    corners = map(list, itertools.combinations(range(7), 3))
    least = min((np.sum((s @ R[rows]) ** 2) - 3) / 2 for rows in corners for s in signed)
    assert separated(DENSE, R)[0].apply(outer(DENSE, R)).min() == pytest.approx(least)
    assert separated(DENSE, unit_rows(7, 1)) is None


@pytest.mark.parametrize(
    "problem",
    [
        families.theta(nx.cycle_graph(5)),
        families.qap(np.eye(2), np.eye(2)),
        families.random_sdp(4, 3, 2),
        DENSE.updated(b=np.full(7, 4.0)),
        sdpframe.Problem(np.eye(2), [np.diag([1.0, 0])], [1]),
    ],
    ids=repr,
)
def test_triangles_are_refused_without_a_unit_diagonal(problem):
    with pytest.raises(InputError, match="diag X = 1"):
        tighten(problem)


def test_the_bound_falls_but_not_below_the_best_cut(maxcut):
    plain, result = sdpframe.solve(maxcut), tighten(maxcut)
    signs, C = np.array(list(itertools.product((-1, 1), repeat=14))), maxcut.C.blocks()[0]
    optimum = np.einsum("ki,ij,kj->k", signs, C, signs).max()
    assert result.status == "optimal"
    assert max(astuple(result.errors)) <= 1e-5
    assert optimum <= result.bound < optimum + 0.1 * (plain.bound - optimum)
    assert [record.iteration for record in result.history] == [*range(1, result.iterations + 1)]
    assert len(maxcut.B) == 0 < len(result.problem.B)


def test_a_proof_of_optimality_ends_the_rounds():
    result = tighten(families.maxcut(nx.cycle_graph(5)))
    assert "cut is proven optimal" in result.message
    assert len(result.problem.B) == 0


def test_a_plain_problem_is_tightened_too():
    relaxation = families.maxcut(nx.cycle_graph(5))
    problem = sdpframe.Problem(relaxation.C, relaxation.A, relaxation.b, maximize=True)
    assert tighten(problem).bound == pytest.approx(4, abs=1e-3)


class Scripted:
    """Hands out the given answers, one in each round, and notes the inequalities that it saw."""

    def __init__(self, *answers):
        self.answers, self.seen = list(answers), []

    def separate(self, result):
        self.seen.append(result.problem.lower.tolist())
        answer = self.answers.pop(0)
        if answer is KeyboardInterrupt:
            raise answer
        return answer


def test_slack_cuts_are_dropped_and_the_users_own_inequalities_kept(maxcut):
    trace = [np.eye(14)]
    separator = Scripted((trace, 2, None), (trace, 3, None), None)
    result = tighten(maxcut.with_inequalities(trace, 1), separators=[separator])
    assert separator.seen == [[1], [1, 2], [1, 3]]
    assert "No violated cut" in result.message


def test_a_plugin_offers_a_separator_by_name(maxcut):
    separator = Scripted(None)

    class Plugin:
        @sdpframe.hookimpl
        def sdpframe_separators(self):
            return {"scripted": lambda problem: separator}

    tighten(maxcut, separators=["scripted"], plugins=[Plugin()])
    assert separator.seen == [[]]


def test_ctrl_c_keeps_the_best_bound(maxcut):
    plain = sdpframe.solve(maxcut)
    between = tighten(maxcut, separators=[Scripted(KeyboardInterrupt)])
    calls = itertools.count(1)

    def interrupt(iterate):
        if next(calls) > plain.iterations:
            raise KeyboardInterrupt

    for result in (between, tighten(maxcut, callback=interrupt)):
        assert result.status == "interrupted"
        assert result.bound <= plain.bound + 1e-9


def test_limits_hold_for_all_rounds_together(maxcut):
    plain = sdpframe.solve(maxcut)
    result = tighten(maxcut, max_iter=plain.iterations + 1, tol=1e-5)
    assert (result.status, result.iterations) == ("iteration_limit", plain.iterations + 1)
    assert result.bound <= plain.bound + 1e-9
    assert tighten(maxcut, time_limit=0).status == "time_limit"
    assert tighten(maxcut, rounds=0).iterations == plain.iterations


def test_a_cutoff_ends_the_rounds(maxcut):
    cutoff = 0.99 * sdpframe.solve(maxcut).bound
    result = tighten(maxcut, cutoff=cutoff)
    assert result.bound <= cutoff
    assert "cutoff" in result.message


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"separators": ["triangel"]}, "Did you mean 'triangle'"),
        ({"separators": [object()]}, "lacks separate"),
        ({"separators": [Scripted("cuts")]}, r"\(B, lower, upper\)"),
        ({"rounds": -1}, "whole number"),
        ({"checkpoint": "state.npz"}, "checkpoint"),
    ],
)
def test_bad_settings(maxcut, keywords, message):
    with pytest.raises(InputError, match=message):
        tighten(maxcut, **keywords)
