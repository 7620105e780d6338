"""What every modelling language needs to state its program: packed matrices and finite numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Nonnegative
from sdpframe.data import Array, ConicProgram, InputError, SlackForm


def folding(n: int) -> tuple[Array, Array]:
    """For each of n² entries, in either order: its packed position, and its share there."""
    indices = np.arange(n)
    upper = (indices * n - indices * (indices + 1) // 2)[:, None] + indices
    weights = np.full(n * n, 0.5)
    weights[:: n + 1] = 1
    return np.where(indices[:, None] <= indices, upper, upper.T).ravel(), weights


def stated(
    given: ConicProgram, integers: Sequence[int] = (), binaries: Sequence[int] = ()
) -> SlackForm:
    """The problem of a program without √2.

    A linear row with an infinite constant always or never holds, and so becomes 1, or −1.
    """
    given = _with_unit_ranges(given, binaries) if len(binaries) else given
    G, h, row = given.G, given.h, np.arange(len(given.h))
    if (is_settled := np.isinf(h) & (row < given.zero + given.signed)).any():
        G = sp.csc_array((np.where(is_settled[G.indices], 0, G.data), G.indices, G.indptr), G.shape)
        h = np.where(is_settled, np.where((h > 0) & (row >= given.zero), 1.0, -1.0), h)
        given = replace(given, G=G, h=h)
    G.sum_duplicates()
    G.eliminate_zeros()
    numbers = G.data, h, given.c, [given.offset], () if given.P is None else given.P.data
    if not np.isfinite(np.concatenate(numbers)).all():
        raise InputError(
            "The model holds NaN, or an infinity that is not the bound of a linear constraint. "
            "Replace such constants and parameters with numbers."
        )
    problem = SlackForm.of_entries(given)
    if len(whole := np.union1d(integers, binaries).astype(np.int64)):
        problem.integers = whole + problem.layout.dimension - len(given.c)
    return problem


def _with_unit_ranges(given: ConicProgram, binaries: Sequence[int]) -> ConicProgram:
    G, top, count = sp.csr_array(given.G), given.zero + given.signed, len(binaries)
    units = sp.eye_array(len(given.c), format="csr")[list(binaries)]
    h = np.concatenate([given.h[:top], np.repeat([0.0, 1.0], count), given.h[top:]])
    cones = Nonnegative(given.signed + 2 * count), *given.cones[bool(given.signed) :]
    return replace(given, G=sp.vstack([G[:top], units, -units, G[top:]], "csc"), h=h, cones=cones)
