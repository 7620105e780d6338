"""The loop that every search runs: its workers, limits, progress and checkpoints."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from sdpframe.data import InputError, Status
from sdpframe.engine.log import SILENCE_SECONDS, Log
from sdpframe.engine.registry import Registry
from sdpframe.search import checkpoint as stored
from sdpframe.search.nodes import Branch, Incumbent, Subject
from sdpframe.search.outcome import ExactResult, SearchProgress
from sdpframe.search.pool import WorkerPool
from sdpframe.search.tree import Tree
from sdpframe.settings import Settings
from sdpframe.support import check_writable, clock, fits_in_memory, require_memory
from sdpframe.support.threads import blas_threads, usable_cores

# Seconds between two looks at the search, for the callback and the checkpoint.
POLL = 0.1
# Until a node is done or so many seconds have passed, the callback is left alone: kernels load.
QUIET = 1.0

MESSAGES = {
    Status.OPTIMAL: "The solution is proven optimal.",
    Status.INFEASIBLE: "It is proven that no solution meets the constraints.",
    Status.UNBOUNDED: "The solution is feasible, and others improve on it without end.",
    Status.TIME_LIMIT: "The time limit was reached.",
    Status.ITERATION_LIMIT: "The node limit was reached.",
    Status.INTERRUPTED: "The search was interrupted.",
    Status.STALLED: "Some nodes could be neither settled nor split, and the bound includes them.",
}
WITHIN_GAP = "No solution is better by more than the gap."
CUT_OFF = "No solution beats the cutoff."
TO_TOLERANCE = " The proof holds to the tolerance."


class Search:
    """It began at `started`, and ends once no solution can be better by a relative `gap`."""

    def __init__(self, subject: Subject, settings: Settings, gap: float, started: float) -> None:
        if settings.workers is not None and settings.scheduler is not None:
            raise InputError(
                "A scheduler brings its own workers. Give workers or scheduler, not both."
            )
        if not 0 <= gap < 1:
            raise InputError(f"The gap of a search must be at least 0 and below 1, not {gap!r}.")
        registry = Registry(settings.plugins, ("bounder", "branching", "order"))
        named = subject.bounders if settings.bounders is None else settings.bounders
        bounders = registry.make_all("bounder", named, settings)
        rule = registry.make("branching", settings.branching or "balanced", settings)
        order = registry.make("order", settings.order or "best-bound", settings)
        require_memory(subject.need, "Branch and bound on this problem")
        self.subject, self.explorer = subject, subject.explorer(bounders, rule, settings.seed)
        self.settings, self.started, self.log = settings, started, Log(settings.verbose)
        self.deadline = started + (math.inf if settings.time_limit is None else settings.time_limit)
        self.tree = self._planted(order, gap)

    def _planted(self, order: Any, gap: float) -> Tree:
        subject, settings, program = self.subject, self.settings, self.explorer.program
        best = Incumbent(program, subject.floor, partial(subject.widened, gap=gap))
        self.before = stored.Saved([subject.root], subject.start)
        if settings.checkpoint is not None:
            check_writable(settings.checkpoint)
            if saved := stored.read(settings.checkpoint, subject, program.allows):
                self.before = saved
                self.log.say(f"Resuming from {settings.checkpoint}, after {saved.nodes:,} nodes.")
        start = None if settings.start is None else subject.point(settings.start)
        for point in self.before.point, start:
            if point is not None:
                best.offer(point)
        self.cutoff = (
            subject.floor if settings.cutoff is None else subject.score_at(settings.cutoff)
        )
        best.score, dropped = max(best.score, self.cutoff), self.before.dropped
        # A wider gap or another cutoff has dropped nodes that are of interest now.
        is_whole = dropped is None or dropped <= best.score or dropped == math.inf
        best.is_rigorous = subject.is_rigorous and (self.before.is_rigorous or not is_whole)
        best.score = math.inf if dropped == math.inf else best.score
        tree = Tree(order, best, self.before.branches if is_whole else [subject.root])
        tree.nodes = self.before.nodes
        if settings.node_limit is not None:
            tree.node_limit = tree.nodes + settings.node_limit
        return tree

    def run(self) -> ExactResult:
        return self._result(self._run())

    def _run(self) -> Status:
        """Why the search ended, if nodes are still open."""
        threads, scheduler = self.settings.workers or usable_cores(), self.settings.scheduler
        try:
            with ExitStack() as stack:
                stack.callback(self._save)
                stack.enter_context(blas_threads(1))
                if not self.tree.open_branches():
                    return Status.OPTIMAL
                if scheduler is None:
                    while threads > 1 and not fits_in_memory(threads * self.subject.need):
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
                return Status.STALLED if self.tree.is_stuck else Status.ITERATION_LIMIT
            has_news = self.tree.nodes > self.before.nodes or now > self.started + QUIET
            callback = self.settings.callback
            if callback and has_news and callback(self.progress()) is True:
                return Status.INTERRUPTED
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
            branches, best = self.tree.open_branches(), self.tree.best
            dropped = best.score  # before the point, which can only get better
            rest = None if dropped == best.reached else dropped, best.is_rigorous
            saved = stored.Saved(branches, best.point, self.tree.nodes, self._seconds(), *rest)
            stored.write(self.settings.checkpoint, self.subject, saved)

    def progress(self) -> SearchProgress:
        return self._snapshot()[0]

    def _snapshot(self) -> tuple[SearchProgress, Any]:
        branches, subject, best = self.tree.open_branches(), self.subject, self.tree.best
        point, nodes, seconds = best.point, self.tree.nodes, self._seconds()
        reached = None if point is None else self.explorer.program.score(point)
        branches = [branch for branch in branches if branch.bound > best.score]
        most = max([best.score, *(branch.bound for branch in branches)])
        value = None if reached is None else subject.value(reached)
        bound = None if most == subject.floor else subject.value(most, as_bound=most != reached)
        left = None if point is None else self.tree.nodes_left(branches)
        time_left = None if left is None else left * seconds / max(nodes, 1)
        return SearchProgress(nodes, len(branches), value, bound, seconds, left, time_left), point

    def _result(self, status: Status) -> ExactResult:
        (progress, self.point), best, message = self._snapshot(), self.tree.best, MESSAGES[status]
        if best.score == math.inf and self.point is not None and self.cutoff < math.inf:
            status, message = Status.UNBOUNDED, MESSAGES[Status.UNBOUNDED]
        elif not progress.open_nodes:
            status = Status.INFEASIBLE if self.point is None else Status.OPTIMAL
            message = MESSAGES[status] if progress.bound == progress.value else WITHIN_GAP
            if self.cutoff > best.reached and best.score == self.cutoff:
                status, message = Status.INTERRUPTED, CUT_OFF
        message += TO_TOLERANCE * (not best.is_rigorous)
        self.log.say(f"{progress}. {message}", table=True)
        solution = None if self.point is None else self.subject.solution(self.point)
        answer = self.subject.kind, solution, progress.value, progress.bound
        work = progress.nodes, progress.seconds, best.is_rigorous
        return ExactResult(*answer, status, message, *work)
