"""Quantum entropies through CVXPY and PICOS, against closed forms."""

import numpy as np
import pytest
from cvxpy.atoms.affine.wraps import hermitian_wrap

import cvxpy as cp
import sdpframe.cvxpy
from sdpframe.cvxpy import SDPFrame


def protocol(d):
    """The errors in two unbiased bases, and the projections on Alice's key."""
    fourier = np.exp(2j * np.pi * np.outer(range(d), range(d)) / d) / np.sqrt(d)
    pairs = [np.array([np.kron(v, v.conj()) for v in basis]) for basis in (np.eye(d), fourier)]
    errors = [np.eye(d * d) - own.T @ own.conj() for own in pairs]
    return errors, [np.kron(np.diag(v), np.eye(d)) for v in np.eye(d)]


def rate(d, e):
    return np.log2(d) + (e * np.log2(e / (d - 1)) + (1 - e) * np.log2(1 - e) if e else 0)


@pytest.mark.parametrize(
    ("d", "e", "atom", "is_widened", "error"),
    [
        (2, 0.05, cp.quantum_rel_entr, False, 1e-7),
        (2, 0.11, sdpframe.cvxpy.quantum_rel_entr, True, 1e-7),
        (2, 0, sdpframe.cvxpy.quantum_rel_entr, False, 1e-7),
        (4, 0.05, cp.quantum_rel_entr, False, 3e-5),
    ],
)
def test_key_rates(d, e, atom, is_widened, error):
    (errors, keys), rho = protocol(d), cp.Variable((d * d, d * d), hermitian=True)
    X = np.vstack(keys) @ rho @ np.vstack(keys).T if is_widened else rho
    keys = [np.kron(np.diag(v), np.eye(d * d)) for v in np.eye(d)] if is_widened else keys
    rows = [cp.real(cp.trace(rho)) == 1, *(cp.real(cp.trace(E @ rho)) == e for E in errors)]
    bits = atom(X, hermitian_wrap(sum(Z @ X @ Z for Z in keys))) / np.log(2)
    model = cp.Problem(cp.Minimize(bits), [rho >> 0, *rows])
    assert model.solve(solver=SDPFrame()) == pytest.approx(rate(d, e), abs=error)
    assert rate(d, e) - 1e-4 < model.solver_stats.extra_stats.bound <= rate(d, e) + 1e-13


@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("e", [-0.01, 1.2])
def test_error_rates_that_no_state_has(d, e):
    (errors, keys), rho = protocol(d), cp.Variable((d * d, d * d), hermitian=True)
    rows = [cp.real(cp.trace(rho)) == 1, *(cp.real(cp.trace(E @ rho)) == e for E in errors)]
    goal = cp.Minimize(sdpframe.cvxpy.quantum_rel_entr(rho, sum(Z @ rho @ Z for Z in keys)))
    for more in [], [rho >> 0]:
        model = cp.Problem(goal, rows + more)
        model.solve(solver=SDPFrame())
        assert model.status == "infeasible"


@pytest.mark.parametrize("solver", [SDPFrame(), "CLARABEL"], ids=["ours", "clarabel"])
@pytest.mark.parametrize("library", [cp, sdpframe.cvxpy], ids=["theirs", "ours"])
def test_both_kinds_of_atom_serve_every_solver(library, solver):
    X, x = cp.Variable((2, 2), symmetric=True), cp.Variable(2)
    trace, others = cp.trace(X) == 1, [cp.norm(x) <= X[0, 0], cp.exp(x[1]) <= 2]
    for entropy in library.von_neumann_entr(X), -library.quantum_rel_entr(X, np.eye(2)):
        model = cp.Problem(cp.Maximize(entropy + x[0]), [trace, *others])
        assert model.solve(solver=solver) == pytest.approx(np.log(1 + np.e), abs=1e-4)
        assert trace.dual_value == pytest.approx(np.log(1 + np.e) - 1, abs=1e-3)


def test_a_conditional_entropy_beside_a_log_det():
    rho, K = cp.Variable((4, 4), symmetric=True), cp.Variable((2, 2), symmetric=True)
    goal, rows = cp.quantum_cond_entr(rho, (2, 2)), [cp.trace(rho) == 1, cp.trace(K) <= 2 * np.e]
    for more, value in (0, np.log(2)), (cp.log_det(K), np.log(2) + 2):
        model = cp.Problem(cp.Maximize(goal + more), rows)
        assert model.solve(solver=SDPFrame()) == pytest.approx(value, abs=1e-4)


def test_through_picos():
    picos = pytest.importorskip("picos")
    import sdpframe.picos

    sdpframe.picos.register()
    (errors, keys), rho = protocol(2), picos.HermitianVariable("rho", 4)
    pinched = sum(picos.Constant(Z) * rho * picos.Constant(Z) for Z in keys)
    wider = picos.quantkeydist(rho, 0, (2, 2), [np.eye(4)[::-1]])
    for divergence in picos.quantrelentr(rho, pinched), picos.quantkeydist(rho), wider:
        model, t = picos.Problem(), picos.RealVariable("t")
        model += [picos.trace(rho) == 1, *((rho | E).real == 0.05 for E in errors)]
        above, model.minimize = model.add_constraint(divergence <= t), t / np.log(2)
        model.solve(solver="sdpframe")
        assert model.value == pytest.approx(rate(2, 0.05), abs=1e-7)
        assert above.dual[0] == pytest.approx(1 / np.log(2))
    state = picos.SymmetricVariable("state", 6)
    sizes = {2: picos.quantcondentr(state, 0, (2, 3)), 3: picos.quantcondentr(state, 1, (2, 3))}
    for size, entropy in (sizes | {6: picos.quantentr(state)}).items():
        model = picos.Problem()
        model.maximize = entropy
        model += picos.trace(state) == 1
        assert model.solve(solver="sdpframe").reported_value == pytest.approx(np.log(size))
