from pathlib import Path

import sdpframe
from sdpframe import formats

Path("small.dat-s").write_text("2 =mdim\n1 =nblocks\n2\n{1, 1}\n0 1 1 2 1\n1 1 1 1 1\n2 1 2 2 1\n")
problem = sdpframe.read("small.dat-s")
sdpframe.write(problem, "small.cbf.gz")

result = sdpframe.solve(sdpframe.read("small.cbf.gz"))
assert abs(result.objective - 2) < 1e-3
formats.write_solution(problem, result.solution, "small.sol")

Path("friends.csv").write_text("id;source;target;weight\n1;Ann;Bob;1,5\n2;Bob;Cy;2\n")
graph = formats.read_graph("friends.csv")
assert graph.labels == ["Ann", "Bob", "Cy"] and graph.weights.tolist() == [1.5, 2]
assert graph.origin["weight"] == "weight" and graph.origin["unused"] == ["id"]


import pandas as pd

from sdpframe import families

calls = pd.DataFrame({"year": 2024, "caller": ["a", "b"], "callee": ["b", "c"], "minutes": [4, 5]})
problem = families.maxcut(calls, source="caller", target="callee", weight="minutes")
assert problem.round(sdpframe.solve(problem)).value == 9


Path("small.sparse").write_text("3 5\n1 1 5\n2 2 3\n3 3 1\n1 2 -6\n2 3 -1\n")
problem = families.qubo("small.sparse")
assert problem.round(sdpframe.solve(problem)).value == -5
