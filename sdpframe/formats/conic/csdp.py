"""CSDP's solution format: y, then the entries of Z as matrix 1 and of X as matrix 2."""

from typing import BinaryIO

import numpy as np

from sdpframe.data import InputError, Point, Problem, Solution
from sdpframe.formats import entries
from sdpframe.formats.conic import sdpa
from sdpframe.formats.conic.standard import BYTES_PER_ENTRY, SdpaForm
from sdpframe.formats.text import Text
from sdpframe.support import require_memory

# Every entry of X takes a line of some 35 bytes; this many make a file of 3.5 GB.
MOST_ENTRIES = 10**8
# The shift into the cone adds at most this share to a solution's largest error, taken as no more
# than LARGEST_ERROR. More would give CSDP longer first steps, and move the answer more.
SHIFT_SHARE, LARGEST_ERROR = 0.005, 1e-5


def check_solution_writable(problem: Problem) -> None:
    """Refuse, before a solve, a problem whose solution is too large for CSDP's format."""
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
    check_solution_writable(problem)
    if solution.X.layout.cones != problem.cones or len(solution.y) != len(problem.b):
        raise InputError("The solution has other blocks or constraints than the problem.")
    form = SdpaForm(problem)
    restated = _definite(form.restated, form.forward(solution))
    entries.write_line(file, restated.y)
    sdpa.write_matrix(file, 1, restated.Z)
    sdpa.write_matrix(file, 2, restated.X)


def _definite(problem: Problem, solution: Solution) -> Solution:
    """X and Z plus a trace of the identity: CSDP starts only where both are definite."""
    X, y, Z, layout = solution.X, solution.y, solution.Z, problem.layout
    identity = Point(layout, np.ones(len(layout.diagonal)), layout.diagonal)
    A, b, C = problem.A, problem.b, problem.C
    primal_scale, dual_scale = 1 + np.linalg.norm(b), 1 + C.norm()
    gap_scale, product_scale = 1 + abs(C.dot(X)) + abs(b @ y), 1 + X.norm() * Z.norm()
    primal, dual = np.linalg.norm(A.apply(X) - b), (A.adjoint(y) - C - Z).norm()
    error = max(primal / primal_scale, dual / dual_scale, abs(C.dot(X) - b @ y) / gap_scale)

    error = float(np.clip(error, np.finfo(float).eps, LARGEST_ERROR))
    # Tolerances are powers of ten as a rule, and a solution that met one must still meet it.
    room = min(SHIFT_SHARE * error, (10 ** np.ceil(np.log10(error)) - error) / 3)
    room = room if error < LARGEST_ERROR else SHIFT_SHARE * error

    def shifted(matrix: Point, *error_rates: float) -> Point:
        size = np.abs(matrix.values).max()
        rounding = layout.sizes.max() * np.finfo(float).eps * size
        allowed = room / max(*error_rates, 1 / (1 + size))
        return matrix + identity.scaled(float(max(allowed, rounding, np.finfo(float).tiny)))

    X_rates = np.linalg.norm(A.apply(identity)) / primal_scale, abs(identity.dot(C)) / gap_scale
    inner_X = shifted(X, *map(float, X_rates), identity.dot(Z) / product_scale)
    inner_Z = shifted(Z, identity.norm() / dual_scale, identity.dot(X) / product_scale)
    return Solution(inner_X, y, inner_Z)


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
