"""A part from outside that returns nonsense is named at once, before the harm spreads."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from sdpframe.api import DenseState, InputError, Recipe, Reduced, Stage, State
from sdpframe.data import Problem, Solution


class PartError(InputError):
    """A part has broken the contract of its kind."""


def _array_like(found: Any, given: Any) -> bool:
    fits = isinstance(found, np.ndarray) and found.shape == given.shape and found.dtype.kind == "f"
    return fits and bool(np.isfinite(found).all() or not np.isfinite(given).all())


def _is_sigma(found: Any, *_: Any) -> bool:
    return isinstance(found, Real) and 0 < float(found) < math.inf


def _is_length(found: Any, gain: Any) -> bool:
    return isinstance(found, Real) and (0 <= float(found) < math.inf or math.isnan(sum(gain)))


def _leaves_numbers(found: Any, state: State) -> bool:
    if not isinstance(state, DenseState):
        return True
    arrays, n = (state.x, state.z, state.w, state.y), state.space.layout.dimension
    shapes = [getattr(array, "shape", None) for array in arrays]
    fits = shapes == [(n,)] * 3 + [state.space.b.shape]
    return fits and all(np.isfinite(array).all() for array in arrays)


def _is_reduced(found: Any, problem: Problem) -> bool:
    return found is None or (isinstance(found, Reduced) and isinstance(found.problem, Problem))


FINITE = "leave finite arrays of their own shapes in the state"
# For each method of each kind: whether its outcome and its first argument fit, and what it must do.
PROMISES: dict[str, dict[str, tuple[Callable[[Any, Any], bool], str]]] = {
    "y_solver": {"solve": (_array_like, "return a finite array with one number for each row")},
    "direction": {
        "ascent": (
            lambda D, subproblem: _array_like(D, subproblem.gradient),
            "return a finite array of the gradient's shape",
        )
    },
    "linesearch": {"length": (_is_length, "return a finite number, 0 or more")},
    "sigma": dict.fromkeys(("initial", "adapt"), (_is_sigma, "return a finite positive number")),
    "step": {
        "start": (lambda state, _: isinstance(state, State), "return a State"),
        "improve": (_leaves_numbers, FINITE),
    },
    "accelerator": {"accelerate": (_leaves_numbers, FINITE)},
    "projection": {"project": (_leaves_numbers, FINITE)},
    "reduction": {"apply": (_is_reduced, "return a Reduced that holds a Problem, or None")},
}


def broken(kind: str, name: str, what: str, found: object) -> PartError:
    shown = "" if found is None and "state" in what else f", not {found!r:.80}"
    return PartError(f"The {kind} {name!r} breaks its contract: {what}{shown}.")


class _Guarded:
    def __init__(self, kind: str, name: str, part: object) -> None:
        self._kind, self._name, self._part = kind, name, part

    def __getattr__(self, name: str) -> Any:
        own = getattr(self._part, name)
        if name not in PROMISES[self._kind]:
            return own
        holds, what = PROMISES[self._kind][name]

        def checked(first: Any, *rest: Any, **options: Any) -> Any:
            if not holds(found := own(first, *rest, **options), first):
                raise broken(self._kind, self._name, f"its {name}() must {what}", found)
            return found

        return checked


def guarded(kind: str, name: str, part: Any) -> Any:
    """The part, with a check of each call unless it is built in: those would only lose time."""
    if kind == "method" and not isinstance(part.recipe, Recipe):
        raise broken(kind, name, "its recipe must be a Recipe", part.recipe)
    if kind == "stage" and not (isinstance(part, Stage) and isinstance(part.recipe, Recipe)):
        raise broken(kind, name, "it must be a Stage with a Recipe", part)
    is_outside = not type(part).__module__.startswith("sdpframe_plugins.")
    return _Guarded(kind, name, part) if kind in PROMISES and is_outside else part


def require_solution(name: str, found: Any, problem: Problem) -> Solution:
    """What a reduction gave must have the shapes of the problem that it is for."""
    if not isinstance(found, Solution):
        raise broken("reduction", name, "its way back or forward must give a Solution", found)
    shape = found.X.layout.cones, found.Z.layout.cones, len(found.y), len(found.v)
    if shape != (wanted := (problem.cones, problem.cones, len(problem.b), len(problem.B))):
        raise broken("reduction", name, f"X, Z, y and v must have the shapes {wanted!r:.80}", shape)
    return found
