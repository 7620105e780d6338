"""A factor of X to guide the rounding."""

import numpy as np

from sdpframe.data import Answer, Array, Point

# In a hurry, X is factorised in full only up to this order. Above it so many columns stand in:
# more guide the rounding better, and each costs a pass over the rows.
LARGEST_HURRIED, COLUMNS = 1000, 64


def guide(result: Answer, *, is_hurried: bool) -> Array:
    """A finite R with at least one column, such that RRᵀ is X or near it."""
    if is_hurried and result.problem.layout.sizes[0] > LARGEST_HURRIED:
        R = _quick_factor(result.solution.X)
    else:
        R = np.asarray(result.X_factor, dtype=float)
    R = R if np.isfinite(R).all() else np.nan_to_num(R, posinf=0.0, neginf=0.0)
    return np.ascontiguousarray(R if R.shape[1] else np.zeros((len(R), 1)))


def _quick_factor(X: Point) -> Array:
    """The factor that X is held as, or else Nyström's, which is exact on some of its columns."""
    if len(X.terms) == 1 and not X.values.any():
        return np.asarray(X.terms[0].factor * np.sqrt(X.terms[0].weights.clip(0)))
    indices = np.arange(X.layout.sizes[0])
    chosen = np.linspace(0, indices[-1], COLUMNS).astype(np.int64)
    columns = np.column_stack([X.at(X.layout.index(0, indices, k)) for k in chosen])
    columns = np.nan_to_num(columns, posinf=0.0, neginf=0.0)
    values, vectors = np.linalg.eigh(columns[chosen])
    kept = values > 1e-10 * abs(values[-1])
    return np.asarray(columns @ (vectors[:, kept] / np.sqrt(values[kept])))
