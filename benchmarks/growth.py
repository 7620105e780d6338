"""Whether time and memory grow smoothly while a problem's size grows tenfold in small steps."""

import os
from functools import partial
from typing import Any

import numpy as np

from benchmarks.child import Caps
from benchmarks.scale import Figure, solved
from benchmarks.siblings import FAMILIES, dense_column
from benchmarks.tables import number

BUILDERS = {name: build for name, (build, *_) in FAMILIES.items()} | {"dense-column": dense_column}
FIRST_SIZES = {
    "dense-theta": 70,
    "sparse-theta": 200,
    "bisection": 30,
    "random": 30,
    "completion": 70,
    "banded": 1000,
    "grid": 150,
    "poses": 1000,
    "dense-column": 5000,
}
STEPS, SEED, LIMIT = 10, 3, 120
# Shorter times, and less memory above start-up, are mostly noise.
LEAST_SECONDS, LEAST_MEGABYTES = 0.2, 20.0


def at_size(family: str, n: int) -> dict[str, Any]:
    build = BUILDERS[family]
    return solved(
        lambda: build(n, SEED), lambda: build(FIRST_SIZES[family], SEED), time_limit=LIMIT
    )


def steepest(values: list[float], least: float) -> tuple[float, float]:
    """The largest factors by which a value exceeds the next one, and the one before."""
    steps = np.diff(np.log(np.maximum(values, least)))
    return float(np.exp(-steps.min(initial=0))), float(np.exp(steps.max(initial=0)))


def sweep(data: str, family: str) -> list[Figure]:
    sizes = (2 * np.rint(FIRST_SIZES[family] * np.geomspace(0.5, 5, STEPS)).astype(int)).tolist()
    caps = Caps(int(os.environ["OMP_NUM_THREADS"]), gigabytes=1e6)  # our own cap is inherited
    runs = [caps.call(3 * LIMIT, at_size, family=family, n=n) for n in sizes]
    seconds, memory = ([run[key] for run in runs] for key in ("seconds", "added"))
    factors = *steepest(seconds, LEAST_SECONDS), *steepest(memory, LEAST_MEGABYTES)
    text = f"{', '.join(map(number, seconds))} s"
    text += "; time {:.1f}× and {:.1f}×, memory {:.1f}× and {:.1f}×".format(*factors)
    text += "".join(
        f"; {n:,} is unfinished" for n, run in zip(sizes, runs, strict=True) if not run["optimal"]
    )
    return [(f"{family}, {sizes[0]:,} to {sizes[-1]:,}", text)]


ITEMS = {family: partial(sweep, family=family) for family in FIRST_SIZES}
