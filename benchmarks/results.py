"""The results file: one line of JSON for each measurement, of which the latest holds."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

VERDICTS = ("optimal", "infeasible", "unbounded")
OURS = ("auto", "mprw", "dadal")
INTERIOR_POINT = ("dsdp", "sdpa", "csdp")
OTHERS = ("scs", "clarabel", *INTERIOR_POINT)
# In these sets a peer is cut off at this multiple of our time, and never counts with more.
CAPPED, PEER_FACTOR = ("applied", "tight", "socp"), 10
# Sets with a tolerance of their own.
TOLERANCES = {"tight": 1e-8}
# A recomputed error may pass the tolerance by this factor, for the rounding in printed solutions.
SLACK = 1.01


@dataclass(frozen=True)
class Run:
    """One solver on one instance. `cutoff` is the time that it was given: `limit` or less."""

    group: str
    instance: str
    solver: str
    machine: str
    tol: float
    limit: float
    cutoff: float
    expected: str
    status: str
    seconds: float = 0.0
    iterations: int | None = None
    objective: float | None = None
    error: float | None = None
    note: str = ""
    listed: float | None = None  # the published optimum

    @property
    def key(self) -> tuple[str, ...]:
        return self.group, self.instance, self.solver

    @property
    def outcome(self) -> str:
        """One of: right, inexact, wrong, cut off, failed, skipped."""
        if self.status == "skipped":
            return "skipped"
        if self.status not in VERDICTS or self.seconds > self.limit:
            return "cut off" if self.seconds >= self.cutoff else "failed"
        if self.status != self.expected:
            return "wrong"
        return "right" if self.error is None or self.error <= SLACK * self.tol else "inexact"

    @property
    def finished(self) -> bool:
        """A peer's own word that it met the tolerance is taken; ours is not."""
        return self.outcome == "right" or (self.outcome == "inexact" and self.solver in OTHERS)

    @property
    def counted(self) -> float:
        """The time that enters ratios and means. Ending our own run early never flatters it."""
        if self.finished:
            return self.seconds
        return self.cutoff if self.outcome == "cut off" and self.solver != "auto" else self.limit


@dataclass(frozen=True)
class Check:
    """The figures of one item: what was measured, and its value."""

    group: str
    item: str
    machine: str
    figures: list[list[Any]]

    @property
    def key(self) -> tuple[str, ...]:
        return self.group, self.item


class Results:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.latest: dict[tuple[str, ...], Any] = {}
        for line in path.read_text().splitlines() if path.exists() else []:
            try:
                fields = json.loads(line)
            except json.JSONDecodeError:  # cut short by a kill, so it is measured again
                continue
            row = (Check if "figures" in fields else Run)(**fields)
            self.latest[row.key] = row

    def add(self, row: Run | Check) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        earlier = self.path.read_bytes() if self.path.exists() else b""
        with self.path.open("a") as file:
            file.write("\n" * (earlier[-1:] not in b"\n") + json.dumps(asdict(row)) + "\n")
        self.latest[row.key] = row

    def of(self, group: str) -> list[Any]:
        return [row for row in self.latest.values() if row.group == group]
