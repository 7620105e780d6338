"""From the names on the command line to problems, solutions and plugins."""

import os
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import sdpframe.formats as formats
from sdpframe.cli.arguments import flag
from sdpframe.cli.console import Console
from sdpframe.cli.family_commands import FAMILIES, OPTIONS
from sdpframe.data import InputError, Problem, Solution
from sdpframe.engine.plugin_loading import load_plugin, plugin_source
from sdpframe.formats import hints
from sdpframe.formats.description import described, problem_origin
from sdpframe.formats.reading import read_with_format
from sdpframe.reporting.summary import problem_text
from sdpframe.storage import load

MOST_NAMED = 8  # columns in the line that says what was read


def read_problem(arguments: Namespace, console: Console) -> tuple[Problem, dict[str, Any]]:
    """The problem and the facts of what was read, which the console shows in one line."""
    name, path, options = arguments.family, arguments.file, _options(arguments)
    problem: Problem
    relaxes = vars(arguments).get("relax_integers", False)
    if name is None and _is_stored(path):
        problem = load(path).problem
        problem = problem.with_integers([]) if relaxes else problem
        origin = problem_origin(problem, "stored result")
    elif name is None:
        problem, format = read_with_format(path, relax_integers=relaxes, **options)
        origin = problem_origin(problem, format)
    elif relaxes:
        raise InputError("--relax-integers does not go with --family. Leave it out.")
    else:
        import sdpframe.families as families

        problem = relaxation = getattr(families, name)(path, **options)
        origin = dict(relaxation.origin)
    console.note(f"{path}: {described(origin)}{_columns(origin)}; {problem_text(problem)}")
    return problem, {"file": path, **origin}


def _columns(origin: dict[str, Any]) -> str:
    names = [repr(name) for name in origin.get("columns", ())]
    shown = " ".join(names[:MOST_NAMED]) + " …" * (len(names) > MOST_NAMED)
    return f", columns {shown}" if names else ""


def _options(arguments: Namespace) -> dict[str, Any]:
    """The keywords for the family's builder."""
    name = arguments.family
    options = {key: value for key in OPTIONS if (value := vars(arguments).get(key)) is not None}
    for key in options:
        owners = [family for family in FAMILIES if key in FAMILIES[family].options]
        if name not in owners:
            owner = " or ".join(owners)
            raise InputError(f"{flag(key)} goes with --family {owner}. Add that, or leave it out.")
    if options.pop("minimize", False):
        if options.get("maximize"):
            raise InputError("--minimize and --maximize exclude each other. Give one.")
        options["maximize"] = False
    if options.pop("spins", False):
        options["values"] = (-1, 1)
    given = {key: value for key in hints.NAMES if (value := vars(arguments).get(key)) is not None}
    family = FAMILIES.get(name)
    for key in given:
        if not (family.readings or key in family.options if family else key == "read_as"):
            cause = "goes with --family maxcut, theta or qubo, or another that reads a graph"
            raise InputError(f"{flag(key)} {cause}.")
    if family and family.needs and not options.keys() & family.needs:
        raise InputError(f"{name} needs {' or '.join(map(flag, family.needs))}. Add it.")
    return options | given


def read_solution(problem: Problem, path: str) -> Solution:
    if not _is_stored(path):
        return formats.read_solution(problem, path)
    solution = load(path).solution
    if solution.X.layout.cones != problem.cones or len(solution.y) != len(problem.b):
        raise InputError(
            f"{path} holds the solution of a problem with other blocks or equalities. "
            "Give a solution of this one."
        )
    return solution


def read_plugins(arguments: Namespace) -> list[object]:
    return [load_plugin(name, plugin_source(name)) for name in dict.fromkeys(arguments.plugin)]


def input_files(arguments: Namespace) -> list[str | None]:
    tables = [vars(arguments).get(key) for key in ("equalities", "inequalities", "quadratic")]
    return [arguments.file, *tables, *vars(arguments).get("plugin", [])]


def check_distinct(inputs: Sequence[str | None], outputs: Sequence[str | None]) -> None:
    """No output may overwrite an input or another output."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in outputs:
        if path == "":
            raise InputError("The name of an output file is empty. Give a name.")
        if path is None or (os.path.exists(path) and not os.path.isfile(path)):
            continue
        if os.path.realpath(path) in taken:
            raise InputError(f"{path} is named twice, and would be overwritten. Use another name.")
        taken.add(os.path.realpath(path))


def _is_stored(path: str) -> bool:
    """Whether the file is a zip archive, as .npz files are. A pipe can be read only once."""
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        return file.read(4) == b"PK\x03\x04"
