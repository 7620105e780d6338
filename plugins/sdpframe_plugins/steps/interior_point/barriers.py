"""All the cones of the standard form as one."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from sdpframe.cones import Barrier, PSDBarrier
from sdpframe.linalg import Array, workers

from .hermitian_blocks import HermitianBlock
from .matrix_cones import LargeBlock
from .psd_blocks import DENSE, SMALL
from .sparse_blocks import sparse_block
from .squares import SquaresBarrier
from .standard import StandardForm
from .vector_cones import Orthant, VectorColumns

Value = TypeVar("Value")

# Cones go to a thread each if none has more than this many times a thread's share of the work.
UNEVEN = 1.25


class Member(NamedTuple):
    cone: Barrier
    primal: slice  # of x
    dual: slice  # of z
    seconds: float = 0.0  # of one operation


class Barriers:
    def __init__(self, form: StandardForm) -> None:
        self._form, self.inverse = form, np.zeros(form.length)
        orders, kinds, members = form.blocks.orders, form.blocks.kinds, list[Member]()
        if small := np.count_nonzero(kinds == SMALL):
            span = slice(0, form.span(int(small) - 1).stop)
            batch = PSDBarrier(orders[:small], self.inverse[span])
            members.append(Member(batch, span, span, batch.seconds))
        for block in range(small, len(orders)):
            span = dual = form.span(block)
            if kinds[block] == DENSE:
                kind = HermitianBlock if form.is_hermitian[block] else LargeBlock
                large = kind(self.inverse[span], int(orders[block]))
            else:
                start, stop = np.searchsorted(form.picks, [span.start, span.stop]).tolist()
                dual = slice(form.free.stop + start, form.free.stop + stop)
                picks = form.picks[start:stop]
                large = sparse_block(self.inverse[span], int(orders[block]), picks - span.start)
            members.append(Member(large, span, dual, large.seconds))
        matrices, self.columns = len(members), list[Orthant | VectorColumns]()
        for span, cones in form.batches:
            members.append(Member(barrier := cones.barrier(), span, span))
            self.columns.append(VectorColumns(barrier, form.columns(span)))
        if len(form.curvature):
            squares = SquaresBarrier(form.curvature)
            members.append(Member(squares, form.curved, form.curved))
            self.columns.append(VectorColumns(squares, form.columns(form.curved)))
        if len(form.origins):
            self.orthant = Orthant(form)
            members.append(Member(self.orthant, form.nonnegative, form.nonnegative))
            self.columns.append(self.orthant)
        self._vectors = members[matrices:]
        self.members = sorted(members, key=lambda one: -one.seconds)
        self.seconds = sum(member.seconds for member in members)

    def _each(self, task: Callable[[Member], Value]) -> list[Value]:
        """Side by side where that is even, or else in turn, each with all the threads."""
        members = self.members
        if not members or members[0].seconds * workers.count() > UNEVEN * self.seconds:
            return [task(member) for member in members]
        return workers.run([partial(task, member) for member in members], self.seconds)

    def identity(self) -> Array:
        """A central x, with 0 for the free variables."""
        e = np.zeros(self._form.length)
        for member in self.members:
            e[member.primal] = member.cone.identity()
        return e

    def move_to(self, x: Array, z: Array) -> None:
        self.x, self.z = x, z
        self._each(lambda one: one.cone.move_to(x[one.primal], z[one.dual]))
        for member in self._vectors:
            self.inverse[member.primal] = member.cone.inverse

    def _blank(self) -> Array:
        out = np.empty(self._form.length)
        out[self._form.free] = 0
        return out

    def scale(self, w: Array) -> Array:
        out = self._blank()
        self._each(lambda one: one.cone.scale(w[one.dual], out[one.primal]))
        return out

    def curvature(self, dx: Array) -> Array:
        out = self._blank()
        self._each(lambda one: one.cone.curvature(dx[one.primal], out[one.primal]))
        return out

    def approach(self, dx: Array, dz: Array) -> Array:
        rates = self._each(lambda one: one.cone.approach(dx[one.primal], dz[one.dual]))
        return np.asarray(np.max([(-np.inf, -np.inf), *rates], axis=0))
