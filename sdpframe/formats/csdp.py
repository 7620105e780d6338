"""CSDP's solution format: y, then the entries of Z as matrix 1 and of X as matrix 2."""

from typing import BinaryIO

import numpy as np

from sdpframe.errors import InputError, require_memory
from sdpframe.formats import entries, sdpa
from sdpframe.formats.standard import BYTES_PER_ENTRY, SdpaForm
from sdpframe.formats.text import Text
from sdpframe.point import Point
from sdpframe.problem import Problem
from sdpframe.solution import Solution

# Every entry of X takes a line of some 35 bytes; this many make a file of 3.5 GB.
MOST_ENTRIES = 10**8


def check_writable(problem: Problem) -> None:
    _check_size(problem.layout.dimension)
    _check_size(SdpaForm(problem).new.dimension)


def _check_size(count: int) -> None:
    if count > MOST_ENTRIES:
        raise InputError(
            f"CSDP's format lists every entry of X, here {count:,} of them in about "
            f"{35 * count / 1e9:,.1f} GB; the limit is {MOST_ENTRIES:,}. Write an .npz file, "
            "which keeps X as a factor."
        )
    require_memory(BYTES_PER_ENTRY * count, "A solution of this problem in CSDP's format")


def write(problem: Problem, solution: Solution, file: BinaryIO) -> None:
    check_writable(problem)
    if solution.X.layout.cones != problem.cones or len(solution.y) != len(problem.b):
        raise InputError("The solution has other blocks or constraints than the problem.")
    restated = SdpaForm(problem).forward(solution)
    entries.write_line(file, restated.y)
    sdpa.write_matrix(file, 1, restated.Z)
    sdpa.write_matrix(file, 2, restated.X)


def read(problem: Problem, text: Text) -> Solution:
    form = SdpaForm(problem)
    text, count = text.without_comments('"*#').spaced(sdpa.PUNCTUATION), len(form.restated.b)
    found, end = 0, 0
    for line, words, line_end in text.lines():
        if found == count:
            break
        found, end = found + len(words.split()), line_end
        if found > count or (found < count and len(words.split()) > 5):
            raise text.error(
                line,
                f"y has {found:,} numbers, but the problem has {count:,} constraints. Give the "
                "solution of this problem, in CSDP's format.",
            )
    if found < count:
        raise text.error(text.last_line(), f"the file ends inside y, which has {count:,} numbers.")
    matrices = sdpa.sparse_rows(text.between(end), form.new, 1, 2)
    Z, X = (Point(form.new, matrices.row(k).packed()) for k in range(2))
    return form.backward(Solution(X, np.asarray(text.between(0, end).numbers()), Z))
