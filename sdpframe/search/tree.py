"""The open nodes of a search, which threads take from and add to."""

import heapq
import itertools
import math
import threading
from collections import deque
from collections.abc import Iterable
from fractions import Fraction
from functools import cached_property

from sdpframe.api import InputError, NodeOrder, Waiting, name_of
from sdpframe.search.nodes import STUCK, Branch, Incumbent, Score
from sdpframe.support.memory import SLIGHT, memory_available

# Falls of the bound from a parent to a child that the estimate of the work left looks back on.
FALLS_KEPT = 200
# With fewer than this, it gives no estimate.
FEWEST_FALLS = 6
# The share of the free memory that warm starts may fill before the search turns to depth first.
WARM_SHARE = 0.4


class Tree:
    """A node stays open until its children are in, so one that is never finished is not lost."""

    def __init__(self, order: NodeOrder, best: Incumbent, branches: Iterable[Branch]) -> None:
        self.best, self.stop, self.nodes, self.node_limit = best, threading.Event(), 0, math.inf
        self._order, self._nbytes, self._changed = order, 0, threading.Condition()
        self._waiting: list[tuple[tuple[float, ...], int, Branch]] = []
        self._urgent: list[Branch] = []  # last in, first out: memory was short when they came
        self._taken: dict[int, Branch] = {}  # by the id of the object that the thread holds
        self._stuck: list[Branch] = []
        self._numbers, self._falls = itertools.count(), deque[Score](maxlen=FALLS_KEPT)
        for branch in branches:
            self._add(branch)

    def take(self) -> Branch | None:
        """The next node, which may need waiting for. None once the search is over."""
        with self._changed:
            while not self.stop.is_set():
                if self.has_waiting() and self._may_start():
                    branch = self._urgent.pop() if self._urgent else heapq.heappop(self._waiting)[2]
                    self._nbytes -= branch.nbytes
                    if branch.bound > self.best.score:
                        self._taken[id(branch)] = branch
                        return branch
                elif self._taken:
                    self._changed.wait()
                else:
                    self.end()
            return None

    def replace(self, branch: Branch, children: list[Branch], nodes: int = 1) -> None:
        with self._changed:
            for child in sorted(children, key=lambda child: child.lean):
                self._add(child)
            if branch.depth and nodes:  # a node that was closed fell at least to the incumbent
                reached = min((child.bound for child in children), default=self.best.score)
                fall = max(branch.bound - reached, 0) / Fraction(nodes.bit_length())
                self._falls.extend([fall] * (fall < math.inf))
            self.nodes += nodes
            del self._taken[id(branch)]
            self._changed.notify_all()

    def narrow(self, branch: Branch, bound: Score) -> None:
        """Note a bound that is proven for a node while the work on it goes on."""
        with self._changed:
            self._taken[id(branch)] = branch._replace(bound=bound)

    def end(self) -> None:
        with self._changed:
            self.stop.set()
            self._changed.notify_all()

    def open_branches(self) -> list[Branch]:
        """Read the incumbent after this: it is then at least as good as all that was cut off."""
        with self._changed:
            waiting = [entry[2] for entry in self._waiting]
            every, score = (
                [*self._taken.values(), *self._urgent, *self._stuck, *waiting],
                self.best.score,
            )
        return [branch for branch in every if branch.bound > score]

    def nodes_left(self, branches: list[Branch]) -> float | None:
        """An estimate. If nodes lose a typical amount of bound, the tree doubles for each such."""
        with self._changed:
            falls, score = list(self._falls), self.best.score
        if len(falls) < FEWEST_FALLS or not (fallen := sum(falls)):
            return None
        levels = (min((b.bound - score) * len(falls), 60 * fallen) / fallen for b in branches)
        return sum(max(2 ** (float(level) + 0.5) - 1, 1.0) for level in levels)

    @property
    def is_stuck(self) -> bool:
        """Whether all nodes that are open are those that nothing could settle."""
        return all(branch.doubts >= STUCK for branch in self.open_branches())

    def has_waiting(self) -> bool:
        return bool(self._urgent or self._waiting)

    @cached_property
    def _room(self) -> float:
        return WARM_SHARE * memory_available()

    def _may_start(self) -> bool:
        return self.nodes + len(self._taken) < self.node_limit

    def _add(self, branch: Branch) -> None:
        if branch.doubts >= STUCK:
            self._stuck.append(branch)
            return
        self._nbytes += branch.nbytes
        if self._nbytes > SLIGHT and self._nbytes > self._room:
            self._urgent.append(branch)
            return
        key = self._order.key(Waiting(branch.bound, branch.depth, branch.lean))
        if not isinstance(key, tuple):
            raise InputError(f"The order {name_of(self._order)} must give a tuple as its key.")
        heapq.heappush(self._waiting, (key, next(self._numbers), branch))
