"""The dual slack and objective of any multipliers, with every rounding accounted for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sdpframe.cones import Layout
from sdpframe.data import Array, Point, Problem, Rows, Solution, admissible
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.linalg import Term, blas, pack
from sdpframe.linalg.rounding import TINY, NoProof, dot_with_error, gamma


@dataclass(frozen=True, eq=False)
class Slack:
    """In a minimisation's signs, each feasible X has an objective ≥ value + ⟨Z, X⟩."""

    value: float
    value_error: float
    Z: Point
    radius: Array  # for each atom, how far the eigenvalues of Z, written out, are from the true
    errors: Callable[[], Point]  # bounds on those of Z's entries, where it has no terms
    faces: dict[int, Array]  # for some blocks, a K such that XK = 0 for each feasible X


def slack_of(problem: Problem, solution: Solution, atoms: Atoms) -> Slack:
    """Z = C − 𝒜ᵀy − ℬᵀv − S, formed anew: the solution's own Z is not trusted."""
    sign, layout = problem.sign, problem.layout
    y, v = sign * solution.y, admissible(sign * solution.v, problem.lower, problem.upper)
    faces = _faces(problem)
    y[list(faces)] = 0
    summands = [problem.C.scaled(sign), _summands(problem.A, -y), _summands(problem.B, -v)]
    multipliers = [np.array([sign]), y, v]
    sides = [np.array([problem.offset]), problem.b, np.where(v > 0, problem.lower, problem.upper)]
    if problem.entry_bounds and solution.S is not None:
        S = admissible(sign * solution.S.packed(), *problem.entry_bounds)
        S[atoms.starts[atoms.is_free]] = 0  # free entries meet their bounds directly
        index, (L, U) = np.flatnonzero(S), problem.entry_bounds
        summands.append(Point(layout, -S[index], index))
        multipliers.append(S[index] * layout.multiplicity(index))
        sides.append(np.where(S[index] > 0, L[index], U[index]))
    if problem.quadratic:  # its tangent at X
        M = problem.quadratic.matrix.tocoo()
        slopes = sign * M.data * solution.X.at(M.col)
        summands.append(Point(layout, slopes / layout.multiplicity(M.row), M.row))
        multipliers.append(slopes)
        sides.append(-solution.X.at(M.row) / 2)
    value, error = dot_with_error(np.concatenate(multipliers), np.concatenate(sides))
    Z, radius = _total(summands, atoms)
    if not np.isfinite(value + error + radius.sum()):
        raise NoProof("The multipliers are not finite, or so large that the slack overflows.")
    kernels = _by_block([term for row in faces.values() for term in row])
    return Slack(value, error, Z, radius, partial(_errors, summands), kernels)


def _errors(summands: list[Point]) -> Point:
    index, values = map(np.concatenate, zip(*(part.nonzeros() for part in summands), strict=True))
    sizes, counts = (
        Point.of_entries(summands[0].layout, index, own) for own in (abs(values), values != 0)
    )
    return replace(sizes, values=gamma(counts.values + 2) * sizes.values + TINY * counts.values)


def _summands(rows: Rows, weights: Array) -> Point:
    """The rows times their weights, not yet added up: positions may repeat."""
    matrix = rows.matrix
    spread = np.repeat(weights, np.diff(matrix.indptr))
    used = spread != 0
    terms = tuple(term.scaled(weights[row]) for row, term in rows.terms if weights[row])
    return Point(rows.layout, (matrix.data * spread)[used], matrix.indices[used], terms)


def _total(summands: list[Point], atoms: Atoms) -> tuple[Point, Array]:
    """The sum, and its error in each atom: the sum of the entries' errors bounds their norm."""
    layout, terms = atoms.layout, tuple(term for part in summands for term in part.terms)
    listed = [part for part in summands if part.index is not None]
    index = np.concatenate([part.index for part in listed]).astype(np.int64)
    values, atom = np.concatenate([part.values for part in listed]), atoms.of(index)
    if len(atoms) == 1:  # counting into one bin is slow
        size, operations = np.abs(values).sum(keepdims=True), np.array([float(len(values))])
    else:
        size = np.bincount(atom, np.abs(values), len(atoms)).astype(float)
        operations = np.bincount(atom, minlength=len(atoms)).astype(float)
    positions, slot = _slots(layout, index, whole=len(listed) < len(summands))
    total = np.bincount(slot, values, layout.dimension if positions is None else len(positions))
    total = total.astype(float, copy=False)
    for part in summands:
        if part.index is None:
            total += part.values
            operations += np.add.reduceat(part.values != 0, atoms.starts, dtype=float)
            size += np.add.reduceat(np.abs(part.values), atoms.starts)
    depth = np.full(len(atoms), np.bincount(slot).max(initial=0) + 2)
    for term in terms:
        (n, rank), own = term.factor.shape, atoms.first_of_block[term.block]
        squares = (term.factor**2).sum(axis=0) + n * TINY
        size[own] += squares @ np.abs(term.weights)
        operations[own] += n * (rank + squares.sum())
        depth[own] += rank + 3
    return Point(layout, total, positions, terms), 2 * (gamma(depth) * size + TINY * operations)


def _slots(layout: Layout, index: Array, *, whole: bool) -> tuple[Array | None, Array]:
    if whole or 8 * len(index) > layout.dimension:
        return None, index
    # Asking for the first places makes the sort a merge, which is quick on a few sorted runs.
    positions, _, slot = np.unique(index, return_index=True, return_inverse=True)
    return positions, slot


def _faces(problem: Problem) -> dict[int, list[Term]]:
    """The terms of each row ⟨K·Diag(w)·Kᵀ, X⟩ = 0 with w of one sign, which forces XK = 0."""
    rows: dict[int, list[Term]] = {}
    starts = problem.A.matrix.indptr
    for row, term in problem.A.terms:
        if problem.b[row] == 0 and starts[row] == starts[row + 1]:
            rows.setdefault(row, []).append(term)
    signs = {row: np.concatenate([term.weights for term in rows[row]]) for row in rows}
    return {row: rows[row] for row, w in signs.items() if (w >= 0).all() or (w <= 0).all()}


def _by_block(terms: list[Term]) -> dict[int, Array]:
    columns: dict[int, list[Array]] = {}
    for term in terms:
        if term.weights.any():
            columns.setdefault(term.block, []).append(term.factor[:, term.weights != 0])
    return {block: np.hstack(factors) for block, factors in columns.items()}


def on_face(Z: Array, K: Array) -> tuple[Array, float]:
    """Z − KWᵀ − WKᵀ and its rounding error. Where XK = 0, no W changes ⟨Z, X⟩.

    This W does what an infinite multiplier of ⟨KKᵀ, X⟩ = 0 would, at no cost in accuracy: it keeps
    Z on the null space of Kᵀ, and puts a modest positive eigenvalue on the range of K.
    """
    n, inverse = len(Z), np.linalg.pinv(K, rcond=1e-8).T
    image = blas.matmul(Z, inverse)
    W = image - (K @ (inverse.T @ image) + np.abs(Z).max() * inverse) / 2
    product = blas.matmul(K, W.T)
    size = np.abs(pack(Z)).sum() + np.abs(K).sum(axis=0) @ np.abs(W).sum(axis=0)
    error = 2 * (gamma(K.shape[1] + 3) * size + n * K.size * TINY)
    return Z - (product + product.T), float(error)
