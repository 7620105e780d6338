import sdpframe
from sdpframe import families

problem = families.theta(families.random_graph(60, 500, seed=1))
plain = sdpframe.solve(problem, method="mprw")
tuned = sdpframe.solve(
    problem, method="dadal", direction="conjugate", sigma="effort", inner_steps=6
)
assert tuned.iterations < plain.iterations
