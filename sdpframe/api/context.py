"""What a factory is given."""

from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from sdpframe.api.model import Model
from sdpframe.api.parts import Recipe, name_of
from sdpframe.data import Solution
from sdpframe.settings import Settings
from sdpframe.support import clock, expired


class Catalogue(Protocol):
    """The parts on offer."""

    def names(self, kind: str) -> list[str]: ...

    def factory(self, kind: str, choice: object) -> object:
        """The factory of a name; anything else stands for itself."""

    def make(self, kind: str, choice: object, argument: object) -> Any: ...


class Stateless:
    """A base for parts that need nothing from their factory's argument."""

    def __init__(self, context: object) -> None:
        pass


@dataclass(eq=False)
class Context:
    """One solve, under one recipe."""

    model: Model
    settings: Settings
    registry: Catalogue
    start: Solution | None = None  # the user's starting point, scaled
    deadline: float = float("inf")  # by `clock.now`
    recipe: Recipe = field(default_factory=Recipe)
    parts: dict[str, Any] = field(default_factory=dict)

    def following(self, recipe: Recipe) -> "Context":
        """A context for another recipe, in which the user's own choices prevail."""
        chosen = {k: own for k in vars(recipe) if (own := getattr(self.settings, k)) is not None}
        return replace(self, recipe=replace(recipe, **chosen) if chosen else recipe, parts={})

    def part(self, kind: str) -> Any:
        """The recipe's part of one kind ("y_solver", "direction", ...), made on first use."""
        if kind not in self.parts:
            self.parts[kind] = self.registry.make(kind, getattr(self.recipe, kind), self)
        return self.parts[kind]

    def expired(self) -> bool:
        """Whether the time is up; a long step should ask."""
        return clock.now() >= self.deadline or expired()

    def names(self) -> dict[str, str]:
        """The parts in use. One that stands for a choice of its own tells it in `name`."""
        chosen = [(k, choice) for k, choice in vars(self.recipe).items() if k in self.parts]
        names = {k: getattr(self.parts[k], "name", name_of(choice)) for k, choice in chosen}
        return names | {"precision": self.recipe.precision}
