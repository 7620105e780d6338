import sdpframe
from sdpframe import families

problem = families.maxcut(families.random_graph(5000, 15000, seed=1))
result = sdpframe.solve(problem, method="low-rank", tol=1e-4)
assert result.status == "optimal" and result.X_factor.shape[1] < 100
