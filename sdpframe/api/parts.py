"""What each kind of part must do.

A part with memory may also offer `reset()`, and `save()` and `restore(memory)` on a dict of plain
arrays, for checkpoints. A part that works on one kind of state names its class in `state_type`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Never, Protocol, TypeAlias, TypeVar

from sdpframe.api.state import Progress, State
from sdpframe.data import Answer, Array, Solution

Part = TypeVar("Part")
Choice: TypeAlias = str | Part | Callable[..., Part]  # a name, the part itself, or its factory
Own = TypeVar("Own", bound=State)  # the state that a step makes
Given = TypeVar("Given", bound=State, contravariant=True)  # the state that a part works on


class YSolver(Protocol):
    """It may also have `work`: the entries that its last solve has read, for `auto`'s prices."""

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        """A new y with 𝒜𝒜ᵀy = rhs. An iterative solver may stop at this relative residual."""


class Subproblem(Protocol):
    """The function of a factor that a step maximises, at the present factor.

    All arrays have one shape and precision. Those that it hands out may be overwritten at the next
    move or call: copy what you keep.
    """

    @property
    def gradient(self) -> Array: ...

    def scaling(self) -> Array:
        """The paper's H: a positive stand-in for the diagonal of minus the Hessian."""

    def hessian_product(self, D: Array) -> Array: ...


class Direction(Protocol):
    def ascent(self, subproblem: Subproblem) -> Array:
        """A direction D with ⟨gradient, D⟩ > 0. `reset()` tells that the subproblem is new."""


class Quartic(NamedTuple):
    """The gain c1·α + c2·α² + c3·α³ + c4·α⁴ of a step of length α."""

    c1: float
    c2: float
    c3: float
    c4: float

    def __call__(self, alpha: float) -> float:
        return alpha * (self.c1 + alpha * (self.c2 + alpha * (self.c3 + alpha * self.c4)))


class Linesearch(Protocol):
    def length(self, gain: Quartic) -> float:
        """A finite α ≥ 0 with gain(α) ≥ 0."""


class SigmaPolicy(Protocol[Given]):
    def initial(self, state: Given) -> float:
        """The first σ, given the starting point."""

    def adapt(self, state: Given, progress: Progress) -> float:
        """σ for the next iteration."""


class Step(Protocol[Own]):
    def start(self, solution: Solution | None) -> Own:
        """The `State` to iterate on, from a solution of the model or from nothing."""

    def improve(self, state: Own) -> None: ...


class Accelerator(Protocol[Given]):
    def accelerate(self, state: Given) -> None:
        """Replace the point that the step proposes for projection by a better one."""


class Projection(Protocol[Given]):
    def project(self, state: Given) -> None:
        """Set X = σW₊ and Z = −W₋."""


@dataclass(frozen=True)
class Recipe:
    """A choice of parts, each a name or a factory. As a method, it never changes its mind."""

    step: Choice[Step[Any]] = "alternating"
    projection: Choice[Projection[Never]] = "full"
    accelerator: Choice[Accelerator[Never]] = "none"
    y_solver: Choice[YSolver] = "auto"
    direction: Choice[Direction] = "switch"
    linesearch: Choice[Linesearch] = "cardano"
    sigma: Choice[SigmaPolicy[Never]] = "balance"
    inner_steps: int = 2
    precision: str = "float64"

    @property
    def recipe(self) -> "Recipe":
        return self

    def review(self, state: State, progress: Progress) -> None:
        pass


class Method(Protocol):
    @property
    def recipe(self) -> Recipe:
        """The parts to use now. When it changes, the driver carries the iterate over."""

    def review(self, state: State, progress: Progress) -> None:
        """Look at an iteration that did not end the solve, and perhaps change `recipe`."""


class Separator(Protocol):
    def separate(self, result: Answer) -> tuple[object, object, object] | None:
        """Valid inequalities (B, lower, upper) that the result's X violates, or None."""


def reset(part: object) -> None:
    """Make a part forget, if it has a memory."""
    if forget := getattr(part, "reset", None):
        forget()


def name_of(choice: object) -> str:
    return choice if isinstance(choice, str) else getattr(choice, "__name__", type(choice).__name__)
