"""Nodes on a Dask cluster. The tree stays with the client, so a lost worker loses nothing."""

import math
import pickle
import secrets
import threading
import warnings
from typing import Any

from sdpframe.data import InputError
from sdpframe.search.nodes import Branch, Explorer, Incumbent
from sdpframe.search.tree import Tree
from sdpframe.support import clock, cluster
from sdpframe.support.deadline import until
from sdpframe.support.threads import blas_threads

# A task goes on into its node's children for this long: longer hides the scheduler's delay,
# shorter shares the work and the solutions sooner.
TASK_SECONDS = 0.3
# A task that has outlived this many rounds of Dask's own retries is taken to kill its workers.
MOST_LOSSES = 3

_explorers: dict[str, Explorer] = {}  # on a worker: that of the search that it last served


class Remote:
    def __init__(self, client: Any, explorer: Explorer, tree: Tree, deadline: float) -> None:
        import cloudpickle  # type: ignore[import-untyped]

        self._client, self._tree, self._deadline = client, tree, deadline
        self._token = secrets.token_hex(8)
        try:
            pickled = cloudpickle.dumps(explorer)
        except Exception as error:  # a stranger's object may raise anything
            raise InputError(f"A part cannot be sent to the workers: {error}") from None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task's result and not as scattered data, it outlives the workers that hold it.
            self._explorer = client.submit(bytes, pickled, pure=False)

    def slots(self) -> int:
        """Tasks to keep under way: one more than can run, so that no worker waits for the next."""
        try:
            return int(sum(self._client.nthreads().values())) + 1
        except Exception as error:  # a lost connection may raise anything
            raise _failure(error) from None

    def work(self, branch: Branch) -> tuple[list[Branch], int]:
        from distributed import KilledWorker

        for _ in range(MOST_LOSSES):
            try:
                outcome = self._outcome(branch)
            except KilledWorker:
                continue
            except Exception as error:
                if self._tree.stop.is_set():
                    return [branch], 0
                raise _failure(error) from None
            if outcome is None:
                return [branch], 0
            best, (children, nodes, point, score, is_rigorous) = (
                self._tree.best,
                pickle.loads(outcome),
            )
            if point is not None:
                best.offer(point)
            if score == math.inf:  # the objective has no bound
                best.score = score
            best.is_rigorous &= is_rigorous
            return children, nodes
        raise _failure(RuntimeError("each worker that took one node was lost"))

    def _outcome(self, branch: Branch) -> bytes | None:
        """None if the search ended first."""
        tree, done = self._tree, threading.Event()
        # While few nodes are open, or under a limit on them, each goes back to be shared at once.
        seconds = TASK_SECONDS * (tree.node_limit == float("inf") and tree.has_waiting())
        limits = seconds, self._deadline - clock.now()
        job = pickle.dumps((branch, tree.best.score, tree.best.point, *limits))
        future = cluster.submit(self._client, f"{__name__}:dive", self._token, self._explorer, job)
        future.add_done_callback(lambda _: done.set())
        try:
            while not tree.stop.is_set():
                if done.wait(0.05):
                    try:
                        return bytes(future.result(timeout=1.0))
                    except TimeoutError:  # its worker has gone since, and it is being run again
                        continue
            return bytes(future.result()) if done.wait(0.4) and future.done() else None
        finally:
            future.release()


def _failure(error: Exception) -> InputError:
    return cluster.failure(error, "With a checkpoint, run it again to resume.")


def dive(token: str, pickled: bytes, job: bytes) -> bytes:
    """On a worker: a node and some below it. Returns those left open, the count and a solution."""
    if (explorer := _explorers.get(token)) is None:
        _explorers.clear()
        explorer = _explorers[token] = pickle.loads(pickled)
    branch, score, point, seconds, time_left = pickle.loads(job)
    best, started = Incumbent(explorer.program, score), clock.now()
    best.point, never = point, threading.Event()
    stack, stuck, nodes = [branch], list[Branch](), 0
    with blas_threads(1), until(started + time_left, float("inf")):
        while stack and (not nodes or clock.now() < started + seconds):
            children = explorer.children(stack.pop(), best, never, lambda _: None)
            stack += sorted((c for c in children if not c.doubts), key=lambda child: child.lean)
            stuck, nodes = stuck + [child for child in children if child.doubts], nodes + 1
    return pickle.dumps((stack + stuck, nodes, best.point, best.score, best.is_rigorous))
