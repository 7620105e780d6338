import numpy as np
import sdpframe

# X₀₀ = −1 is impossible, however large X₁₁ is.
rows = [np.diag([1.0, 0]), np.diag([0.0, 1])]
assert sdpframe.solve(sdpframe.Problem(np.eye(2), rows, [-1, 1e8])).status == "infeasible"


result = sdpframe.solve(sdpframe.Problem(np.eye(2), rows, [1, 7]), max_iter=0)
assert "Raise max_iter" in result.message and "equality 1 is missed by 7.0e+00" in result.message


X00, X01 = np.diag([1.0, 0]), np.array([[0, 0.5], [0.5, 0]])

result = sdpframe.solve(sdpframe.Problem(np.eye(2), [np.eye(2), X01], [1, 3]))
assert result.status == "infeasible"
y = result.certificate.y
assert np.isclose(y @ [1, 3], 1)
assert np.linalg.eigvalsh(-(y[0] * np.eye(2) + y[1] * X01))[0] > -1e-12

result = sdpframe.solve(sdpframe.Problem(X00, [X01], [1], maximize=True))
assert result.status == "unbounded"
assert np.allclose(result.certificate.X[0], [1, 0])
