"""The method for problems whose X has low rank."""

import numpy as np

from sdpframe.api import Array, Context, Model, Recipe
from sdpframe.data import Rows
from sdpframe_plugins.steps.primal_factor.structure import structure_of
from sdpframe_plugins.steps.staircase import fixed_blocks, is_plain

RECIPE = Recipe(
    step="primal-factor",
    projection="partial",
    direction="lbfgs",
    sigma="true-gap",
    inner_steps=20,
    precision="float32",
)
STAIRCASE = Recipe(step="staircase", projection="none", accelerator="none", sigma="fixed")

# Some optimum has rank below √(2m). The step pays while that is at most this share of the order,
# or on small problems this number.
RANK_SHARE, SMALL_RANK = 0.5, 48
# Without a fixed diagonal the steps are dearer, and worth a trial only up to this share.
TRIAL_RANK_SHARE = 0.15
# A row with more entries than this couples too many indices for a sweep to converge quickly.
LONGEST_ROW = 12
# Below these orders, dense steps are quicker with a low-rank equality, and with entry bounds.
SMALLEST_TIED, SMALLEST_BOUNDED = 100, 40


def low_rank(context: Context) -> Recipe:
    """Steps on a thin factor of X."""
    return STAIRCASE if opens_a_staircase(context.model) else RECIPE


def needs_newton(A: Rows, b: Array) -> bool:
    """Sweeps serve only where each row of the factor has a sphere to itself."""
    if np.array_equal(A.matrix.indices, A.layout.diagonal):  # max-cut needs no closer look
        return False
    blocks = fixed_blocks(A, b)
    return bool(blocks and (blocks.largest > 1 or len(blocks.free)))


def opens_a_staircase(model: Model) -> bool:
    return is_plain(model) and needs_newton(model.A, model.b)


def applies(model: Model) -> bool:
    """Whether the method can run, and any entry bounds are likely to bind in few places."""
    if model.layout.is_psd.sum() != 1:
        return False
    if model.entry_bounds:
        (lower, upper), off_diagonal = model.entry_bounds, model.layout.multiplicity() > 1
        # A bound at 0, as in X ≥ 0, binds in a large share of the entries.
        if (((lower >= 0) | (upper <= 0)) & off_diagonal).sum() > model.layout.sizes.max():
            return False
    structure = structure_of(model)
    return not structure.obstacle and (structure.fixes_diagonal or not model.entry_bounds)


def suits(model: Model) -> bool:
    """Whether the structure promises a low rank and quick steps."""
    if model.layout.is_psd.sum() != 1 or len(model.A.terms) > 1:
        return False
    order, diagonal = int(model.layout.sizes[model.layout.is_psd][0]), model.b > 0
    if np.count_nonzero(diagonal) < order / 2:
        return False
    # One row may be dense, and the others that are long must share the diagonal.
    lengths = np.diff(model.A.matrix.indptr)
    if lengths[lengths > LONGEST_ROW].sum() > model.layout.dimension + order or not applies(model):
        return False
    structure = structure_of(model)
    if model.A.terms and structure.has_terms:
        return False
    if (structure.equality and order < SMALLEST_TIED) or (
        model.entry_bounds and order < SMALLEST_BOUNDED
    ):
        return False
    if not len(structure.soft):
        return bool(structure.weight.all())
    is_thin = np.sqrt(2 * model.equalities) <= max(RANK_SHARE * order, SMALL_RANK)
    can_sweep = structure.fixes_diagonal and not structure.has_terms
    return bool(can_sweep and is_thin and _has_short_rows(model))


def deserves_a_trial(model: Model) -> bool:
    """Whether the rank is low for certain and the trace fixed, though the steps may be slow."""
    if not applies(model) or model.A.terms:
        return False
    structure = structure_of(model)
    is_thin = np.sqrt(2 * model.equalities) <= TRIAL_RANK_SHARE * structure.order
    return bool(is_thin and structure.weight.all() and _has_short_rows(model))


def _has_short_rows(model: Model) -> bool:
    lengths = np.diff(model.A.matrix.indptr)[structure_of(model).soft]
    return bool(lengths.max(initial=0) <= LONGEST_ROW)
