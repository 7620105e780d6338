"""SCS, in the one of its two forms that suits the problem."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from benchmarks.timing import Answer, Timed, best_of, timed_within
from sdpframe import Problem
from sdpframe.data import Point, Solution
from sdpframe.formats.conic.standard import ranges, sides


def dual_form(problem: Problem, tol: float, limit: float, repeats: int) -> Answer:
    """min bᵀy subject to 𝒜ᵀy − C ⪰ 0, for a problem in SDPA's form."""
    layout = problem.layout
    order = layout.entries_of(np.argsort(layout.is_psd, kind="stable"))  # diagonal blocks first
    root = np.sqrt(layout.multiplicity(order).astype(float))
    rows = problem.A.matrix[:, order] @ sp.diags_array(root)
    data = {"A": sp.csc_matrix(-rows.T), "b": -root * problem.C.at(order), "c": problem.b}
    cone = {"l": int(layout.sizes[~layout.is_psd].sum()), "s": layout.sizes[layout.is_psd].tolist()}
    best = _timed(data, cone, tol, limit, repeats)
    statuses = {"solved": "optimal", "unbounded": "infeasible", "infeasible": "unbounded"}
    status = statuses.get(best.value["info"]["status"], "failed")
    X, Z = (Point(layout, (best.value[side] / root)[np.argsort(order)]) for side in "ys")
    return best.seconds, status, Solution(X, best.value["x"], Z)


def primal_form(problem: Problem, tol: float, limit: float, repeats: int) -> Answer:
    """With the entries of X, all in PSD blocks, as variables: quicker where they have bounds."""
    layout, m, sign = problem.layout, len(problem.b), problem.sign
    root = np.sqrt(layout.multiplicity().astype(float))
    rows, lower, upper, bounded = ranges(problem)
    row, bound, side = (part[::-1] for part in sides(lower, upper))  # equalities first
    flip = np.where(side > 0, -1.0, 1.0)
    linear = sp.vstack([problem.A.expanded().matrix, sp.diags_array(flip) @ rows.matrix[row]])
    data = {
        "A": sp.csc_matrix(sp.vstack([linear @ sp.diags_array(root), -sp.eye_array(len(root))])),
        "b": np.concatenate([problem.b, flip * bound, np.zeros(len(root))]),
        "c": sign * root * problem.C.packed(),
    }
    ranged = int(np.count_nonzero(side))
    cone = {"z": m + len(row) - ranged, "l": ranged, "s": layout.sizes.tolist()}
    best = _timed(data, cone, tol, limit, repeats)
    y, on_sides, z = np.split(best.value["y"], [m, m + len(row)])
    v, s = np.split(np.bincount(row, -sign * flip * on_sides, len(rows)), [len(problem.B)])
    X, Z = Point(layout, best.value["x"] / root), Point(layout, z / root)
    S = Point(layout, s / layout.multiplicity(bounded), bounded)
    status = "optimal" if best.value["info"]["status"] == "solved" else "failed"
    return best.seconds, status, Solution(X, -sign * y, Z, v, S)


def _timed(
    data: dict[str, Any], cone: dict[str, Any], tol: float, limit: float, repeats: int
) -> Timed:
    """From the set-up to the answer."""
    import scs

    options = {"eps_abs": tol, "eps_rel": tol, "time_limit_secs": limit, "max_iters": 10**9}

    def solve() -> Any:
        return scs.SCS(data, cone, verbose=False, **options).solve()

    return best_of(lambda: timed_within(limit, solve), repeats, limit)
