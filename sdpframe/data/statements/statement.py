"""What every statement offers, and which problems have one."""

from abc import ABC, abstractmethod
from dataclasses import replace

from sdpframe.cones import PSD, Exponential, Free, Nonnegative, Power, SecondOrder
from sdpframe.data.problem import Problem
from sdpframe.data.program import ConicProgram, PrimalDual
from sdpframe.data.solution import Solution

SYMMETRIC = Free, Nonnegative, SecondOrder, PSD


class Statement(ABC):
    """The problem's objective is the program's, times the program's `sign`."""

    is_dual = False  # whether X is the program's z, and not its s and x
    program: ConicProgram

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def solution(self, point: PrimalDual) -> Solution: ...

    @abstractmethod
    def point(self, solution: Solution) -> PrimalDual:
        """The inverse of `solution`, in float64."""


def can_state(problem: Problem) -> bool:
    cones = (isinstance(cone, (*SYMMETRIC, Exponential, Power)) for cone in problem.cones)
    return all(cones) and not problem.log_det


def has_plain_dual(problem: Problem) -> bool:
    return problem.is_linear and all(isinstance(cone, SYMMETRIC) for cone in problem.cones)


def joined(limbs: list[Solution]) -> Solution:
    return replace(limbs[0], tails=tuple(limbs[1:])) if len(limbs) > 1 else limbs[0]
