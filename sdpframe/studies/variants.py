"""The variants of a study: settings, with plugins in a form that can travel to a worker."""

import os
from collections.abc import Mapping
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from sdpframe.api.parts import name_of
from sdpframe.engine.plugin_loading import load_plugin, plugin_source
from sdpframe.engine.registry import Registry
from sdpframe.settings import Settings
from sdpframe.studies.fingerprint import fingerprint
from sdpframe.studies.words import options_of
from sdpframe.support import InputError

# These belong to one solve of one problem, in the caller's process.
NOT_FOR_STUDIES = ("checkpoint", "start", "callback")
# The version of sdpframe stands for this plugin. Of the others, files with these endings count.
BUILT_IN, CODE = "sdpframe_builtin", (".py", ".so", ".pyd")


class NamedPlugin(NamedTuple):
    """A file with its text, or without one a module that the workers have installed."""

    name: str
    source: bytes | None


def as_variant(given: Any, folder: Path = Path()) -> dict[str, Any]:
    """From METHOD,SETTING=VALUE or a mapping. Plugins' files are looked for in `folder`."""
    settings = options_of(given, first="method") if isinstance(given, str) else given
    if not isinstance(settings, Mapping):
        raise InputError(f"A variant is a method's name or a mapping of settings, not {given!r}.")
    for name in NOT_FOR_STUDIES:
        if settings.get(name) is not None:
            raise InputError(f"A study cannot take the setting {name}. Leave it out.")
    plugins = settings.get("plugins", [])
    listed = plugins if isinstance(plugins, list | tuple) else [plugins]
    variant = {**settings, "plugins": [_portable(plugin, folder) for plugin in listed]}
    Settings().changed(**variant)
    return variant


def combined(common: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    plugins = common["plugins"] + [p for p in own["plugins"] if p not in common["plugins"]]
    return {**common, **own, "plugins": plugins}


def default_name(given: Any) -> str:
    if not isinstance(given, Mapping):
        return str(given)
    words = described({key: value for key, value in given.items() if key != "plugins"})
    return ",".join(f"{k}={value}".removeprefix("method=") for k, value in words.items()) or "auto"


def described(variant: Mapping[str, Any]) -> dict[str, Any]:
    """The settings in words, as they are stored beside a run."""
    given = {key: value for key, value in variant.items() if value is not None and key != "plugins"}
    words = {k: str(v) if isinstance(v, int | float) else name_of(v) for k, v in given.items()}
    listed = variant.get("plugins", [])
    plugins = [p.name if isinstance(p, NamedPlugin) else name_of(p) for p in listed]
    return words | ({"plugins": ", ".join(plugins)} if plugins else {})


def loaded(variant: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords for `solve`."""
    plugins = [load_plugin(*p) if isinstance(p, NamedPlugin) else p for p in variant["plugins"]]
    return {**variant, "plugins": plugins}


def installed_code(variant: Mapping[str, Any]) -> list[str]:
    """A digest of each package that holds a plugin of others: installed, or named here."""
    modules = [entry.module for entry in entry_points(group="sdpframe") if entry.name != BUILT_IN]
    modules += [p.name for p in variant["plugins"] if isinstance(p, NamedPlugin) and not p.source]
    digests = []
    for spec in filter(None, map(find_spec, sorted({name.partition(".")[0] for name in modules}))):
        folders = map(Path, spec.submodule_search_locations or ())
        files = [file for folder in folders for file in sorted(folder.rglob("*"))]
        code = (file for file in files or [Path(spec.origin or "")] if file.suffix in CODE)
        digests.append(fingerprint([file.read_bytes() for file in code]))
    return digests


def check_names(variant: Mapping[str, Any]) -> None:
    """Refuse a misspelt part once, before it fails on every instance."""
    Registry(loaded(variant)["plugins"]).check_names(variant)


def _portable(plugin: Any, folder: Path) -> Any:
    if isinstance(plugin, ModuleType):
        file = getattr(plugin, "__file__", None) or ""
        if plugin.__name__ == "__main__" or not file:
            raise InputError(
                f"The module {plugin.__name__} cannot be sent to a worker as a plugin. "
                "Put the hooks in a file of their own, or in an object."
            )
        if plugin.__package__ or _is_installed(plugin):
            return NamedPlugin(plugin.__name__, None)
        plugin = file
    if not isinstance(plugin, str | os.PathLike):
        return plugin
    source = plugin_source(str(folder / plugin))
    return NamedPlugin(str(plugin) if source is None else Path(plugin).name, source)


def _is_installed(module: ModuleType) -> bool:
    return Registry([module]).offers == Registry().offers
