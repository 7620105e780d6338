"""The work on one box: narrow it, bound it, and split it."""

import math
import zlib
from collections.abc import Sequence
from functools import cached_property
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from sdpframe.api import Array, InputError, Relaxed, Restriction, name_of
from sdpframe.data import Status
from sdpframe.search.boxes.model import Model
from sdpframe.search.boxes.proofs import in_dual_cones, priced
from sdpframe.search.boxes.solving import Solver
from sdpframe.search.nodes import STUCK, Branch, Incumbent, Report
from sdpframe.settings import Settings
from sdpframe.support import expired

# Integers without a range could be split for ever. A box is kept as it is beyond the first depth,
# and the second for each integer.
DEEPEST, DEPTH_PER_INTEGER = 200, 64
# A move of an integer by less than this teaches nothing about what moves cost.
LEAST_MOVE = 1e-4


class Move(NamedTuple):
    """From the parent's relaxation to a child."""

    side: int
    integer: int
    length: float
    objective: float


class Explorer:
    def __init__(
        self, model: Model, bounders: Sequence[Any], rule: Any, settings: Settings
    ) -> None:
        for part in bounders:
            if not getattr(part, "takes_boxes", False):
                raise InputError(f"The bounder {name_of(part)} takes no model with integers.")
        if not hasattr(rule, "merits"):
            raise InputError(f"The branching rule {name_of(rule)} lacks `merits`, for integers.")
        self.program, self.rule, self.settings = model, rule, settings
        self.bounders = bounders if model.is_plain else ()
        self._gains, self._counts = np.zeros((2, 2, len(model.integers)))

    def gains(self) -> Array:
        """An integer that has not been moved yet is taken to be like the others."""
        usual = self._gains.sum() / max(self._counts.sum(), 1) or 1.0
        return np.where(self._counts > 0, self._gains / self._counts.clip(1), usual)

    def children(
        self, branch: Branch, best: Incumbent, stop: Event, report: Report
    ) -> list[Branch]:
        with np.errstate(all="ignore"):
            ends = self.program.ranges(branch.image)
            restriction = None if ends is None else self.program.restricted(branch.image, ends)
            if ends is None or restriction is None:
                best.is_rigorous &= self.program.given.is_exact
                return []
            return self._after(Visit(self, branch, ends, restriction, best, stop, report), branch)

    def _after(self, node: "Visit", branch: Branch) -> list[Branch]:
        move, *memories = branch.memories or [None] * (1 + len(self.bounders))
        relaxed: Relaxed | None = None
        is_quick = not branch.doubts and len(node.restriction.columns)
        for number, bounder in enumerate(self.bounders if is_quick else ()):
            if node.is_closed or node.expired() or (relaxed and relaxed.is_final):
                break
            if found := bounder.bound(node, memories[number]):
                if np.shape(found.X) != self.program.program.c.shape:
                    raise InputError(f"{name_of(bounder)}'s X is not one of the program.")
                relaxed, memories[number] = found, found.memory
        x, kept = relaxed.X if relaxed else None, branch._replace(image=node.box, bound=-node.bound)
        is_point = (node.restriction.box[0] == node.restriction.box[1]).all()
        if not node.is_closed and not node.expired() and (x is None or is_point):
            if x is None and is_quick and kept.bound < branch.bound:
                return [kept._replace(doubts=1)]  # a solution may drop it before its turn comes
            x = node.settle()
        self._learn(move, node, x)
        if node.is_closed:
            return []
        kept = kept._replace(image=node.box, bound=-node.bound, doubts=0)
        if node.expired() or x is None or (not is_point and (node.box[0] == node.box[1]).all()):
            return [kept]
        if is_point or branch.depth > DEEPEST + DEPTH_PER_INTEGER * node.box.shape[1]:
            return [kept._replace(doubts=STUCK)]
        return self._split(node, kept._replace(depth=branch.depth + 1), x, memories)

    def _learn(self, move: Move | None, node: "Visit", x: Array | None) -> None:
        reached = min(node.bound, node.target) if x is None else self.program.objective(x)
        if move and move.length > LEAST_MOVE and math.isfinite(gain := reached - move.objective):
            self._gains[move.side, move.integer] += max(gain, 0) / move.length
            self._counts[move.side, move.integer] += 1

    def _split(self, node: "Visit", parent: Branch, x: Array, memories: list[Any]) -> list[Branch]:
        lower, upper = node.box
        values = np.nan_to_num(x[node.integers]).clip(lower, upper)
        needed = self.program.switches.needed(x, values, node.box)
        values = needed if np.abs(needed - np.rint(needed)).max() > LEAST_MOVE else values
        merits = np.asarray(self.rule.merits(node, values), float)
        if merits.shape != values.shape:
            raise InputError(f"The rule {name_of(self.rule)} must give a merit for each integer.")
        free = np.flatnonzero(lower < upper)
        k = int(free[np.argmax(merits[free])])
        end, objective = min(math.floor(values[k]), upper[k] - 1), self.program.objective(x)
        if end + 1 == end:
            return [parent._replace(doubts=STUCK)]
        children = []
        for side, length in enumerate((values[k] - end, end + 1 - values[k])):
            box, move = node.box.copy(), Move(side, k, length, objective)
            box[1 - side, k] = end + side
            children.append(
                parent._replace(image=box, lean=1 - 2 * length, memories=(move, *memories))
            )
        return children


class Visit:
    """The `BoxNode` that parts see."""

    def __init__(
        self,
        explorer: Explorer,
        branch: Branch,
        ends: Array,
        restriction: Restriction,
        best: Incumbent,
        stop: Event,
        report: Report,
    ) -> None:
        self._model = model = explorer.program
        self._ends, self._best, self._stop, self._report = ends, best, stop, report
        self._settings = explorer.settings
        self.program, self.integers, self.restriction = model.program, model.integers, restriction
        self.box, self.gains = restriction.box.copy(), explorer.gains()
        self.bound, self.depth = -float(branch.bound), branch.depth
        if not model.program.c.any() and model.program.P is None and model.is_plain:
            self._raise(model.program.offset, True)

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(
            [self._settings.seed, zlib.crc32(self.restriction.box.copy().data)]
        )

    @property
    def _solver(self) -> Solver:
        return Solver(self._model, self._settings, self.expired)

    @property
    def target(self) -> float:
        return -float(self._best.score)

    @property
    def is_closed(self) -> bool:
        return self.bound >= self.target

    def expired(self) -> bool:
        return self._stop.is_set() or expired()

    def restricted(self, box: Array) -> Restriction | None:
        return self._model.restricted(np.array(box, float))

    def offer(self, x: Array) -> bool:
        x = np.array(x, float)
        x[self.integers] = np.rint(x[self.integers]) + 0.0
        return self._best.offer(self._model.point(x))

    def prove(self, x: Array, z: Array) -> bool:
        model, whole = self._model, np.zeros(len(self.program.h))
        whole[self.restriction.rows], x = z, self.restriction.variables(x)
        if not (in_dual_cones(model, whole) and np.isfinite(x).all()):
            return False
        bound, slopes, is_rigorous = priced(model, self._ends, x, whole, 1.0)
        if bound < self.target and (empty := priced(model, self._ends, x, whole, 0.0)).bound > 0:
            bound, is_rigorous = math.inf, empty.is_rigorous
        self._raise(bound, is_rigorous)
        if not self.is_closed and math.isfinite(room := self.target - bound):
            lower, upper = self._ends[:, self.integers]
            steps = np.floor(room / np.abs(slopes) * (1 + 1e-12))
            self.box[0] = np.fmax(self.box[0], np.where(slopes < 0, upper - steps, -math.inf))
            self.box[1] = np.fmin(self.box[1], np.where(slopes > 0, lower + steps, math.inf))
            self._best.is_rigorous &= is_rigorous
            self._raise(self.target if (self.box[0] > self.box[1]).any() else bound, is_rigorous)
        return bound > -math.inf

    def solved(self, restriction: Restriction) -> tuple[Array, Array] | None:
        found = self._solver.outcome(restriction)
        is_solved = found.status == Status.OPTIMAL and found.z is not None
        if is_solved and restriction is self.restriction:
            self.trust(found.value)
        return (found.x[restriction.columns], np.asarray(found.z)) if is_solved else None

    def trust(self, bound: float) -> None:
        self._raise(bound, False)

    def settle(self) -> Array:
        """Take the verdict of a whole solve, if it has one. It returns a point to split at."""
        found, (lower, upper) = self._solver.outcome(self.restriction), self.restriction.box
        values, is_exact = found.x[self.integers], not len(self.restriction.columns)
        is_whole = (lower == upper).all() or np.abs(values - np.rint(values)).max() < LEAST_MOVE
        has_point = found.status in (Status.OPTIMAL, Status.UNBOUNDED)
        is_feasible = has_point and is_whole and self.offer(found.x)
        if found.status in (Status.OPTIMAL, Status.INFEASIBLE):
            is_done = is_feasible and (lower == upper).all()  # to the accuracy of that solve
            self._raise(
                math.inf if is_done else found.value, is_exact and self._model.given.is_exact
            )
        is_open = not (has_point or self.is_closed or self._model.is_plain or self.expired())
        if is_open and self._solver.rules_out(self.restriction.box, target := self.target):
            self._raise(target, False)
        is_endless = found.status == Status.UNBOUNDED and self._best.point is not None
        if is_endless and self._solver.has_whole_ray(np.asarray(found.ray)):
            self._best.score, self._best.is_rigorous = math.inf, False
        return found.x

    def _raise(self, bound: float, is_rigorous: bool) -> None:
        if bound > self.bound:
            self.bound = bound
            self._best.is_rigorous &= is_rigorous
            self._report(-bound)
