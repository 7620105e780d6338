"""When one stage of `auto` gives way to another."""

import math

from sdpframe.api import Course, Model, Space
from sdpframe.linalg import norm
from sdpframe_plugins.steps.interior_point.cost import ITERATIONS

from . import low_rank

# float32 pays from this order of block on, and serves down to this relative residual.
SINGLE_ORDER, SINGLE_FLOOR = 80, 2e-6
# Modelled seconds that the first-order stages always get while they advance.
GRACE_SECONDS = 0.1
# The share of an interior-point solve that they get before their pace is judged: the second while
# the error falls by this factor in the later half of their turn.
TRIAL_SHARES, ADVANCING = (0.1, 0.2), 1.3
# Nor is it judged on fewer iterations than this.
FEWEST_JUDGED = 8
# From a warm start, the interior-point method takes so many iterations, and so many for each digit.
WARM_ITERATIONS, ITERATIONS_PER_DIGIT = 3, 3
# A reduction on standby is called up once the solve has cost this share of its price.
RIVAL_SHARE = 0.5
# A factor of X is tried where a slow solve shows at most this share of the order as X's rank.
LOW_RANK_SHARE, LOW_RANK_ORDER = 0.05, 400
# It is also tried before an interior-point solve of more than this many modelled seconds.
DEAR_SECONDS = 5.0


def _order(model: Model) -> int:
    return int(model.layout.sizes[model.layout.is_psd].max(initial=0))


def dense_fits(model: Model, precision: str = "float64") -> bool:
    """With room for the step's own vectors, and for the iterate that another stage hands over."""
    size = Space.bytes_for(model, precision, 12)
    return size < 3e7 or size < model.room


def projects(model: Model, precision: str = "float64") -> bool:
    """Whether a first-order stage on dense vectors can run."""
    return all(cone.has_projection for cone in model.layout.cones) and dense_fits(model, precision)


def has_a_large_block(model: Model) -> bool:
    return _order(model) >= SINGLE_ORDER


def stuck(course: Course) -> bool:
    return course.is_stuck


def out_of_digits(course: Course) -> bool:
    """Whether the residuals are as small as float32 can make them."""
    r = course.progress.residuals
    primal = math.hypot(norm(r.primal), r.entry) / (r.x_norm or 1)
    return course.is_stuck or max(primal, r.dual / (r.z_norm or 1)) < SINGLE_FLOOR


def _warm_price(course: Course) -> float:
    """The nearer the iterate is, the fewer interior-point iterations are left to buy."""
    digits = math.log10(max(course.pace.least, 1)) if course.model.is_linear else math.inf
    share = (WARM_ITERATIONS + ITERATIONS_PER_DIGIT * digits) / ITERATIONS
    return course.price("interior") * min(share, 1)


def outspent_interior(course: Course, left: float = 3.0) -> bool:
    """Whether the solve has cost what an interior-point one would, and needs `left` times as much.

    A thin factor gains in leaps, so by default its pace is given the benefit of the doubt.
    """
    pace = course.pace
    if pace.spent < GRACE_SECONDS or pace.spent < (warm := _warm_price(course)):
        return False
    is_far = len(pace) >= FEWEST_JUDGED and pace.remaining() > left * warm
    return is_far or pace.spent > course.price("interior")


def interior_pays(course: Course) -> bool:
    """Rent or buy: go on only while that looks cheaper, and never past the price of buying."""
    pace, cold = course.pace, course.price("interior")
    if cold == math.inf or (len(pace) < 2 and not course.is_stuck):
        return False
    if max(cold, GRACE_SECONDS) < course.cost.solve or outspent_interior(course, 0.5):
        return True
    if pace.spent < TRIAL_SHARES[bool(pace.gain() > ADVANCING)] * cold:
        return False
    is_slow = len(pace) >= FEWEST_JUDGED and pace.remaining() > 2 * _warm_price(course)
    return course.is_stuck or is_slow


def outspent_a_rival(course: Course) -> bool:
    """Whether the solve should begin again, with a reduction that is on standby."""
    spent = course.pace.spent / RIVAL_SHARE
    return spent > GRACE_SECONDS and course.model.rival_price(spent) < spent


def interior_is_dear(course: Course) -> bool:
    is_dear = interior_pays(course) and course.price("interior") > DEAR_SECONDS
    return is_dear and low_rank.deserves_a_trial(course.model)


def slow_with_low_rank(course: Course) -> bool:
    pace, ranks, order = course.pace, course.state.ranks, _order(course.model)
    is_low = order >= LOW_RANK_ORDER and ranks is not None and ranks[0] <= LOW_RANK_SHARE * order
    return is_low and len(pace) >= FEWEST_JUDGED and pace.remaining() > 3 * course.cost.solve


def nothing_helps(course: Course) -> bool:
    """Both second-order methods have had their turn, and this one has not beaten them."""
    has_tried = {"interior", "newton"} <= set(course.turns[:-1])
    return course.is_stuck and has_tried and course.pace.least > course.pace.inherited / 2
