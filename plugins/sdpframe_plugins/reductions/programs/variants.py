"""A program with another objective or with added bounds, as a program again.

Proofs and searches for a feasible point solve such variants of what the user stated.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Reduced, Stateless
from sdpframe.cones import Nonnegative
from sdpframe.data import ConicProgram, PrimalDual, Problem, SlackForm, Solution


class Variants(Stateless):
    priority, restates, takes_any_objective = 1, True, True

    def apply(self, problem: Problem) -> Reduced | None:
        origin = getattr(problem, "slack_form", None)
        if not origin or origin.A is not problem.A or origin.b is not problem.b:
            return None
        if problem.entry_bounds or np.isfinite(problem.lower).any() or problem.B.terms:
            return None
        if problem.log_det or problem.quadratic not in (None, origin.quadratic):
            return None
        given, sign, count = origin.program, problem.sign, len(problem.B)
        (layout, root, _), zero, n = given.frame, given.zero, len(given.c)

        # The objective and the new rows as functions of x alone, and then their constants.
        rows = sp.vstack([sp.csr_array(sign * problem.C.packed()[None]), -problem.B.matrix], "csr")
        on_slacks = rows[:, : layout.dimension - n] @ sp.diags_array(root[zero:])
        body = rows[:, -n:] + on_slacks @ given.G[zero:]
        constants = on_slacks @ given.h[zero:] + np.append(sign * problem.offset, problem.upper)
        signed = [Nonnegative(given.signed + count)] if given.signed + count else []
        G = sp.csc_array(sp.vstack([given.G[:zero], body[1:], given.G[zero:]]))
        h, c = np.insert(given.h, zero, constants[1:]), body[[0]].toarray().ravel()
        cones, P = (*signed, *given.cones[bool(given.signed) :]), given.P
        program = replace(given, G=G, h=h, c=c, cones=cones, P=P if problem.quadratic else None)
        program = replace(program, offset=float(constants[0]), is_negated=problem.maximize)
        return _Variant(SlackForm(program), given, on_slacks)


@dataclass(eq=False)
class _Variant(Reduced):
    problem: SlackForm
    given: ConicProgram
    on_slacks: Array

    def backward(self, solution: Solution, cost: float = 1.0) -> Solution:
        (x, s, z), zero = self.problem.program.point(solution), self.given.zero
        sign = self.problem.sign
        added = slice(zero, zero + self.on_slacks.shape[0] - 1)
        own = self.given.solution(PrimalDual(x, np.delete(s, added), np.delete(z, added)), sign)
        pull = np.pad(np.append(cost, -z[added]) @ self.on_slacks, (zero, 0))
        return replace(own, y=own.y + sign * pull * self.given.frame.root, v=-sign * z[added])

    def backward_ray(self, ray: Solution) -> Solution:
        return self.backward(ray, 0.0)

    def forward(self, solution: Solution) -> None:
        """A variant starts cold."""
