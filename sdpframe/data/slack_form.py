"""A conic program as a `Problem`, so that it takes the same road as any other."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.cones import Exponential
from sdpframe.data.logarithms import Logarithms
from sdpframe.data.point import Point
from sdpframe.data.problem import Problem
from sdpframe.data.program import ConicProgram
from sdpframe.data.quadratic import QuadraticForm
from sdpframe.data.rows import Rows
from sdpframe.support import Array


class SlackForm(Problem):
    """X is the slack s and then x, and each row of Gx + h = s is an equality.

    `plain` is the program without its √2, where that is known exactly. A changed copy is a
    plain `Problem`, whose `slack_form` is this one.
    """

    def __init__(self, program: ConicProgram, plain: ConicProgram | None = None) -> None:
        self.program, self.maximize = program, program.is_negated
        layout, root, self.B = program.frame
        self.layout, self._listed, self.offset = layout, True, self.sign * program.offset
        self.lower, self.upper, self.entry_bounds = np.zeros(0), np.zeros(0), None
        slacks = np.zeros(len(program.h) - program.zero)
        self.C = Point(layout, np.concatenate([slacks, self.sign * program.c]))
        self.plain = plain or _scaled(program, 1 / root)
        self.b = self.plain.h
        if (P := program.P) is not None and P.nnz:
            starts, shape = np.append(slacks.astype(int), P.indptr), (layout.dimension,) * 2
            M = sp.csr_array((self.sign * P.data, P.indices + len(slacks), starts), shape)
            self.quadratic = QuadraticForm(layout, M)
        if any(program.log_det):
            weights = np.zeros(len(layout.cones))
            weights[layout.is_psd] = program.log_det
            self.log_det = Logarithms(layout, -self.sign * weights[layout.block_of_index])

    @classmethod
    def of_entries(cls, plain: ConicProgram) -> "SlackForm":
        """From a program whose matrices are packed without √2."""
        return cls(_scaled(plain, plain.frame.root), plain)

    def negated(self) -> "SlackForm":
        """The same program, for an author who maximises the opposite of its objective."""
        other = SlackForm(*(replace(own, is_negated=True) for own in (self.program, self.plain)))
        other.integers = self.integers
        return other

    @cached_property
    def A(self) -> Rows:  # type: ignore[override]
        """It is built on first use, since most programs are only passed on."""
        program, root, layout = self.program, self.program.frame.root, self.layout
        G, count = self.plain.G, len(root) - program.zero
        values = np.concatenate([1 / layout.multiplicity()[:count], -G.data])
        rows = np.concatenate([np.arange(program.zero, len(root)), G.indices])
        columns = values, rows, np.concatenate([np.arange(count), count + G.indptr])
        return Rows(layout, sp.csc_array(columns, (len(root), layout.dimension)).tocsr())

    def restated(self, **fields: Any) -> Problem:
        return super().restated(**{"A": self.A, "slack_form": self} | fields)

    __copy__ = restated

    def logarithmic_gain(self) -> Point | None:
        """A program states w·log d as w·t, with (t, 1, d) in an exponential cone."""
        program, A, first = self.program, self.A.matrix, len(self.b) - self.program.zero
        cones = self.layout.entries_of(self.layout.blocks_of(Exponential))[::3]
        lengths, rows = np.diff(A.indptr), cones + program.zero
        cones = cones[(lengths[rows] == 2) & (lengths[rows + 1] == 1) & (self.b[rows + 1] > 0)]
        place = A.indptr[cones + program.zero] + 1
        t = A.indices[place] - first
        weights = program.c[t] / A.data[place] * (np.diff(program.G.indptr)[t] == 1)
        if program.P is not None:
            weights *= np.diff(program.P.indptr)[t] == 0
        gains = Point(self.layout, -self.sign * weights[weights > 0], cones[weights > 0] + 2)
        return gains if len(gains.values) else super().logarithmic_gain()


def _scaled(program: ConicProgram, scales: Array) -> ConicProgram:
    G = program.G
    scaled = sp.csc_array((G.data * scales[G.indices], G.indices, G.indptr), G.shape)
    return replace(program, G=scaled, h=program.h * scales)
