import multiprocessing
import threading

import numpy as np
import pytest
import scipy.sparse as sp

from sdpframe.linalg import Elimination, SparseCholesky, blas, workers
from sdpframe.support.threads import blas_threads


def grid(side, dimensions=2):
    path = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    matrix = path
    for _ in range(dimensions - 1):
        matrix = sp.kronsum(matrix, path)
    return sp.csr_array(matrix)


def arrow(n):
    matrix = sp.lil_array(n * sp.eye_array(n))
    matrix[0, 1:] = matrix[1:, 0] = 0.5
    return sp.csr_array(matrix)


def random_cliques(n, sizes, rng):
    """Rows of nodes that lie near each other."""
    members = [(rng.integers(n) + rng.permutation(min(2 * k, n))[:k]) % n for k in sizes]
    entries = rng.normal(size=sum(sizes)), np.concatenate(members), np.cumsum([0, *sizes])
    return sp.csr_array(entries, (len(sizes), n))


@pytest.mark.parametrize(
    "matrix",
    [grid(1), grid(9), grid(60), grid(22, 3), grid(3000, 1), arrow(2000), sp.eye_array(500)],
)
@pytest.mark.parametrize("threads", [1, 2])
def test_solves_and_tells_definiteness(matrix, threads):
    with blas_threads(threads):
        elimination = Elimination.of(matrix)
        factor, flat = SparseCholesky(elimination), elimination.flat(matrix)
        x = np.random.default_rng(0).normal(size=matrix.shape[0])
        assert not factor.factor(flat, -1.01 * matrix.diagonal().min())
        assert not factor.factor(flat * np.nan)
        assert factor.factor(flat)
        np.testing.assert_allclose(factor.solve(matrix @ x), x, atol=1e-7)


def test_the_least_eigenvalue_decides():
    matrix, least = grid(40), 4 * (1 - np.cos(np.pi / 41))
    factor = SparseCholesky(elimination := Elimination.of(matrix))
    assert factor.factor(elimination.flat(matrix), -0.999 * least)
    assert not factor.factor(elimination.flat(matrix), -1.001 * least)


@pytest.mark.parametrize("seed", range(8))
def test_saddle_points_with_a_zero_block(seed):
    rng = np.random.default_rng(seed)
    n, free = int(rng.integers(600, 4000)), int(rng.integers(1, 300))
    G = random_cliques(
        n, [*rng.integers(1, 12, size=n // 3), *rng.integers(1, 500, size=seed)], rng
    )
    F = random_cliques(n, rng.integers(2, 9, size=free).tolist(), rng)
    matrix = sp.block_array([[G.T @ G + sp.eye_array(n), F.T], [F, None]], format="csr")
    cliques = sp.block_array([[G, None], [F, sp.eye_array(free)]], format="csr")
    elimination = Elimination.of_cliques(cliques, *[np.arange(n + free) >= n] * 2, np.inf)
    factor, x = SparseCholesky(elimination), rng.normal(size=n + free)
    assert len(elimination.parent) > 1
    assert factor.factor(elimination.flat(matrix))
    np.testing.assert_allclose(factor.solve(matrix @ x), x, atol=1e-6)


@pytest.mark.parametrize("matrix", [grid(5), grid(3000, 1), grid(60), grid(22, 3)])
def test_a_spare_takes_the_row_of_a_failing_pivot_out(matrix):
    n, factor = matrix.shape[0], SparseCholesky(elimination := Elimination.of(matrix))
    flat, x = elimination.flat(matrix), np.random.default_rng(0).normal(size=n)
    broken = [1, n // 2, n - 2]
    flat[elimination.diagonal[broken]], x[elimination.order[broken]] = -1, 0
    assert not factor.factor(flat)
    assert factor.factor(flat, spares=np.full(n, 1e20))
    np.testing.assert_allclose(factor.solve(matrix @ x), x, atol=1e-7)


def test_a_failing_pivot_repeats_only_its_own_strip(monkeypatch):
    n, call, orders = 400, blas.call, []
    factor = SparseCholesky(elimination := Elimination.of(matrix := sp.csr_array(1 + np.eye(n))))
    flat = elimination.flat(matrix)
    flat[elimination.diagonal[::10]] = -1

    def note(name, like, *arguments, **more):
        orders.extend([arguments[1]] * (name == "potrf"))
        call(name, like, *arguments, **more)

    monkeypatch.setattr(blas, "call", note)
    assert factor.factor(flat, spares=np.full(n, 1e20))
    assert len(orders) > n / 10 and sum(order**3 for order in orders) < n**3


def test_the_order_finds_hidden_structure():
    order = np.random.default_rng(0).permutation(10_000)
    assert Elimination.of(grid(100)[order][:, order]).flops < 3e7  # a band takes 1e8
    assert Elimination.of(arrow(10_000)).size < 100_000
    assert Elimination.of(grid(100), most_flops=1e6) is None


def threads_used():
    meeting = threading.Barrier(2, timeout=5)
    with blas_threads(2), workers.sharing():
        return len(set(workers.run([lambda: (meeting.wait(), threading.get_ident())[1]] * 2)))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_workers_survive_a_fork():
    assert threads_used() == 2
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(threads_used) == 2


def test_workers_keep_to_the_limit_and_hand_on_errors():
    with blas_threads(1), workers.sharing():
        assert set(workers.run([threading.get_ident] * 9)) == {threading.get_ident()}
    with blas_threads(2), workers.sharing(), pytest.raises(ZeroDivisionError):
        workers.run([lambda: 1, lambda: 1 / 0, lambda: 1])


def test_an_update_keeps_what_a_sum_would_round_away():
    random = np.random.default_rng(0)
    u, cholesky = (
        1e10 * random.normal(size=60),
        SparseCholesky(Elimination.dense(np.zeros(60, bool))),
    )
    assert cholesky.factor(np.eye(60).ravel())
    cholesky.update(u[:, None])
    x = random.normal(size=60)
    x -= u * (u @ x) / (u @ u)
    assert cholesky.solve(x) == pytest.approx(x, abs=1e-4)


def test_leaves_with_the_same_rows_share_fronts():
    leaves, hubs = 1500, 100
    links = sp.csr_array(np.ones((leaves, hubs)))
    matrix = sp.block_array(
        [[sp.eye_array(leaves), links / 1e3], [links.T / 1e3, sp.eye_array(hubs)]]
    )
    elimination = Elimination.of(sp.csr_array(matrix))
    assert 1 < len(elimination.parent) < leaves / 10
    cholesky, x = SparseCholesky(elimination), np.cos(np.arange(leaves + hubs))
    assert cholesky.factor(elimination.flat(matrix))
    assert cholesky.solve(matrix @ x) == pytest.approx(x)
