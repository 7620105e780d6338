"""Keeps the progress of a solve in a file, and finds it there again."""

import glob
import logging
import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from sdpframe.api import InputError, Recipe, Settings, name_of
from sdpframe.data import Answer, Iterate, Problem, SlackForm, Status
from sdpframe.engine.presolve import Presolve
from sdpframe.storage import results
from sdpframe.support import check_writable
from sdpframe.support.version import __version__

# Before the interval is up, a checkpoint is written once this share of the solve so far is at
# risk, unless writing would then take longer than solving.
RISKED_SHARE = 0.05
# The entry of a checkpoint's memory that tells under which settings the rest was saved.
CHOICES = "choices"


class Checkpoint:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._path = problem, settings.checkpoint
        self._interval, self._choices = settings.checkpoint_interval, _choices(settings)
        self._stored = (-1, False)  # the file's iterations, and whether it holds the step's state
        self._last, self._cost, self._is_failing = time.perf_counter(), 0.0, False
        _clear_drafts(Path(self._path).resolve())
        check_writable(self._path, _least_size(problem))

    def load(self, presolve: Callable[[], Presolve]) -> Answer | None:
        """What an earlier run stored, with its parts' memory only if these are the same parts."""
        if not os.path.exists(self._path):
            return None
        earlier = results.load(self._path)
        if isinstance(self._problem, SlackForm) and earlier.problem.cones != self._problem.cones:
            earlier = _from_standard_form(earlier, presolve())
        if not _same(*map(results.problem_tree, (earlier.problem, self._problem))):
            raise InputError(
                f"{self._path} is the checkpoint of another problem, {earlier.problem!r}. "
                "Choose another path, or remove the file to start anew."
            )
        memory, is_dual = dict(earlier.memory), self._problem.is_dual
        is_same_run = str(memory.pop(CHOICES, "")) == self._choices
        if earlier.certificate and not (is_same_run and earlier.problem.is_dual == is_dual):
            return None  # its iterate has run off, and its verdict was for another tolerance
        earlier = replace(earlier, problem=self._problem, memory=memory if is_same_run else {})
        self._stored = earlier.iterations, _has_state(earlier)
        return earlier

    def keep(self, iterate: Iterate, describe: Callable[[Iterate], Answer]) -> None:
        """Called with each iterate. `describe` turns one into a result to resume from."""
        started = time.perf_counter()
        early = max(RISKED_SHARE * iterate.record.seconds, self._cost)
        if iterate.iteration * RISKED_SHARE <= 1:  # a single iteration is too much to lose
            early = 0.0
        if self._interval < math.inf and started - self._last >= min(self._interval, early):
            self._store(describe(iterate))
            self._last = time.perf_counter()
            self._cost = self._last - started

    def finish(self, result: Answer) -> None:
        """Store the end, unless the solve is to go on and the file is the better start for that."""
        iterations, has_state = self._stored
        loses_state = has_state and not _has_state(result)
        is_as_good = iterations >= result.iterations * (1 - 2 * RISKED_SHARE * loses_state)
        if result.status.is_verdict or result.status == Status.STALLED or not is_as_good:
            self._store(result)

    def _store(self, result: Answer) -> None:
        memory = {**result.memory, CHOICES: np.array(self._choices)}
        try:
            results.save(replace(result, memory=memory), self._path)
        except InputError as error:
            if not self._is_failing:
                logging.getLogger("sdpframe").warning("The checkpoint was not updated. %s", error)
            self._is_failing = True
        else:
            self._stored, self._is_failing = (result.iterations, _has_state(result)), False


def _from_standard_form(earlier: Answer, presolve: Presolve) -> Answer:
    """In format versions 1 and 2, a model's checkpoint may hold the model in standard form."""
    if not _same(*map(results.problem_tree, (earlier.problem, presolve.restated))):
        return earlier
    solution = presolve.backward(earlier.solution, presolve.depth)
    return replace(earlier, problem=presolve.original, solution=solution, memory={})


def _has_state(result: Answer) -> bool:
    """Whether the step keeps more than the solution, as an interior-point step does."""
    return any(name.startswith("state/") for name in result.memory)


def _choices(settings: Settings) -> str:
    """All that decides which parts a method uses, and so what their memory means."""
    kinds = "method", *(part.name for part in fields(Recipe))
    given = {kind: getattr(settings, kind) for kind in kinds}
    names = {k: v if isinstance(v, int) else name_of(v) for k, v in given.items() if v is not None}
    return f"{__version__} {float(settings.tol)} {float(settings.gap_tolerance)} {names}"


def _clear_drafts(target: Path) -> None:
    """Remove what `files.replacing` was writing when its process was killed."""
    with suppress(OSError):
        for draft in target.parent.glob(f".{glob.escape(target.name[:100])}.{'[0-9a-f]' * 8}.part"):
            draft.unlink()


def _least_size(problem: Problem) -> int:
    """The bytes of the problem, y and an X of rank one. A method may well need more."""

    def size(node: Any) -> int:
        if isinstance(node, dict | list):
            return sum(map(size, node.values() if isinstance(node, dict) else node))
        return int(getattr(node, "nbytes", 0))

    return size(results.problem_tree(problem)) + 8 * int(len(problem.b) + sum(problem.layout.sizes))


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    if isinstance(first, list) and isinstance(second, list):
        return len(first) == len(second) and all(map(_same, first, second))
    return bool(np.array_equal(first, second))
