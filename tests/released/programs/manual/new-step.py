import sdpframe
from sdpframe import families
from sdpframe.api import DenseState, InputError, Space


class Relaxed:
    """The alternating step, with a longer move of W."""

    factor = 1.6

    def __init__(self, context):
        self.space = Space(context.model, context.recipe.precision)
        self.y_solver = context.part("y_solver")

    def start(self, solution):
        if self.space.entry_bounds:
            raise InputError("The relaxed step takes no entry bounds. Choose another step.")
        return DenseState(self.space, solution)

    def improve(self, state):
        A, b, sigma = self.space.A, self.space.b, state.sigma
        R = state.dual_residual(self.space.zeros()) + state.x / sigma
        change = self.y_solver.solve(b / sigma - A.apply(R))
        state.y += change
        state.count_sweep()

        proposed = A.add_adjoint(change, R) - state.z
        last = state.x / sigma - state.z
        state.w[:] = last + self.factor * (proposed - last)


from sdpframe.testing import check_part

check_part("step", Relaxed)


problem = families.random_sdp(30, 150, 3, seed=1)
plain = sdpframe.solve(problem, method="mprw")
relaxed = sdpframe.solve(problem, method="mprw", step=Relaxed)
assert relaxed.status == "optimal" and relaxed.iterations < plain.iterations
