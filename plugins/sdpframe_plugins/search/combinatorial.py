"""The family's own combinatorial bound, for about as long as a semidefinite one would take."""

from typing import Any

from sdpframe.api import Node, Stateless

# Operations for each n³, at the root and below it. Each form makes the rival dearer by a share.
ROOT_WORK, WORK, FORM_SHARE = 12.0, 6.0, 0.2


class Combinatorial(Stateless):
    def bound(self, node: Node, memory: Any) -> None:
        cubes = max(len(node.C), 50) ** 3 * (1 + FORM_SHARE * len(node.forms))
        node.exhaust((WORK if node.depth else ROOT_WORK) * cubes)
