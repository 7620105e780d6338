"""Hypothesis strategies for small problems. Each of them has an optimum."""

from typing import Any

import numpy as np
from hypothesis import strategies as st

import sdpframe.families as families
from sdpframe.cones import PSD, Cone, Exponential, Nonnegative, Power, SecondOrder
from sdpframe.data import Array, Problem

_seeds = st.integers(0, 10_000)


def theta_problems() -> st.SearchStrategy[Problem]:
    """Lovász theta of random graphs, with 8 to 16 nodes."""
    graphs = st.builds(families.random_graph, st.integers(8, 16), st.integers(8, 24), seed=_seeds)
    return graphs.map(families.theta)


def ordering_problems() -> st.SearchStrategy[Problem]:
    """Linear orderings of 4 or 5 items."""
    return st.builds(families.random_lop, st.integers(4, 5), seed=_seeds)


def random_problems() -> st.SearchStrategy[Problem]:
    """The paper's random family, of order 8 to 12."""
    return st.builds(families.random_sdp, st.integers(8, 12), st.just(14), st.just(3), seed=_seeds)


def maxcut_problems() -> st.SearchStrategy[Problem]:
    """Max-cut of random graphs, whose X has a fixed diagonal."""
    graphs = st.builds(families.random_graph, st.integers(8, 16), st.integers(8, 24), seed=_seeds)
    return graphs.map(families.maxcut)


def cone_problems(*, symmetric: bool = True) -> st.SearchStrategy[Problem]:
    """A few blocks and inequalities, strictly feasible on both sides.

    Unless they must be `symmetric`, the cones include exponential and power ones.
    """
    sizes = st.integers(2, 5)
    kinds = [st.builds(kind, sizes) for kind in (PSD, Nonnegative, SecondOrder)]
    others = [st.just(Exponential(2)), st.builds(Power, st.floats(0.2, 0.8))] * (not symmetric)
    cones = st.lists(st.one_of(*kinds, *others), min_size=2, max_size=6)
    return st.builds(_around_the_centre, cones, st.integers(0, 3), _seeds)


def problems() -> st.SearchStrategy[Problem]:
    """Any of the others, with symmetric cones."""
    kinds = theta_problems, ordering_problems, random_problems, maxcut_problems, cone_problems
    return st.one_of(*(kind() for kind in kinds))


def _around_the_centre(cones: list[Cone], inequalities: int, seed: int) -> Problem:
    def centre(cone: Any) -> Array:
        if cone.is_matrix or cone.interval:
            return np.eye(cone.size) if cone.is_matrix else np.ones(cone.size)
        batch = cone.batch([cone], np.arange(1), np.arange(cone.width))
        return np.asarray(batch.barrier().identity())

    random, m, centres = np.random.default_rng(seed), len(cones), list(map(centre, cones))
    rows = [random.standard_normal((m + inequalities, *e.shape)) for e in centres]
    rows = [(R + R.mT) / 2 if R.ndim == 3 else R for R in rows]
    values = np.sum([np.tensordot(R, e, e.ndim) for R, e in zip(rows, centres, strict=True)], 0)
    A, B = ([list(R[part]) for R in rows] for part in (slice(m), slice(m, None)))
    C = [e + own[0] for e, own in zip(centres, A, strict=True)]
    return Problem(C, A, values[:m], cones=cones, inequalities=(B, None, values[m:] + 0.1))
