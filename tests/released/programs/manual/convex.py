import numpy as np
import sdpframe
from sdpframe import Exponential, Free, Nonnegative

x, y, z = (np.kron(np.eye(3), unit) for unit in np.eye(3))  # each row picks one entry
entropy = sdpframe.Problem(
    [x.sum(axis=0)], [[y.sum(axis=0), *z]], np.ones(4), cones=[Exponential(3)], maximize=True
)
result = sdpframe.solve(entropy)
assert abs(result.objective - np.log(3)) < 1e-4
assert np.allclose(result.X.reshape(-1, 3)[:, 1], 1 / 3, atol=1e-3)


G = np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]])
ones = [np.diag(unit) for unit in np.eye(3)]
result = sdpframe.solve(
    sdpframe.Problem(-G, ones, np.ones(3), quadratic=1, offset=np.sum(G**2) / 2)
)
assert abs(result.X[0, 1] - 0.7607) < 1e-3


M, d = np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([2.0, 1, 0])
fit = sdpframe.Problem(
    [None, None], [M, -np.eye(3)], d, cones=[Nonnegative(2), Free(3)], quadratic=[None, 1]
)
assert np.allclose(sdpframe.solve(fit).X[0], [1, 0], atol=1e-3)


S = np.array([[2.0, 1], [1, 2]])
result = sdpframe.solve(sdpframe.Problem(-S, log_det=1, maximize=True))
assert np.allclose(result.X, np.linalg.inv(S), atol=1e-3)
