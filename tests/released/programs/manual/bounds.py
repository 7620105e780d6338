import sdpframe
from sdpframe import families

problem = families.theta(families.random_graph(40, 400))
result = sdpframe.solve(problem)
early = sdpframe.solve(problem, max_iter=3)
assert early.bound >= result.dual_objective - 1e-3
print(result.objective, result.bound, early.bound)
print(result.proof.reason)


pruned = sdpframe.solve(problem, cutoff=1.01 * result.objective)
assert pruned.bound <= 1.01 * result.objective
