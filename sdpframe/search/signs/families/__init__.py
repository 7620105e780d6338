"""Each family as a program over signs."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Quadrics
from sdpframe.data import Array, InputError, Point, Problem
from sdpframe.families.assignments import Assignment
from sdpframe.families.cuts import MaxCut, Qubo
from sdpframe.families.inputs import as_vector
from sdpframe.families.orderings import LinearOrdering, Ordering
from sdpframe.families.partitions import Partition
from sdpframe.families.relaxation import Relaxation, adjacency
from sdpframe.families.stable_sets import Theta
from sdpframe.search.nodes import Branch, Incumbent
from sdpframe.search.signs.contraction import tied
from sdpframe.search.signs.encoding import Encoding, linear_terms, members, sums_to
from sdpframe.search.signs.program import NO_QUADRICS, Program
from sdpframe.search.whole_numbers import as_floats, narrowed, whole_numbers

from .assignments import AssignmentEncoding
from .cuts import CutEncoding, VectorEncoding
from .orderings import OrderEncoding
from .partitions import PartitionEncoding
from .stable_sets import StableSetEncoding

ENCODINGS: dict[type, Any] = {
    MaxCut: CutEncoding,
    Qubo: VectorEncoding,
    Theta: StableSetEncoding,
    Ordering: OrderEncoding,
    Partition: PartitionEncoding,
    Assignment: AssignmentEncoding,
}


def encode(problem: Problem) -> Encoding:
    encoding = next((ENCODINGS[kind] for kind in type(problem).__mro__ if kind in ENCODINGS), None)
    if encoding is None or not isinstance(problem, Relaxation):
        raise InputError(
            "Branch and bound takes a problem with integer variables, or one from families.maxcut, "
            "qubo, theta, lop, bisection, partition, maxkcut or qap, and this is a "
            f"{type(problem).__name__}."
        )
    if problem.is_restated or len(problem.B) != problem.own_inequalities:
        raise InputError(
            "This problem's C, b or inequalities were changed after it was built, and branch and "
            "bound works on the data that it was built from. Build it again from the new data."
        )
    made: Encoding = encoding(problem)
    made.kind = problem.kind
    return made
