"""Find plugins, and make parts from names."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from importlib.metadata import entry_points
from typing import Any, NamedTuple

import pluggy

from sdpframe.api import InputError, name_of
from sdpframe.api.hookspecs import KINDS, Hooks
from sdpframe.engine.guards import guarded
from sdpframe.settings import unknown_name


class Offer(NamedTuple):
    factory: Callable[[Any], Any]
    plugin: str


Offers = dict[str, dict[str, Offer]]  # by kind, then by name


def _offers_of(plugin: object, label: str, kinds: tuple[str, ...]) -> Offers:
    manager = pluggy.PluginManager("sdpframe")
    manager.add_hookspecs(Hooks)
    manager.register(plugin, label)
    manager.check_pending()
    offers: Offers = {}
    for kind in kinds:
        hook = KINDS[kind].hook
        for factories in getattr(manager.hook, hook)():
            if not isinstance(factories, Mapping) or not all(map(callable, factories.values())):
                raise TypeError(f"{hook} must return a mapping from names to factories")
            named = {name: Offer(factory, label) for name, factory in factories.items()}
            offers.setdefault(kind, {}).update(named)
    return offers


@cache
def _installed(kinds: tuple[str, ...]) -> tuple[list[tuple[object, Offers]], dict[str, str]]:
    """The installed plugins with their offers, and why each of the others did not load."""
    loaded, failures = [], {}
    for entry in entry_points(group="sdpframe"):
        try:
            plugin = entry.load()
            loaded.append((plugin, _offers_of(plugin, entry.name, kinds)))
        except Exception as error:  # a stranger's code may raise anything
            failures[entry.name] = f"{type(error).__name__}: {error}"
            warnings.warn(f"Plugin {entry.name} was skipped: {failures[entry.name]}", stacklevel=1)
    return loaded, failures


class Registry:
    """The parts on offer: those of installed plugins, and those of `plugins`.

    Only the hooks of `kinds` are called, so a plugin need not import its other parts.
    """

    def __init__(self, plugins: Sequence[object] = (), kinds: Iterable[str] = KINDS) -> None:
        installed, self.failures = _installed(kinds := tuple(kinds))
        found = list(installed)
        for plugin in plugins:
            if not any(plugin is known for known, _ in found):
                label = getattr(plugin, "__name__", type(plugin).__name__)
                try:
                    found.append((plugin, _offers_of(plugin, label, kinds)))
                except (pluggy.PluginValidationError, TypeError) as error:
                    raise InputError(f"Plugin {label} is not valid: {error}") from error
        self.offers: Offers = {kind: {} for kind in KINDS}
        for _, offers in found:
            for kind, named in offers.items():
                for name in named.keys() & self.offers[kind].keys():
                    owners = f"{self.offers[kind][name].plugin} and {named[name].plugin}"
                    raise InputError(f"Both {owners} offer a {kind} named {name!r}. Rename one.")
                self.offers[kind].update(named)

    def names(self, kind: str) -> list[str]:
        return sorted(self.offers[kind])

    def factory(self, kind: str, choice: object) -> Any:
        if isinstance(choice, str) and choice not in self.offers[kind]:
            raise unknown_name(kind, choice, self.names(kind))
        return self.offers[kind][choice].factory if isinstance(choice, str) else choice

    def check_names(self, settings: Mapping[str, Any]) -> None:
        """A misspelt name is an error even where the method would never ask for that part."""
        for kind in KINDS:
            self.factory(kind, settings.get(kind))

    def make(self, kind: str, choice: Any, argument: object) -> Any:
        """The part that `choice` stands for: a name, a factory to call, or the part itself."""
        part = self.factory(kind, choice)
        if isinstance(choice, str | type) or (callable(part) and _lacking(kind, part)):
            part = part(argument)
        if lacking := _lacking(kind, part):
            raise InputError(
                f"{name_of(choice)} cannot serve as {kind}: it lacks {', '.join(lacking)}. "
                f"See the protocol {KINDS[kind].protocol.__name__} in the reference."
            )
        return guarded(kind, name_of(choice), part)

    def make_all(self, kind: str, choices: Any, argument: object) -> list[Any]:
        """The parts for a list of choices, or for a single one."""
        listed = choices if isinstance(choices, list | tuple) else [choices]
        return [self.make(kind, choice, argument) for choice in listed]


def _lacking(kind: str, part: object) -> list[str]:
    names = vars(KINDS[kind].protocol)
    return [name for name in names if name[0] != "_" and not hasattr(part, name)]
