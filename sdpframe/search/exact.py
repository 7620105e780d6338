"""Branch and bound: from a family's relaxation, or a model with integers, to a proven optimum."""

from collections.abc import Callable, Sequence
from typing import Any

from sdpframe.data import Problem
from sdpframe.search.driver import Search
from sdpframe.search.integers import search_for
from sdpframe.search.outcome import ExactResult, SearchProgress
from sdpframe.search.signs.families import encode
from sdpframe.settings import Settings
from sdpframe.support import PathLike, clock


def branch_and_bound(
    problem: Problem,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
    start: Any = None,
    cutoff: float | None = None,
    gap_tol: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    checkpoint_interval: float = 60.0,
    branching: Any = "balanced",
    order: Any = "best-bound",
    bounders: Sequence[Any] | None = None,
    plugins: Sequence[object] = (),
    seed: int = 0,
    verbose: bool = False,
    callback: Callable[[SearchProgress], object] | None = None,
) -> ExactResult:
    """Find the optimum of a problem from `families`, or of one with integers, with a proof.

    `start` is a known solution. Nodes that cannot beat the value `cutoff` are dropped, and so are
    those within a relative `gap_tol` of the best solution: by default 0 for a family.
    It runs on `workers` threads, by default one for each core, or on the workers of the Dask
    `scheduler`. At a limit or Ctrl-C it returns the best solution and a valid bound. A `checkpoint`
    that exists is resumed. `branching`, `order` and each of `bounders` is a name, a factory or a
    part. `callback` is given the `SearchProgress` ten times a second, after the first node.
    """
    started = clock.now()
    settings = Settings(
        time_limit=time_limit,
        node_limit=node_limit,
        start=start,
        cutoff=cutoff,
        gap_tol=gap_tol or None,
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        checkpoint_interval=checkpoint_interval,
        branching=branching,
        order=order,
        bounders=bounders,
        plugins=plugins,
        seed=seed,
        verbose=verbose,
        callback=callback,
    )
    if isinstance(start, ExactResult):
        settings = settings.changed(start=start.solution)
    if getattr(problem, "integers", None) is not None:
        return search_for(problem, settings, started, gap_tol).run()
    return Search(encode(problem), settings, gap_tol or 0.0, started).run()
