"""The other operations on wide numbers, from their sum, their product and their first float.

Numba compiles each function here as the meaning of an operator. `0 * a + x` is x as a wide number.
"""

import math
import operator
from typing import Any

import numpy as np
from numba import njit

# exp x − 1 is summed to so many terms, once halving has brought x below this size.
TERMS, SMALL = 20, 2.0**-8


def division(count: int, wide: Any) -> Any:
    """Each round finds one more float of the quotient."""

    def divide(a: Any, b: Any) -> Any:
        quotient = wide(float(a) / float(b))
        for _ in range(count):
            quotient += float(a - quotient * b) / float(b)
        return quotient

    return divide


def square_root(count: int) -> Any:
    def root(a: Any) -> Any:
        first = math.sqrt(float(a))
        value = 0 * a + first
        for _ in range(count if first > 0 else 0):
            value += float(a - value * value) / (2 * first)
        return value

    return root


def whole_power(a: Any, exponent: int) -> Any:
    value = a
    for _ in range(exponent - 1):
        value *= a
    return value


def power(a: Any, exponent: Any) -> Any:
    return math.exp(exponent * math.log(a))


def _expm1(a: Any) -> Any:
    halvings = min(max(math.frexp(float(a) / SMALL)[1], 0), 30)
    x, value = a * 0.5**halvings, 0 * a
    for k in range(TERMS, 0, -1):
        value = (1 + value) * x / k
    for _ in range(halvings):
        value *= 2 + value
    return value


def _exp(a: Any) -> Any:
    value = 1 + math.expm1(abs(a))
    return value if a > 0 else 1 / value


def _log(a: Any) -> Any:
    """Newton's method, from the logarithm in float64."""
    value = 0 * a + math.log(float(a))
    miss = a * math.exp(-value) - 1
    return value + miss * (1 - miss * (0.5 - miss * (1 - 0.75 * miss) / 3))


def _log1p(a: Any) -> Any:
    return math.log(1 + a) if abs(a) > 1e-30 else a * (1 - a / 2)


@njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)  # type: ignore[untyped-decorator]
def _multiply_add(total: Any, a: Any, b: Any) -> Any:
    """In line, with its operators, so that the loop around it is vectorised."""
    return total + a * b


def product(A: Any, B: Any, out: Any) -> Any:
    """Zeros are skipped, since a constraint's matrix has few other entries."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = 0
    for k in range(len(B)):
        row, size = B[k], 0.0
        for j in range(len(row)):
            size += abs(float(row[j]))
        for i in range(len(A) if size else 0):
            weight, target = A[i, k], out[i]
            for j in range(len(row) if float(weight) else 0):
                target[j] = _multiply_add(target[j], weight, row[j])
    return out


DEFINITIONS: dict[Any, Any] = {
    operator.sub: lambda a, b: a + -b,
    operator.isub: lambda a, b: a + -b,
    operator.lt: lambda a, b: float(a - b) < 0,
    operator.le: lambda a, b: float(a - b) <= 0,
    operator.gt: lambda a, b: float(a - b) > 0,
    operator.ge: lambda a, b: float(a - b) >= 0,
    operator.eq: lambda a, b: float(a - b) == 0,
    operator.ne: lambda a, b: float(a - b) != 0,
    bool: lambda a: float(a) != 0,
    abs: lambda a: -a if float(a) < 0 else a,
    min: lambda a, b: b if b < a else a,
    max: lambda a, b: b if b > a else a,
    math.isfinite: lambda a: np.isfinite(float(a)),
    math.exp: _exp,
    math.expm1: _expm1,
    math.log: _log,
    math.log1p: _log1p,
}
