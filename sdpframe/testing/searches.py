"""What the parts of a branch and bound must do: on their own, and then in small searches."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

import sdpframe.families as families
from sdpframe.api import Array, Bounder, BranchingRule, InputError, Node, NodeOrder, Waiting
from sdpframe.cones import Free, SecondOrder
from sdpframe.data import Problem
from sdpframe.search.exact import branch_and_bound
from sdpframe.search.outcome import ExactResult
from sdpframe.testing.iterates import require


def _problems() -> list[Problem]:
    weights = np.random.default_rng(0).integers(-9, 10, (7, 7))
    graph = families.random_graph(9, 14, seed=1)
    chosen = families.qubo(weights, equalities=([[1] * 7], [3]))
    cut, ordering = families.maxcut(np.triu(weights, 1)), families.lop(weights[:5, :5])
    return [cut, chosen, families.theta(graph), ordering]


def _models() -> list[Problem]:
    """The best whole points in balls, of which the last has none."""
    random, n = np.random.default_rng(0), 14
    A, ends = [np.eye(n + 1), -np.eye(n + 1, n, -1)], ([None, 0], [None, 1])
    balls = [(random.random(n), 1.6), (random.random(n) / 8 + 0.4, 2.0), (np.full(n, 0.2), 0.1)]
    shape: Any = {"cones": [SecondOrder(n + 1), Free(n)], "integers": [None, True]}
    costs = [None, -np.arange(1.0, n + 1)]
    return [Problem(costs, A, np.append(r, -c), entry_bounds=ends, **shape) for c, r in balls]


def _search(problem: Problem, **parts: Any) -> ExactResult:
    try:
        return branch_and_bound(problem, workers=1, **parts)
    except InputError as error:
        require(False, str(error))
        raise


def _solves(problems: list[Problem], **parts: Any) -> None:
    """No part can make a proof wrong, so this shows that the part lets a search end."""
    for problem in problems:
        require(_search(problem, **parts).status.is_verdict, "a search with it does not end")


def _bounder(bounder: Bounder) -> None:
    if getattr(bounder, "takes_boxes", False):
        return _box_bounder(bounder)
    _solves(_problems(), bounders=[bounder])
    roots = [[_search(p, bounders=b, node_limit=1) for b in ([], [bounder])] for p in _problems()]
    require(any(plain.bound != own.bound for plain, own in roots), "it proves no bound at any root")


def _box_bounder(bounder: Bounder) -> None:
    """It may ask for trust, so its values are compared with those of the conic bounder."""
    for model in _models():
        found = (
            _search(model, bounders=parts) for parts in (["conic"], ["conic", bounder], [bounder])
        )
        right, *others = ((own.status, own.value or 0.0) for own in found)
        for status, value in others:
            require(status == right[0] and abs(value - right[1]) < 1e-3, "it loses the optimum")


def _branching(rule: BranchingRule) -> None:
    class Watched:
        def pair(self, node: Node, X: Array) -> tuple[int, int]:
            """At each node it is also shown an X of rank one, and a whole one that is undecided."""
            for shown in np.ones_like(node.C), np.eye(len(node.C)), X:
                before = shown.copy()
                i, j = rule.pair(node, shown)
                require(np.array_equal(before, shown), "it changes X")
                is_pair = i != j and min(i, j) >= 0 and max(i, j) < len(node.C)
                require(is_pair, f"({i}, {j}) are not two different variables of the node")
            return i, j

    _solves(_problems(), branching=Watched(), bounders=[])
    _solves(_models()[:1] if hasattr(rule, "merits") else [], branching=rule)


def _order(order: NodeOrder) -> None:
    facts = itertools.product((-(10**400), 0, 10**400), (0, 5), (-1.0, 0.0, 1.0))
    nodes = [Waiting(*fact) for fact in facts]
    try:
        keys = [order.key(node) for node in nodes]
        pairs = itertools.product(keys, repeat=2)
        is_total = all(a <= b or b <= a for a, b in pairs) and all(x == x for k in keys for x in k)
    except (TypeError, OverflowError):
        is_total = False
    require(is_total, "its keys cannot be compared as tuples, for bounds of any size")
    require(keys == [order.key(node) for node in nodes], "it gives a node another key each time")
    _solves(_problems(), order=order, bounders=[])


SEARCH_CONTRACTS: dict[str, Callable[[Any], None]] = {
    "bounder": _bounder,
    "branching": _branching,
    "order": _order,
}
