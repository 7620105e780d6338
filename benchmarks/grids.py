"""Optimal power flow, from MATPOWER cases or at random, as one sparse Hermitian block."""

import gzip
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from sdpframe import Free, Hermitian, Problem


class Grid(NamedTuple):
    """Per unit. Ranges have the lower ends in their first row."""

    ends: np.ndarray
    impedance: np.ndarray
    charging: np.ndarray
    tap: np.ndarray
    rating: np.ndarray
    shunt: np.ndarray
    demand: np.ndarray
    voltages: np.ndarray
    sites: np.ndarray
    outputs: np.ndarray  # complex
    costs: np.ndarray  # for the square of each generator's real power, the power itself, and 1


def power_flow(grid: Grid) -> Problem:
    """X stands for VV*, and each line's current is limited at both of its ends."""
    n, g, lines = len(grid.demand), len(grid.sites), 2 * len(grid.rating)
    near, far, buses, units = (
        grid.ends.ravel(),
        grid.ends[::-1].ravel(),
        np.arange(n),
        np.arange(2 * g),
    )
    # The current into a line at its near end is a·V[near] + c·V[far].
    y = 1 / grid.impedance
    a = np.outer([1, 1], y + 0.5j * grid.charging) / [abs(grid.tap) ** 2, np.ones(len(y))]
    a, c = a.ravel(), (-y / [grid.tap.conj(), grid.tap]).ravel()

    def entries(*parts: tuple) -> list[np.ndarray]:
        """From terms (row, block, i, j, w), each of which is Re(w·conj(Vᵢ)·Vⱼ)."""
        lists = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        row, block, i, j, w = map(np.concatenate, lists)
        return [row, block, i, j, np.where(i == j, w.real, w / 2)]

    drawn = (near, near, a), (near, far, c), (buses, buses, grid.shunt)
    balance = [(k * n + i, 0, i, j, 1j**k * w) for k in (0, 1) for i, j, w in drawn]
    supply = np.append(grid.sites, n + grid.sites), 1, units, units, -1.0
    squares = (near, near, abs(a) ** 2), (far, far, abs(c) ** 2), (near, far, 2 * a.conj() * c)
    limits = entries(
        (buses, 0, buses, buses, 1.0),
        *((n + np.arange(lines), 0, *term) for term in squares),
        (n + lines + units, 1, units, units, 1.0),
    )
    currents = [np.full(lines, -np.inf), np.tile(grid.rating, 2) ** 2]
    ranges = np.hstack([grid.voltages**2, currents, grid.outputs.real, grid.outputs.imag])
    curvature = np.pad(2 * grid.costs[0], (0, g))
    return Problem.from_entries(
        [Hermitian(n), Free(2 * g)],
        (1, units[:g], units[:g], grid.costs[1]),
        entries(*balance, supply),
        -np.append(grid.demand.real, grid.demand.imag),
        inequalities=(limits, *ranges),
        quadratic=[None, curvature] if curvature.any() else None,
        offset=grid.costs[2].sum(),
    )


def read_matpower(path: Path) -> Grid:
    """For cases whose costs are quadratics, as all in the PGLib are."""
    with gzip.open(path, "rt") as lines:
        text = "".join(line.partition("%")[0].strip() + "\n" for line in lines)

    def field(name: str, closer: str = "]") -> np.ndarray:
        body = text.partition(f"mpc.{name} =")[2].partition(closer)[0]
        return np.loadtxt(body.strip(" [").replace(";", "").splitlines())

    base, bus, line = field("baseMVA", ";"), field("bus"), field("branch")
    is_on = (unit := field("gen"))[:, 7] > 0
    line, unit, order = line[line[:, 10] > 0].T, unit[is_on].T, np.argsort(bus[:, 0])
    ends, sites = (order[np.searchsorted(bus[order, 0], names)] for names in (line[:2], unit[0]))
    tap = (line[8] + (line[8] == 0)) * np.exp(1j * np.pi / 180 * line[9])
    rating = np.where(line[5] > 0, line[5] / base, np.inf)
    shunt, demand = (bus[:, k : k + 2] @ [1, 1j] / base for k in (4, 2))
    outputs = (unit[[9, 8]] + 1j * unit[[4, 3]]) / base
    costs = (field("gencost")[is_on, 4:7] * base ** np.arange(2, -1, -1)).T
    branches = ends, line[2] + 1j * line[3], line[4], tap, rating
    return Grid(*branches, shunt, demand, bus.T[[12, 11]], sites, outputs, costs)


def random_grid(n: int, seed: int, *, shortest: float = 1e-4, curvature: float = 0.0) -> Grid:
    """A plane tree with a third more lines, whose reactances go down to `shortest`."""
    random = np.random.default_rng(seed)
    triangles = Delaunay(random.random((n, 2))).simplices
    pairs = np.unique(np.sort(np.vstack([triangles[:, :2], triangles[:, 1:]])), axis=0)
    tree = minimum_spanning_tree(sp.csr_array((1 + random.random(len(pairs)), pairs.T), (n, n)))
    ends = np.hstack([tree.nonzero(), random.permutation(pairs)[: n // 3].T])
    count, sites = ends.shape[1], random.permutation(n)[: n // 4 + 1]
    impedance = np.geomspace(shortest, 0.05, count) * (random.uniform(0.05, 0.3, count) + 1j)
    lines = (
        random.permutation(impedance),
        np.zeros(count),
        np.ones(count),
        random.uniform(2, 5, count),
    )
    demand = random.uniform(0.05, 0.4, n) * (1 + 0.3j)
    outputs = np.outer([-1j, 2 + 1j], np.ones(len(sites)))
    costs = random.uniform(500, 4000, (3, len(sites))) * [[curvature], [1], [0]]
    return Grid(
        ends, *lines, np.zeros(n), demand, np.outer([0.94, 1.06], np.ones(n)), sites, outputs, costs
    )
