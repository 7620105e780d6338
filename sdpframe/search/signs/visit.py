"""The work on one node: contract it, bound it, and split it."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from threading import Event
from typing import Protocol

import numpy as np

from sdpframe.api import (
    Array,
    Bounder,
    BranchingRule,
    InputError,
    Multipliers,
    Quadrics,
    Relaxed,
    name_of,
)
from sdpframe.search.nodes import Branch, Incumbent, Report
from sdpframe.search.signs.contraction import Contraction, contract, tied
from sdpframe.search.signs.program import Program, signs_of, values_of
from sdpframe.search.signs.proofs import NodeSlack, linear_bound
from sdpframe.search.whole_numbers import as_floats
from sdpframe.support import expired

# The share of a node's gap that the proof of its bound first tries to make do with.
SHIFT_SHARE = 0.05

# From this order on, the families' sparse search for signs beats a bounder's dense one.
LARGE_ORDER = 400


class Rounding(Protocol):
    def __call__(self, V: Array, random: np.random.Generator) -> Array:
        """Feasible signs, guided by a factor of X."""


class Exhaustion(Protocol):
    def __call__(
        self, image: Array, best: Incumbent, work: float, expired: Callable[[], bool]
    ) -> bool:
        """Whether the incumbent is now as good as any solution with this image."""


@dataclass(frozen=True, eq=False)
class Explorer:
    program: Program
    bounders: Sequence[Bounder]
    rule: BranchingRule
    rounding: Rounding | None = None
    seed: int = 0
    exhaustion: Exhaustion | None = None

    def children(
        self, branch: Branch, best: Incumbent, stop: Event, report: Report
    ) -> list[Branch]:
        is_first = not (branch.depth or branch.memories)
        if self.rounding and self.program.n >= LARGE_ORDER and is_first:
            random = np.random.default_rng(self.seed)  # the first relaxation will take a while
            best.offer(self.rounding(random.standard_normal((self.program.n, 2)), random))
        if (contraction := contract(self.program, branch.image)) is None:
            return []
        node = Visit(self, contraction, branch, best, stop, report)
        if len(node.C) == 1:
            node.offer(np.ones(1))
            return []
        memories = list(branch.memories or [None] * len(self.bounders))
        relaxed, nbytes = Relaxed(np.zeros((1, len(node.C)))), 0
        for number, bounder in enumerate(self.bounders):
            if node.is_closed or len(node.ties) or relaxed.is_final or node.expired():
                break
            if found := bounder.bound(node, memories[number]):
                if np.ndim(found.X) != 2 or not 0 < len(found.X) <= found.X.shape[1] == len(node.C):
                    raise InputError(f"{name_of(bounder)}'s X is not of the node's order.")
                relaxed, memories[number], nbytes = found, found.memory, nbytes + found.nbytes
        if node.is_closed:
            return []
        kept = Branch(node.image, node.bound, branch.depth, 1.0, tuple(memories), nbytes)
        if len(node.ties) or node.expired():
            return _tied_branches(kept, [(node.ties, 1.0)])
        i, j = self._pair(node, relaxed.X)
        lean = float(relaxed.X[i, j]) if i < len(relaxed.X) else 0.0
        sides = [(np.array([[2 * i, 2 * j + side]]), (1 - 2 * side) * lean) for side in (0, 1)]
        return _tied_branches(kept._replace(depth=branch.depth + 1, nbytes=nbytes // 2), sides)

    def _pair(self, node: "Visit", X: Array) -> tuple[int, int]:
        pair = self.rule.pair(node, X)
        try:
            i, j = sorted(range(len(node.C)).index(variable) for variable in map(int, pair))
        except (TypeError, ValueError):
            i = j = 0
        if i == j:
            raise InputError(
                f"The branching rule {name_of(self.rule)} gave {pair!r:.60}. It must give two "
                f"different variables from 0 to {len(node.C) - 1}."
            )
        return i, j


def _tied_branches(parent: Branch, sides: list[tuple[Array, float]]) -> list[Branch]:
    images = [(tied(parent.image, ties), lean) for ties, lean in sides]
    return [parent._replace(image=image, lean=lean) for image, lean in images if image is not None]


def _scaled(exact: Quadrics) -> Quadrics:
    """In floats, each row over its largest entry."""
    if not len(exact.ids):
        return exact
    sizes = 0 * exact.constants
    np.maximum.at(sizes, exact.rows, np.abs(exact.values))
    values, constants = exact.values / sizes[exact.rows], exact.constants / sizes
    return exact._replace(values=values.astype(float), constants=constants.astype(float))


@dataclass(eq=False)
class Visit:
    """The `Node` that parts see. Its bound changes only through a proof that is made here."""

    _explorer: Explorer
    _exact: Contraction
    _branch: Branch
    _best: Incumbent
    _stop: Event
    _report: Report
    ties: Array = field(default_factory=lambda: np.zeros((0, 2), int))  # that a proof has found

    def __post_init__(self) -> None:
        exact = self._exact
        self.image, self.depth = exact.image, self._branch.depth
        self.variables = np.unique(exact.image >> 1, return_index=True)[1]
        self.C, self.scale = as_floats(exact.C)
        self.clauses, self.clause_ids = exact.clauses, exact.clause_ids
        rows = [as_floats(form)[0] for form in exact.forms]
        self.forms, self.form_ids = np.reshape(rows, exact.forms.shape), exact.form_ids
        self.quadrics = _scaled(exact.quadrics)
        # The proofs rest on these.
        for array in self.C, self.clauses, self.forms, self.image, *self.quadrics:
            array.flags.writeable = False
        self.random = np.random.default_rng([self._explorer.seed, zlib.crc32(self.image.data)])
        self._reach = int(np.abs(exact.C).sum()) // 2
        self.bound = min(self._branch.bound, exact.constant + self._reach)

    @property
    def target(self) -> float:
        wanted = self._best.score + self._explorer.program.step - self._exact.constant
        return 2 * min(max(wanted, -self._reach), self._reach + self.scale) / self.scale

    @property
    def is_closed(self) -> bool:
        return bool(self.bound <= self._best.score)

    def expired(self) -> bool:
        return self._stop.is_set() or expired()

    def offer(self, signs: Array) -> None:
        if np.shape(signs) != self.variables.shape:
            raise InputError(f"A bounder offered {np.size(signs)} signs for {len(self.C)}.")
        signs = np.where(np.asarray(signs) < 0, -1, 1)
        self._best.offer(values_of(self.image, signs * signs[0]))

    def round(self, V: Array) -> bool:
        if rounding := self._explorer.rounding:
            whole = V[self.image >> 1].astype(float) * signs_of(self.image)[:, None]
            self._best.offer(rounding(whole, self.random))
        return rounding is not None

    def exhaust(self, work: float) -> None:
        exhaustion = self._explorer.exhaustion
        if exhaustion and exhaustion(self.image, self._best, work, self.expired):
            self.bound = min(self.bound, self._best.score)

    def close(self, multipliers: Multipliers) -> bool:
        self._lower(self._slack(multipliers).bound_below(self.target))
        return self.is_closed

    def prove(self, multipliers: Multipliers) -> None:
        slack = self._slack(multipliers)
        self._lower(slack.least_bound(SHIFT_SHARE * abs(slack.room_below(self.target))))

    def prove_linear(self, of_clauses: Array) -> None:
        bound, slopes = linear_bound(self.C, self.clauses, of_clauses)
        self._lower(bound)
        target = self.target  # it is rounded, as is the subtraction: hence the margin
        is_fixed = bound - 2 * np.abs(slopes) < target - 1e-12 * (abs(bound) + abs(target))
        fixed = 1 + np.flatnonzero(is_fixed[1:])
        if not self.is_closed:
            self.ties = np.column_stack([0 * fixed, 2 * fixed + (slopes[fixed] < 0)])

    def _slack(self, multipliers: Multipliers) -> NodeSlack:
        if multipliers.avoided is not None:
            self.offer(multipliers.avoided)
        return NodeSlack(self.C, self.clauses, self.forms, self.quadrics, multipliers)

    def _lower(self, bound: float) -> None:
        if math.isfinite(bound):
            score = self._exact.constant + math.floor(Fraction(bound) * self.scale / 2)
            is_empty = score < self._exact.constant - self._reach
            score = self._best.score if is_empty else self._explorer.program.rounded_down(score)
            self.bound = min(self.bound, score)
            self._report(self.bound)
