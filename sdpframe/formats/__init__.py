"""Files of problems, solutions, graphs and matrices, recognised by their content."""

from sdpframe.arrays import Array
from sdpframe.files import PathLike, replacing
from sdpframe.formats import csdp, dimacs, edgelist, matrices, sdpa, source
from sdpframe.formats.standard import SdpaForm
from sdpframe.formats.text import Text
from sdpframe.graph import Graph, LabelledMatrix
from sdpframe.problem import Problem
from sdpframe.solution import Solution


def _text(path: PathLike) -> Text:
    return Text.decode(source.load(path), str(path))


def read(path: PathLike) -> Problem:
    return sdpa.read(_text(path))


def write(problem: Problem, path: PathLike, format: str | None = None) -> None:
    with replacing(path) as file:
        sdpa.write(SdpaForm(problem).restated, file)


def read_graph(path: PathLike) -> Graph:
    data = source.load(path)
    if dimacs.is_binary(data):
        return dimacs.read_binary(data, str(path))
    text = Text.decode(data, str(path))
    return dimacs.read(text) if dimacs.PROBLEM_LINE.search(text.content) else edgelist.read(text)


def read_matrix(path: PathLike) -> LabelledMatrix:
    return matrices.read_matrix(_text(path))


def read_qap(path: PathLike) -> tuple[Array, Array]:
    return matrices.read_qap(_text(path))


def write_solution(problem: Problem, solution: Solution, path: PathLike) -> None:
    with replacing(path) as file:
        csdp.write(problem, solution, file)


def read_solution(problem: Problem, path: PathLike) -> Solution:
    return csdp.read(problem, _text(path))


def check_solution_writable(problem: Problem) -> None:
    csdp.check_writable(problem)
