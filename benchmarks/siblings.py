"""Families of generated problems, each from a size and a seed."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

import cvxpy as cp
from benchmarks import grids, poses
from benchmarks.instances import Builder, theta_of_edges
from benchmarks.sparse import banded_lyapunov
from sdpframe import PSD, Nonnegative, Problem, families
from sdpframe.cvxpy import SDPFrame

Word = tuple[int, ...]


def _deleted(word: Word) -> set[Word]:
    return {word[:k] + word[k + 1 :] for k in range(len(word))}


def _swapped(word: Word, *, is_ring: bool) -> set[Word]:
    n = len(word)
    swaps = ({k: (k + 1) % n, (k + 1) % n: k} for k in range(n - 1 + is_ring))
    return {word} | {tuple(word[swap.get(k, k)] for k in range(n)) for swap in swaps}


# What each word may turn into on its way, in the channels of Sloane's graphs.
CHANNELS: dict[str, Callable[[Word], set[Word]]] = {
    "1dc": _deleted,
    "2dc": lambda word: set().union(*map(_deleted, _deleted(word))),
    "1tc": partial(_swapped, is_ring=False),
    "1et": partial(_swapped, is_ring=True),
    "1zc": lambda word: {word} | {(*word[:k], 0, *word[k + 1 :]) for k in range(len(word))},
}


def code(channel: str, length: int, seed: int) -> Problem:
    """Theta of the graph that joins the words which can be mistaken for each other."""
    words = list(itertools.product((0, 1), repeat=length))
    senders: dict[Word, list[int]] = {}
    for number, word in zip(
        np.random.default_rng(seed).permutation(len(words)), words, strict=True
    ):
        for received in CHANNELS[channel](word):
            senders.setdefault(received, []).append(number)
    pairs = {pair for own in senders.values() for pair in itertools.combinations(sorted(own), 2)}
    return theta_of_edges(len(words), np.array(sorted(pairs)))


def _standard(objective: cp.Minimize | cp.Maximize, constraints: list) -> Problem:
    return cp.Problem(objective, constraints).get_problem_data(SDPFrame())[0]["problem"]


def extension(d: int, seed: int) -> Problem:
    """Whether a noisy state of a qubit and a qudit has an extension with positive transposes."""
    root = np.random.default_rng(seed).normal(size=(2 * d, 8 * d))
    state, sizes = root @ root.T / np.vdot(root, root), [2, d, d]
    X = cp.Variable((2 * d * d,) * 2, PSD=True)
    shares = [cp.partial_trace(X, sizes, k) == state for k in (1, 2)]
    return _standard(
        cp.Minimize(0), shares + [cp.partial_transpose(X, sizes, k) >> 0 for k in (0, 1)]
    )


def squares(count: int, seed: int) -> Problem:
    """The least value of a quartic in so many variables, as a sum of squares."""
    monomials = np.array(list(itertools.combinations_with_replacement(range(count + 1), 2)))
    n, (i, j) = len(monomials), np.triu_indices(len(monomials))
    powers, row = np.unique(
        np.sort(np.hstack([monomials[i], monomials[j]])), axis=0, return_inverse=True
    )
    is_square = (powers[:, 0] == powers[:, 1]) & (powers[:, 2] == powers[:, 3])
    b = np.random.default_rng(seed).normal(size=len(powers)) / count + 2 * is_square
    return Problem.from_entries(
        [PSD(n)], (0, 0, 0, 1.0), (row[1:] - 1, 0, i[1:], j[1:], 1.0), b[1:]
    )


def peak_gain(n: int, seed: int) -> Problem:
    random = np.random.default_rng(seed)
    A, B, C = random.normal(size=(n, n)), random.normal(size=(n, 2)), random.normal(size=(2, n))
    A -= (np.linalg.eigvals(A).real.max() + 0.2) * np.eye(n)
    P, gain = cp.Variable((n, n), symmetric=True), cp.Variable()
    loss = cp.bmat([[A.T @ P + P @ A + C.T @ C, P @ B], [B.T @ P, -gain * np.eye(2)]])
    return _standard(cp.Minimize(gain), [P >> 0, loss << 0])


def truss(side: int, seed: int) -> Problem:
    """The least volume of bars on a square of nodes that bears a load at its far corner."""
    nodes = (
        np.array(list(np.ndindex(side, side)))
        + np.random.default_rng(seed).random((side**2, 2)) / 5
    )
    bars, n = KDTree(nodes).query_pairs(2.5, output_type="ndarray"), 2 * side * (side - 1) + 1
    spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    pulls = np.hstack([-spans, spans]) / (spans**2).sum(axis=1)[:, None]
    places, (p, q) = (2 * (bars - side)[:, :, None] + [0, 1]).reshape(-1, 4), np.triu_indices(4)
    bar, k = np.nonzero((places[:, p] >= 0) & (places[:, q] >= 0))
    entries = bar, 0, places[bar, p[k]], places[bar, q[k]], pulls[bar, p[k]] * pulls[bar, q[k]]
    cost, limits = (0, n - 1, [n - 2, n - 1], [1.0, -1.0]), (entries, None, np.ones(len(bars)))
    return Problem.from_entries(
        [PSD(n)], cost, (np.zeros(0, int),) * 5, (), inequalities=limits, maximize=True
    )


def completion(n: int, seed: int) -> Problem:
    """The least trace of a PSD matrix that has a share of the entries of one of rank 3."""
    random = np.random.default_rng(seed)
    F, (i, j) = random.normal(size=(n, 3)), sp.triu(random.random((n, n)) < 25 / n).nonzero()
    diagonal, rows = np.arange(n), (np.arange(len(i)), 0, i, j, 1 / (1 + (i != j)))
    return Problem.from_entries([PSD(n)], (0, diagonal, diagonal, 1.0), rows, np.vecdot(F[i], F[j]))


def assignment(n: int, seed: int) -> Problem:
    flow, distance = np.triu(np.random.default_rng(seed).integers(0, 9, (2, n, n)), 1)
    return families.qap(flow + flow.T, distance + distance.T)


def dense_column(n: int, seed: int) -> Problem:
    """A linear program with a band of rows, and one variable in all of them."""
    random, m = np.random.default_rng(seed), n // 2
    band = sp.eye_array(m, n - m - 1, k=1) / 2 - sp.eye_array(m, n - m - 1)
    A = sp.hstack([sp.eye_array(m), band, np.ones((m, 1))], "csr")
    return Problem([random.random(n)], [A], A @ random.random(n), cones=[Nonnegative(n)])


def _on_graph(
    build: Callable[..., Problem], degree: Callable[[int], float]
) -> Callable[..., Problem]:
    return lambda n, seed: build(families.random_graph(n, int(n * degree(n) / 2), seed))


# Each family, with the sizes that may be tuned on, and those that are held out.
FAMILIES: dict[str, tuple[Callable[[int, int], Problem], tuple[int, ...], tuple[int, ...]]] = {
    "1dc": (partial(code, "1dc"), (7,), (6,)),
    "2dc": (partial(code, "2dc"), (8,), (7,)),
    "1tc": (partial(code, "1tc"), (9,), (7, 8)),
    "1et": (partial(code, "1et"), (7,), (8,)),
    "1zc": (partial(code, "1zc"), (9,), (7, 8)),
    "dense-theta": (_on_graph(families.theta, lambda n: n / 3), (60, 150), (45, 90, 220)),
    "sparse-theta": (_on_graph(families.theta, lambda n: 6), (150, 500), (100, 300, 800)),
    "maxcut": (_on_graph(families.maxcut, lambda n: 8), (500,), (70, 300, 2000)),
    "bisection": (_on_graph(families.bisection, lambda n: 6), (80,), (60, 200, 700)),
    "3-cut": (_on_graph(partial(families.maxkcut, k=3), lambda n: 6), (60, 200), (40, 120, 300)),
    "colouring": (_on_graph(families.colouring, lambda n: n / 4), (50, 120), (35, 80, 160)),
    "random": (lambda n, seed: families.random_sdp(n, 12 * n, 3, seed), (50, 150), (35, 90, 220)),
    "ordering": (families.random_lop, (10, 18), (8, 14, 24)),
    "assignment": (assignment, (7, 10), (6, 8, 11)),
    "extension": (extension, (3, 5), (4, 6)),
    "squares": (squares, (8, 13), (6, 10, 15)),
    "peak-gain": (peak_gain, (20, 26, 45, 55), (14, 30, 38, 62)),
    "truss": (truss, (7, 14), (5, 10, 18)),
    "completion": (completion, (80, 250, 400), (50, 140, 320, 460)),
    "banded": (lambda n, seed: banded_lyapunov(n), (160,), (100, 400)),
    "grid": (lambda n, seed: grids.power_flow(grids.random_grid(n, seed)), (100,), (25, 70, 400)),
    "poses": (
        lambda n, seed: poses.pose_graph(poses.random_walk(n, 3, 0.2, seed, reach=40)),
        (100,),
        (40, 500),
    ),
}


def siblings(*, are_held_out: bool) -> dict[str, Builder]:
    return {
        f"{name}-{size}": partial(build, size, 1 + are_held_out)
        for name, (build, *sizes) in FAMILIES.items()
        for size in sizes[are_held_out]
    }
