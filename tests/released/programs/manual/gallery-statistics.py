import cvxpy as cp
import numpy as np
import sdpframe.cvxpy

sdpframe.cvxpy.register()

n, random = 30, np.random.default_rng(0)
data = random.normal(size=(n, 4000))
for k in range(1, n):
    data[k] += data[k - 1] / 2

K = cp.Variable((n, n), PSD=True)
likelihood = cp.log_det(K) - cp.trace(np.cov(data) @ K)
cp.Problem(cp.Maximize(likelihood - 0.15 * cp.sum(cp.abs(K)))).solve(solver="SDPFRAME")
assert np.array_equal(K.value < -0.1, np.eye(n, k=1) + np.eye(n, k=-1))


G = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1]])
X = cp.Variable((3, 3), PSD=True)
cp.Problem(cp.Minimize(cp.sum_squares(X - G)), [cp.diag(X) == 1]).solve(solver="SDPFRAME")
assert np.allclose(X.value[0], [1, 0.7607, 0.1573], atol=1e-3)


V, share = np.vander(np.linspace(-1, 1, 21), 3), cp.Variable(21, nonneg=True)
information = cp.log_det(V.T @ cp.diag(share) @ V)
cp.Problem(cp.Maximize(information), [cp.sum(share) == 1]).solve(solver="SDPFRAME")
assert np.allclose(share.value[[0, 10, 20]], 1 / 3, atol=1e-3)
