from collections import defaultdict
from itertools import product

import cvxpy as cp
import numpy as np
import sdpframe.cvxpy

sdpframe.cvxpy.register()

# The coefficient of xᵃyᵇ, under the key (a, b).
f = {(2, 0): 4, (4, 0): -2.1, (6, 0): 1 / 3, (1, 1): 1, (0, 2): -4, (0, 4): 4}
monomials = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0)]

G, t = cp.Variable((7, 7), PSD=True), cp.Variable()
coefficients = defaultdict(int, {(0, 0): t})
for (i, (a, b)), (j, (c, d)) in product(enumerate(monomials), repeat=2):
    coefficients[a + c, b + d] += G[i, j]
matches = {power: value == f.get(power, 0) for power, value in coefficients.items()}

cp.Problem(cp.Maximize(t), list(matches.values())).solve(solver="SDPFRAME")
assert np.isclose(t.value, -1.0316285)


x = np.sqrt(matches[2, 0].dual_value)
y = matches[1, 1].dual_value / x
assert np.allclose([x, y], [0.0898, -0.7127], atol=1e-3)
assert np.isclose(sum(c * x**a * y**b for (a, b), c in f.items()), t.value, atol=1e-5)
