"""Mehrotra's predictor and corrector, along one path and, if that fails, along safer ones."""

from contextlib import suppress
from dataclasses import asdict

import numpy as np
from numpy.linalg import LinAlgError, norm

from sdpframe.api import Array, Context, Settings, costs, require_memory
from sdpframe.data import Solution
from sdpframe.linalg import combine, workers

from .barriers import Barriers
from .cost import Workload
from .direction import Move, Moves
from .factored_newton import UNSOUGHT
from .newton import NewtonSystem
from .paths import (
    ANCHOR,
    EMBEDDED_PATH,
    NEAR,
    OWN_PATH,
    PathRecord,
    centring,
    removed,
    residual_floor,
)
from .solvers import Solvers
from .square_root import affordable
from .standard import StandardForm
from .state import InteriorState

# A direction is corrected again for each time that it fits this often into a factorisation.
EXTRA_CORRECTORS, DIRECTIONS = 4, 3.0
# After a long step, the next corrector aims at a share of σ, unless σ is small already.
LONG_STEP, BOLDER, LEAST_SIGMA = 0.85, 0.4, 0.02
# The share of the way to the boundary, after a predictor of length 0 and of length 1.
BOUNDARY_SHARES = 0.87, 0.99
# A warm start moves inside by this multiple of the root of its error, in units of its mean size.
# From the second error on, the centre is the better start.
INWARD, MOST_ERROR = 10.0, 0.1
# Steps this short are blamed on rounding in the factor. The second end a path, if no shift is left.
USELESS, HOPELESS = 0.03, 1e-3
# Tried in turn when rounding, or an estimated eigenvalue, takes a step out of the cones.
CUTS = (1.0, 0.9, 0.7, 0.4, 0.1)
# A residual below this share of the tolerance is not worth more work.
NEGLIGIBLE = 1e-6
# Nor is an error below this share of the iterate, which may be running off along a ray.
EXHAUSTED = 1e-24
# Conjugate gradients give way once they use this share of their steps: the next point needs more.
LAST_SHARE = 0.7
# After so many modelled seconds, a path that drifts into rounding is the last.
PATIENCE_WITH_DRIFT = 2.0


def direction_seconds(cones: Barriers, newton: NewtonSystem, length: int) -> float:
    linear = costs.Direction.calls + costs.Direction.entry * length
    return linear + costs.Direction.blocks * cones.seconds + newton.solve_seconds


class InteriorPoint:
    def __init__(self, context: Context) -> None:
        require_memory(Workload(context.model).memory, "The interior-point method")
        self._form = form = StandardForm(context.model)
        self._cones = Barriers(form)
        self._solvers = Solvers(form, self._cones)
        self._paths = [OWN_PATH, EMBEDDED_PATH]
        if affordable(form):
            by_qr = [path._replace(by_qr=True) for path in self._paths]
            self._paths = by_qr if self._solvers.is_tiny else [OWN_PATH, *by_qr]
        if context.model.log_det:  # logarithms are not homogeneous
            self._paths = [path for path in self._paths if not path.embedded]
        if not context.model.is_linear or any(batch.cones[0].group for _, batch in form.batches):
            self._paths.insert(0, self._paths[0]._replace(size=NEAR))
        if self._solvers.is_hasty:
            self._paths.insert(0, OWN_PATH._replace(size=self._paths[0].size, is_hasty=True))
        self._tol, self._course = context.settings.tol, PathRecord()
        self._degree = float(np.square(self._cones.identity()).sum())
        self._prepared: Array | None = None  # the x that the cones hold
        self._anchor: tuple[Array, Array, Array] | None = None  # of the path's last stretch

    def start(self, solution: Solution | None) -> InteriorState:
        self._course = PathRecord()
        state = InteriorState(self._form, *self._centre())
        if solution and self._form.model.is_linear:
            self._start_near(state, *self._form.point(solution))
        return state

    def _start_near(self, state: InteriorState, x: Array, y: Array, z: Array) -> None:
        if self._form.model.is_linear and (point := self._near(x, y, z)):
            self._course.is_warm = True
            state.move_to(*point, 0.0)

    def _near(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array] | None:
        """An earlier iterate lies on the boundary, and is moved inside by its own error."""
        form, e = self._form, self._cones.identity()
        at = InteriorState(form, x, y, z, 0.0)
        error = max(
            norm(at.r) / (1 + norm(form.b)),
            norm(at.d) / (1 + norm(form.c)),
            abs(at.cost - form.b @ y) / (1 + abs(at.cost)),
        )
        if not error < MOST_ERROR:
            return None
        share = INWARD * error**0.5
        sizes = (x @ e / self._degree, z @ form.sampled(e) / self._degree)
        for growth in (1, 10):
            moved = (
                x + growth * share * sizes[0] * e,
                z + growth * share * sizes[1] * form.sampled(e),
            )
            with suppress(LinAlgError):
                self._cones.move_to(*moved)
                return moved[0], y, moved[1]
        return None

    def save(self) -> dict[str, Array]:
        return {name: np.array(value) for name, value in asdict(self._course).items()}

    def restore(self, memory: dict[str, Array]) -> None:
        self._course = PathRecord(**{name: value.item() for name, value in memory.items()})

    def _centre(self) -> tuple[Array, Array, Array, float]:
        form, (size, embedded, *_) = self._form, self._paths[self._course.path]
        x = size * self._cones.identity()
        z = form.sampled(x).copy()
        distances = np.maximum(size, np.abs(form.origins))
        distances[form.ranged] = np.minimum(distances[form.ranged], form.widths / 2)
        x[form.nonnegative] = np.append(distances, form.widths - distances[form.ranged])
        z[form.nonnegative] = size**2 / x[form.nonnegative]
        return x, np.zeros(len(form.b)), z, embedded * size**2

    def improve(self, state: InteriorState) -> None:
        self._note(state)
        if self._course.ended and self._may_return and self._anchor:
            self._course = self._course.again()
            state.move_to(*self._anchor, 0.0)
        elif self._course.ended and self._course.following < len(self._paths):
            before, point = self._paths[self._course.path], (state.x, state.y, state.z)
            self._course = PathRecord(self._course.following, spent=self._course.spent)
            self._anchor = None
            state.move_to(*self._centre())
            if not before.by_qr and self._paths[self._course.path] == before._replace(by_qr=True):
                self._start_near(state, *point)
        course, path = self._course, self._paths[self._course.path]
        try:
            with workers.sharing():
                if path.by_qr:
                    self._iterate(state, self._solvers.square_root)
                elif not self._iterate_without_a_factor(state):
                    newton = self._solvers.factored(path.is_hasty)
                    newton.failures, newton.peaks = course.failures, course.peaks
                    newton.is_rough = newton.may_round and not (course.is_precise or state.kappa)
                    self._iterate(state, newton)
                    course.failures, course.is_precise = newton.failures, not newton.rounding_pays
                    course.peaks = newton.peaks
                    course.spent += newton.seconds
            course.record(self._merit(state), path.patience)
            course.note_lead(state, max(self._tol, Settings.tol))
        except LinAlgError:
            course.ended = True
        is_rounded = course.ended or course.failures > 0 or course.peaks != UNSOUGHT
        state.drifts = course.drifts and is_rounded and course.spent > PATIENCE_WITH_DRIFT
        state.stalled = state.drifts or (
            course.ended and course.following == len(self._paths) and not self._may_return
        )

    def _note(self, state: InteriorState) -> None:
        if (course := self._course).iterations:
            course.nearest = min(course.nearest, state.distance)
            if course.nearest > ANCHOR:
                self._anchor = state.x, state.y, state.z

    @property
    def _may_return(self) -> bool:
        return bool(self._anchor) and self._course.deserves_another_attempt

    def _iterate_without_a_factor(self, state: InteriorState) -> bool:
        """False where a factorisation is the better way."""
        newton, course, may_factor = self._solvers.iterative, self._course, self._solvers.may_factor
        if not newton or (may_factor and (course.is_factored or state.kappa)):
            return False
        try:
            self._iterate(state, newton)
        except LinAlgError:
            if not may_factor:
                raise
            course.is_factored = True
            return False
        course.is_factored = newton.steps > LAST_SHARE * newton.most_steps
        return True

    def _merit(self, state: InteriorState) -> float:
        """The embedding's iterate may grow without end, and is judged relative to its size."""
        size = 1 + norm(state.x) + norm(state.z) if state.kappa else 1.0
        dual = state.residuals().dual if state.form.model.log_det else norm(state.d)
        errors = np.array([state.gap / size, norm(state.r), dual]) / size
        least = max(NEGLIGIBLE * self._tol / size, EXHAUSTED)
        return float(np.prod(errors + np.array([EXHAUSTED, least, least])))

    def _iterate(self, state: InteriorState, newton: NewtonSystem) -> None:
        cones, x, kappa, attempt = self._cones, state.x, state.kappa, self._course.attempt
        if self._prepared is not x:
            cones.move_to(x, state.z)
        directions = Moves(newton, state)
        # Under a weight w of log det, the product of x and z is to fall to w, and not to 0.
        weights, conic = self._form.log_weights, state.conic
        R = -conic if weights is None else weights * cones.inverse - conic
        move = directions.toward(R, -kappa, 1.0, 1.0)
        reach = self._lengths(state, move, 1.0)
        sigma = centring(state, move, *reach)
        share = float(np.interp(min(reach), (0, 1), BOUNDARY_SHARES))

        def corrected(move: Move, sigma: float) -> Move:
            mu = sigma * state.gap / max(self._degree + bool(kappa), 1)
            dx = move.v + move.t * x if kappa else move.v
            R = cones.curvature(dx)
            combine(mu, cones.inverse, -1.0, R, R)
            if weights is not None:  # far from w, the correction would lead further off
                np.copyto(R, weights * cones.inverse, where=weights > mu)
            R -= self._form.conic(x + move.t * dx) if kappa else conic
            kappa_term = mu - kappa - move.t * move.d_kappa if kappa else 0.0
            return directions.toward(R, kappa_term, *removed(state, sigma, attempt))

        move = corrected(move, sigma)
        lengths = self._lengths(state, move, share)
        seconds = direction_seconds(cones, newton, len(x))
        for _ in range(min(int(newton.seconds / (DIRECTIONS * seconds)), EXTRA_CORRECTORS)):
            is_long = min(lengths) > LONG_STEP
            if is_long and sigma < LEAST_SIGMA:
                break
            other = corrected(move, aim := BOLDER * sigma if is_long else sigma)
            longer = self._lengths(state, other, share)
            if (1 - aim) * sum(longer) <= (1 - sigma) * sum(lengths):
                break
            move, lengths, sigma = other, longer, aim
        free = self._form.free
        sides = (state.r, state.y), (state.d[free], x[free])
        floor = 0.0 if kappa else min(residual_floor(state, *side, attempt) for side in sides)
        if directions.refine(move, floor * sigma, min(NEGLIGIBLE * self._tol, state.gap / 100)):
            lengths = self._lengths(state, move, share)
        is_poor = directions.is_spoilt or max(lengths) < USELESS
        if (directions.is_rounded and newton.sharpen()) or (is_poor and newton.stiffen()):
            self._iterate(state, newton)
        elif not max(lengths) or (max(lengths) < HOPELESS and newton.is_stiffest):
            raise LinAlgError("no shift gives a direction that is of any use")
        else:
            self._advance(state, move, lengths)

    def _lengths(self, state: InteriorState, move: Move, share: float) -> tuple[float, float]:
        """Primal and dual step lengths, at most 1 and this share of the way to the boundary."""
        dx, dz = move.v, move.w
        if move.t:
            dx, dz = dx + move.t * state.x, dz + move.t * state.z
        rates = self._cones.approach(dx, dz)
        if not np.all(rates < np.inf):
            return 0.0, 0.0
        if state.kappa:
            rates[:] = max(*rates, -move.t, -move.d_kappa / state.kappa)
        elif len(self._form.curvature):  # so that z stays −q·x
            rates[:] = max(rates)
        primal, dual = share / np.maximum(rates, share)
        return float(primal), float(dual)

    def _advance(self, state: InteriorState, move: Move, lengths: tuple[float, float]) -> None:
        self._prepared = None
        for cut in CUTS:
            primal, dual = (cut * length / (1 + cut * length * move.t) for length in lengths)
            x, z = state.x + primal * move.v, state.z + dual * move.w
            try:
                self._cones.move_to(x, z)
            except LinAlgError:
                continue
            kappa = state.kappa + primal * (move.d_kappa - move.t * state.kappa)
            state.step_to(x, state.y + dual * move.u[: len(state.y)], z, kappa)
            self._prepared = x
            return
        raise LinAlgError("no step stays inside the cones")
