"""Relaxations of combinatorial problems, and random instances."""

from sdpframe.data import Rounded

from .assignments import qap
from .clusters import kmeans
from .colourings import colouring
from .cuts import maxcut, qubo
from .generators import random_graph, random_lop, random_sdp
from .orderings import lop
from .partitions import bisection, maxkcut, partition
from .relaxation import Relaxation
from .stable_sets import theta

__all__ = ["Relaxation", "Rounded", "lop", "maxcut", "qap", "qubo", "theta"]
__all__ += ["bisection", "colouring", "kmeans", "maxkcut", "partition"]
__all__ += ["random_graph", "random_lop", "random_sdp"]
