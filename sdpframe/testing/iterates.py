"""The invariants of an iterate."""

import numpy as np

from sdpframe.data import Iterate, Solution
from sdpframe.judges.membership import cone_violation

# An iterate that no projection has made lies in its cones to this relative accuracy.
ROUNDING = 1e-10


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise AssertionError(f"The part breaks its contract: {complaint}.")


def check_iterate(iterate: Iterate, name: str = "the solve") -> None:
    """A callback that raises AssertionError unless the iterate keeps what its method promises.

    After a projection, X, Z ⪰ 0 and ZX ≈ 0 to the stated accuracy. In a block of any other cone, X
    lies in the cone, Z in its dual, and ⟨X, Z⟩ is near 0. An interior iterate lies in the cones,
    and its ⟨X, Z⟩ is at most what its step reports. This holds on the reduced problem, and on the
    user's too unless a reduction says that it does not keep it.
    """
    where = f"in iteration {iterate.iteration} of {name}"
    require(0 < iterate.sigma < np.inf, f"σ is {iterate.sigma} {where}")
    if iterate.accuracy is not None:
        _check(iterate.solution, iterate.accuracy, "XZ", where)
    elif (own := iterate.reduced).accuracy is not None:
        _check(own.solution, own.accuracy, "XZ", f"on the reduced problem {where}")
    else:
        _check(own.solution, None, own.in_cones, where)
        if (gap := own.complementarity) is not None:
            X, Z = own.solution.X, own.solution.Z
            is_met = X.dot(Z) <= (1 + 1e-6) * gap + ROUNDING * X.norm() * Z.norm()
            require(is_met, f"⟨X, Z⟩ is above the {gap:.3g} that the step reports {where}")


def _check(solution: Solution, accuracy: float | None, in_cones: str, where: str) -> None:
    X, Z = solution.X, solution.Z
    x_room, z_room = ((accuracy or ROUNDING) * (1 + point.norm()) for point in (X, Z))
    if "X" in in_cones:
        require(cone_violation(X, x_room) <= x_room, f"X is not in its cones {where}")
    if "Z" in in_cones:
        is_inside = cone_violation(Z, z_room, dual=True, X=X) <= z_room
        require(is_inside, f"Z is not in the dual cones {where}")
    for x, z in zip(X.blocks(), Z.blocks(), strict=True) if accuracy else ():
        require(np.linalg.norm(z @ x) <= x_room * (1 + Z.norm()), f"ZX is not 0 {where}")
