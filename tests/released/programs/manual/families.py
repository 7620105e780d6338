import networkx as nx
import numpy as np

import sdpframe
from sdpframe import families

problem = families.theta(nx.petersen_graph())
result = sdpframe.solve(problem)
best = problem.round(result)
print(best)  # <stable set of value 4, proven optimal: [...]>
assert best.value == 4 and best.proven_optimal


path = nx.path_graph(["a", "b", "c"])
problem = families.theta(path, weights={"a": 2, "b": 5, "c": 2})
assert problem.round(sdpframe.solve(problem)).solution == ["b"]


problem = families.qubo([[-3, 4], [0, -2]])
assert problem.round(sdpframe.solve(problem)).solution == {0: 1, 1: 0}

problem = families.qubo({("a", "a"): -3, ("a", "b"): 4, ("b", "b"): -2})
assert problem.round(sdpframe.solve(problem)).solution == {"a": 1, "b": 0}


profit, weight = [6, 5, 4, 3], [5, 4, 3, 2]
problem = families.qubo(
    np.diag(profit), maximize=True, inequalities=(weight, 8), equalities=([{0: 1, 1: 1}], 1)
)
assert problem.round(sdpframe.solve(problem)).solution == {0: 1, 1: 0, 2: 1, 3: 0}


import pandas as pd

teams = ["Ajax", "Benfica", "Celtic"]
wins = pd.DataFrame([[0, 1, 2], [3, 0, 4], [2, 1, 0]], index=teams, columns=teams)
problem = families.lop(wins)
assert problem.round(sdpframe.solve(problem)).solution[0] == "Benfica"


problem = families.colouring(nx.petersen_graph())
best = problem.round(sdpframe.solve(problem))
assert best.value == 3 and best.proven_optimal


problem = families.partition(nx.barbell_graph(4, 2), sizes=[4, 6])
assert problem.round(sdpframe.solve(problem)).value == 1

problem = families.maxkcut(nx.complete_graph(6), 3)
assert problem.round(sdpframe.solve(problem)).bound == 12


towns = pd.DataFrame({"x": [0, 1, 10, 12], "y": [0, 0, 5, 5]}, index=["a", "b", "c", "d"])
problem = families.kmeans(towns, 2)
best = problem.round(sdpframe.solve(problem))
assert best.solution == {"a": 0, "b": 0, "c": 1, "d": 1} and best.gap < 0.01


problem = families.maxcut(nx.cycle_graph(5))
assert sdpframe.solve(problem).bound > 4.5
result = sdpframe.tighten(problem)
assert problem.round(result).bound == 4


import scipy.sparse as sp


class NegativeEntries:
    def separate(self, result):
        n = len(result.X)
        pairs = np.argwhere(np.triu(result.X) < -1e-4)
        B = [sp.coo_array(([1.0, 1.0], ([i, j], [j, i])), shape=(n, n)) for i, j in pairs]
        return (B, 0.0, None) if B else None


problem = families.theta(families.random_graph(20, 60, seed=1))
result = sdpframe.tighten(problem, separators=[NegativeEntries()], rounds=2)
