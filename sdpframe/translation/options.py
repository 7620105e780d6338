"""Our settings, from our own names for them or from those that SCS and Clarabel use."""

import warnings
from numbers import Real
from typing import Any

from sdpframe.settings import Settings
from sdpframe.support import InputError

# Where several names stand for one setting, the smallest value holds. A 0 switches a name off.
SYNONYMS = {
    "tol": ("eps", "eps_abs", "eps_rel", "tol_feas"),
    "gap_tol": ("tol_gap_abs", "tol_gap_rel", "mip_rel_gap"),
    "max_iter": ("max_iters",),
    "time_limit": ("time_limit_secs",),
    "threads": ("max_threads",),
}
# These tune the algorithms of those solvers, by their whole names or by their first words.
IDLE = (
    *("acceleration_", "adaptive_scale", "alpha", "eps_infeas", "gpu", "linear_solver", "mkl"),
    *("normalize", "rho_x", "scale", "use_indirect", "accept_unknown", "chordal_decomposition_"),
    *("direct_", "dynamic_regularization_", "equilibrate_", "iterative_refinement_"),
    *("linesearch_backtrack_step", "max_step_fraction", "min_switch_", "min_terminate_"),
    *("presolve_enable", "reduced_tol_", "static_regularization_", "tol_infeas_", "tol_ktratio"),
)
# These speak of X, which a model's user does not see.
UNAVAILABLE = ("start", "trace_bound")


def own_options(given: dict[str, Any]) -> dict[str, Any]:
    """The options under our names, which win over their synonyms."""
    options = dict(given)
    for own, synonyms in SYNONYMS.items():
        values = {name: options.pop(name) for name in synonyms if name in options}
        for name, value in values.items():
            if not (isinstance(value, Real) and float(value) >= 0):
                raise InputError(f"{name} must be a number, 0 or more, not {value!r}.")
        kept = [value for value in values.values() if value or own == "max_iter"]
        if kept:
            options.setdefault(own, min(kept))
    if idle := [name for name in options if name.startswith(IDLE)]:
        text = f"sdpframe ignores {', '.join(idle)}, which only another solver has a use for."
        warnings.warn(text, stacklevel=2)
    for name in UNAVAILABLE:
        if name in options:
            remedy = "Use warm_start=True" if name == "start" else "State a sdpframe.Problem"
            raise InputError(f"The setting {name} is not available for a model. {remedy}.")
    return {name: value for name, value in options.items() if name not in idle}


def settings_of(options: dict[str, Any]) -> Settings:
    return Settings().changed(**options)
