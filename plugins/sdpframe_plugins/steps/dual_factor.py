"""The paper's dual step: ascent on (y, V), where Z = VVᵀ."""

import numpy as np

from sdpframe.api import Context, DenseState, Direction, Linesearch, reset
from sdpframe.data import Solution
from sdpframe.linalg import norm

from .alternating import Alternating
from .dual_subproblem import PATH_TOLERANCE, DualSubproblem

# The ascent ends early once the gradient has shrunk by this factor.
INNER_TOLERANCE = 1e-2


class DualFactor(Alternating):
    """DADAL's step: a few ascent steps on the factor of the last projection's Z."""

    vectors = 15

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.subproblem = DualSubproblem(self.space, self.y_solver)
        if self.subproblem.orders:  # or else no block has a factor to move
            self.direction: Direction = context.part("direction")
            self.linesearch: Linesearch = context.part("linesearch")

    def improve(self, state: DenseState) -> None:
        subproblem = self.prepare(state)
        if len(subproblem.V):
            self.ascend()
            subproblem.products(subproblem.V, None, state.w)
            for block, _ in subproblem.factors():
                span = self.space.layout.span(block)
                state.z[span] = state.w[span]
        np.subtract(subproblem.r, state.z, out=state.w)

    def prepare(self, state: DenseState) -> DualSubproblem:
        """The subproblem at the state's Z, with the best y for it."""
        self._factor(state)
        self.sweep(state, self.subproblem.r, PATH_TOLERANCE)
        self.subproblem.begin(state)
        return self.subproblem

    def _factor(self, state: DenseState) -> None:
        """Before the first projection there is no V; it would be 0, which is stationary."""
        subproblem = self.subproblem
        spectra, factored = state.spectra, subproblem.orders
        subproblem.set_ranks({k: spectra[k].negatives for k in spectra if k in factored})
        for block, (V,) in subproblem.factors(subproblem.V):
            spectrum, rank = state.spectra[block], V.shape[1]
            np.multiply(spectrum.vectors[:rank], np.sqrt(-spectrum.values[:rank, None]), out=V.T)

    def ascend(self) -> None:
        subproblem = self.subproblem
        reset(self.direction)
        goal = INNER_TOLERANCE * norm(subproblem.gradient)
        for step in range(self.context.recipe.inner_steps):
            if not norm(subproblem.gradient) > goal or (step and self.context.expired()):
                break
            D = np.ascontiguousarray(self.direction.ascent(subproblem), self.space.dtype)
            subproblem.move(D, self.linesearch.length(subproblem.along(D)))


class KeptFactor(DualFactor):
    """Ascent on a square V that lasts from one iteration to the next, for want of a projection."""

    def start(self, solution: Solution | None) -> DenseState:
        state, subproblem, layout = super().start(solution), self.subproblem, self.space.layout
        subproblem.set_ranks(subproblem.orders)
        for block, (V,) in subproblem.factors(subproblem.V):
            n = len(V)
            V[:] = np.eye(n) / n**0.25
            if solution:
                values, vectors = np.linalg.eigh(solution.Z.part(block).blocks()[0])
                # A column of zeros would stay so for ever.
                V[:] = vectors * np.sqrt(np.maximum(values, 1e-8 / n))
        for block, _ in subproblem.factors():
            span = layout.span(block)
            state.z[span] = subproblem.products(subproblem.V, None, state.w)[span]
        return state

    def _factor(self, state: DenseState) -> None:
        pass
