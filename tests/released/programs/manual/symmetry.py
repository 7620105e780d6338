import networkx as nx
import sdpframe

result = sdpframe.solve(sdpframe.families.theta(nx.hypercube_graph(7)))
assert "symmetry" in result.reductions  # the block of order 128 became a linear program
assert result.X.shape == (128, 128)
