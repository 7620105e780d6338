"""The hooks through which a plugin offers parts.

Each returns a mapping from names to factories. A factory is called with the `Context` of a solve
and returns the part; a class whose constructor takes the context will do.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeVar

import pluggy

if TYPE_CHECKING:
    from sdpframe import parts
    from sdpframe.context import Context
    from sdpframe.problem import Problem

hookspec = pluggy.HookspecMarker("sdpframe")
hookimpl = pluggy.HookimplMarker("sdpframe")

Part = TypeVar("Part")
Factories: TypeAlias = Mapping[str, Callable[["Context"], Part]]


class Hooks(Protocol):
    @hookspec
    def sdpframe_methods(self) -> "Factories[parts.Method]":
        """Named choices of parts."""

    @hookspec
    def sdpframe_steps(self) -> "Factories[parts.Step]":
        """Ways to improve an iterate."""

    @hookspec
    def sdpframe_projections(self) -> "Factories[parts.Projection]":
        """Ways to split W into X and Z."""

    @hookspec
    def sdpframe_accelerators(self) -> "Factories[parts.Accelerator]":
        """Ways to extrapolate from past iterates."""

    @hookspec
    def sdpframe_y_solvers(self) -> "Factories[parts.YSolver]":
        """Solvers of 𝒜𝒜ᵀy = r."""

    @hookspec
    def sdpframe_directions(self) -> "Factories[parts.Direction]":
        """Ascent directions for a factor."""

    @hookspec
    def sdpframe_linesearches(self) -> "Factories[parts.Linesearch]":
        """Step lengths along a direction."""

    @hookspec
    def sdpframe_sigma_policies(self) -> "Factories[parts.SigmaPolicy]":
        """Rules for the penalty σ."""

    @hookspec
    def sdpframe_separators(self) -> "Mapping[str, Callable[[Problem], parts.Separator]]":
        """Sources of cutting planes. Their factories take the user's problem."""
