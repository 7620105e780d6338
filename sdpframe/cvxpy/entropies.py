"""Quantum entropies as the cone that they are, where CVXPY would approximate them.

CVXPY has no such cone, but it tells the rule for each atom which solver is asking. For sdpframe
the rule gives a second-order constraint of the cone's length, whose id marks it as a stand-in.
Any other solver gets CVXPY's own rule.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from cvxpy.atoms import EXP_ATOMS, PSD_ATOMS
from cvxpy.atoms.affine.wraps import hermitian_wrap, symmetric_wrap
from cvxpy.lin_ops.lin_utils import get_id
from cvxpy.reductions.complex2real.canonicalizers import CANON_METHODS as COMPLEX_RULES
from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS as RULES
from scipy.special import entr

import cvxpy
from sdpframe.cones import QuantumRelativeEntropy
from sdpframe.cones.quantum_entropy import NOISE, RelativeEntropy

Rule = Callable[..., Any]

# An id of this many times n, and a usual one, marks the cone of order n.
MARK = 2**40
# A value is infinite once an eigenvalue is below 0 by this share of the matrix.
OUTSIDE = 1e-4


def cone_of(constraint: Any) -> QuantumRelativeEntropy | None:
    return QuantumRelativeEntropy(constraint.id // MARK) if constraint.id >= MARK else None


def _epigraph(X: Any, Y: Any = None) -> tuple[Any, list[Any]]:
    cone, t = QuantumRelativeEntropy(n := X.shape[0]), cvxpy.Variable()
    parts = [
        cone.space.folding @ cvxpy.vec(M, order="F") for M in (X, np.eye(n) if Y is None else Y)
    ]
    return t, [cvxpy.SOC(t, cvxpy.hstack(parts), constr_id=n * MARK + get_id())]


def _hypograph(X: Any) -> tuple[Any, list[Any]]:
    t, constraints = _epigraph(X)
    return -t, constraints


def _is_outside(*matrices: Any) -> bool:
    return any(np.linalg.eigvalsh(M)[0] < -OUTSIDE * np.linalg.norm(M) for M in matrices)


class _RelativeEntropy(cvxpy.quantum_rel_entr):  # type: ignore[misc]
    def numeric(self, values: list[Any]) -> float:
        X, Y = ((M + M.conj().T) / 2 for M in values)
        return np.inf if _is_outside(X, Y) else RelativeEntropy(X, Y, NOISE).value


class _Entropy(cvxpy.von_neumann_entr):  # type: ignore[misc]
    def numeric(self, values: list[Any]) -> float:
        X = (values[0] + values[0].conj().T) / 2
        return -np.inf if _is_outside(X) else float(entr(np.linalg.eigvalsh(X).clip(0)).sum())


def _hermitian(given: Any) -> Any:
    M = given if isinstance(given, cvxpy.Expression) else cvxpy.Constant(given)
    return hermitian_wrap(M) if M.is_complex() else symmetric_wrap(M)


def quantum_rel_entr(X: Any, Y: Any, quad_approx: tuple[int, int] = (3, 3)) -> Any:
    """CVXPY's atom, with a finite value at singular matrices too."""
    return _RelativeEntropy(_hermitian(X), _hermitian(Y), quad_approx)


def von_neumann_entr(X: Any) -> Any:
    """CVXPY's atom, with a finite value where rounding has left an eigenvalue below 0."""
    return _Entropy(_hermitian(X))


def _either(
    name: str, own: Rule, usual: Rule, atom: Any, arguments: list[Any], solver_context: Any = None
) -> Any:
    if solver_context and solver_context.solver_name == name:
        return own(*arguments)
    return usual(atom, arguments, solver_context=solver_context)


def take_entropies(name: str) -> None:
    """For the solver of this name. A solved problem holds the rules, so they must pickle."""
    for kind, own in (_RelativeEntropy, _epigraph), (_Entropy, _hypograph):
        theirs = kind.__mro__[1]
        RULES[kind] = RULES[theirs] = partial(_either, name, own, RULES[theirs])
        COMPLEX_RULES[kind] = COMPLEX_RULES[theirs]
        for listed in PSD_ATOMS, EXP_ATOMS:  # the cones that other solvers will need
            listed.extend([kind] * (theirs in listed))
