import sdpframe
from sdpframe import families

problem = families.theta(families.random_graph(40, 400))
sdpframe.solve(problem, checkpoint="run.npz", max_iter=3)
result = sdpframe.solve(problem, checkpoint="run.npz")  # from iteration 4
assert result.status == "optimal"


result.save("theta.npz")
stored = sdpframe.load("theta.npz")
print(stored.status, stored.objective, stored.bound)


import json

import numpy as np

with np.load("theta.npz") as members:
    header = json.loads(members["header"].tobytes())
    y = members[header["solution"]["y"]]
