"""Sums and products of numbers that are held as two or four floats, the largest first.

They build on the error-free transformations of Knuth and Dekker. An error is relative to the
operands and not to the result, which is all that linear algebra asks.
"""

from typing import Any, Protocol, TypeVar

from numba import njit, types
from numba.extending import intrinsic

Limbs = tuple[float, ...]
Function = TypeVar("Function")


class Decorator(Protocol):
    def __call__(self, function: Function) -> Function: ...


# Any licence to reorder would let the compiler prove that the errors are 0.
_exact: Decorator = njit(
    fastmath=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)


def _fuse(context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, values: builder.fma(*values)


_fused = intrinsic(_fuse)


@_exact
def _two_sum(a: float, b: float) -> tuple[float, float]:
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


@_exact
def _two_sum_of_ordered(a: float, b: float) -> tuple[float, float]:
    total = a + b
    return total, b - (total - a)


@_exact
def _two_product(a: float, b: float) -> tuple[float, float]:
    product = a * b
    return product, _fused(a, b, -product)


@_exact
def add_two(a: Limbs, b: Limbs) -> Limbs:
    head, error = _two_sum(a[0], b[0])
    return _two_sum_of_ordered(head, error + (a[1] + b[1]))


@_exact
def multiply_two(a: Limbs, b: Limbs) -> Limbs:
    product, error = _two_product(a[0], b[0])
    return _two_sum_of_ordered(product, _fused(a[0], b[1], _fused(a[1], b[0], error)))


@_exact
def _carried(a: float, b: float, c: float, d: float) -> Limbs:
    """The same sum, with more of it in the early terms."""
    c, d = _two_sum(c, d)
    b, c = _two_sum(b, c)
    a, b = _two_sum(a, b)
    return a, b, c, d


@_exact
def add_four(a: Limbs, b: Limbs) -> Limbs:
    first, from_first = _two_sum(a[0], b[0])
    second, from_second = _two_sum(a[1], b[1])
    third, from_third = _two_sum(a[2], b[2])
    second, carry = _two_sum(second, from_first)
    third, one = _two_sum(third, from_second)
    third, other = _two_sum(third, carry)
    last = (a[3] + b[3]) + from_third + (one + other)
    return _carried(*_carried(*_carried(first, second, third, last)))


@_exact
def multiply_four(a: Limbs, b: Limbs) -> Limbs:
    first, from_first = _two_product(a[0], b[0])
    left, from_left = _two_product(a[0], b[1])
    right, from_right = _two_product(a[1], b[0])
    second, one = _two_sum(left, right)
    second, other = _two_sum(second, from_first)
    third, last = _two_sum(one, other)
    for term in (from_left, from_right):
        third, error = _two_sum(third, term)
        last += error
    for term, rest in (
        _two_product(a[0], b[2]),
        _two_product(a[1], b[1]),
        _two_product(a[2], b[0]),
    ):
        third, error = _two_sum(third, term)
        last += error + rest
    last += _fused(a[0], b[3], a[1] * b[2]) + _fused(a[2], b[1], a[3] * b[0])
    return _carried(*_carried(first, second, third, last))
