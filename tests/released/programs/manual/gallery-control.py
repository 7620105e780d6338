import cvxpy as cp
import numpy as np
import sdpframe.cvxpy

sdpframe.cvxpy.register()

damping = cp.Parameter()
A = np.array([[0, 1], [-1, 0]]) - 2 * damping * np.diag([0, 1])
B, C, one = np.array([[0], [1]]), np.array([[1, 0]]), np.ones((1, 1))

P, gamma = cp.Variable((2, 2), symmetric=True), cp.Variable()
M = cp.bmat(
    [
        [A.T @ P + P @ A, P @ B, C.T],
        [B.T @ P, -gamma * one, 0 * one],
        [C, 0 * one, -gamma * one],
    ]
)
problem = cp.Problem(cp.Minimize(gamma), [P >> 0, M << 0])


for zeta in np.linspace(0.05, 0.6, 50):
    damping.value = zeta
    problem.solve(solver="SDPFRAME")
    assert np.isclose(gamma.value, 1 / (2 * zeta * np.sqrt(1 - zeta**2)), rtol=1e-5)


stability = cp.Problem(cp.Minimize(0), [P >> np.eye(2), A.T @ P + P @ A << -np.eye(2)])
damping.value = -0.1
stability.solve(solver="SDPFRAME")
assert stability.status == "infeasible"
