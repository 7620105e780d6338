"""dimod's constrained quadratic models."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.data import InputError
from sdpframe.data.graph import Conditions, Quadratic
from sdpframe.data.intake import numbers
from sdpframe.formats.algebraic.model import Algebraic

SIDES = {"<=": (-np.inf, 0), ">=": (0, np.inf), "==": (0, 0)}


def is_constrained_model(given: Any) -> bool:
    return hasattr(given, "num_soft_constraints")


def quadratic_of(model: Any, name: str) -> Quadratic:
    if model.num_soft_constraints():
        raise InputError(f"{name} has soft constraints. Add their penalties to its objective.")
    labels, constraints = list(model.variables), list(model.constraints.values())
    n, place = len(labels), {label: k for k, label in enumerate(labels)}
    expressions = [model.objective, *(constraint.lhs for constraint in constraints)]

    def matrix(entries: list[tuple[int, int, float]], width: int) -> sp.csr_array:
        places = np.array([entry[:2] for entry in entries], np.int64).reshape(-1, 2).T
        values = numbers([entry[2] for entry in entries], name)
        return sp.csr_array((values, places), (len(expressions), width))

    listed = list(enumerate(expressions))
    A = matrix([(k, place[v], a) for k, e in listed for v, a in e.iter_linear()], n)
    P = matrix(
        [(k, place[u] * n + place[v], a) for k, e in listed for u, v, a in e.iter_quadratic()],
        n * n,
    )
    ends = [np.add(SIDES[own.sense.value], own.rhs - own.lhs.offset) for own in constraints]
    rows, first = Conditions(A[1:], P[1:], *np.reshape(ends, (-1, 2)).T), P[[0]]
    Q = sp.coo_array((first.data, np.divmod(first.indices, n or 1)), (n, n))
    objective = Q, A[[0]].toarray()[0], float(model.objective.offset)
    terms = Quadratic(labels, *objective, 0, {"format": "dimod constrained model"}, rows)
    kinds = np.array([model.vartype(label).name for label in labels], str)
    if n and (kinds == "SPIN").all():
        return replace(terms, low=-1)
    lower, upper = (np.array([*map(end, labels)]) for end in (model.lower_bound, model.upper_bound))
    return Algebraic(name, terms, lower, upper, kinds != "REAL").binary()
