"""A problem with integer variables: the search that suits it, and its answer as that of a solve."""

import math
from dataclasses import replace

import numpy as np

from sdpframe.data import Answer, Problem, Solution, Status
from sdpframe.data.answer import Searched
from sdpframe.engine.registry import Registry
from sdpframe.judges.verdict import Judge
from sdpframe.search.binaries import Binaries
from sdpframe.search.boxes.model import Model
from sdpframe.search.boxes.subject import Boxes
from sdpframe.search.driver import Search
from sdpframe.settings import Settings
from sdpframe.support import clock


def search_for(problem: Problem, settings: Settings, started: float, gap: float | None) -> Search:
    """The gap is the tolerance, unless another is given. Named bounders may ask for boxes."""
    model, gap = Model(problem, settings.tol), settings.tol if gap is None else gap
    named = settings.bounders or ()
    parts = Registry(settings.plugins, ("bounder",)).make_all("bounder", named, settings)
    if not any(getattr(part, "takes_boxes", False) for part in parts) and (
        own := Binaries.of(model)
    ):
        return Search(own, settings, gap, started)
    Judge(model.problem, settings).require_convex()
    return Search(Boxes(model, settings), settings, gap, started)


def solve_by_search(problem: Problem, settings: Settings, last: Solution | None) -> Answer:
    """The `last` solution is tried as a start, unless the settings give one."""
    limit = settings.max_iter if settings.node_limit is None else settings.node_limit
    search = search_for(problem, settings.changed(node_limit=limit), clock.now(), settings.gap_tol)
    subject = search.subject
    assert isinstance(subject, Boxes | Binaries)
    if last and (point := subject.completed(last)) is not None:
        search.tree.best.offer(point)
    found, model = search.run(), subject.model
    point = 0 * model.stated.c if search.point is None else subject.users_point(search.point)
    solution = model.solution(point)
    worst = model.sign * math.inf
    value = worst if found.value is None else float(found.value)
    value = -worst if found.status == Status.UNBOUNDED else value
    bound = worst if found.bound is None else float(found.bound)
    with np.errstate(all="ignore"):
        errors = model.judge.verdict(solution).assessment.errors
    gap = 0.0 if value == bound else abs(value - bound) / (1 + abs(value) + abs(bound))
    errors = replace(errors, gap=1.0 if math.isnan(gap) else gap)
    searched = Searched(found.nodes, bound if math.isfinite(bound) else None, found.is_rigorous)
    outcome = problem, found.status, found.message, solution, value, bound, errors
    work = found.nodes, found.seconds, {"search": found.seconds}, {"method": "branch and bound"}
    return Answer(*outcome, *work, switches=(), history=(), search=searched)
