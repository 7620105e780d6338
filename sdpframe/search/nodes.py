"""What every kind of search is made of: open nodes, the best solution, and what is searched.

A *score* is an objective on a scale where larger is better. A *point* is a solution, and an *image*
says what is left of the problem at a node.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from threading import Event, Lock
from typing import Any, NamedTuple, Protocol

from sdpframe.api import Array

Score = Any  # an int of any size, or a float
Report = Callable[[Score], None]
# A node with so many doubts has had all that can be done for it. It stays open.
STUCK = 2


class Branch(NamedTuple):
    """An open node: no solution with this image scores more than `bound`."""

    image: Array
    bound: Score
    depth: int = 0
    lean: float = 0.0
    memories: tuple[Any, ...] = ()  # what each bounder left at the parent
    nbytes: int = 0
    doubts: int = 0  # the visits that have ended without a verdict or a split


class Scored(Protocol):
    def score(self, point: Array) -> Score: ...

    def allows(self, point: Array) -> bool: ...


class Incumbent:
    """The best solution so far, which threads share. Only a node above `score` is of interest.

    That is the solution's own score, which it has `reached`, once `widened` by the gap.
    """

    def __init__(
        self, program: Scored, score: Score, widened: Callable[[Score], Score] = lambda own: own
    ) -> None:
        self._program, self._widened, self._lock = program, widened, Lock()
        self.score = self.reached = score
        self.point: Array | None = None
        self.is_rigorous = True  # whether each node was dropped on a proof that has no tolerance

    def offer(self, point: Array) -> bool:
        """False if it would be better, but is not feasible."""
        if (score := self._program.score(point)) > self.reached:
            if not self._program.allows(point):
                return False
            with self._lock:
                if score > self.reached:
                    self.point, self.reached = point, score
                    self.score = max(self.score, self._widened(score))
        return True


class Explorer(Protocol):
    """It needs nothing from the tree, so it can travel to another machine."""

    @property
    def program(self) -> Scored: ...

    def children(
        self, branch: Branch, best: Incumbent, stop: Event, report: Report
    ) -> list[Branch]:
        """Branches that hold between them the best of this one, if that beats the incumbent.

        Each bound that is proven on the way goes to `report`.
        """


class Subject(ABC):
    """A problem as a search sees it, with the way back to the user's labels and units."""

    kind: str
    bounders: tuple[str, ...]  # the default ones
    root: Branch
    floor: Score  # below that of any solution
    need: float  # the bytes for the work on one node
    is_rigorous = True  # whether it is the user's problem, without rounding
    start: Array | None = None  # a point to fall back on, if it is feasible

    @abstractmethod
    def explorer(self, bounders: Sequence[Any], rule: Any, seed: int) -> Explorer: ...

    @abstractmethod
    def digest(self) -> str:
        """The same for equal problems, on any machine."""

    @abstractmethod
    def fit(self, images: Array, point: Array | None) -> bool:
        """Whether stored nodes and a stored point have the right form."""

    @abstractmethod
    def value(self, score: Score, *, as_bound: bool = False) -> float: ...

    @abstractmethod
    def score_at(self, value: float) -> Score:
        """The largest score whose value does not beat this one."""

    @abstractmethod
    def widened(self, score: Score, gap: float) -> Score:
        """The largest score that is within a relative `gap` of this one."""

    @abstractmethod
    def solution(self, point: Array) -> Any: ...

    @abstractmethod
    def point(self, solution: Any) -> Array:
        """The inverse of `solution`, for a start. It raises if that is not feasible."""
