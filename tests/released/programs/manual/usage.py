import numpy as np
import scipy.sparse as sp
import sdpframe

n = 40
C = np.random.default_rng(0).standard_normal((n, n))
C = (C + C.T) / 2
diagonal = sp.csr_array((np.ones(n), (np.arange(n), np.arange(n) * (n + 1))), shape=(n, n * n))

problem = sdpframe.Problem(C, diagonal, np.ones(n), maximize=True)
result = sdpframe.solve(problem)
assert result.status == "optimal" and np.allclose(result.X.diagonal(), 1, atol=1e-4)


from sdpframe import PSD, Free

# min t subject to X₀₀ = t, X₁₁ = 1 and X₀₁ ≥ 2
corner, other, across = np.diag([1.0, 0]), np.diag([0, 1.0]), np.array([[0, 0.5], [0.5, 0]])
blocks = sdpframe.Problem(
    C=[None, [1]],
    A=[[corner, other], [[-1], [0]]],
    b=[0, 1],
    inequalities=([[across], None], 2, None),
    cones=[PSD(2), Free(1)],
)
X, t = sdpframe.solve(blocks).X
assert abs(t[0] - 4) < 1e-3


# In each of 100 blocks, minimise 2·X₀₁ subject to X₀₀ + X₁₁ = 1.
block, line = np.divmod(np.arange(200), 2)
many = sdpframe.Problem.from_entries(
    [PSD(2)] * 100, C=(np.arange(100), 0, 1, 1.0), A=(block, block, line, line, 1.0), b=np.ones(100)
)
assert abs(sdpframe.solve(many).objective + 100) < 1e-2


pauli = np.array([[0, -1j], [1j, 0]])
ground = sdpframe.solve(sdpframe.Problem(pauli, [np.eye(2)], [1]))
assert abs(ground.objective + 1) < 1e-4 and np.allclose(
    ground.X, (np.eye(2) - pauli) / 2, atol=1e-4
)


M = np.array([[2.0, 1], [1, 2]])
found = sdpframe.LMI([1], -M, [np.eye(2)]).solve()
assert found.status == "optimal" and abs(found.x[0] - 3) < 1e-3


solver = sdpframe.Solver(problem)
plain = solver.solve()

i, j = np.unravel_index(plain.X.argmin(), plain.X.shape)
entry = sp.csr_array(([0.5, 0.5], ([i, j], [j, i])), shape=(n, n))
numbers = solver.add_inequalities([entry], lower=0)
assert solver.solve().objective < plain.objective

solver.remove_inequalities(numbers)
solver.update(b=2 * np.ones(n))
assert abs(solver.solve().objective / plain.objective - 2) < 1e-3
