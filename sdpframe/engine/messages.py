"""What a result says about why the solve ended."""

import math

from sdpframe.data import Names, Status
from sdpframe.judges.confirmation.opinion import HANGS
from sdpframe.judges.verdict import Fault
from sdpframe.settings import Settings

MESSAGES = {
    Status.OPTIMAL: "Each constraint holds at its own scale, and the objective is accurate.",
    Status.ITERATION_LIMIT: "The iteration limit was reached. Raise max_iter to go on.",
    Status.TIME_LIMIT: "The time limit was reached. Raise time_limit to go on.",
    Status.INTERRUPTED: "The solve was interrupted.",
    Status.STALLED: "The errors stopped falling. Rescale data of very different sizes, or try a "
    "looser tol or another method; the problem may also lack a strictly feasible point or an "
    "attained optimum.",
}
PAPERS_TEST = (
    "With gap_tol=inf only the paper's test was asked for, and it is met: the residuals are small "
    "as norms over the whole problem. Single constraints and the objective were not checked."
)
UNMEASURED = " There was no time or room to recompute the errors, which are estimates."
ON_A_FACE = (
    " The feasible set lies on a face of the cones, as solution.faces proves, and the dual "
    "solution is one for that face."
)
WITH_TAILS = (
    " That takes more digits than float64 has, which precise_X, precise_y and precise_Z hold."
)
NO_VERDICT = "There is no verdict, since"
DRIFTS = (
    "the objective keeps moving while the residuals fall as far as float64 can take them. Probably "
    f"the constraints leave no interior point, and the optimum {HANGS}"
)
RAY_ALONE = "There is an improving ray, but no feasible point was found."
OUT_OF_MEMORY = "Out of memory. Use a smaller problem or more memory."
MOST_FAULTS = 3


def message_for(status: Status, settings: Settings, names: Names, faults: list[Fault]) -> str:
    if status == Status.OPTIMAL and settings.gap_tolerance == math.inf:
        return PAPERS_TEST
    if status.is_verdict or not faults:
        return MESSAGES.get(status) or getattr(names, status)
    worst = "; ".join(fault.text for fault in faults[:MOST_FAULTS])
    return f"{MESSAGES[status]} Furthest from the tolerance: {worst}."
