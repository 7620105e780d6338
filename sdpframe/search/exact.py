"""Branch and bound: from a family's relaxation to a proven optimum."""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

from sdpframe.data import InputError, Problem, Status
from sdpframe.engine.log import SILENCE_SECONDS, Log
from sdpframe.engine.registry import Registry
from sdpframe.families.inputs import as_count
from sdpframe.search import checkpoint as stored
from sdpframe.search.contraction import whole_image
from sdpframe.search.encodings import Encoding, encode
from sdpframe.search.outcome import ExactResult, SearchProgress
from sdpframe.search.pool import WorkerPool
from sdpframe.search.tree import Tree
from sdpframe.search.visit import Branch, Explorer, Incumbent
from sdpframe.settings import Settings
from sdpframe.support import PathLike, check_writable, clock, fits_in_memory, require_memory
from sdpframe.support.threads import blas_threads, usable_cores

BOUNDERS = ("linear", "semidefinite")
# Seconds between two looks at the search, for the callback and the checkpoint.
POLL = 0.1
# Until a node is done or so many seconds have passed, the callback is left alone: kernels load.
QUIET = 1.0
# What a worker needs for each entry of a node's matrix, and for each of its clauses.
BYTES_PER_ENTRY, BYTES_PER_CLAUSE = 120, 400

MESSAGES = {
    Status.OPTIMAL: "The solution is proven optimal.",
    Status.INFEASIBLE: "It is proven that no solution meets the constraints.",
    Status.TIME_LIMIT: "The time limit was reached.",
    Status.ITERATION_LIMIT: "The node limit was reached.",
    Status.INTERRUPTED: "The search was interrupted.",
}


def branch_and_bound(
    problem: Problem,
    *,
    time_limit: float | None = None,
    node_limit: int | None = None,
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
    """Find the optimum of a problem from `families.maxcut`, `qubo`, `theta` or `lop`, with a proof.

    It runs on `workers` threads, by default one for each core, or on the workers of the Dask
    `scheduler`. At a limit or Ctrl-C it returns the best solution and a valid bound. A `checkpoint`
    that exists is resumed. `branching`, `order` and each of `bounders` is a name, a factory or a
    part. `callback` is given the `SearchProgress` ten times a second, after the first node.
    """
    started = clock.now()
    limits = {"time_limit": time_limit, "checkpoint_interval": checkpoint_interval}
    watching = {"checkpoint": checkpoint, "verbose": verbose, "callback": callback}
    settings = Settings().changed(plugins=plugins, seed=seed, **limits, **watching)
    if workers is not None and scheduler is not None:
        raise InputError("A scheduler brings its own workers. Give workers or scheduler, not both.")
    threads = usable_cores() if workers is None else as_count(workers, "workers", 1)
    limit = math.inf if node_limit is None else as_count(node_limit, "node_limit", 0)
    registry = Registry(plugins, ("bounder", "branching", "order"))
    parts = registry.make_all("bounder", BOUNDERS if bounders is None else bounders, settings)
    rule = registry.make("branching", branching, settings)
    encoding = encode(problem)
    explorer = Explorer(encoding.program, parts, rule, encoding.rounding, seed)
    search = _Search(encoding, explorer, registry.make("order", order, settings), settings, started)
    search.tree.node_limit = search.tree.nodes + limit
    return search.result(search.run(threads, scheduler))


class _Search:
    def __init__(
        self, encoding: Encoding, explorer: Explorer, order: Any, settings: Settings, started: float
    ) -> None:
        self.encoding, self.explorer, self.settings = encoding, explorer, settings
        self.started, self.log, program = started, Log(settings.verbose), encoding.program
        self.deadline = started + (math.inf if settings.time_limit is None else settings.time_limit)
        self.need = BYTES_PER_ENTRY * program.n**2 + BYTES_PER_CLAUSE * len(program.clauses)
        self.need *= 3 if program.w.dtype == object else 1
        require_memory(self.need, f"Branch and bound on {program.n:,} variables")
        self.before = stored.Saved([Branch(whole_image(program.n), program.ceiling)], None)
        if settings.checkpoint is not None:
            check_writable(settings.checkpoint)
            if saved := stored.read(settings.checkpoint, program):
                self.before = saved
                self.log.say(f"Resuming from {settings.checkpoint}, after {saved.nodes:,} nodes.")
        best = Incumbent(program)
        best.offer(encoding.start if self.before.signs is None else self.before.signs)
        self.tree = Tree(order, best, self.before.branches)
        self.tree.nodes = self.before.nodes

    def run(self, threads: int, scheduler: Any) -> Status:
        """Why the search ended, if nodes are still open."""
        try:
            with ExitStack() as stack:
                stack.callback(self._save)
                stack.enter_context(blas_threads(1))
                if not self.tree.open_branches():
                    return Status.OPTIMAL
                if scheduler is None:
                    while threads > 1 and not fits_in_memory(threads * self.need):
                        threads -= 1
                    pool, size = WorkerPool(self.tree, self._work), lambda: threads
                else:
                    pool, size = self._on_cluster(scheduler, stack)
                stack.callback(pool.dismiss)
                status = self._watch(pool, size)
                if pool.errors:
                    raise pool.errors[0]
                return status
        except KeyboardInterrupt:
            return Status.INTERRUPTED

    def _work(self, branch: Branch) -> tuple[list[Branch], int]:
        tree = self.tree
        return self.explorer.children(branch, tree.best, tree.stop, partial(tree.narrow, branch)), 1

    def _on_cluster(self, scheduler: Any, stack: ExitStack) -> tuple[WorkerPool, Callable[[], int]]:
        from sdpframe.search.remote import Remote
        from sdpframe.support.cluster import connected

        client = stack.enter_context(connected(scheduler))
        remote = Remote(client, self.explorer, self.tree, self.deadline)
        return WorkerPool(self.tree, remote.work), remote.slots

    def _watch(self, pool: WorkerPool, size: Callable[[], int]) -> Status:
        saved = said = clock.now()
        while (now := clock.now()) < self.deadline:
            pool.grow_to(size())
            if self.tree.stop.wait(min(POLL, self.deadline - now)):
                return Status.ITERATION_LIMIT
            has_news = self.tree.nodes > self.before.nodes or now > self.started + QUIET
            if self.settings.callback and has_news:
                self.settings.callback(self.progress())
            if now > said + SILENCE_SECONDS:
                self.log.say(str(self.progress()), table=True)
                said = now
            if now > saved + self.settings.checkpoint_interval:
                self._save()
                saved = clock.now()
        return Status.TIME_LIMIT

    def _seconds(self) -> float:
        return self.before.seconds + clock.now() - self.started

    def _save(self) -> None:
        if self.settings.checkpoint is not None:
            branches, tree = self.tree.open_branches(), self.tree
            saved = stored.Saved(branches, tree.best.signs, tree.nodes, self._seconds())
            stored.write(self.settings.checkpoint, self.encoding.program, saved)

    def progress(self) -> SearchProgress:
        return self._snapshot()[0]

    def _snapshot(self) -> tuple[SearchProgress, Any]:
        branches, encoding = self.tree.open_branches(), self.encoding
        signs, nodes, seconds = self.tree.best.signs, self.tree.nodes, self._seconds()
        value = bound = None
        if signs is not None:
            score = encoding.program.score(signs)
            value = bound = encoding.value(score)
            branches = [branch for branch in branches if branch.bound > score]
        if branches:
            bound = encoding.value(max(branch.bound for branch in branches), as_bound=True)
        left = None if signs is None else self.tree.nodes_left(branches)
        time_left = None if left is None else left * seconds / max(nodes, 1)
        return SearchProgress(nodes, len(branches), value, bound, seconds, left, time_left), signs

    def result(self, status: Status) -> ExactResult:
        progress, signs = self._snapshot()
        if not progress.open_nodes:
            status = Status.INFEASIBLE if signs is None else Status.OPTIMAL
        self.log.say(f"{progress}. {MESSAGES[status]}", table=True)
        solution = None if signs is None else self.encoding.solution(signs)
        answer = self.encoding.kind, solution, progress.value, progress.bound
        return ExactResult(*answer, status, MESSAGES[status], progress.nodes, progress.seconds)
