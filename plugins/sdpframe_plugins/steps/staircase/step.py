"""The Riemannian staircase: Newton steps at one rank, and a new column where Z is not yet PSD."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve_triangular

from sdpframe.api import Array, Context, InputError, Model, Sparse
from sdpframe.data import Solution
from sdpframe.linalg import norm

from .blocks import FixedBlocks, fixed_blocks
from .manifold import Stiefel
from .preconditioner import FreeRows, Preconditioner
from .starts import greedy, least_squares
from .state import StaircaseState
from .trust_region import proposal

# A cost with low-rank terms is written out, up to so many entries.
MOST_ENTRIES = 1e7
# The relative residual of conjugate gradients lies between these.
FORCING = 1e-4, 0.1
# A step is taken if it gains the first share of what its model does. Below the second share the
# trust region shrinks, and above the third it grows, by this factor in its squared radius.
TAKEN, POOR, GOOD, GROWTH = 0.05, 0.25, 0.7, 6.0
# A rank has done its part once a step promises this share of the gap's room.
SETTLED = 1e-4
# Before that, Z is looked at once in so many steps.
STEPS_AT_A_RANK = 5
# New columns are taken if they gain this share of what the last step did.
CLIMB = 0.3
# The lengths that are tried along new columns.
REACHES = 0.4 ** np.arange(25)
# So many steps that gain nothing are a stall.
IDLE = 3


def is_plain(model: Model) -> bool:
    is_held = not model.C.terms or model.layout.dimension <= MOST_ENTRIES
    return model.is_linear and not (model.entry_bounds or model.program) and is_held


def blocks_of(model: Model) -> FixedBlocks | None:
    """None where the step cannot run."""
    return fixed_blocks(model.A, model.b) if is_plain(model) else None


def _cost_matrix(model: Model) -> Sparse:
    index, values = model.C.written_out().nonzeros()
    (i, j), n = model.layout.indices_of(index), len(model.layout.diagonal)
    upper = sp.csr_array((np.where(i == j, 0.5, 1.0) * values, (i, j)), (n, n))
    return sp.csr_array(upper + upper.T)


class Staircase:
    def __init__(self, context: Context) -> None:
        self._model, settings = context.model, context.settings
        if not (blocks := blocks_of(self._model)):
            raise InputError(
                "The step 'staircase' needs a linear objective, and PSD blocks whose only "
                "constraints fix small definite blocks of the diagonal. Use method='auto'."
            )
        self._blocks, self._manifold, self._roots = blocks, Stiefel(blocks), blocks.roots()
        self._C = sp.csr_array(self._roots.T @ _cost_matrix(self._model) @ self._roots)
        self._preconditioner = Preconditioner(self._C, self._manifold)
        self._free = FreeRows(self._C, blocks.free)
        self._tol, self._random = (
            min(settings.target, settings.gap_tolerance),
            np.random.default_rng(0),
        )
        self._steps = self._idle = 0
        self._region = 0.0  # the squared radius

    def start(self, solution: Solution | None) -> StaircaseState:
        state = StaircaseState(self._model, self._blocks, self._C, self._manifold)
        if solution and solution.X.terms:
            guesses = [self._given(solution)]
        else:
            solve = self._preconditioner.solve
            guesses = [
                least_squares(self._C, self._manifold, solve),
                greedy(self._C, self._manifold),
            ]
        state.move_to(min(map(self._feasible, guesses), key=lambda U: np.vdot(U, self._C @ U)))
        state.stalled = not self._free.is_convex
        self._region = abs(state.value) + 1e-9 * abs(self._C).sum()
        return state

    def _feasible(self, V: Array) -> Array:
        """Signs alone could not move, so there are at least two columns."""
        missing = max(self._blocks.largest, 2) - V.shape[1]
        noise = self._random.standard_normal((len(V), max(missing, 0))) * abs(V[:, :1])
        U = self._manifold.nearest(np.hstack([V, 0.1 * noise]))
        U[self._manifold.free] = 0
        return self._free.settled(U)

    def _given(self, solution: Solution) -> Array:
        parts = [solution.X.part(k).factor(1e-8) for k in range(len(self._model.layout.cones))]
        rank = max(part.shape[1] for part in parts)
        R = np.vstack([np.pad(part, ((0, 0), (0, rank - part.shape[1]))) for part in parts])
        return np.asarray(spsolve_triangular(self._roots, R))

    def improve(self, state: StaircaseState) -> None:
        primal, dual, *_ = self._model.units
        room = self._tol * (min(1, 1 / (primal * dual)) + abs(state.value))
        self._steps += 1
        if state.promise <= SETTLED * room or self._steps > STEPS_AT_A_RANK:
            self._climb(state, room)
        self._descend(state)
        self._idle = (self._idle + 1) * (state.promise <= SETTLED * room)
        state.work += self._preconditioner.spent()
        state.stalled |= self._idle > IDLE

    def _descend(self, state: StaircaseState) -> None:
        U, manifold, solve = state.U, self._manifold, self._preconditioner.at(state.U, state.work)
        forcing = float(np.clip(np.sqrt(state.promise / (abs(state.value) + 1e-300)), *FORCING))
        found = proposal(
            lambda V: manifold.tangent(U, state.times_z(V)),
            lambda V: manifold.tangent(U, solve(V)),
            state.gradient,
            self._region,
            forcing,
        )
        gain, moved = self._tried(state, U, found.move)
        if gain > TAKEN * found.gain:
            state.move_to(moved)
        if not gain >= POOR * found.gain:
            self._region = (found.size or self._region) / GROWTH
        elif gain > GOOD * found.gain:
            self._region = max(self._region, GROWTH * found.size)
        state.sweeps += found.steps
        state.promise = found.gain * (
            forcing if found.is_inside and gain > GOOD * found.gain else 1
        )

    def _tried(self, state: StaircaseState, U: Array, V: Array) -> tuple[float, Array]:
        """The gain of a move, and its end. With Z for C, the value's own rounding has no part."""
        moved = self._free.settled(self._manifold.retracted(U, V))
        return -float(np.vdot(moved - U, state.times_z(moved + U))), moved

    def _climb(self, state: StaircaseState, room: float) -> None:
        """Add columns along Z's negative directions, if they gain more than this rank does."""
        (n, rank), self._steps = state.U.shape, 0
        is_high, margin = rank > self._blocks.largest, room / norm(state.U.ravel()) ** 2
        count = min(max(rank // 2, 1), n - rank)
        values, vectors = self._preconditioner.negative(state.Z, margin, count, keep=is_high)
        if not len(values):
            return
        U, V = np.pad(state.U, ((0, 0), (0, len(values)))), np.pad(vectors, ((0, 0), (rank, 0)))
        V /= np.abs(np.delete(V, self._manifold.free, axis=0)).max(axis=0).clip(1e-100)
        best = 0.0, U
        for reach in REACHES:
            found = self._tried(state, U, reach * V)
            if best[0] > max(found[0], 0):
                break
            best = found if found[0] > 0 else best
        if best[0] > CLIMB * state.promise:
            state.move_to(best[1])
            state.promise, self._region = best[0], max(self._region, GROWTH * best[0])
