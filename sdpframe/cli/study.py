"""The `study` command."""

from argparse import Namespace
from dataclasses import asdict
from fnmatch import fnmatchcase
from typing import Any

from sdpframe import studies
from sdpframe.cli.arguments import given_settings
from sdpframe.cli.console import Console
from sdpframe.cli.exits import Exit
from sdpframe.cli.inputs import check_distinct
from sdpframe.cli.signals import Signals
from sdpframe.errors import InputError
from sdpframe.files import check_writable, replacing
from sdpframe.reporting.canvas import check_image_path, save_figure
from sdpframe.studies.description import OPTIONS, read_description
from sdpframe.studies.plan import named_instances
from sdpframe.studies.variants import as_variant, combined


def study(arguments: Namespace, console: Console, signals: Signals) -> Exit:
    keywords = _keywords(arguments)
    outputs = [arguments.csv, arguments.latex, arguments.profile]
    check_distinct([*arguments.instances, *arguments.plugin], outputs)
    for path in filter(None, outputs):
        check_writable(path)
    if arguments.profile:
        check_image_path(arguments.profile)
    try:
        outcome = studies.study(**keywords, retry=arguments.retry)
    except KeyboardInterrupt:
        console.note("The finished runs are stored. The same command does the rest.")
        raise
    signals.hold()
    if arguments.json:
        console.answer_json({"rows": [asdict(row) for row in outcome.rows]})
    else:
        console.answer(str(outcome))
    for path, table in ((arguments.csv, outcome.csv), (arguments.latex, outcome.latex)):
        if path:
            with replacing(path) as file:
                file.write(table().encode())
    if arguments.profile:
        save_figure(outcome.profile(), arguments.profile)
    return Exit.SUCCESS


def _keywords(arguments: Namespace) -> dict[str, Any]:
    """A flag takes the place of the TOML file's key of the same name."""
    names = arguments.instances
    if any(name.lower().endswith(".toml") for name in names):
        if len(names) > 1:
            raise InputError("A TOML file lists its own instances. Give it alone.")
        keys = read_description(names[0])
    else:
        keys = {"instances": named_instances(names), "settings": as_variant({})}
    if arguments.workers is not None or arguments.scheduler is not None:
        keys |= {"workers": None, "scheduler": None}
    keys |= {key: value for key in OPTIONS if (value := getattr(arguments, key)) is not None}
    flags = as_variant(given_settings(arguments) | {"plugins": arguments.plugin})
    settings, patterns = combined(keys.pop("settings"), flags), keys.pop("only", ["*"])
    instances = _matching(keys["instances"], arguments.only or patterns)
    variants = arguments.variant or keys.get("variants")
    return {**keys, **settings, "instances": instances, "variants": variants}


def _matching(instances: dict[str, Any], patterns: list[str]) -> dict[str, Any]:
    chosen = set()
    for pattern in patterns:
        matches = {name for name in instances if name == pattern or fnmatchcase(name, pattern)}
        if not matches:
            raise InputError(f"No instance matches {pattern!r}. There are: {', '.join(instances)}.")
        chosen |= matches
    return {name: instance for name, instance in instances.items() if name in chosen}
