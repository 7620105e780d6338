"""Random relatives of the problems that roboticists and power engineers bring."""

import numpy as np
import scipy.sparse as sp
from scipy.stats import special_ortho_group

from sdpframe import PSD, Problem


def identity_blocks(C, first, d, **more):
    """⟨C, X⟩, where X has identities of order d on its diagonal from index `first` on."""
    n, C = C.shape[0], sp.triu(C).tocoo()
    i, j = ((np.arange(first, n, d)[:, None] + k).ravel() for k in np.triu_indices(d))
    A = np.arange(len(i)), 0, i, j, 1.0
    return Problem.from_entries([PSD(n)], (0, C.row, C.col, C.data), A, 1.0 * (i == j), **more)


def measurements(count, d, noise, random, *, reach=8, loops=1.0):
    """A chain of frames with loops: the edges, and the noisy turn and shift along each."""
    frames = special_ortho_group.rvs(d, count, random_state=random)
    places, later = random.normal(size=(count, d)).cumsum(axis=0), np.arange(1, count)
    more = random.integers(1, count, int(loops * count))
    back = (more - random.integers(1, reach + 1, len(more))).clip(0)
    i, j = np.append(later - 1, back), np.append(later, more)
    turns = frames[i].mT @ frames[j] + noise * random.normal(size=(len(i), d, d))
    left, _, right = np.linalg.svd(turns)
    shifts = np.einsum("kba,kb->ka", frames[i], places[j] - places[i])
    return i, j, left @ right, shifts + noise * random.normal(size=shifts.shape)


def _steps(count, i, j, turns):
    """The matrix whose rows are Rⱼ − Rᵢ·turn, column by column."""
    d, rows = turns.shape[1], np.arange(len(i) + 1)
    shape, same = (d * len(i), d * count), np.broadcast_to(np.eye(d), turns.shape)
    return sp.bsr_array((same, j, rows), shape) - sp.bsr_array((turns.mT, i, rows), shape)


def pose_graph(count, d, noise, seed, *, is_anchored=True, **graph):
    i, j, turns, shifts = measurements(count, d, noise, np.random.default_rng(seed), **graph)
    moves = _steps(count, i, j, np.ones((len(i), 1, 1)))
    seen = sp.bsr_array((shifts[:, None], i, np.arange(len(i) + 1)), (len(i), d * count))
    terms = sp.block_array([[moves, -seen], [None, 3 * _steps(count, i, j, turns)]], format="csc")
    terms = terms[:, int(is_anchored) :]
    return identity_blocks(terms.T @ terms, count - is_anchored, d)


def synchronisation(count, d, noise, seed, **graph):
    """Maximises the agreement, whose matrix is not semidefinite."""
    i, j, turns, _ = measurements(count, d, noise, np.random.default_rng(seed), **graph)
    steps = _steps(count, i, j, turns).tocsr()
    squares = steps.T @ steps
    return identity_blocks(sp.diags_array(squares.diagonal()) - squares, 0, d, maximize=True)
