import sdpframe
from sdpframe import families

problem = families.theta(families.random_graph(200, 5000))
result = sdpframe.solve(problem, time_limit=0.01, tol=1e-12)
assert result.status == "time_limit"
print(result.bound)  # proven, from whatever iterate was reached
