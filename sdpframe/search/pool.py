"""Threads that work through a tree. Kernels release the GIL, so they need no processes."""

import threading
from collections.abc import Callable
from contextlib import suppress

from sdpframe.search.nodes import Branch
from sdpframe.search.tree import Tree
from sdpframe.support import clock
from sdpframe.support.deadline import OutOfTime, supervised, until
from sdpframe.support.threads import with_these_limits

# From a node to its children, and the number of nodes that were explored on the way.
Work = Callable[[Branch], tuple[list[Branch], int]]

# Seconds that threads get at the end to prove what they have. Then their nodes stay as they were.
GRACE = 0.7


class WorkerPool:
    def __init__(self, tree: Tree, work: Work) -> None:
        self._tree, self._work = tree, work
        self._threads: list[threading.Thread] = []
        self.errors: list[BaseException] = []

    def grow_to(self, count: int) -> None:
        while len(self._threads) < count:
            thread = threading.Thread(target=with_these_limits(self._run), name="sdpframe")
            try:
                thread.start()
            except RuntimeError:  # no room for another thread
                if not self._threads:
                    raise
                return
            self._threads.append(thread)

    def dismiss(self) -> None:
        self._tree.end()
        end = clock.now() + GRACE
        with suppress(KeyboardInterrupt, OutOfTime), until(end, end):
            supervised(self._join)

    def _join(self) -> None:
        for thread in self._threads:
            thread.join()

    def _run(self) -> None:
        try:
            while (branch := self._tree.take()) is not None:
                self._tree.replace(branch, *self._work(branch))
        except BaseException as error:  # raised again in the thread that waits
            self.errors.append(error)
            self._tree.end()
