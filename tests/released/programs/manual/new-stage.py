import sdpframe
from sdpframe import families
from sdpframe.api import Handover, Recipe, Stage

FINISH = Stage(
    Recipe(step="newton-cg", sigma="rising", inner_steps=6),
    applies=lambda model: not model.entry_bounds,
    takes_over=lambda course: course.progress.distance < 100,
    exits=(Handover("plain", lambda course: course.is_stuck),),
    patience=20,
)


class Plugin:
    @sdpframe.hookimpl
    def sdpframe_stages(self):
        return {"finish": lambda context: FINISH}


from sdpframe.testing import check_part

check_part("stage", FINISH)

problem = families.theta(families.random_graph(60, 900, seed=1))
result = sdpframe.solve(problem, plugins=[Plugin()])
assert result.status == "optimal"
assert [parts["step"] for _, parts in result.switches][:2] == ["linearised", "newton-cg"]
