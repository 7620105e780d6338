import numpy as np
import sdpframe

off_diagonal = np.array([[0, 0.5], [0.5, 0]])
problem = sdpframe.Problem(np.eye(2), [off_diagonal], [1])
result = sdpframe.solve(problem, method="interior-point", tol=1e-9)
assert result.status == "optimal" and abs(result.objective - 2) < 1e-8


from sdpframe_plugins.methods.interior_point import estimated_seconds

assert estimated_seconds(problem) < 0.1
