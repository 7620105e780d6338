"""The outcome of a search as that of a solve, which can be stored and reported."""

import math
from dataclasses import replace

import numpy as np

from sdpframe.data import Answer, Point, Problem, Solution, Status, Term
from sdpframe.data.answer import Searched
from sdpframe.judges.verdict import Judge
from sdpframe.search.outcome import ExactResult
from sdpframe.search.signs.families import encode
from sdpframe.settings import Settings


def as_answer(problem: Problem, found: ExactResult, solution: Solution, judge: Judge) -> Answer:
    """The `judge` is one of feasibility alone. The bound stands for the dual objective."""
    worst = -math.inf if problem.user_maximizes else math.inf
    value = worst if found.value is None else float(found.value)
    value = -worst if found.status == Status.UNBOUNDED else value
    bound = worst if found.bound is None else float(found.bound)
    with np.errstate(all="ignore"):
        errors = judge.verdict(solution).assessment.errors
    gap = 0.0 if value == bound else abs(value - bound) / (1 + abs(value) + abs(bound))
    errors = replace(errors, gap=1.0 if math.isnan(gap) else gap)
    searched = Searched(found.nodes, bound if math.isfinite(bound) else None, found.is_rigorous)
    outcome = problem, found.status, found.message, solution, value, bound, errors
    work = found.nodes, found.seconds, {"search": found.seconds}, {"method": "branch and bound"}
    return Answer(*outcome, *work, switches=(), history=(), search=searched)


def lifted(problem: Problem, found: ExactResult) -> Answer:
    """That of a family, whose X is the best solution as a point of the relaxation."""
    encoding, X = encode(problem), Point.of_terms(problem.layout)
    if found.solution is not None:
        R, weights = encoding.factor(encoding.point(found.solution))
        X = Point.of_terms(problem.layout, Term(0, R.astype(float), weights))
    y, v = np.zeros(len(problem.b)), np.zeros(len(problem.B))
    solution = Solution(X, y, Point.of_terms(problem.layout), v)
    return as_answer(problem, found, solution, Judge(problem.without_objective(), Settings()))
