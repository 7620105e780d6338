"""Small problems with known optima, one for each thing that a part might overlook."""

import numpy as np

import sdpframe.families as families
from sdpframe.cones import PSD, Nonnegative, SecondOrder
from sdpframe.data import LowRank, Problem

CYCLE = np.roll(np.eye(5), 1, axis=0) + np.roll(np.eye(5), -1, axis=0)


def samples() -> dict[str, tuple[Problem, float]]:
    """The first is the max-cut relaxation of the 5-cycle, which every method can take."""
    swap, trace, ones = np.array([[0.0, 1], [1, 0]]), [np.eye(2)], LowRank(np.ones(5))
    cones = [PSD(2), Nonnegative(2), SecondOrder(2)]
    rows = [[np.eye(2), None], [np.ones(2), None], [None, np.eye(2)[0]]]
    bounded = Problem(swap, trace, [1], entry_bounds=(-0.25, None))
    ranged = Problem(swap, trace, [1], inequalities=([swap], -0.5, 1))
    mixed = Problem([swap, [1, 2], [0, 1]], rows, [1, 1], cones=cones)
    on_face = Problem(-CYCLE, [np.eye(5), ones], [1, 0])
    return {
        "a small problem": (families.maxcut(CYCLE), 2.5 * (1 + np.cos(np.pi / 5))),
        "a problem with entry bounds": (bounded, -0.5),
        "a problem with inequalities": (ranged, -0.5),
        "a problem with several cones": (mixed, -2),
        "a problem with a face": (on_face, -2 * np.cos(0.4 * np.pi)),
    }
