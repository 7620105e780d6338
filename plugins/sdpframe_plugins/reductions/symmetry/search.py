"""From the cheapest test to the dearest, for as long as the reduction may still pay."""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from sdpframe.api import Reduced, Settings, check_time, fits_in_memory
from sdpframe.data import Point, Problem
from sdpframe_plugins.reductions import price
from sdpframe_plugins.reductions.congruence import Congruence
from sdpframe_plugins.reductions.sparsity.pattern import links

from .diagonalisation import basis_of
from .orbits import on_orbits
from .partition import EntryClasses, refinements
from .precheck import Precheck, prechecks
from .ranges import RangedConstraints

# Unless it is named, the search is not made for a solve of fewer modelled seconds than this.
WORTH_A_LOOK = 0.03
# It then also gives up after this many rounds, which only long chains of small blocks need.
MOST_ROUNDS = 16
# Nor does it look at blocks with more than this many entries for each that the data has.
SPARSEST = 60
# Nor, from this many on, at those that are also this many times as wide as the data's band.
NARROW = 10
# The bytes that the search holds for an entry of X.
ENTRY_BYTES = 200
# Draws of random elements, and the error in the maps that fails one.
DRAWS, ACCURACY = 3, 1e-8


class Symmetry:
    """Restricts X to the algebra that the data generates, and splits that into its blocks."""

    priority = 40

    def __init__(self, settings: Settings) -> None:
        self._is_named = settings.presolve != "auto"

    def apply(self, problem: Problem) -> Reduced | None:
        if not self._is_named and _is_quicker_sparse(problem):
            return None
        now = np.inf if self._is_named else price.seconds_for(problem)
        if now >= WORTH_A_LOOK and fits_in_memory(ENTRY_BYTES * problem.layout.dimension):
            with suppress(MemoryError):
                return self._search(problem, price.GAIN * now)
        return None

    def _search(self, problem: Problem, most: float) -> Reduced | None:
        """A reduction whose modelled solve takes less than `most` seconds."""
        if (precheck := self._precheck(problem, most)) is None:
            return None
        ranges = RangedConstraints(problem, in_full=True)
        if not (partition := self._partition(ranges, precheck, most)):
            return None
        for draw in range(DRAWS):
            random = np.random.default_rng(draw)
            with suppress(np.linalg.LinAlgError):
                if not (basis := basis_of(problem.layout, partition, random)):
                    return None
                congruence = Congruence(problem.layout, *basis)
                left = precheck._replace(rows=int(partition.rows.max(initial=0)))
                if left._replace(orders=price.orders_of(congruence.inner)).seconds() >= most:
                    return None
                if _is_faithful(congruence, partition, random):
                    reduced = on_orbits(ranges, partition, congruence)
                    return reduced if price.seconds_for(reduced.problem) < most else None
        return None

    def _precheck(self, problem: Problem, most: float) -> Precheck | None:
        for rounds, precheck in enumerate(prechecks(problem)):
            check_time()
            if self._is_named:
                if rounds == MOST_ROUNDS:
                    break
            elif rounds == MOST_ROUNDS or precheck.seconds() >= most:
                return None
        return precheck

    def _partition(
        self, ranges: RangedConstraints, precheck: Precheck, most: float
    ) -> EntryClasses | None:
        layout = ranges.problem.layout
        for rounds, partition in enumerate(refinements(ranges, precheck.colours)):
            is_finest = partition.count == layout.dimension
            if is_finest and partition.rows.max(initial=0) == len(partition.rows):
                return None
            is_dear = precheck._replace(rows=int(partition.rows.max(initial=0))).seconds() >= most
            if not self._is_named and (is_finest or is_dear or rounds == MOST_ROUNDS):
                return None
        return partition


def _is_quicker_sparse(problem: Problem) -> bool:
    """Whether a factor of X, or its cliques, would be quicker than forming dense squares."""
    layout, stored, C = problem.layout, problem.A.matrix, problem.C
    if problem.entry_bounds:
        return False
    entries = stored.nnz + problem.B.matrix.nnz + len(C.values)
    if not C.terms and layout.dimension > SPARSEST * entries:
        return True
    is_short = not len(problem.B) and stored.nnz <= len(layout.diagonal)
    if is_short and (layout.multiplicity(stored.indices) == 1).all():  # as in max-cut
        return True
    return not C.terms and layout.dimension > NARROW * entries > 0 and _is_narrow(problem)


def _is_narrow(problem: Problem) -> bool:
    """Whether the indices have an order in which the data lies in a thin band."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    layout = problem.layout
    i, j = map(np.concatenate, zip(*links(problem), strict=True))
    graph = sp.csr_array((np.ones(len(i)), (i, j)), (len(layout.diagonal),) * 2)
    place = np.argsort(reverse_cuthill_mckee(graph))
    return bool(
        NARROW * np.abs(place[i] - place[j]).max(initial=0)
        < layout.sizes[layout.is_psd].max(initial=0)
    )


def _is_faithful(congruence: Congruence, partition: EntryClasses, random: Generator) -> bool:
    """Whether a random element of the algebra comes back as it went."""
    element = partition.element(random.standard_normal(partition.count))
    image = congruence.inward(Point(congruence.outer, element))
    return bool(np.abs(partition.averaged(congruence.outward(image)) - element).max() < ACCURACY)
