"""The files that a solve or a search is asked to write."""

import os
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace

import sdpframe.formats as formats
from sdpframe.cli import inputs
from sdpframe.data import InputError, Problem, Rounded
from sdpframe.facade.result import Result
from sdpframe.reporting import write_report as write_page
from sdpframe.reporting.canvas import require_matplotlib
from sdpframe.support import check_writable


def check_paths(arguments: Namespace) -> None:
    outputs = [arguments.output, arguments.report]
    inputs.check_distinct(inputs.input_files(arguments), [*outputs, arguments.checkpoint])
    for path in filter(None, outputs):
        check_writable(path)
    if arguments.report:
        require_matplotlib()


def check_room(problem: Problem, path: str | None) -> None:
    """There must be room for y and b, or for y and a short line for each entry of X."""
    if path and _is_npz(path):
        check_writable(path, 16 * len(problem.b))
    elif path:
        formats.check_solution_writable(problem)
        check_writable(path, 16 * len(problem.b) + 12 * problem.layout.dimension)


def failure_of(write: Callable[[], None]) -> list[str]:
    """A file that cannot be written must not cost the user the answer."""
    try:
        write()
    except InputError as error:
        return [str(error)]
    except MemoryError:
        return ["There was not enough memory to write an output file."]
    return []


def _is_npz(path: str) -> bool:
    return path.lower().endswith(".npz")


def write_output(result: Result, path: str | None) -> None:
    if path and _is_npz(path):
        result.save(path)
    elif path:
        problem, solution = result.problem, result.solution
        # As from CSDP, a certificate takes the solution's place, where the format needs no slacks.
        if result.certificate and not (len(problem.B) or problem.entry_bounds or problem.offset):
            ray = result.certificate.solution
            solution = replace(ray, y=problem.sign * ray.y)
        formats.write_solution(problem, solution, path)


def write_report(result: Result, rounded: Rounded | None, arguments: Namespace) -> None:
    if arguments.report:
        title = os.path.basename(arguments.file)
        write_page(result, arguments.report, title=title, rounded=rounded)
