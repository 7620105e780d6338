import sdpframe
from sdpframe import families

problem = families.maxcut(families.random_graph(40, 300, seed=1))
exact = sdpframe.branch_and_bound(problem, time_limit=600)
print(exact)  # <cut of value ..., proven optimal after 1 node: [...]>
assert exact.proven_optimal and exact.value == exact.bound


early = sdpframe.branch_and_bound(problem, node_limit=0)
assert early.value <= exact.value <= early.bound


sdpframe.branch_and_bound(problem, checkpoint="tree.npz", node_limit=0)
assert sdpframe.branch_and_bound(problem, checkpoint="tree.npz").value == exact.value


import numpy as np

from sdpframe.testing import check_part


class HeaviestEdge:
    def pair(self, node, X):
        sizes = np.abs(node.C) - np.eye(len(node.C))
        return np.unravel_index(sizes.argmax(), sizes.shape)


class BreadthFirst:
    def key(self, node):
        return (node.depth,)


check_part("branching", HeaviestEdge())
check_part("order", BreadthFirst())
mine = sdpframe.branch_and_bound(problem, branching=HeaviestEdge(), order=BreadthFirst())
assert mine.value == exact.value
