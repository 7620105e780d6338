"""Splits the blocks whose pattern is disconnected."""

import numpy as np

from sdpframe.api import Reduced
from sdpframe.data import Problem

from .costs import largest_order, pays, suits_a_factor
from .pattern import connected, links
from .splitting import Splitter
from .submatrices import Forest
from .theta.form import form_of
from .theta.parts import in_parts

# Unless it is named, the reduction looks only at problems with a block of this order.
LEAST_ORDER = 32


class Components(Splitter):
    """One block for each component; an index that is joined to no other becomes a number.

    A theta problem is split by the components of its graph, although its cost is dense.
    """

    priority = 30

    def apply(self, problem: Problem) -> Reduced | None:
        if not self.is_named and (largest_order(problem) < LEAST_ORDER or suits_a_factor(problem)):
            return None
        if not (form := form_of(problem)):
            return self.split(problem)
        part = form.components
        if part is None or not (self.is_named or pays(problem.layout.sizes, np.bincount(part))):
            return None
        return in_parts(problem, form, np.arange(len(part)), part)

    def forest(self, problem: Problem) -> Forest | None:
        layout, block = problem.layout, problem.layout.block_of_index
        whole = int(np.where(layout.is_psd, 1, layout.sizes).sum())
        if (least := connected(len(block), links(problem), whole)) is None:
            return None
        is_first = least == np.arange(len(least))
        is_cut = layout.is_psd & (np.bincount(block, is_first) > 1)
        is_first &= is_cut[block]
        pieces = np.bincount(least, minlength=len(least))[is_first]
        after = np.append(pieces, layout.sizes[layout.is_psd & ~is_cut])
        if not (self.is_named or pays(layout.sizes[layout.is_psd], after)):
            return None
        piece = np.where(is_cut[block], np.cumsum(is_first)[least] - 1, -1)
        return Forest(piece, np.full(is_first.sum(), -1), np.zeros((2, 0), dtype=np.int64))
