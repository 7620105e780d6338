"""The plain record of what a solve found, and what a callback sees."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from decimal import Context, Decimal
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

import sdpframe.data.digits as digits
from sdpframe.data.bound import Proof
from sdpframe.data.point import Point
from sdpframe.data.problem import Problem
from sdpframe.data.solution import Solution
from sdpframe.settings import Settings
from sdpframe.support import Array


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
    STALLED = "stalled"

    @property
    def is_verdict(self) -> bool:
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)

    @property
    def of_dual(self) -> "Status":
        """What a certificate of this status shows of the dual problem."""
        return Status({"infeasible": "unbounded", "unbounded": "infeasible"}.get(self, self))


@dataclass(frozen=True)
class Errors:
    """Relative errors. `gap_tol` bounds the gap, and `tol` the rest."""

    primal: float  # the paper's r_P, or the violation of inequalities or entry bounds if larger
    dual: float  # the paper's r_D
    gap: float  # |p − d| / (1 + |p| + |d|)
    complementarity: float = 0.0  # |⟨X,Z⟩| / (1 + ‖X‖‖Z‖)
    x_cone: float = 0.0  # X's most negative eigenvalue, relative to 1 + ‖X‖
    z_cone: float = 0.0

    def distance(self, settings: Settings) -> float:
        """The largest ratio of an error to its tolerance; infinite if one is NaN."""
        rest = self.primal, self.dual, self.complementarity, self.x_cone, self.z_cone
        if math.isnan(sum(rest) + self.gap):
            return math.inf
        return float(max(max(rest) / settings.tol, self.gap / settings.gap_tolerance))


class Record(NamedTuple):
    """One line of the history. The errors are estimates; a rank of −1 is unknown."""

    iteration: int
    seconds: float
    objective: float
    dual_objective: float
    primal: float
    dual: float
    gap: float
    sigma: float
    x_rank: int
    z_rank: int


def _dense(point: Point, *, dual: bool) -> Any:
    held = zip(point.layout.cones, point.blocks(), strict=True)
    blocks = [cone.shown(block, dual=dual) for cone, block in held]
    return blocks[0] if len(blocks) == 1 else blocks


def _factor(point: Point, block: int) -> Array | None:
    cone = point.layout.cones[block]
    rounding = cone.order * float(np.finfo(float).eps)
    return cone.shown_factor(point.part(block).factor(rounding)) if cone.is_matrix else None


class Matrices:
    """A solution as arrays, built on demand: one for a single block, a list for several."""

    solution: Solution

    @cached_property
    def X(self) -> Any:
        return _dense(self.solution.X, dual=False)

    @cached_property
    def Z(self) -> Any:
        return _dense(self.solution.Z, dual=True)

    @property
    def y(self) -> Array:
        return self.solution.y

    @cached_property
    def X_factor(self) -> Any:
        """R with X = RRᵀ, or RR* if complex; None for a block that is not PSD."""
        X = self.solution.X
        factors = [_factor(X, block) for block in range(len(X.layout.cones))]
        return factors[0] if len(factors) == 1 else factors

    @property
    def inequality_multipliers(self) -> Array:
        return self.solution.v

    @cached_property
    def entry_multipliers(self) -> Any:
        return self.solution.S and _dense(self.solution.S, dual=True)


@dataclass(eq=False, repr=False)
class Iterate(Matrices):
    """One iteration, in the user's scale.

    X, Z ⪰ 0 and ZX = 0 hold to the relative `accuracy`; it is None for a step without the
    projection, or behind a reduction that does not keep them. `reduced` then tells what holds
    instead. `distance` is the largest ratio of an error to its tolerance.
    """

    record: Record
    errors: Errors
    distance: float
    reduced: "ReducedIterate"
    accuracy: float | None
    _backward: Callable[[Solution], Solution]

    def __post_init__(self) -> None:
        self.iteration, self.sigma = self.record.iteration, self.record.sigma
        self.objective, self.dual_objective = self.record.objective, self.record.dual_objective

    @cached_property
    def solution(self) -> Solution:  # type: ignore[override]
        return self._backward(self.reduced.solution)


@dataclass(eq=False)
class ReducedIterate(Matrices):
    """An iterate of the problem that the reductions leave, with what its `State` promises."""

    build: Callable[[], Solution]
    accuracy: float | None
    in_cones: str
    complementarity: float | None

    @cached_property
    def solution(self) -> Solution:  # type: ignore[override]
        return self.build()


@dataclass(frozen=True, eq=False)
class Certificate(Matrices):
    """The proof of `infeasible` or `unbounded`, with its relative `error` on the user's data.

    Infeasible: multipliers with Z = −(𝒜ᵀy + ℬᵀv + S) in the dual cones and a dual objective of 1,
    in a minimisation's signs. Unbounded: a ray X in the cones that keeps every constraint and
    improves the objective by 1; the result's own X is feasible.
    """

    status: Status
    solution: Solution = field(repr=False)
    error: float


class Searched(NamedTuple):
    """What a search over integer variables has shown."""

    nodes: int
    bound: float | None
    is_rigorous: bool  # or else the bound holds to the tolerance


@dataclass(frozen=True, eq=False, repr=False)
class Answer(Matrices):
    """The outcome of a solve, in the user's own sense and scale. A `Result` is one."""

    problem: Problem
    status: Status
    message: str  # why the solve ended
    solution: Solution
    objective: float
    dual_objective: float
    errors: Errors
    iterations: int
    seconds: float
    timings: dict[str, float]  # seconds by phase
    parts: dict[str, str]  # the method and its last parts
    switches: tuple[tuple[int, dict[str, str]], ...]  # the parts, after each iteration that chose
    history: tuple[Record, ...]
    certificate: Certificate | None = None
    trace_bound: float | None = None
    memory: dict[str, Array] = field(default_factory=dict)  # the parts' own, in a checkpoint
    reductions: list[str] = field(default_factory=list)  # those that changed the problem
    search: Searched | None = None

    @property
    def nodes(self) -> int:
        """Those of the search, where the problem has integer variables."""
        return self.search.nodes if self.search else 0

    @cached_property
    def proof(self) -> Proof:
        """The proven bound with its evidence, or the reason why there is none."""
        return Proof(None, "Only a Result proves bounds.")

    @property
    def bound(self) -> float | None:
        """A value that the optimum provably does not beat, whatever the status."""
        return self.proof.value

    @cached_property
    def _digits(self) -> digits.Digits:
        return digits.Digits(self.problem, self.solution)

    def _precise(self, rough: float, *, of_y: bool) -> Decimal:
        if not (self.solution.tails and math.isfinite(rough)):
            return Decimal(repr(float(rough)))
        value = self._digits.dual_objective if of_y else self._digits.objective
        return Context(16 * len(self.solution.limbs)).add(value, Decimal(self.problem.offset))

    @property
    def precise_objective(self) -> Decimal:
        """`objective` with all the digits of the arithmetic that found it."""
        return self._precise(self.objective, of_y=self.problem.is_dual)

    @property
    def precise_dual_objective(self) -> Decimal:
        return self._precise(self.dual_objective, of_y=not self.problem.is_dual)

    @property
    def precise_X(self) -> Any:
        """Arrays of `Decimal`, shaped like `X`. A Hermitian block is its real embedding."""
        return digits.blocks(self.problem.layout, self._digits.X)

    @property
    def precise_Z(self) -> Any:
        return digits.blocks(self.problem.layout, self._digits.Z)

    @property
    def precise_y(self) -> Array:
        """y, and then the multipliers of the inequalities."""
        return self._digits.y

    def transposed(self, problem: Problem) -> Self:
        """The same outcome for a user of `problem`, who stated the dual of what this one did."""
        status, found = self.status.of_dual, self.certificate
        return replace(
            self,
            problem=problem,
            status=status,
            message=getattr(problem.names, status, self.message),
            objective=self.dual_objective,
            dual_objective=self.objective,
            certificate=found and replace(found, status=found.status.of_dual),
        )

    def __repr__(self) -> str:
        errors = self.errors
        return (
            f"<Result: {self.status}; objective {self.objective:.8g}, "
            f"dual {self.dual_objective:.8g}; r_P {errors.primal:.1e}, r_D {errors.dual:.1e}, "
            f"gap {errors.gap:.1e}; {self.iterations} iterations, {self.seconds:.3g} s>"
        )
