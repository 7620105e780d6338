"""The choice of a y-solver from the structure of 𝒜𝒜ᵀ."""

import numpy as np

from sdpframe.api import Array, Context, Model, YSolver, operator_of

from .cg import ConjugateGradient
from .diagonal import Diagonal
from .gram import equalities_are_orthogonal, gram_entries, gram_matrix

# Up to this many rows a dense solve costs less than the rest of an iteration.
SMALL = 500
# Above this many, a dense factor takes too long and too much memory.
LARGE = 6000
# CG serves where it gains two digits in this many steps.
QUICK_STEPS = 30
# The most entries of 𝒜𝒜ᵀ, and operations of its sparse factorisation, that are worth paying.
MOST_ENTRIES = 3e7
MOST_OPERATIONS = 2e9


class Automatic:
    """The cheapest of the others, judged by the structure of 𝒜𝒜ᵀ."""

    def __init__(self, context: Context) -> None:
        self.name = context.model.keep("y-solver", lambda: _choose(context))
        self._solver: YSolver = context.registry.make("y_solver", self.name, context)

    @property
    def work(self) -> float:
        return getattr(self._solver, "work", 0.0)

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return self._solver.solve(rhs, tolerance)


def _choose(context: Context) -> str:
    model = context.model
    m, is_diagonal = len(model.b), equalities_are_orthogonal(model)
    if is_diagonal and model.equalities == m:
        return "diagonal"
    # Where the rows are long, a dense solve costs less than one product with them.
    if m <= SMALL or (m <= LARGE and m * m <= 4 * operator_of(model).matrix.nnz):
        return "dense-cholesky"
    iterative = "diagonal" if is_diagonal else "cg"
    trial = Diagonal(context) if is_diagonal else ConjugateGradient(context)
    trial.most_steps = QUICK_STEPS
    point = np.random.default_rng(0).standard_normal(model.layout.dimension)
    trial.solve(operator_of(model).apply(point), 1e-2)
    if trial.steps < QUICK_STEPS:
        return iterative
    if _sparse_operations(model) < min(MOST_OPERATIONS, m**3 / 100):
        return "sparse-cholesky"
    return "dense-cholesky" if m <= LARGE else iterative


def _sparse_operations(model: Model) -> float:
    """An upper estimate, from the envelope of a banded ordering with the dense rows last."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    if gram_entries(model) > MOST_ENTRIES:
        return np.inf
    gram = gram_matrix(model)
    m = gram.shape[0]
    thin = np.flatnonzero(np.diff(gram.indptr) <= 10 * np.sqrt(m))
    if not len(thin):
        return np.inf
    gram = gram[thin][:, thin]
    place = np.argsort(reverse_cuthill_mckee(gram, symmetric_mode=True))
    widths = place - np.minimum.reduceat(place[gram.indices], gram.indptr[:-1])
    return float(np.sum((widths + float(m - len(thin))) ** 2) + (m - len(thin)) ** 3)
