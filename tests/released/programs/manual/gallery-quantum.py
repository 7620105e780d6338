import cvxpy as cp
import numpy as np
import sdpframe.cvxpy

sdpframe.cvxpy.register()

kets = [np.array([1, np.exp(2j * np.pi * k / 3)]) / np.sqrt(2) for k in range(3)]
states = [np.outer(ket, ket.conj()) for ket in kets]

M = [cp.Variable((2, 2), hermitian=True) for _ in states]
success = sum(cp.real(cp.trace(rho @ m)) for rho, m in zip(states, M)) / 3
complete = sum(M) == np.eye(2)
problem = cp.Problem(cp.Maximize(success), [complete, *(m >> 0 for m in M)])
problem.solve(solver="SDPFRAME")
assert np.isclose(problem.value, 2 / 3)
assert np.allclose(M[1].value, 2 / 3 * states[1], atol=1e-3)


bell = np.outer([1, 0, 0, 1j], [1, 0, 0, -1j]) / 2
S = cp.Variable((4, 4), hermitian=True)
transposed = cp.partial_transpose(bell + S, (2, 2), 1) >> 0
problem = cp.Problem(cp.Minimize(cp.real(cp.trace(S))), [S >> 0, transposed])
problem.solve(solver="SDPFRAME")
assert np.isclose(problem.value, 1)


witness = cp.partial_transpose(transposed.dual_value, (2, 2), 1).value
assert np.trace(witness @ bell).real < -0.4
assert np.diag(witness).real.min() > -1e-6  # the four product states of the basis
