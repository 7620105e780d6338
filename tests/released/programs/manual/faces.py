import numpy as np
import sdpframe

# X[0, 0] = 0 forces the whole first row of X to 0.
problem = sdpframe.Problem(1 - np.eye(2), [np.diag([1.0, 0.0]), np.eye(2)], [0.0, 2.0])
result = sdpframe.solve(problem)
assert result.reductions == ["facial"]
assert result.X[0, 1] == 0
