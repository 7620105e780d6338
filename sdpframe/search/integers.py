"""A problem with integer variables: the search that suits it, and its answer as that of a solve."""

import math
from dataclasses import replace

import numpy as np

from sdpframe.data import Answer, Problem, Solution, Status
from sdpframe.data.answer import Searched
from sdpframe.judges.verdict import Judge
from sdpframe.search.boxes.model import Model
from sdpframe.search.boxes.subject import Boxes
from sdpframe.search.driver import Search
from sdpframe.settings import Settings
from sdpframe.support import clock


def search_for(problem: Problem, settings: Settings, started: float, gap: float | None) -> Search:
    """The gap is the tolerance, unless another is given."""
    model = Model(problem, settings.tol)
    Judge(model.problem, settings).require_convex()
    return Search(Boxes(model, settings), settings, settings.tol if gap is None else gap, started)


def solve_by_search(problem: Problem, settings: Settings, last: Solution | None) -> Answer:
    """The `last` solution is tried as a start, unless the settings give one."""
    limit = settings.max_iter if settings.node_limit is None else settings.node_limit
    search = search_for(problem, settings.changed(node_limit=limit), clock.now(), settings.gap_tol)
    subject = search.subject
    assert isinstance(subject, Boxes)
    if last and (point := subject.completed(last)) is not None:
        search.tree.best.offer(point)
    found, model = search.run(), subject.model
    solution = model.solution(
        np.zeros(len(model.given.t)) if search.point is None else search.point
    )
    worst = model.sign * math.inf
    value = worst if found.value is None else found.value
    value = -worst if found.status == Status.UNBOUNDED else value
    bound = worst if found.bound is None else found.bound
    with np.errstate(all="ignore"):
        errors = model.judge.verdict(solution).assessment.errors
    gap = 0.0 if value == bound else abs(value - bound) / (1 + abs(value) + abs(bound))
    errors = replace(errors, gap=1.0 if math.isnan(gap) else gap)
    searched = Searched(found.nodes, bound if math.isfinite(bound) else None, found.is_rigorous)
    outcome = problem, found.status, found.message, solution, value, bound, errors
    work = found.nodes, found.seconds, {"search": found.seconds}, {"method": "branch and bound"}
    return Answer(*outcome, *work, switches=(), history=(), search=searched)
