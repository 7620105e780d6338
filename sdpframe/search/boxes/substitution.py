"""Continuous variables that an equation defines, such as slacks, are put in their places."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, ConicProgram, Sparse

# A pivot is at least this share of its row, and adds at most so many entries to the program.
LEAST_PIVOT, MOST_FILL = 1e-3, 8
# What is left of a sum is 0 below this share of its terms.
CANCELLED = 1e-14


class Substituted(NamedTuple):
    """The former variables are T·x + t, and those at `kept` are x itself."""

    program: ConicProgram
    T: Sparse
    t: Array
    kept: Array
    is_exact: bool = True  # whether no number was rounded


def unchanged(program: ConicProgram) -> Substituted:
    n = len(program.c)
    return Substituted(program, sp.eye_array(n, format="csr"), np.zeros(n), np.arange(n))


def substituted(program: ConicProgram, is_integer: Array, fill: float = MOST_FILL) -> Substituted:
    done = unchanged(program)
    while len((pivots := _pivots(done.program, is_integer[done.kept], fill))[0]):
        last = _once(done.program, *pivots)
        maps = done.T @ last.T, done.T @ last.t + done.t, done.kept[last.kept]
        done = Substituted(last.program, *maps, done.is_exact and last.is_exact)
    return done


def _pivots(
    program: ConicProgram, is_integer: Array, most_fill: float
) -> tuple[Array, Array, Array]:
    """Rows, columns and values, of which no column meets another's row."""
    E = sp.csr_array(program.G[: program.zero])
    lengths, heights = np.diff(E.indptr), np.diff(program.G.indptr)[E.indices]
    row = np.repeat(np.arange(program.zero), lengths)
    largest = np.zeros(program.zero)
    np.maximum.at(largest, row, np.abs(E.data))
    fill = (lengths[row] - 1) * (heights - 1) - lengths[row] - heights
    is_fit = ~is_integer[E.indices] & (fill <= most_fill)
    is_fit &= (np.abs(E.data) >= LEAST_PIVOT * largest[row]) | (heights <= 2)
    chosen, is_used = [], np.zeros(program.zero, bool)
    is_met, is_taken = np.zeros((2, len(is_integer)), bool)
    for k in sorted(np.flatnonzero(is_fit).tolist(), key=fill.__getitem__):
        own = E.indices[E.indptr[row[k]] : E.indptr[row[k] + 1]]
        if not (is_used[row[k]] or is_met[E.indices[k]] or is_taken[own].any()):
            is_used[row[k]] = is_met[own] = is_taken[E.indices[k]] = True
            chosen.append(k)
    return row[chosen], E.indices[chosen], E.data[chosen]


def _once(program: ConicProgram, rows: Array, columns: Array, pivots: Array) -> Substituted:
    G, (m, n), c, P = sp.csr_array(program.G), program.G.shape, program.c, program.P
    kept, left = np.delete(np.arange(n), columns), np.delete(np.arange(m), rows)
    defining = sp.csr_array((-1 / pivots, (columns, rows)), (n, m))
    T = sp.csr_array(sp.eye_array(n, format="csc")[:, kept] + defining @ G[:, kept])
    t, G, h = defining @ program.h, G[left], program.h[left]
    new, terms = sp.csr_array(G @ T), abs(G) @ abs(T)
    new = sp.csc_array(new.multiply(abs(new) > CANCELLED * terms))
    moved = h + G @ t
    moved[np.abs(moved) <= CANCELLED * (np.abs(h) + abs(G) @ np.abs(t))] = 0
    slope = c if P is None else c + P @ t
    offset = program.offset + float((c + slope) @ t) / 2
    rest = {"zero": program.zero - len(rows), "offset": offset}
    curvature = None if P is None else sp.csr_array(T.T @ P @ T)
    # A slack only hands its equation to the row that holds nothing else.
    held = sp.csr_array(G[:, columns])
    met = np.diff(held.indptr) > 0
    are_slacks = (np.diff(G.indptr)[met] == 1).all() and not (h[met].any() or c[columns].any())
    is_exact = are_slacks and P is None and (np.abs([*pivots, *held.data]) == 1).all()
    new.eliminate_zeros()
    changed = replace(program, G=new, h=moved, c=T.T @ slope, P=curvature, **rest)  # type: ignore[arg-type]
    return Substituted(changed, T, t, kept, bool(is_exact))
