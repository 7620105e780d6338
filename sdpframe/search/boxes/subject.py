"""A problem with integer variables, as a search over boxes sees it."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sdpframe.data import Array, InputError, Status
from sdpframe.search.boxes.model import Model
from sdpframe.search.boxes.solving import Solver
from sdpframe.search.boxes.visit import Explorer
from sdpframe.search.nodes import Branch, Subject
from sdpframe.search.whole_numbers import whole_numbers
from sdpframe.settings import Settings
from sdpframe.storage.results import problem_tree

# The gap is relative to the objective, or to this if that is smaller.
LEAST_SIZE = 0.01
# Where the objective moves in steps, a bound within this share of the next one may still reach it.
STEP_MARGIN = 1e-3
BYTES_PER_ENTRY = 400
NO_START = "No feasible point has the integers of start. Correct it, or leave it out."


class Boxes(Subject):
    """A point's score is minus the objective of the program, which is minimised."""

    kind, bounders, floor = "solution", ("conic", "outer"), -math.inf

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, count = model, len(model.integers)
        kept = {
            name: getattr(settings, name) for name in ("tol", "method", "presolve", "precision")
        }
        self._settings = Settings(seed=settings.seed, plugins=settings.plugins, **kept)
        self._settings = self._settings.changed(**settings.named_parts)
        self.root = Branch(np.repeat([[-math.inf], [math.inf]], count, axis=1), math.inf)
        self.need = BYTES_PER_ENTRY * (model.program.G.nnz + len(model.program.h))

    def explorer(self, bounders: Sequence[Any], rule: Any, seed: int) -> Explorer:
        return Explorer(self.model, bounders, rule, self._settings)

    def digest(self) -> str:
        digest, model = hashlib.sha256(), self.model
        items = [
            problem_tree(model.problem),
            model.given.kept[model.integers],
            model.problem.is_dual,
        ]
        while items:
            if isinstance(item := items.pop(), dict | list):
                items += sorted(item.items()) if isinstance(item, dict) else item
            elif isinstance(item, tuple):
                items += item
            elif isinstance(item, np.ndarray):
                digest.update(item.astype("<f8").tobytes())
            else:
                digest.update(str(item).encode())
        return digest.hexdigest()

    def fit(self, images: Array, point: Array | None) -> bool:
        are_boxes = images.shape[1:] == self.root.image.shape and (np.rint(images) == images).all()
        is_point = point is None or point.shape == self.model.given.t.shape
        return bool(images.dtype == float and are_boxes and is_point)

    @cached_property
    def _step(self) -> float:
        """The objective of each solution is the offset and a multiple of this, unless it is 0."""
        program, integers = self.model.program, self.model.integers
        is_linear = self.model.is_plain and program.P is None
        if not is_linear or np.delete(program.c, integers).any() or not program.c.any():
            return 0.0
        step = float(whole_numbers(program.c[integers]).unit)
        return step if step > 1e-9 * np.abs(program.c).max() else 0.0

    def value(self, score: float, *, as_bound: bool = False) -> float:
        if as_bound and self._step and math.isfinite(score):
            offset = self.model.program.offset
            steps = math.floor((score + offset) / self._step + STEP_MARGIN / 2)
            score = steps * self._step - offset
        return -self.model.sign * score + 0.0

    def score_at(self, value: float) -> float:
        return -self.model.sign * value

    def widened(self, score: float, gap: float) -> float:
        return score + max(gap * max(abs(score), LEAST_SIZE), self._step * (1 - STEP_MARGIN))

    def solution(self, point: Array) -> Any:
        return self.model.shown(point)

    def users_point(self, point: Array) -> Array:
        return point

    def point(self, solution: Any) -> Array:
        """Only the integers count: the other variables are solved for."""
        found = self.completed(solution)
        if found is None:
            raise InputError(NO_START)
        return found

    def completed(self, solution: Any) -> Array | None:
        model, point = self.model, self.model.point_of(solution)
        values = np.rint(point[model.given.kept[model.integers]])
        if not (restriction := model.restricted(np.array([values, values]))):
            return None
        found = Solver(model, self._settings, bool).outcome(restriction)
        found.x[model.integers] = values
        is_feasible = found.status == Status.OPTIMAL and model.allows(point := model.point(found.x))
        return point if is_feasible else None
