"""t ≥ |e| becomes e = u − v and t = u + v, with u, v ≥ 0.

That is one equality for two inequalities and a free variable, and it is orthogonal to the others.
The same e often stands twice, as in the entries of a symmetric matrix, and then counts once.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Nonnegative
from sdpframe.data import Array, ConicProgram, PrimalDual, SlackForm, Sparse

from . import sparse
from .rewriting import Rewritten


def split_absolute_values(given: ConicProgram) -> Rewritten | None:
    G, zero, (m, n) = given.G, given.zero, given.G.shape
    linear = zero + given.signed
    t, p, q, alpha = _candidates(G, zero, linear)
    if not len(t):
        return None
    rows = sp.csr_array(sp.hstack([G, sp.csc_array(given.h[:, None])], format="csc"))
    is_exact = (sparse.lengths(rows[p] + rows[q]) == 1) & (sparse.lengths(rows[p]) > 1)
    e = sparse.scaled_rows(rows[p] - rows[q], 0.5 / alpha)
    is_exact &= ~np.isin(t, e[is_exact].indices)  # one within another stays as it is
    if not is_exact.any():
        return None
    t, p, q, alpha, e = (part[is_exact] for part in (t, p, q, alpha, e))

    # Two of them may be merged where nothing gains from a larger t.
    others = np.delete(np.arange(m), np.append(p, q))
    rest = sp.coo_array(G[:, t].tocsr()[others])
    is_use = (rest.data > 0) | (others[rest.row] < zero) | (others[rest.row] >= linear)
    is_apart = (np.bincount(rest.col, is_use, len(t)) > 0) | (given.c[t] < 0)
    if given.P is not None:
        is_apart |= sparse.lengths(given.P)[t] > 0
    leader, factor = sparse.parallel_rows(e, is_apart * (1 + np.arange(len(t))))
    leaders, group = np.unique(leader, return_inverse=True)

    kept, count = np.delete(np.arange(n), t), len(leaders)
    width = len(kept) + 2 * count
    u, v = (len(kept) + count * side + group for side in (0, 1))
    places = np.concatenate([kept, t, t]), np.concatenate([np.arange(len(kept)), u, v])
    sizes = np.concatenate([np.ones(len(kept)), abs(factor), abs(factor)])
    S = sp.csr_array((sizes, places), (n, width))
    signs = sp.eye_array(2 * count, width, k=len(kept), format="csr")
    defined, remaining = e[leaders], rows[others]
    sides = [part[:, [-1]].toarray().ravel() for part in (defined, remaining)]
    body = remaining[:, :-1] @ S
    parts = [defined[:, :-1] @ S - signs[:count] + signs[count:], body[:zero], signs, body[zero:]]
    stacked = sp.csc_array(sp.vstack(parts, format="csr"))
    h = np.concatenate([sides[0], sides[1][:zero], np.zeros(2 * count), sides[1][zero:]])
    cones = Nonnegative(given.signed + 2 * (count - len(t))), *given.cones[1:]
    P = None if given.P is None else sp.csr_array(S.T @ given.P @ S)
    program = replace(given, G=stacked, h=h, c=given.c @ S, zero=zero + count, cones=cones, P=P)

    signed, old = slice(count + zero, 3 * count + zero), slice(program.zero + program.signed, None)

    def back(later: PrimalDual, is_ray: bool) -> PrimalDual:
        x, z = S @ later.x, np.zeros(m)
        z[others] = np.delete(later.z, signed)[count:]
        price = np.maximum((0 if is_ray else given.gradient(x)[t]) - (z @ G)[t], 0)
        total = np.bincount(group, abs(factor) * price)
        tilt = np.clip(later.z[:count] / np.where(total > 0, total, 1), -1, 1)[group]
        tilt *= np.sign(factor)
        z[p], z[q] = price * (1 + tilt) / (2 * alpha), price * (1 - tilt) / (2 * alpha)
        return PrimalDual(x, given.slacks(x, later.s[old], is_ray), z)

    def onward(earlier: PrimalDual) -> PrimalDual:
        x, s, z = earlier
        values, size = defined @ np.append(x, 1), x[t[leaders]]
        later = np.concatenate([x[kept], (size + values) / 2, (size - values) / 2])
        tilt = np.bincount(group, factor * alpha * (z[p] - z[q]))
        total = np.bincount(group, abs(factor) * alpha * (z[p] + z[q]))
        z = np.append(tilt, np.insert(z[others], zero, np.append(total + tilt, total - tilt)))
        return PrimalDual(later, program.slacks(later, s[linear:], False), z)

    return Rewritten(SlackForm(program), given, back, onward)


def _candidates(G: Sparse, zero: int, linear: int) -> tuple[Array, Array, Array, Array]:
    """The columns whose first two inequalities have one positive coefficient, with those three."""
    place = np.flatnonzero((G.indices >= zero) & (G.indices < linear) & (G.data > 0))
    column = np.searchsorted(G.indptr, place, side="right") - 1
    order = np.lexsort((G.indices[place], column))
    place, column = place[order], column[order]
    is_first = np.diff(column, prepend=-1) > 0
    values, rows = G.data[place], G.indices[place]
    k = np.flatnonzero(is_first[:-1] & ~is_first[1:] & (values[:-1] == values[1:]))
    return column[k], rows[k], rows[k + 1], values[k]
