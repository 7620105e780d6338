import sdpframe
from sdpframe import families

problem = families.theta(families.random_graph(600, 1200, seed=0))
print(sdpframe.solve(problem).reductions)  # ['dominated', 'lift']

cut = families.maxcut(families.random_graph(60, 50, seed=0))
print(sdpframe.solve(cut, presolve=["chordal"]).reductions)  # ['chordal']
