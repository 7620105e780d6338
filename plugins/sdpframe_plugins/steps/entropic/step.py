"""When the method applies, and its iterate."""

from copy import copy

import numpy as np
from numpy.linalg import norm

from sdpframe.api import Array, Context, InputError, Model, Residuals, State, require_memory
from sdpframe.cones import QuantumRelativeEntropy
from sdpframe.data import Solution

from .path import ROUGH, Iterate, Path
from .program import Program

MOST_ITERATIONS = 150
# It has stalled after so many iterations that have not halved μ.
PATIENCE = 12
# Or once its own errors are this share of the tolerance, and the user's still exceed it.
SPENT = 1e-6
# Or once τ is this share of κ: the ray will not get better.
VANISHED = 1e-20
# Without an interior, τ falls below this share of what it was.
FADED = 0.05
# On a face, Z may lie outside by this multiple of the tolerance. Below the second number, the
# multipliers that this takes would lose more to rounding.
ROOM, FINEST = 2.5, 1e-8
# The general method's Newton steps for the dual cone make each of its iterations this much dearer.
RIVAL = 100.0


def applies(model: Model) -> bool:
    return QuantumRelativeEntropy in map(type, model.layout.cones) and _can_run(model)


def _can_run(model: Model) -> bool:
    if model.log_det:
        return False
    cones = model.layout.cones
    others = [c for c in cones if not (c.interval or isinstance(c, QuantumRelativeEntropy))]
    return all(c.is_matrix or (c.has_barrier and c.dual_map() is not None) for c in others)


def is_quicker(model: Model) -> bool:
    """Than the general method, whose Newton matrix has a row for each equation."""
    if not applies(model):
        return False
    m, layout = len(model.b), model.layout
    cubes = sum(c.width**3 for c in layout.cones if isinstance(c, QuantumRelativeEntropy))
    return (layout.dimension - m) ** 3 < 8 * (m**3 + RIVAL * cubes) + 1e10


class EntropicState(State):
    def __init__(self, model: Model, program: Program, tol: float) -> None:
        self._model, self._program, self.path = model, program, Path(program.conic)
        self._tol, self._highest, self._may_confine = tol, 1.0, True

    @property
    def _room(self) -> float:
        return max(ROOM * max(self._tol, FINEST), self.complementarity or 0.0)

    def confine(self) -> bool:
        """Where the multipliers grow without a sign of a ray, look once for a face."""
        w, _, _, kappa, *_ = self.path.point
        self._highest = max(self._highest, w[-1])
        if not (self._may_confine and kappa < w[-1] < FADED * self._highest):
            return False
        self._may_confine, program = False, copy(self._program)
        if is_found := program.confine():
            self._program, self.path = program, Path(program.conic)
        return is_found

    def residuals(self) -> Residuals:
        path, program = self.path, self._program
        (w, p, q, _, excess, _), tau = path.point, path.point.w[-1]
        v, entry = program.boxed(program.coordinates(w, excess) / tau)
        self.complementarity = float(p @ q / tau**2)
        self.in_cones = "" if path.outside else "X" if program.has_face else "XZ"
        cost, gain = (float(own / tau + program.conic.offset) for own in (path.cost, path.gain))
        sizes, misses = (float(norm(v)), float(norm(path.z) / tau)), program.A @ v - self._model.b
        dual, drift = float(norm(path.dual) / tau), abs(float(path.dual @ w[:-1])) / tau**2
        return Residuals(
            misses, dual, cost, gain, *sizes, entry=entry, drift=drift, cone=path.outside
        )

    def solution(self) -> Solution:
        return self._program.solution(self.path.point.w, self.path.point.excess, False, self._room)

    def rays(self) -> list[Solution]:
        w, _, _, kappa, excess, _ = self.path.point
        return [self._program.solution(w, excess, True, ROUGH * kappa)] if self.path.is_ray else []

    def save(self) -> dict[str, Array]:
        return {name: np.array(value) for name, value in self.path.point._asdict().items()}

    def restore(self, memory: dict[str, Array]) -> None:
        point = Iterate(
            memory["w"],
            memory["p"],
            memory["q"],
            float(memory["kappa"]),
            memory["excess"],
            float(memory["depth"]),
        )
        if (len(point.w), len(point.p)) != (len(self.path.point.w), len(self.path.point.p)):
            raise ValueError("the saved iterate has another shape")
        self.path.move_to(point)


class Entropic:
    def __init__(self, context: Context) -> None:
        self._model, self._depths = context.model, list[float]()
        self._tol = min(context.settings.target, context.settings.gap_tolerance)
        if not _can_run(model := context.model):
            raise InputError(
                "The step 'entropic' takes no log det, and only built-in cones. "
                "Use 'interior-point'."
            )
        widest = (
            max((cone.width for cone in model.layout.cones if not cone.interval), default=0) / 2
        )
        count = model.layout.dimension - len(model.b)
        require_memory(24.0 * (count**2 + widest * min(count, widest)), "The step 'entropic'")

    def start(self, solution: Solution | None) -> EntropicState:
        return EntropicState(self._model, Program(self._model), self._tol)

    def improve(self, state: EntropicState) -> None:
        if state.confine():
            self._depths.clear()
        has_moved, depths = state.path.advance(self._tol), self._depths
        depths.append(state.path.mu)
        is_idle = len(depths) > PATIENCE and depths[-1] > depths[-1 - PATIENCE] / 2
        is_spent = max(state.path.error, state.path.outside) < SPENT * self._tol
        if state.path.point.w[-1] < VANISHED * state.path.point.kappa:
            is_spent = not state.path.is_rough_ray
        state.stalled = is_idle or is_spent or not has_moved or len(depths) >= MOST_ITERATIONS
