"""Pose graphs and synchronisation, from g2o files or at random, as one sparse block."""

import gzip
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.spatial.transform import Rotation
from scipy.stats import special_ortho_group

from sdpframe import PSD, Problem


class Measurements(NamedTuple):
    """Pose j as pose i sees it, with the precisions of the turn and of the shift."""

    i: np.ndarray
    j: np.ndarray
    turns: np.ndarray
    shifts: np.ndarray
    precisions: np.ndarray

    def differences(self, blocks: np.ndarray) -> sp.csr_array:
        """For each edge, the rows of Rⱼ − Rᵢ·block, transposed."""
        (count, d, _), poses = blocks.shape, max(self.i.max(), self.j.max()) + 1
        starts, shape = np.arange(count + 1), (d * count, d * poses)
        later = sp.bsr_array((np.broadcast_to(np.eye(d), blocks.shape), self.j, starts), shape)
        return sp.csr_array(
            later.tocsr() - sp.bsr_array((blocks.mT, self.i, starts), shape).tocsr()
        )


def identity_blocks(C: Any, first: int, d: int, **more: Any) -> Problem:
    """⟨C, X⟩, where X has identities of order d on its diagonal from index `first` on."""
    n, C = C.shape[0], sp.triu(C).tocoo()
    i, j = ((np.arange(first, n, d)[:, None] + k).ravel() for k in np.triu_indices(d))
    A = np.arange(len(i)), 0, i, j, 1.0
    return Problem.from_entries([PSD(n)], (0, C.row, C.col, C.data), A, 1.0 * (i == j), **more)


def pose_graph(edges: Measurements, *, is_anchored: bool = True) -> Problem:
    """SE-Sync's relaxation. The positions come first; anchored, the first is the origin."""
    count, d = edges.shifts.shape
    moves, turns = edges.differences(np.ones((count, 1, 1))), edges.differences(edges.turns)
    listed = edges.shifts[:, None], edges.i, np.arange(count + 1)
    seen = sp.bsr_array(listed, (count, turns.shape[1]))
    terms = sp.block_array([[moves, -seen], [None, turns]], format="csc")[:, int(is_anchored) :]
    weights = sp.diags_array(np.append(edges.precisions[1], np.repeat(edges.precisions[0], d)))
    return identity_blocks(terms.T @ weights @ terms, moves.shape[1] - is_anchored, d)


def synchronisation(edges: Measurements) -> Problem:
    """Maximises the agreement of the turns, whose matrix is not semidefinite."""
    turns = edges.differences(edges.turns)
    squares, d = turns.T @ turns, edges.turns.shape[1]
    return identity_blocks(sp.diags_array(squares.diagonal()) - squares, 0, d, maximize=True)


def random_walk(
    count: int, d: int, noise: float, seed: int, *, reach: int = 8, loops: float = 1.0
) -> Measurements:
    """A chain of poses, with `loops` more edges for each that go back by at most `reach`."""
    random = np.random.default_rng(seed)
    frames = special_ortho_group.rvs(d, count, random_state=random)
    places, later = random.normal(size=(count, d)).cumsum(axis=0), np.arange(1, count)
    more = random.integers(1, count, int(loops * count))
    back = (more - random.integers(1, reach + 1, len(more))).clip(0)
    i, j = np.append(later - 1, back), np.append(later, more)
    left, _, right = np.linalg.svd(
        frames[i].mT @ frames[j] + noise * random.normal(size=(len(i), d, d))
    )
    shifts = np.vecdot(frames[i], (places[j] - places[i])[:, :, None], axis=1)
    shifts += noise * random.normal(size=shifts.shape)
    return Measurements(i, j, left @ right, shifts, np.outer([9.0, 1.0], np.ones(len(i))))


def read_g2o(path: Path) -> Measurements:
    """Each covariance becomes the isotropic one of the same trace, as in SE-Sync."""
    with gzip.open(path, "rt") as lines:
        table = np.loadtxt(line.split(None, 1)[1] for line in lines if line.startswith("EDGE"))
    d, size = (2, 3) if table.shape[1] == 11 else (3, 6)
    (p, q), information = np.triu_indices(size), np.empty((len(table), size, size))
    information[:, p, q] = information[:, q, p] = table[:, -len(p) :]
    parts = information[:, d:, d:], information[:, :d, :d]
    variances = np.array([np.linalg.inv(part).trace(axis1=1, axis2=2) for part in parts])
    if d == 2:
        turns = Rotation.from_euler("z", table[:, 4:5]).as_matrix()[:, :2, :2]
    else:
        turns = Rotation.from_quat(table[:, 5:9]).as_matrix()
    i, j = np.searchsorted(np.unique(table[:, :2]), table[:, :2].T)
    return Measurements(i, j, turns, table[:, 2 : 2 + d], np.array([[d / 2], [d]]) / variances)
