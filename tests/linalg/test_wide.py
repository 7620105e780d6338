"""Wide numbers and exact linear algebra, beside Python's own decimals and fractions."""

import math
from decimal import Decimal

import numpy as np
import pytest

from sdpframe.data import digits
from sdpframe.linalg import rational, wide
from sdpframe.support import kernel

OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / b,
    lambda a, b: a.sqrt(),
    lambda a, b: (-b).exp(),
    lambda a, b: a.ln() + 10,
    lambda a, b: a**b,
    lambda a, b: max(a, b) ** 2,
]


@kernel
def operations(first, second, out):
    for k in range(len(first)):
        a, b, own = first[k], second[k], out[9 * k :]
        own[0], own[1], own[2], own[3], own[4] = a + b, a - b, a * b, a / b, math.sqrt(a)
        own[5], own[6], own[7], own[8] = math.exp(-b), math.log(a) + 10, a**b, max(a, b) ** 2


@pytest.mark.parametrize("count", [2, 4])
def test_each_operation_has_all_but_the_last_digits(count):
    random = np.random.default_rng(count)
    limbs = random.uniform(0.1, 9, (2, count, 200)) * (1e-17 ** np.arange(count))[:, None]
    limbs[1, :-1, :50] = limbs[0, :-1, :50]  # so that a difference cancels
    out = wide.zeros(9 * 200, count)
    operations(*(wide.of_limbs(own, count) for own in limbs), out)
    found = digits.decimals(*wide.limbs_of(out)).reshape(200, 9)
    with digits.precisely():
        for a, b, own in zip(*(digits.decimals(*own) for own in limbs), found, strict=True):
            for k, (operation, value) in enumerate(zip(OPERATIONS, own, strict=True)):
                size = a + b if k == 1 else abs(value)
                assert abs(value - operation(a, b)) < Decimal(1e3 * 2.0 ** (-53 * count)) * size


def test_limbs_add_up_to_their_last_digit():
    first, second = np.array([[1.0], [1e-20]]), np.array([[-(2.0**-70)], [3e-40]])
    assert wide.added(first, second).ravel().tolist() == [1.0, 1e-20 - 2.0**-70]


@pytest.mark.parametrize("seed", range(5))
def test_null_spaces_ranks_and_inverses(seed):
    random = np.random.default_rng(seed)
    F = random.integers(-3, 4, (7, 4)).astype(object)
    rank, M = np.linalg.matrix_rank(F.astype(float)), F @ F.T
    basis, free = rational.null_space(M)
    assert basis.shape == (7, 7 - rank) and not (M @ basis).any()
    assert (basis[free] == np.diag(basis[free].diagonal())).all()
    assert rational.definite_rank(M) == rank
    assert rational.definite_rank(10**30 * M - np.outer(basis[:, 0], basis[:, 0])) is None
    shifted = M + np.eye(7, dtype=int)
    assert (rational.inverse(shifted) @ shifted == np.eye(7)).all()
