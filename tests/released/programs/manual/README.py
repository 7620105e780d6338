import sdpframe
from sdpframe import families

problem = families.maxcut(families.random_graph(200, 1000, seed=1))  # or sdpframe.read(path)
result = sdpframe.solve(problem)
print(result.status, result.objective, result.bound)  # the bound is proven
print(problem.round(result))  # a cut, and its gap to the bound
