"""The commands, their flags and their help."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from sdpframe.cli.family_commands import EXACT_FAMILIES, FAMILIES, OPTIONS, SEARCH_OPTIONS
from sdpframe.settings import Settings
from sdpframe.support.text import printable
from sdpframe.support.version import __version__

OVERVIEW = """\
examples:
  sdpframe solve theta62.dat-s
  sdpframe theta keller4.clq --complement
  sdpframe maxcut G1.txt --json
  sdpframe maxcut g05_80.0 --exact
  sdpframe solve --help

exit status: 0 optimal, infeasible or unbounded; 1 stopped without a verdict;
2 bad input; 130 Ctrl-C"""
SETTINGS = {setting.name: setting for setting in fields(Settings) if setting.metadata["type"]}
_PROBLEM = "SDPA, SeDuMi, SDPT3, CBF, LP, MPS or a stored .npz result; perhaps gzipped"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(formatter_class=formatter, allow_abbrev=False, **options)
        # Before Python 3.14, argparse takes -1e6 for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sdpframe: error: {printable(message)}\nSee '{self.prog} --help'.\n")


def flag(name: str) -> str:
    return "-" * min(len(name), 2) + name.replace("_", "-")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    purpose = "Solve large semidefinite programs."
    parser = _Parser(prog="sdpframe", description=purpose, epilog=OVERVIEW)
    parser.add_argument("--version", action="version", version=f"sdpframe {__version__}")
    parser.set_defaults(quiet=False, verbose=False, family=None)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", dest="command")
    for add in (_solve, _families, _tools, _plugins, _compile, _study):
        add(commands)
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.exit(2, parser.format_help())
    return arguments


def _command(commands: Any, usage: str, run: str, purpose: str, *examples: str) -> Any:
    """`run` is module:function in this package."""
    name = usage.split()[0]
    parser = commands.add_parser(name, help=purpose, usage=f"sdpframe {usage} [options]")
    parser.description = f"{purpose[0].upper()}{purpose[1:]}."
    parser.epilog = "examples:\n" + "\n".join(f"  sdpframe {name} {e}".rstrip() for e in examples)
    parser.set_defaults(run=run)
    return parser


def _solve(commands: Any) -> None:
    parser = _command(
        commands,
        "solve FILE",
        "solving:solve",
        "solve a problem from a file",
        "theta62.dat-s --output theta62.sol",
        "theta62.dat-s --method dadal --gap-tol inf --json",
        "large.dat-s.gz --checkpoint large.npz --time-limit 3600",
    )
    parser.add_argument("file", metavar="FILE", help=_PROBLEM)
    _switch(parser, "--bound", "prove a bound even if the solve ends as optimal")
    _integers_flag(parser)
    parser.add_argument("--read-as", metavar="NAME", help="the dialect of CBF: qics or mosek")
    _search_flags(parser.add_argument_group("branch and bound, where there are integer variables"))
    _solving_flags(parser)


def _families(commands: Any) -> None:
    for name, family in FAMILIES.items():
        usage = f"{name} {family.metavar}"
        parser = _command(commands, usage, "solving:solve", family.purpose, family.example)
        parser.add_argument("file", metavar=family.metavar, help=family.input)
        parser.set_defaults(family=name, bound=True)
        _family_flags(parser, family.options)
        if family.readings:
            _reading_flags(parser, family.readings)
        if name in EXACT_FAMILIES:
            _exact_flags(parser)
        _solving_flags(parser)


def _exact_flags(parser: Any) -> None:
    group = parser.add_argument_group(
        "branch and bound (takes --time-limit, --checkpoint, --gap-tol, --cutoff and --start too)"
    )
    text = "go on until the best solution is proven optimal"
    unless_given = {"action": "store_const", "default": argparse.SUPPRESS}
    group.add_argument("--exact", dest="run", const="exact:search", help=text, **unless_given)
    _search_flags(group)


def _search_flags(group: Any) -> None:
    for name, keywords in SEARCH_OPTIONS.items():
        group.add_argument(flag(name), **keywords)


def _solving_flags(parser: Any) -> None:
    output = parser.add_argument_group("output")
    _printing_flags(output)
    _switch(output, "--verbose", "show the iteration log on a terminal too")
    text = "x.npz: the whole result; x.sol: CSDP's format; with --exact, x.json too"
    output.add_argument("-o", "--output", metavar="FILE", help=text)
    output.add_argument("--report", metavar="FILE", help="write a self-contained HTML page")
    cuts = parser.add_argument_group("cutting planes")
    _switch(cuts, "--tighten", "tighten the bound by rounds of cuts")
    cuts.add_argument("--rounds", type=int, metavar="N", help="the most rounds of cuts")
    _repeated(cuts, "--separator", "NAME", "what finds cuts (default: triangle)")
    settings = parser.add_argument_group("settings ('sdpframe plugins' lists the names of parts)")
    _setting_flags(settings, list(SETTINGS))
    settings.add_argument("--start", metavar="FILE", help="a .npz or .sol file to start from")
    _plugin_flag(settings)


def _tools(commands: Any) -> None:
    purpose = "recompute a solution's errors, and prove its bound"
    examples = "theta62.dat-s theta62.sol", "G1.txt G1.npz --family maxcut"
    check = _command(commands, "check PROBLEM SOLUTION", "tools:check", purpose, *examples)
    purpose = "write a problem as SDPA, SeDuMi or CBF"
    examples = "keller4.mat keller4.dat-s", "G1.txt G1.cbf --family maxcut"
    convert = _command(commands, "convert PROBLEM TARGET", "tools:convert", purpose, *examples)
    for parser in (check, convert):
        parser.add_argument("file", metavar="PROBLEM", help=_PROBLEM)
        _integers_flag(parser)
        group = parser.add_argument_group("where PROBLEM is a graph or a matrix")
        group.add_argument("--family", choices=list(FAMILIES), help="take this relaxation of it")
        _family_flags(group, list(OPTIONS))
        _reading_flags(parser, "as for the command of that family")
    check.add_argument("solution", metavar="SOLUTION", help="our .npz, or CSDP's format")
    _json_flag(check)
    _setting_flags(check, ["tol", "gap_tol", "trace_bound"])
    convert.add_argument("destination", metavar="TARGET", help="x.dat-s, x.mat or x.cbf")
    convert.add_argument("--format", help="sdpa, sedumi or cbf (default: by TARGET's ending)")


def _plugins(commands: Any) -> None:
    parser = _command(commands, "plugins", "tools:plugins", "list the methods and parts", "")
    _json_flag(parser)
    _plugin_flag(parser)


def _compile(commands: Any) -> None:
    purpose = "compile the kernels now, so that no solve waits for them"
    parser = _command(commands, "compile", "tools:compile_kernels", purpose, "")
    text = "after S seconds, finish only those of the commonest solves"
    parser.add_argument("--time-limit", type=float, metavar="S", help=text)
    parser.add_argument("--into", type=Path, help=argparse.SUPPRESS)  # for the installation


def _study(commands: Any) -> None:
    parser = _command(
        commands,
        "study (INSTANCE ... | STUDY.toml ...)",
        "study:study",
        "run variants on many instances, in parallel, and compare them",
        "*.dat-s --variant mprw --variant dadal --time-limit 600",
        "maxcut:G1.txt random_lop:N=20 --variant auto --variant dadal,linesearch=grid",
        "examples/paper-*.toml --latex table.tex --scheduler tcp://head:8786",
    )
    text = "FILE, FAMILY:FILE or GENERATOR:KEY=N,..."
    parser.add_argument("instances", nargs="+", metavar="INSTANCE", help=text)
    _repeated(parser, "--variant", "VARIANT", "METHOD,SETTING=VALUE,...; may be repeated")
    _repeated(parser, "--only", "PATTERN", "run the instances with such names")
    parser.add_argument("--store", metavar="FOLDER", help="for the runs (default: sdpframe-study)")
    _switch(parser, "--retry", "repeat the stored runs that crashed or failed")
    cluster = parser.add_argument_group("cluster")
    cluster.add_argument("--workers", type=int, metavar="N", help="local (default: one a core)")
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask scheduler instead")
    cluster.add_argument("--timeout", type=float, metavar="S", help="kill a run after S seconds")
    cluster.add_argument("--memory-limit", type=float, metavar="GB", help="kill a run above this")
    output = parser.add_argument_group("output")
    _printing_flags(output)
    output.add_argument("--csv", metavar="FILE", help="write one line for each run")
    output.add_argument("--latex", metavar="FILE", help="write the table")
    output.add_argument("--profile", metavar="FILE", help="draw a performance profile")
    settings = parser.add_argument_group("settings for every variant")
    _setting_flags(settings, [name for name in SETTINGS if not name.startswith("checkpoint")])
    _plugin_flag(settings)


def _switch(parser: Any, name: str, text: str) -> None:
    parser.add_argument(name, action="store_true", help=text)


def _repeated(parser: Any, name: str, metavar: str, text: str) -> None:
    parser.add_argument(name, action="append", default=[], metavar=metavar, help=text)


def _family_flags(parser: Any, names: Sequence[str]) -> None:
    for name in names:
        if name in ("header", "instance"):
            {"header": _header_flag, "instance": _instance_flag}[name](parser)
            continue
        action = "store" if "metavar" in OPTIONS[name] else "store_true"
        parser.add_argument(flag(name), action=action, default=None, **OPTIONS[name])


def _integers_flag(parser: Any) -> None:
    _switch(parser, "--relax-integers", "let a file's integer variables take any value")


def _json_flag(parser: Any) -> None:
    _switch(parser, "--json", "print the answer as one JSON object")


def _printing_flags(parser: Any) -> None:
    _json_flag(parser)
    parser.add_argument("-q", "--quiet", action="store_true", help="show no progress")


def _plugin_flag(parser: Any) -> None:
    _repeated(parser, "--plugin", "MODULE", "a module or .py file of hooks")


def _header_flag(parser: Any) -> None:
    text = "whether row 1 names the columns or counts the rows"
    parser.add_argument("--header", action=argparse.BooleanOptionalAction, help=text)


def _reading_flags(parser: Any, readings: str) -> None:
    group = parser.add_argument_group("reading, where the file leaves a doubt")
    add = group.add_argument
    add("--read-as", metavar="NAME", help=readings)
    add("--source", metavar="COLUMN", help="the column of one node: a name, or a number from 1")
    add("--target", metavar="COLUMN", help="the column of the other node")
    add("--weight", metavar="COLUMN", help="the column or attribute of the weight")
    add("--no-weight", dest="weight", action="store_const", const=False, help="each edge counts 1")
    _header_flag(group)
    text = "whether lines that begin with # or %% are comments"
    add("--comments", action=argparse.BooleanOptionalAction, help=text)
    _instance_flag(group)


def _instance_flag(parser: Any) -> None:
    text = "which of several problems or sheets in one file, from 1"
    parser.add_argument("--instance", type=int, metavar="N", help=text)


def _setting_flags(parser: Any, names: Sequence[str]) -> None:
    for setting in map(SETTINGS.__getitem__, names):
        kind, text = setting.metadata["type"], setting.metadata["help"].replace("%", "%%")
        metavar = {int: "N", float: "X"}.get(kind, "FILE" if "file" in text else "NAME")
        default = "" if setting.default is None else f" (default: {setting.default})"
        parser.add_argument(flag(setting.name), type=kind, metavar=metavar, help=text + default)


def given_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    """Only those that the user gave, so that the defaults live in one place."""
    return {k: value for k, value in vars(arguments).items() if k in SETTINGS and value is not None}


def search_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {
        k: value
        for k, value in vars(arguments).items()
        if k in SEARCH_OPTIONS and value is not None
    }
