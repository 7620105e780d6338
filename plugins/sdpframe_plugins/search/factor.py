"""A node's relaxation in the midst of its solve: the factor V, the cuts and all multipliers."""

from typing import NamedTuple

import numpy as np

from sdpframe.api import Array, Multipliers, Node

from .pool import Pool, no_cuts

# These are for a C whose rows have the length 1 on average.
# The penalty: a larger one moves the multipliers faster, and makes the ascent in V harder.
# A proof needs V to have arrived, so a smaller one prepares for it.
RHO, CLOSING_RHO = 0.1, 0.04
# Between two moves of the multipliers, V takes at most so many steps. Unless a proof is near, it
# stops once the gradient has fallen to this share: a looser one lets the multipliers swing.
STEPS, FALL = 40, 0.1
# The share of the penalty that a binding cut adds to the curvature of each of its rows.
CURVATURE = 0.3
# Forms and quadrics are scaled to this length, which sets their penalty against that of the cuts.
FORM_LENGTH = 3.0
# V's width is a multiple of this, which suits the vector registers.
COLUMNS = 16
# V keeps X's eigenvalues above this share of all but the largest, and some columns to spare:
# fewer are faster, until they stall.
LEAST_EIGENVALUE, SPARE_COLUMNS = 2e-4, 3
# The noise that lets a new column grow.
NOISE = 0.01
# The room that a proof needs between the target and the best solution in the node. More is won by
# leaving that solution out, which raises the bound on solutions far from it.
ROOM = 0.01
# X is near one solution when the entries of its first row have about this size.
NEAR = 0.9


class Memory(NamedTuple):
    """What a child starts from. The multipliers are in units of `size` times `scale`."""

    variables: Array
    V: Array
    pool: Pool
    clause_ids: Array
    of_clauses: Array
    form_ids: Array
    of_forms: Array
    quadric_ids: Array
    of_quadrics: Array  # as the node takes them, but in those units
    size: float
    scale: int

    @property
    def nbytes(self) -> int:
        return sum(part.nbytes for part in (*self, *self.pool) if isinstance(part, np.ndarray))


class Factor:
    def __init__(self, node: Node, memory: Memory | None) -> None:
        self._node, n = node, len(node.C)
        self._size = float(np.sqrt(np.square(node.C).sum(axis=1)).mean()) or 1.0
        self._C, self._y = (node.C / self._size).astype(np.float32), np.zeros(n + 1, np.float32)
        self._lengths = np.linalg.norm(node.forms, axis=1)[:, None] / FORM_LENGTH
        self._G = (node.forms / self._lengths).astype(np.float32)
        self._clauses = no_cuts(len(node.clauses))
        self._clauses[:, :3] = node.clauses
        self._form_curvatures = CURVATURE * n * np.square(self._G).sum(axis=0)
        self._form_curvatures[0] += self._form_curvatures.sum()  # each product has e₀ in it
        self._of_clauses: Array = np.zeros(len(node.clauses), np.float32)
        self._of_forms: Array = np.zeros((2 * len(node.forms), n), np.float32)
        self._take_quadrics()
        self._avoided: Array | None = None
        self._of_avoided = 0.0
        if memory is None:
            self.V = _unit_rows(node.random.standard_normal((n, 2 * COLUMNS), np.float32))
            self.pool = Pool.of(no_cuts(), node.variables, np.zeros(0))
        else:
            self._inherit(memory)

    def _take_quadrics(self) -> None:
        rows, i, j, values, constants, ids = self._node.quadrics
        self._sizes = np.sqrt(np.bincount(rows, values**2, len(ids))) / FORM_LENGTH
        values, starts = values / self._sizes[rows], np.searchsorted(rows, np.arange(len(ids) + 1))
        self._quadrics = starts, i.copy(), j.copy(), values, constants / self._sizes
        self._of_quadrics = np.zeros(len(ids))
        for ends in (i, j) if len(ids) else ():
            self._form_curvatures += CURVATURE * np.bincount(ends, values**2 / 8, len(self._C))

    def _inherit(self, memory: Memory) -> None:
        """Rows that are tied become their mean, and each constraint keeps its multiplier."""
        node, n = self._node, len(self._C)
        image = node.image[memory.variables]
        kept = np.searchsorted(memory.variables, node.variables)
        self.V = memory.V[kept]
        for row in np.flatnonzero(kept[image >> 1] != np.arange(len(image))):
            self.V[image[row] >> 1] += -memory.V[row] if image[row] & 1 else memory.V[row]
        self.fit_width()
        ratio = memory.size / self._size * (min(memory.scale, node.scale << 60) / node.scale)
        if ratio > 4:  # the weights that made them so large are gone
            ratio = 0.0
        self.pool = memory.pool.contracted(image, node.variables, ratio)
        clauses = np.searchsorted(memory.clause_ids, node.clause_ids)
        self._of_clauses = ratio * memory.of_clauses[clauses]
        rows = 2 * np.searchsorted(memory.form_ids, node.form_ids)[:, None] + np.arange(2)
        self._of_forms = ratio * memory.of_forms[rows.reshape(-1, 1), kept].reshape(-1, n)
        quadrics = np.searchsorted(memory.quadric_ids, node.quadrics.ids)
        self._of_quadrics = ratio * memory.of_quadrics[quadrics] * self._sizes

    def memory(self) -> Memory:
        node, pool = self._node, self.pool.binding()
        constraints = node.clause_ids, self._of_clauses, node.form_ids, self._of_forms
        quadrics = node.quadrics.ids, self._of_quadrics / self._sizes
        return Memory(node.variables, self.V, pool, *constraints, *quadrics, self._size, node.scale)

    def fit_width(self, least: int = 0) -> None:
        """Turn V to its principal axes, and keep as many as X needs, or else `least`."""
        V = self.V
        values, vectors = np.linalg.eigh(V.T @ V)
        rank = int((values > LEAST_EIGENVALUE * values[:-1].sum()).sum())
        width = COLUMNS * -(-min(max(rank + SPARE_COLUMNS, least), len(V)) // COLUMNS)
        fitted = NOISE * self._node.random.standard_normal((len(V), width), np.float32)
        fitted[:, : V.shape[1]] += V @ vectors[:, ::-1][:, :width]
        self.V = _unit_rows(fitted)

    def avoid_incumbent(self) -> bool:
        """With fine weights, no bound in floats gets from the best solution to just above it.

        So once X is near that solution, it is left out. True if that has just been done.
        """
        node, n = self._node, len(self.V)
        first_row = self.V.dot(self.V[0])
        if self._avoided is not None or first_row.dot(first_row) < NEAR**2 * n:
            return False
        signs = np.where(first_row < 0, -1.0, 1.0)
        node.offer(signs)
        gains = signs * (node.C @ signs)
        if not -1e-9 < (node.target - gains.sum()) / self._size < ROOM / 2:
            return False
        self._avoided, self._of_avoided = signs, ROOM / (4 * (n - 1))
        self._C -= (self._of_avoided * np.outer(signs, signs)).astype(np.float32)
        return True

    def ascend(self, *, is_closing: bool = False) -> float:
        """Improve V, then the multipliers. It returns an estimate of their bound, from below."""
        from .lagrangian import ascend

        count, pool = len(self._clauses), self.pool
        rho, fall = (CLOSING_RHO, 0.0) if is_closing else (RHO, FALL)
        literals = np.concatenate([self._clauses, pool.literals])
        sizes = np.concatenate([np.full(count, 3), pool.sizes])
        multipliers = np.concatenate([self._of_clauses, pool.multipliers])
        cuts, forms = (literals, sizes, multipliers, count), (self._G, self._of_forms)
        moved, self._of_forms = np.empty_like(multipliers), np.empty_like(self._of_forms)
        rows = forms, (*self._quadrics, self._of_quadrics.copy())
        out = self._y, moved, self._of_forms, self._of_quadrics
        effort = STEPS, fall, (self._form_curvatures, CURVATURE)
        ascend(self._C, self.V, cuts, rows, rho, effort, out)
        self._of_clauses, self.pool = moved[:count], pool._replace(multipliers=moved[count:])
        n, bound = len(self.V), self._y.sum(dtype=float) + (moved * (sizes - 1)).sum()
        bound += self._of_quadrics @ self._quadrics[-1]
        return self._size * float(bound + self._of_avoided * ((n - 2) ** 2 - n))

    def multipliers(self) -> Multipliers:
        size, pool = np.float64(self._size), self.pool
        rest = size * pool.multipliers, size * self._of_clauses, size * self._q() / self._lengths
        avoided = self._avoided, self._size * self._of_avoided
        of_quadrics = size * self._of_quadrics / self._sizes
        return Multipliers(size * self._y[:-1], pool.literals, *rest, *avoided, of_quadrics)

    def _q(self) -> Array:
        plus, minus = self._of_forms[::2].astype(float), self._of_forms[1::2]
        q = plus - minus
        q[:, 0] += (plus + minus).sum(axis=1)
        return np.asarray(q)


def _unit_rows(V: Array) -> Array:
    return np.asarray(V / np.sqrt(np.square(V).sum(axis=1, keepdims=True)))
