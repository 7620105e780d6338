"""log det A in the objective, recognised in the cones that stand for it, and taken as such.

CVXPY writes it as Σ tᵢ with exp(tᵢ) ≤ dᵢ and [D, U; Uᵀ, A] ⪰ 0, where U is upper triangular and has
the diagonal d, as D has.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import PSD, Exponential, Layout
from sdpframe.data import Array, ConicProgram, PrimalDual, SlackForm, Sparse
from sdpframe.linalg import ROOT_TWO, pack, unpack

from . import sparse
from .rewriting import Rewritten


class _Term(NamedTuple):
    """−weight·log det A."""

    block: int
    weight: float
    rows: Array  # of the whole block, as a matrix
    U: Array  # the variables in its upper triangle
    t: Array
    cones: Array  # the first row of each one's exponential cone

    @property
    def corner(self) -> Array:
        """The rows of A."""
        n = len(self.t)
        return np.asarray(self.rows[n:, n:][np.triu_indices(n)])


def take_log_dets(given: ConicProgram) -> Rewritten | None:
    if not any(isinstance(cone, Exponential) for cone in given.cones):
        return None
    (m, n), layout, rows = given.G.shape, Layout(given.cones), sp.csr_array(given.G)
    even = np.flatnonzero(layout.is_psd & (layout.sizes % 2 == 0))
    terms = [term for block in even.tolist() if (term := _term(given, layout, rows, block))]
    if not terms:
        return None
    is_kept, cones = np.ones(m, dtype=bool), dict(enumerate(given.cones))
    for term in terms:
        is_kept[term.rows] = is_kept[term.cones + np.arange(3)[:, None]] = False
        is_kept[term.corner], cones[term.block] = True, PSD(len(term.t))
    for block, cone in enumerate(given.cones):
        own = given.zero + np.arange(*layout.offsets[block : block + 2])
        if isinstance(cone, Exponential) and is_kept[own].any():
            cones[block] = Exponential(int(is_kept[own].sum()) // 3)
        elif isinstance(cone, Exponential) or _is_implied(given, rows, own, cone, terms):
            is_kept[own] = False
            del cones[block]
    kept = np.flatnonzero(is_kept)
    used = np.delete(np.arange(n), np.concatenate([np.append(term.U, term.t) for term in terms]))
    weights = {term.block: term.weight for term in terms}
    G, P = sp.csc_array(rows[kept])[:, used], None if given.P is None else given.P[used][:, used]
    log_det = tuple(weights.get(block, 0.0) for block, cone in cones.items() if cone.is_matrix)
    smaller = replace(given, G=G, h=given.h[kept], c=given.c[used], P=P)
    program = replace(smaller, cones=tuple(cones.values()), log_det=log_det)

    def back(later: PrimalDual, is_ray: bool) -> PrimalDual:
        x, z, known = np.zeros(n), np.zeros(m), np.zeros(m)
        x[used], z[kept], known[kept] = later.x, later.z, later.s
        for term in terms:
            size, weight = len(term.t), term.weight
            if is_ray:
                x[term.U] = pack(_first_row(_matrix(known[term.corner], size)))
                continue
            L = _root(_matrix(rows[term.corner] @ x + given.h[term.corner], size))
            U, d = (L * L.diagonal()).T.copy(), L.diagonal() ** 2
            x[term.U], x[term.t] = pack(U), np.log(d)
            V = np.vstack([-U / d[:, None], np.eye(size)])
            whole = V @ _matrix(z[term.corner], size) @ V.T
            z[term.rows] = (whole + whole.T) / 2 * _stretch(2 * size)
            duals = weight * np.array([-d / d, np.log(d) - 1, 1 / d])
            z[term.cones + np.arange(3)[:, None]] = duals
        s = np.where(is_kept, known, rows @ x + given.h * (not is_ray))
        for term in () if is_ray else terms:  # U is the factor of A as x gives it
            s[term.corner] = rows[term.corner] @ x + given.h[term.corner]
        return PrimalDual(x, s, z)

    def onward(earlier: PrimalDual) -> PrimalDual:
        return PrimalDual(earlier.x[used], earlier.s[kept], earlier.z[kept])

    return Rewritten(SlackForm(program), given, back, onward)


def _first_row(A: Array) -> Array:
    """A U along which one logarithm grows: the first row of A that is not 0, alone."""
    return np.asarray(np.triu(A) * (np.arange(len(A)) == np.argmax(A.diagonal() > 0))[:, None])


def _term(given: ConicProgram, layout: Layout, rows: Sparse, block: int) -> _Term | None:
    n, G, h, first = int(layout.sizes[block]) // 2, given.G, given.h, layout.offsets[block]
    lengths, heights = sparse.lengths(rows), sparse.lengths(G)
    if lengths[given.zero + first : given.zero + first + 2 * n].sum() != n + 1:
        return None
    indices = np.arange(2 * n)
    index = given.zero + layout.index(block, indices[:, None], indices)
    column, value = sparse.first_entries(rows)
    top, U = index[:n], column[index[:n, n:]]
    expected = np.hstack([np.eye(n), ROOT_TWO * np.tri(n).T])
    if (lengths[top] != (expected > 0)).any() or h[top].any():
        return None
    d, variables = U.diagonal(), U[np.triu_indices(n)]
    if not np.allclose(value[top], expected, 1e-14, 0) or (column[top.diagonal()] != d).any():
        return None
    if (heights[variables] != pack(1 + 2 * np.eye(n))).any() or given.c[variables].any():
        return None
    cones = np.maximum.reduceat(G[:, d].indices, 3 * np.arange(n)) - 2
    span = layout.span(int(layout.blocks_of(Exponential)[0]))
    if not np.isin(cones - given.zero, np.arange(span.start, span.stop, 3)).all():
        return None
    t, cone = column[cones], cones[:, None] + np.arange(3)
    is_log = (lengths[cone] == [1, 0, 1]) & (value[cone] == [1, 0, 1]) & (h[cone] == [0, 1, 0])
    weight = -float(given.c[t[0]])
    is_alone = (heights[t] == 1).all() and len(np.unique(variables)) == len(variables)
    is_linear = given.P is None or not sparse.lengths(given.P)[np.append(variables, t)].any()
    is_gain = weight > 0 and (given.c[t] == -weight).all()
    if not (is_log.all() and is_alone and is_linear and is_gain):
        return None
    return _Term(block, weight, index, variables, t, cones)


def _is_implied(
    given: ConicProgram, rows: Sparse, own: Array, cone: object, terms: list[_Term]
) -> bool:
    """Whether this block says A ⪰ 0 of an A whose logarithm says so too."""
    alike = (term.corner for term in terms if cone == PSD(len(term.t)))
    h = given.h
    return any(np.array_equal(h[own], h[k]) and not (rows[own] != rows[k]).nnz for k in alike)


def _stretch(n: int) -> Array:
    return np.where(np.eye(n, dtype=bool), 1.0, ROOT_TWO)


def _matrix(packed: Array, n: int) -> Array:
    return unpack(packed, n) / _stretch(n)


def _root(A: Array) -> Array:
    """The Cholesky factor of A, or of the nearest definite matrix if an early stop left none."""
    values, vectors = np.linalg.eigh(np.nan_to_num(A))
    half = vectors * np.sqrt(np.maximum(values, 1e-16 * (abs(values).max() or 1)))
    L = np.linalg.qr(half.T).R.T
    return np.asarray(L * np.sign(L.diagonal()))
