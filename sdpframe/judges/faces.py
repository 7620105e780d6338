"""The exact check of a chain of facial reduction.

Each link is a ray of multipliers whose combination W is orthogonal to every feasible point, and is
semidefinite on the face that the links before it leave. The feasible points then lie in its null
space too. If W is instead negative on all of them, there are none. This is Liu and Pataki's
certificate. Where the user stated the dual, the links are directions of X.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from sdpframe.data import Array, Problem, Solution, Sparse
from sdpframe.linalg import rational, unpack


def faces_of(problem: Problem, chain: Sequence[Solution]) -> dict[int, Array] | None:
    """A basis of whole columns for the face of each matrix that shrinks; None for a false chain."""
    found = _followed(problem, chain) if chain else ({}, Fraction(0))
    return found[0] if found else None


def contradiction(problem: Problem, chain: Sequence[Solution]) -> Fraction:
    """The value of the last link: positive only if the chain proves infeasibility."""
    found = _followed(problem, chain)
    return found[1] if found else Fraction(0)


def _followed(
    problem: Problem, chain: Sequence[Solution]
) -> tuple[dict[int, Array], Fraction] | None:
    layout, faces, value = problem.layout, dict[int, Array](), Fraction(0)
    for link in chain:
        found = (_of_direction if problem.is_dual else _of_multipliers)(problem, link)
        if not found or (value := found[1]) < 0:
            return None
        W = found[0]
        touched = np.searchsorted(layout.offsets, np.flatnonzero(W), side="right") - 1
        for block in np.unique(touched).tolist():
            cone, entries = layout.cones[block], W[layout.span(block)]
            if cone.is_matrix:
                index = unpack(np.arange(cone.width, dtype=float), cone.order).astype(int)
                V = faces.get(block, np.eye(cone.order, dtype=int).astype(object))
                half = rational.combinations(V, rational.whole(entries)[index])
                if rational.definite_rank(M := rational.combinations(V, half.T)) is None:
                    return None
                faces[block] = rational.combinations(rational.null_space(M)[0], V.T).T
            elif cone.interval == (0, np.inf):
                if (entries < 0).any():
                    return None
            elif not (cone.interval and problem.is_dual):
                return None
    return faces, value


def _of_multipliers(problem: Problem, link: Solution) -> tuple[Array, Fraction] | None:
    """W = −(𝒜ᵀy + ℬᵀv + S), in a minimisation's signs, and the least that −⟨W, X⟩ can be."""
    y = rational.fractions(*(np.append(own.y, own.v) for own in link.limbs))
    sides = np.append(problem.b, problem.lower), np.append(problem.b, problem.upper)
    rows = problem.A.stacked(problem.B).expanded().matrix
    W = np.zeros(problem.layout.dimension, object)
    np.subtract.at(W, *_spread(rows, y))
    if link.S and problem.entry_bounds:
        S = rational.fractions(*(own.S.packed() for own in link.limbs if own.S))
        W, y = W - S, np.append(y, S * problem.layout.multiplicity().astype(object))
        sides = (
            np.append(sides[0], problem.entry_bounds[0]),
            np.append(sides[1], problem.entry_bounds[1]),
        )
    used = np.flatnonzero(y)
    ends = np.where(y[used] > 0, sides[0][used], sides[1][used])
    return (
        (W, Fraction(sum(y[used] * rational.fractions(ends)))) if np.isfinite(ends).all() else None
    )


def _of_direction(problem: Problem, link: Solution) -> tuple[Array, Fraction] | None:
    """W = X, which must change no row, and the least that −⟨W, Z⟩ can be."""
    X = rational.fractions(*(own.X.packed() for own in link.limbs))
    weighted, A = X * problem.layout.multiplicity().astype(object), problem.A.expanded()
    image = np.zeros(len(A), object)
    np.add.at(
        image, A.row_of_entries(), rational.fractions(A.matrix.data) * weighted[A.matrix.indices]
    )
    if image.any() or len(problem.B) or problem.entry_bounds or not problem.is_linear:
        return None
    used = np.flatnonzero(X)
    return X, Fraction(
        -int(problem.sign) * (weighted[used] @ rational.fractions(problem.C.at(used)))
    )


def _spread(rows: Sparse, y: Array) -> tuple[Array, Array]:
    used = np.flatnonzero(y)
    own = rows[used]
    return own.indices, rational.fractions(own.data) * np.repeat(y[used], np.diff(own.indptr))
