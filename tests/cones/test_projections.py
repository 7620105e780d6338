"""The projection's shortcuts agree with a plain eigendecomposition."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import sdpframe
from instances import scaling_of
from sdpframe import PSD, Problem, SecondOrder, families
from sdpframe.api import DenseState, Space, Spectrum
from sdpframe.cones import Groups, Layout
from sdpframe.linalg import from_triangle, jacobi, to_triangle
from sdpframe.testing import check_iterate
from sdpframe_plugins.projections.derivative import Derivative


def positive_part(M):
    values, vectors = np.linalg.eigh(M)
    return (vectors * np.maximum(values, 0)[..., None, :]) @ vectors.swapaxes(-1, -2)


@given(st.integers(1, 12), st.integers(4, 150), st.integers(0, 99))
def test_jacobi_projects_blocks_of_any_scale_and_with_repeated_eigenvalues(n, count, seed):
    random, layout = np.random.default_rng(seed), Layout([PSD(n)] * count)
    Q = np.linalg.qr(random.standard_normal((count, n, n)))[0]
    scales = 10.0 ** random.integers(-150, 150, (count, 1))
    spectra = random.integers(-2, 3, (count, n)) * scales
    M = (Q * spectra[:, None]) @ Q.swapaxes(1, 2)
    index, stretch = Groups.of(layout).batches[0].index, np.where(np.eye(n), 1, 2**0.5)
    w, out, values = np.zeros(layout.dimension), np.zeros(layout.dimension), np.zeros((count, n))
    w[index] = stretch * M
    jacobi.project_stack(index, w, out, values)
    assert np.allclose(np.sort(values) / scales, np.sort(spectra) / scales, atol=1e-12)
    assert np.allclose((out[index] / stretch - positive_part(M)) / scales[..., None], 0, atol=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("least", [1e-9, -1e-9, -0.5])
def test_a_stack_is_taken_for_definite_only_if_every_block_is(sign, least):
    layout, spectra = Layout([PSD(20)] * 4), np.ones((4, 20))
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 20, 20)))[0]
    spectra[3, 0] = least
    M, stack = sign * (Q * spectra[:, None]) @ Q.mT, Groups.of(layout).batches[0]
    w, stretch = np.zeros(layout.dimension), np.where(np.eye(20), 1, 2**0.5)
    w[stack.index] = stretch * M
    assert np.abs(stack.project(w)[stack.index] / stretch - positive_part(M)).max() < 1e-13
    assert stack.ranks == ((sign * spectra > 0).sum(), (sign * spectra < 0).sum())


def test_a_solve_with_many_tiny_blocks():
    C = np.random.default_rng(0).standard_normal((200, 3, 3))
    C += C.swapaxes(1, 2)
    A = [[np.eye(3) * (row == k // 2) for row in range(100)] for k in range(200)]
    problem = Problem(list(C), A, np.ones(100), cones=[PSD(3)] * 200)
    result = sdpframe.solve(problem, accelerator="anderson", callback=check_iterate)
    assert result.status == "optimal"
    least = np.linalg.eigvalsh(C).reshape(100, 6).min(axis=1)
    assert result.objective == pytest.approx(least.sum(), rel=1e-4)


@pytest.mark.parametrize("negatives", [45, 60, 75])
def test_the_derivative_is_right_to_first_order_and_the_kink_follows_a_change_of_sign(negatives):
    n, random = 120, np.random.default_rng(0)
    Q = np.linalg.qr(random.standard_normal((n, n)))[0]
    values = np.arange(n) - negatives + 0.5
    values[negatives - 2 : negatives + 2] *= 1e-3
    space = Space(scaling_of(families.theta(families.random_graph(n, n * n // 4))).model, "float64")
    state, W = DenseState(space), (Q * values) @ Q.T
    state.spectra[0] = Spectrum(values, np.ascontiguousarray(Q.T))
    noise = random.standard_normal((n, n))

    def error(size, *, kinked):
        derivative, H = Derivative(space, kinked=kinked), W + size * (noise + noise.T)
        h, out, image = space.zeros(), space.zeros(), np.zeros((n, n))
        derivative.linearise(state)
        from_triangle(H, h)
        derivative.apply(h, out)
        to_triangle(out, image)
        return np.linalg.norm(np.triu(image - positive_part(H))) / size

    assert max(error(1e-8, kinked=False), error(1e-8, kinked=True)) < 1e-3
    assert error(2e-3, kinked=True) < error(2e-3, kinked=False) / 5


def test_an_iterate_that_rounding_put_on_the_second_order_boundary_is_held_inside():
    barrier = Layout([SecondOrder(3)]).batch(np.array([0])).barrier()
    x = np.array([5.0, 3.0, 4.0])
    barrier.move_to(x, np.array([2.0, -0.6, -0.8]))
    assert 5 < x[0] < 5 + 1e-13
    with pytest.raises(np.linalg.LinAlgError):
        barrier.move_to(np.array([5 - 1e-12, 3.0, 4.0]), np.array([2.0, -0.6, -0.8]))
