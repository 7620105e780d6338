"""All that a part may use, beside `sdpframe.data`, `sdpframe.cones` and `sdpframe.linalg`."""

from sdpframe.interior import ROWS_OF, Path, Plan, cheap_plan, dense_plan, quickest_plan
from sdpframe.settings import Settings
from sdpframe.support import (
    Array,
    InputError,
    OutOfTime,
    Sparse,
    check_time,
    costs,
    expired,
    patiently,
)
from sdpframe.support.jit import exact_kernel, kernel
from sdpframe.support.memory import fits_in_memory, memory_available, memory_limit, require_memory

from . import parts
from .boxes import BoxNode, Restriction
from .context import Context, Stateless
from .dense.operator import Operator
from .dense.space import Space, operator_of
from .dense.state import DenseState
from .hookspecs import Factories, hookimpl
from .model import Face, Model
from .parts import (
    Accelerator,
    Direction,
    Linesearch,
    Projection,
    Quartic,
    Recipe,
    Subproblem,
    YSolver,
    name_of,
    reset,
)
from .reductions import Reduced, Reduction, Standby
from .search import Bounder, BranchingRule, Multipliers, Node, NodeOrder, Quadrics, Relaxed, Waiting
from .stages import Cost, Course, Handover, Pace, Stage
from .state import OBJECTIVE_FLOOR, Progress, Residuals, Spectrum, State, residuals_of
