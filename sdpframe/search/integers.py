"""A problem with integer variables: the search that suits it, and its answer as that of a solve."""

from sdpframe.data import Answer, Problem, Solution
from sdpframe.engine.registry import Registry
from sdpframe.judges.verdict import Judge
from sdpframe.search.answers import as_answer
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
    Judge(problem.with_integers([]), settings).require_convex()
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
    return as_answer(problem, found, solution, model.judge)
