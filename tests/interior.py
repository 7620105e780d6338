"""Problems with a planted optimum, for the tests of the interior-point method."""

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

import sdpframe
from sdpframe import PSD, Free, Nonnegative, Problem, SecondOrder
from sdpframe.cones import Layout
from sdpframe.data import Point, Rows
from sdpframe.engine.registry import Registry
from sdpframe.engine.session import Session
from sdpframe.settings import Settings

seeds = st.integers(0, 2**32 - 1)
cone_lists = st.lists(
    st.builds(
        lambda kind, size: kind(size),
        st.sampled_from([PSD, PSD, Nonnegative, Free, SecondOrder]),
        st.integers(1, 6),
    ),
    min_size=1,
    max_size=6,
)


def solve(problem, **settings):
    return sdpframe.solve(problem, method="interior-point", **settings)


def model_of(problem):
    """The model with none of the reductions that take structure away."""
    settings = Settings(presolve=["dependent-rows"])
    return Session().prepare(problem, settings, Registry()).model


def complementary(cone, rng):
    """One block of X and of Z, packed, with ⟨X,Z⟩ = 0."""
    n = cone.size
    values = rng.uniform(0.5, 2, n)
    x, z = np.where(rng.random(n) < 0.5, [values, 0 * values], [0 * values, values])
    if isinstance(cone, PSD):
        Q = np.linalg.qr(rng.normal(size=(n, n)))[0]
        return [((Q * side) @ Q.T)[np.triu_indices(n)] for side in (x, z)]
    if isinstance(cone, SecondOrder):
        length = np.linalg.norm(values[1:])
        return np.append(length, values[1:]), np.append(length, -values[1:])
    return (rng.normal(size=n), np.zeros(n)) if isinstance(cone, Free) else (x, z)


def random_rows(layout, count, rng):
    shape = count, layout.dimension
    return rng.normal(size=shape) * (rng.random(shape) < 0.6)


def bounds_around(values, rng):
    """Bounds of every kind that `values` meet, and multipliers that fit them."""
    below, above = rng.choice([0, 1, np.inf], (2, len(values)))
    multipliers = (below == 0) * rng.random(len(values)) - (above == 0) * rng.random(len(values))
    return values - below, values + above, multipliers


def planted(cones, rng, entry_bounds=False):
    """A problem with every kind of inequality, and its optimum."""
    layout = Layout(cones)
    x, z = map(np.concatenate, zip(*(complementary(cone, rng) for cone in cones), strict=True))
    A, B = (random_rows(layout, rng.integers(layout.dimension // 2 + 1), rng) for _ in "AB")
    weighted = x * layout.multiplicity()
    lower, upper, v = bounds_around(B @ weighted, rng)
    c = z + rng.normal(size=len(A)) @ A + v @ B
    inequalities = Rows(layout, sp.csr_array(B)), lower, upper
    L, U, S = bounds_around(x, rng)
    problem = Problem(
        Point(layout, c + entry_bounds * S),
        Rows(layout, sp.csr_array(A)),
        A @ weighted,
        inequalities=inequalities,
        entry_bounds=[Point(layout, side).blocks() for side in (L, U)] if entry_bounds else None,
        cones=cones,
    )
    return problem, problem.C.values @ weighted


def problem_of(layout, matrix):
    rows = Rows(layout, sp.csr_array(matrix))
    b = rows.apply(Point(layout, np.ones(len(layout.diagonal)), layout.diagonal))
    return Problem(Point(layout, np.ones(len(layout.diagonal)), layout.diagonal), rows, b)


def near_rows(layout, count, reach, rng):
    """Rows of four entries each, close together, so that the Newton matrix is sparse."""
    first = rng.permutation(layout.dimension)[:count, None]
    index = (first + rng.integers(reach, size=(count, 4)) * [0, 1, 1, 1]) % layout.dimension
    entries = rng.normal(size=index.size), (np.repeat(np.arange(count), 4), index.ravel())
    return sp.csr_array(entries, (count, layout.dimension))
