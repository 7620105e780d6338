"""The cones that QICS adds to CBF. Each lies in a free block first, which then becomes our own.

QICS means Ax − b by a constraint, where the standard means Ax + b. The standard has SVECPSD too,
and lists its triangle the other way.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Cone, Exponential, Hermitian, Layout, QuantumRelativeEntropy
from sdpframe.data import InputError, Point, Problem, Rows, Sparse
from sdpframe.linalg import Hermitians

# For each name: the numbers that come first, and the matrices or vectors that follow.
SHAPES = {"PSD": (0, 1), "QE": (2, 1), "QRE": (1, 2)}
NAMES = {kind + name: shape for name, shape in SHAPES.items() for kind in ("SVEC", "HVEC")}
NAMES["CRE"] = 1, 2


class Held(NamedTuple):
    """The file's entries are `entries` times the cone's packed ones, which meet `rows` = 0."""

    cone: Cone
    entries: Sparse
    rows: Sparse


def order_of(name: str, size: int) -> int | None:
    """That of its matrices or vectors, if a cone can have this size."""
    (first, count), is_real = NAMES[name], name[0] == "S"
    width, rest = divmod(size - first, count)
    n = width if name == "CRE" else math.isqrt(max(width, 0) << is_real)
    fits = name == "CRE" or width == (n * (n + 1) // 2 if is_real else n * n)
    return n if fits and n > 0 and not rest else None


def is_dialect(names: list[str], read_as: str | None, file: str) -> bool:
    """Whether a file with these of the `NAMES` is in QICS's own dialect."""
    if read_as not in (None, "qics", "mosek"):
        raise InputError(f"A problem is read as qics or mosek, not as {read_as!r:.40}.")
    if not read_as and set(names) == {"SVECPSD"}:
        raise InputError(
            f"{file} has SVECPSD, with which QICS and MOSEK mean different signs and orders. Say "
            "which wrote it: --read-as qics or mosek, or read_as= in Python."
        )
    return read_as == "qics" if read_as else bool(names)


def name_of(cone: QuantumRelativeEntropy) -> str:
    return "HVECQRE" if cone.complex else "SVECQRE"


def _held(name: str, size: int, is_qics: bool) -> Held:
    n, is_complex = order_of(name, size) or 0, name[0] == "H"
    if name == "CRE":  # Σ x log(x/y) ≤ −Σ a, where each (a, x, y) is exponential
        same = sp.eye_array(3 * n, format="csr")
        entries = sp.vstack([-sp.csr_array(np.ones((1, n))) @ same[::3], same[1::3], same[2::3]])
        return Held(Exponential(n), entries, same[:0])
    space = Hermitians.of(n, is_complex)
    if name.endswith("PSD"):
        cone: Cone = Hermitian(n) if is_complex else PSD(n)
        weights = sp.diags_array((1.0 + is_complex) * Layout([cone]).multiplicity())
        order = slice(None) if is_qics else np.lexsort((space.j, space.i))
        return Held(
            cone, sp.csr_array(space.held.T @ weights)[order], sp.csr_array((0, cone.width))
        )
    cone = QuantumRelativeEntropy(n, is_complex)
    same, Y = sp.eye_array(cone.width, format="csr"), 1 + space.width
    if name.endswith("QRE"):
        return Held(cone, same, same[:0])
    # (t, u, X) is (t, X, uI).
    rows = same[Y + 1 :] - sp.csr_array(space.identity[1:, None]) @ same[[Y]]
    return Held(cone, same[[0, Y, *range(1, Y)]], rows)


def with_own_cones(problem: Problem, names: dict[int, str], is_qics: bool) -> Problem:
    """`names` says what some of its blocks stand for. No integer lies in those."""
    old, parts = problem.layout, list[Held]()
    for block, cone in enumerate(problem.cones):
        if block in names:
            parts.append(_held(names[block], cone.size, is_qics))
        else:
            weights = sp.diags_array(1.0 * Layout([cone]).multiplicity())
            parts.append(Held(cone, weights, sp.csr_array((0, cone.width))))
    new = Layout(part.cone for part in parts)
    T, added = (sp.block_diag([part[k] for part in parts], "csr") for k in (1, 2))
    T = T @ sp.diags_array(1 / new.multiplicity())
    A, b = sp.vstack([problem.A.matrix @ T, added], "csr"), np.pad(problem.b, (0, added.shape[0]))
    B = sp.csr_array(problem.B.matrix @ T)
    for matrix in A, B:
        matrix.sum_duplicates()
    C, ranges = Point(new, problem.C.packed() @ T), (Rows(new, B), problem.lower, problem.upper)
    sense = {"maximize": problem.maximize, "offset": problem.offset}
    found = Problem(C, Rows(new, A), b, inequalities=ranges, **sense)  # type: ignore[arg-type]
    integers = () if problem.integers is None else new.index(*old.locate(problem.integers))
    return found.with_integers(integers)
