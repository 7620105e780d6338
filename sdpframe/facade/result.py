"""The answer that users hold."""

from functools import cached_property
from typing import Any

import sdpframe.reporting as reporting
import sdpframe.storage as storage
from sdpframe.bounds import prove, reached
from sdpframe.data import Answer, Proof, Status
from sdpframe.support import PathLike

# A proof gets so many seconds, or this multiple of the solve's: less if that was cut short.
HURRIED_PROOF, PATIENT_PROOF = (2.0, 1.0), (120.0, 10.0)


class Result(Answer):
    """The outcome of a solve, which can also prove a bound, be stored and be plotted."""

    @classmethod
    def of(cls, answer: Answer) -> "Result":
        return cls(**{name: getattr(answer, name) for name in answer.__dataclass_fields__})

    @cached_property
    def proof(self) -> Proof:
        """The proven bound with its evidence, or the reason why there is none."""
        if self.search:
            how = "is rigorous" if self.search.is_rigorous else "holds to the tolerance"
            return Proof(self.search.bound, f"The bound is that of the search, and {how}.")
        return prove(self.problem, self.solution, self.trace_bound, time_limit=self._patience)

    @cached_property
    def enclosure(self) -> tuple[float | None, float | None]:
        """(low, high) around the optimum. An end is proven, or None. One of them is `bound`."""
        problem, is_empty = self.problem, self.status == Status.INFEASIBLE
        own, bound = None, self.bound if not self.search or self.search.is_rigorous else None
        if not (is_empty or self.search):
            own = reached(problem, self.solution, time_limit=self._patience)
        return (own, bound) if problem.user_maximizes else (bound, own)

    @property
    def _patience(self) -> float:
        is_hurried = self.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
        least, share = HURRIED_PROOF if is_hurried else PATIENT_PROOF
        return max(least, share * self.seconds)

    def save(self, path: PathLike) -> None:
        """Store the result, with its problem, for `sdpframe.load`."""
        storage.save(self, path)

    def plot(self) -> Any:
        """A Matplotlib figure of the solve's course."""
        return reporting.plot(self)

    def _repr_html_(self) -> str:
        return reporting.summary_html(self)


def load(path: PathLike) -> Result:
    """A stored result or checkpoint, with its problem. Nothing in the file is ever run."""
    return Result.of(storage.load(path))
