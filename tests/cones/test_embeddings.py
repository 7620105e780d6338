"""A large Hermitian block takes half of its embedding's arithmetic, and goes the same way."""

import numpy as np
import pytest
import scipy.sparse as sp

import sdpframe
from sdpframe import LowRank, Problem
from sdpframe.api import Model
from sdpframe.linalg import blas, embeddings
from sdpframe.testing import check_iterate


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def embedded(M):
    return np.block([[M.real, -M.imag], [M.imag, M.real]])


def planted(n, m, entries, seed, star=False):
    rng, A = np.random.default_rng(seed), [np.eye(n)]
    for k in range(m):
        rows = np.full(entries, k % n) if star else rng.integers(n, size=entries)
        M = sp.coo_array((gaussian(rng, entries), (rows, rng.integers(n, size=entries))), (n, n))
        A.append((M + M.conj().T).toarray())
    U, rank = np.linalg.qr(gaussian(rng, n, n))[0], n // 3
    X, Z = (V * rng.uniform(1, 2, V.shape[1]) @ V.conj().T for V in (U[:, :rank], U[:, rank:]))
    C = Z + np.tensordot(rng.normal(size=m + 1), A, 1)
    return C, A, [np.vdot(a, X).real for a in A], np.vdot(C, X).real


@pytest.fixture
def answers(monkeypatch):
    """What each model says of its blocks."""
    said, is_hermitian = [], Model.is_hermitian
    monkeypatch.setattr(
        Model, "is_hermitian", lambda *given: said.append(is_hermitian(*given)) or said[-1]
    )
    return said


@pytest.mark.parametrize(("dtype", "accuracy"), [(np.float64, 1e-12), (np.float32, 1e-4)])
@pytest.mark.parametrize("n", [1, 2, 9, 70])
def test_the_eigenvectors_come_as_twins(n, dtype, accuracy):
    M = gaussian(np.random.default_rng(n), n, n)
    W = embedded(M + M.conj().T)
    vectors, values = np.triu(W).astype(dtype), np.empty(2 * n, dtype)
    blas.Eigensolver(2 * n, vectors.dtype).decompose_embedding(vectors, values)
    assert embeddings.are_twins(vectors)
    assert np.allclose(values, np.linalg.eigvalsh(W), atol=10 * accuracy)
    assert np.allclose(vectors.T * values @ vectors, W, atol=10 * accuracy)


@pytest.mark.parametrize(
    ("method", "shape"),
    [
        ("mprw", (24, 200, 3)),
        ("dadal", (24, 200, 3)),
        ("auto", (110, 900, 2)),
        ("interior-point", (60, 80, 1)),
        ("interior-point", (60, 40, 30)),
        ("interior-point", (60, 40, 400)),
        ("interior-point", (60, 70, 40, 1, True)),
    ],
)
def test_the_iterates_are_those_of_the_plain_embedding(monkeypatch, answers, method, shape):
    *data, value = planted(*(shape if len(shape) > 3 else (*shape, 0)))
    settings = {"method": method, "callback": check_iterate, "precision": "float64"}
    result = sdpframe.solve(Problem(*data), **settings)
    assert answers and all(answers)
    assert result.status == "optimal" and result.objective == pytest.approx(value, rel=1e-4)
    monkeypatch.setattr(Model, "is_hermitian", lambda *_: False)
    plain = sdpframe.solve(Problem(*data), **settings)
    for ours, theirs in zip(result.history[:3], plain.history[:3], strict=True):
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-2)
    assert result.iterations <= 1.2 * plain.iterations + 1


@pytest.mark.parametrize("method", ["mprw", "interior-point"])
@pytest.mark.parametrize("spoilt", [None, "cost", "row"])
def test_real_data_counts_only_if_all_of_it_is_embedded(answers, method, spoilt):
    C, A, b, _ = planted(56, 30, 20, seed=2)
    C, A = embedded(C), [embedded(a) for a in A]
    if spoilt:
        (C if spoilt == "cost" else A[7])[3, 3] += 1e-9
    sdpframe.solve(Problem(C, A, b), method=method, max_iter=2)
    assert set(answers) == {spoilt is None}


def test_rows_of_low_rank_stand_beside_the_others(answers):
    C, A, b, _ = planted(58, 20, 10, seed=3)
    F = gaussian(np.random.default_rng(0), 58, 5) / 10
    values = [
        sdpframe.solve(
            Problem(C, [*A, *rows], [*b, *[0.3] * 5]), method="interior-point", tol=1e-7
        ).objective
        for rows in ([LowRank(f[:, None]) for f in F.T], [np.outer(f, f.conj()) for f in F.T])
    ]
    assert all(answers) and values[0] == pytest.approx(values[1], rel=1e-6)


def test_a_quadratic_cost_keeps_the_whole_newton_matrix(monkeypatch):
    monkeypatch.setattr("sdpframe_plugins.steps.interior_point.psd_blocks.SMALL_ORDER", 10)
    C, A, b, _ = planted(8, 10, 20, seed=4)
    problem = Problem(C, A, b, quadratic=1.0)
    inner, outer = (sdpframe.solve(problem, method=name) for name in ("interior-point", "mprw"))
    assert inner.status == "optimal" and inner.iterations < 20
    assert inner.objective == pytest.approx(outer.objective, rel=1e-4)


@pytest.mark.parametrize("step", ["linearised", "newton-cg"])
def test_a_real_block_of_order_two_is_no_embedding_though_its_eigenvectors_are_twins(step):
    problem = Problem(np.array([[1.0, 2], [2, -2]]), [np.diag([1.0, 0]), np.diag([0.0, 1])], [1, 4])
    result = sdpframe.solve(problem, step=step, presolve="none")
    assert result.status == "optimal" and result.objective == pytest.approx(-15, rel=1e-4)
