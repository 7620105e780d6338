"""What each kind of part must do.

A part with memory may also offer `reset()`, and `save()` and `restore(memory)` on a dict of plain
arrays, for checkpoints. A part that works on one kind of state names its class in `state_type`.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from sdpframe.arrays import Array

if TYPE_CHECKING:
    from sdpframe.result import Result
    from sdpframe.solution import Solution
    from sdpframe.state import Progress


class YSolver(Protocol):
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


class SigmaPolicy(Protocol):
    def initial(self, state: Any) -> float:
        """The first σ, given the starting point."""

    def adapt(self, state: Any, progress: "Progress") -> float:
        """σ for the next iteration."""


class Step(Protocol):
    def start(self, solution: "Solution | None") -> Any:
        """The `State` to iterate on, from a solution of the model or from nothing."""

    def improve(self, state: Any) -> None: ...


class Accelerator(Protocol):
    def accelerate(self, state: Any) -> None:
        """Replace the point that the step proposes for projection by a better one."""


class Projection(Protocol):
    def project(self, state: Any) -> None:
        """Set X = σW₊ and Z = −W₋."""


@dataclass(frozen=True)
class Recipe:
    """A choice of parts, each a name or a factory. As a method, it never changes its mind."""

    step: Any = "alternating"
    projection: Any = "full"
    accelerator: Any = "none"
    y_solver: Any = "auto"
    direction: Any = "switch"
    linesearch: Any = "cardano"
    sigma: Any = "balance"
    inner_steps: int = 2
    precision: str = "float64"

    @property
    def recipe(self) -> "Recipe":
        return self

    def review(self, state: Any, progress: "Progress") -> None:
        pass


class Method(Protocol):
    @property
    def recipe(self) -> Recipe:
        """The parts to use now. When it changes, the driver carries the iterate over."""

    def review(self, state: Any, progress: "Progress") -> None:
        """Look at an iteration that did not end the solve, and perhaps change `recipe`."""


class Separator(Protocol):
    def separate(self, result: "Result") -> tuple[Any, Any, Any] | None:
        """Valid inequalities (B, lower, upper) that the result's X violates, or None."""


class Kind(NamedTuple):
    hook: str
    protocol: type


KINDS = {
    "method": Kind("sdpframe_methods", Method),
    "step": Kind("sdpframe_steps", Step),
    "projection": Kind("sdpframe_projections", Projection),
    "accelerator": Kind("sdpframe_accelerators", Accelerator),
    "y_solver": Kind("sdpframe_y_solvers", YSolver),
    "direction": Kind("sdpframe_directions", Direction),
    "linesearch": Kind("sdpframe_linesearches", Linesearch),
    "sigma": Kind("sdpframe_sigma_policies", SigmaPolicy),
    "separator": Kind("sdpframe_separators", Separator),
}


def reset(part: object) -> None:
    """Make a part forget, if it has a memory."""
    if forget := getattr(part, "reset", None):
        forget()
