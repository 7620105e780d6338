"""Linear matrix inequalities in free variables, solved as the dual of a `Problem`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
import scipy.sparse as sp

import sdpframe.data.intake as intake
from sdpframe.cones import Cone, Free, Layout
from sdpframe.data import Array, InputError, Problem, Status
from sdpframe.data.answer import Searched
from sdpframe.facade.result import Result
from sdpframe.facade.solver import solve

MESSAGES = {
    Status.INFEASIBLE: "No x satisfies the constraints, as the multipliers prove.",
    Status.UNBOUNDED: "x is feasible, and the objective improves without end along the ray.",
}


@dataclass(frozen=True, eq=False)
class LMIResult:
    """The outcome, in the LMI's own terms."""

    status: Status
    message: str
    x: Array = field(repr=False)
    objective: float
    dual: Result = field(repr=False)  # of `LMI.problem`, with the errors, times and history
    ray: Array | None = field(default=None, repr=False)
    precise_objective: Decimal = field(default=Decimal("NaN"), repr=False)
    search: Searched | None = field(default=None, repr=False)  # with integers

    @property
    def nodes(self) -> int:
        return self.dual.nodes

    @property
    def multipliers(self) -> Any:
        """Those of the blocks, then of the equalities. If `infeasible`, they are its proof."""
        is_empty = self.status == Status.INFEASIBLE
        return None if self.search else (self.dual.certificate if is_empty else self.dual).X  # type: ignore[union-attr]


class LMI:
    """min cᵀx subject to F₀ + x₁F₁ + … + xₖFₖ ⪰ 0 and Ex = f, for free variables x.

    F0 is given like the C of a `Problem`, and F like its A. With `cones`, both are lists with one
    item for each block, which must then lie in its cone. `equalities` is (E, f). If c is None, any
    feasible x is sought. `integers` is a mask for x, or True for all of it.
    """

    def __init__(
        self,
        c: Any,
        F0: Any,
        F: Any,
        *,
        cones: Sequence[Cone] | None = None,
        equalities: tuple[Any, Any] | None = None,
        maximize: bool = False,
        integers: Any = None,
    ) -> None:
        layout = intake.layout_of(F0, cones, F, "F0")
        for cone in layout.cones:
            if not cone.is_self_dual:
                raise InputError(
                    f"An LMI's blocks are PSD, Hermitian, Nonnegative or SecondOrder, not {cone}."
                )
        F0 = [F0] if cones is None else intake.per_block(layout, F0, "F0")
        F = [F] if cones is None else intake.per_block(layout, F, "F")
        blocks = layout.cones
        if equalities is not None:
            E, f = _equalities(equalities)
            F0, F, blocks = [*F0, -f], [*F, E.T], (*blocks, Free(len(f)))
        layout = intake.layout_of(None, blocks)
        costs = None if c is None else intake.numbers(c, "c").ravel()
        A = intake.as_rows(layout, F, None if costs is None else len(costs), "F")
        self._sign = -1.0 if maximize else 1.0
        b = np.zeros(len(A)) if costs is None else self._sign * costs
        self.problem = Problem(intake.as_point(layout, F0, "F0").scaled(-1.0), A, b, maximize=True)
        marks = (
            intake.as_integers(Layout([Free(len(b))]), integers, listed=False) if len(b) else None
        )
        self._integers = () if marks is None else marks

    def solve(self, **settings: Any) -> LMIResult:
        """The keywords are those of `sdpframe.solve`."""
        if isinstance(start := settings.get("start"), LMIResult):
            settings["start"] = start.dual
        if len(self._integers) and settings.get("cutoff") is not None:
            settings["cutoff"] *= self._sign
        own = solve(self.problem.as_dual().with_integers(self._integers), **settings)
        ray = -own.certificate.y if own.certificate and own.status == Status.UNBOUNDED else None
        objective, dual = self._sign * own.objective, own.transposed(self.problem)
        message = own.message if own.search else MESSAGES.get(own.status, own.message)
        precise = own.precise_objective if self._sign > 0 else own.precise_objective.copy_negate()
        found = own.search
        if found and found.bound is not None:
            found = found._replace(bound=self._sign * found.bound)
        return LMIResult(own.status, message, own.y, objective, dual, ray, precise, found)


def _equalities(given: tuple[Any, Any]) -> tuple[sp.csr_array, Array]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError("equalities must be (E, f), for Ex = f.")
    E = given[0] if sp.issparse(given[0]) else np.atleast_2d(intake.numbers(given[0], "E"))
    f = intake.numbers(given[1], "f").ravel()
    if E.ndim != 2 or E.shape[0] != len(f):
        raise InputError(f"E has shape {E.shape}. Give one row for each of the {len(f)} in f.")
    return sp.csr_array(E), f
