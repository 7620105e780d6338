import cvxpy as cp
import numpy as np
import sdpframe.cvxpy

sdpframe.cvxpy.register()

n = 5  # the theta number of a cycle of five nodes
i = np.arange(n)
X = cp.Variable((n, n), PSD=True)
problem = cp.Problem(cp.Maximize(cp.sum(X)), [cp.trace(X) == 1, X[i, (i + 1) % n] == 0])
problem.solve(solver="SDPFRAME")
assert abs(problem.value - np.sqrt(5)) < 1e-6


from sdpframe.cvxpy import SDPFrame

problem.solve(solver=SDPFrame(method="dadal"), tol=1e-7, time_limit=60)
problem.solve(solver="SDPFRAME", eps=1e-7, max_iters=100)


result = problem.solver_stats.extra_stats
print(result.problem, result.errors, result.parts)


data, _, _ = problem.get_problem_data(SDPFrame())
print(data["problem"])  # <Problem: maximise; PSD(5); 6 equalities>


import picos
import sdpframe.picos

sdpframe.picos.register()

model, Y = picos.Problem(), picos.SymmetricVariable("Y", 3)
model.maximize = Y[0, 1] - Y[0, 2]
model += [Y >> 0, picos.maindiag(Y) == 1]
solution = model.solve(solver="sdpframe")
assert abs(model.value - 2) < 1e-6 and solution.info["result"].status == "optimal"
