"""Numba's types for double-double and quad-double numbers.

With them a kernel that was written for float64 compiles as it stands. Floats and integers turn into
wide numbers by themselves; the way back is `float`.
"""

import hashlib
import math
import operator
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_cast, models, overload, register_model, typeof_impl

from . import Wide, functions, limbs

# Part of each type's name, so that cached kernels do not outlive a change of the arithmetic.
_SOURCES = b"".join(
    Path(file).read_bytes() for file in (__file__, limbs.__file__, functions.__file__)
)
_STAMP = hashlib.sha256(_SOURCES).hexdigest()[:12]
_PLAIN = types.Float, types.Integer, types.Boolean
_overload = partial(overload, jit_options={"fastmath": False, "error_model": "numpy"}, strict=False)


class WideType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        self.count, self.limbs = count, types.UniTuple(types.float64, count)
        super().__init__(f"wide{count}_{_STAMP}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _PLAIN) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, _PLAIN) else None


@typeof_impl.register(Wide)  # type: ignore[untyped-decorator]
def _type_of(numbers: Wide, context: Any) -> Any:
    return _array_type(numbers.itemsize // 8, numbers.ndim)


@cache
def _array_type(count: int, dimensions: int) -> Any:
    return types.Array(WideType(count), dimensions, "C")


@register_model(WideType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, wide: WideType) -> None:
        super().__init__(manager, wide, manager.lookup(wide.limbs).get_value_type())


def _widened(context: Any, builder: Any, source: Any, wide: WideType, value: Any) -> Any:
    head = context.cast(builder, value, source, types.float64)
    return builder.insert_value(context.get_value_type(wide)(None), head, 0)


for _plain in _PLAIN:
    lower_cast(_plain, WideType)(_widened)


def _same(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return values[0]


@intrinsic  # type: ignore[untyped-decorator]
def _number(context: Any, parts: Any) -> Any:
    return WideType(parts.count)(parts), _same


@intrinsic  # type: ignore[untyped-decorator]
def _limbs(context: Any, number: Any, partner: Any) -> Any:
    """Those of the number, which may be plain where its partner is wide."""
    wide = _wide(number, partner)
    return wide.limbs(wide, partner), _same


def _widening(wide: WideType) -> Any:
    return intrinsic(lambda context, number: (wide(wide), _same))


def _wide(*operands: Any) -> Any:
    """The type of a result, or None for operands that are not ours."""
    own = {kind for kind in operands if not isinstance(kind, _PLAIN)}
    return own.pop() if len(own) == 1 and isinstance(next(iter(own)), WideType) else None


def _define(function: Any, *aliases: Any) -> Callable[[Any], None]:
    """Give a function of numbers what `choose` returns for a wide type."""

    def register(choose: Callable[[WideType], Any]) -> None:
        def chosen(*operands: Any) -> Any:
            return choose(wide) if (wide := _wide(*operands)) else None

        for name in (function, *aliases):
            _overload(name)(chosen)

    return register


@_define(operator.add, operator.iadd)
def _add(wide: WideType) -> Any:
    add = limbs.add_two if wide.count == 2 else limbs.add_four
    return lambda a, b: _number(add(_limbs(a, b), _limbs(b, a)))


@_define(operator.mul, operator.imul)
def _multiply(wide: WideType) -> Any:
    multiply = limbs.multiply_two if wide.count == 2 else limbs.multiply_four
    return lambda a, b: _number(multiply(_limbs(a, b), _limbs(b, a)))


@_define(operator.neg)
def _negate(wide: WideType) -> Any:
    def of_two(a: Any) -> Any:
        head, tail = _limbs(a, a)
        return _number((-head, -tail))

    def of_four(a: Any) -> Any:
        first, second, third, last = _limbs(a, a)
        return _number((-first, -second, -third, -last))

    return of_two if wide.count == 2 else of_four


@_overload(operator.pow)  # type: ignore[untyped-decorator]
def _power(a: Any, exponent: Any) -> Any:
    is_whole = isinstance(exponent, types.Integer)
    return _wide(a, exponent) and (functions.whole_power if is_whole else functions.power)


@_overload(np.dot)  # type: ignore[untyped-decorator]
def _dot(A: Any, B: Any, out: Any) -> Any:
    return _wide(*(getattr(M, "dtype", M) for M in (A, B, out))) and functions.product


_define(float)(lambda wide: lambda a: _limbs(a, a)[0])
_define(operator.truediv, operator.itruediv)(
    lambda wide: functions.division(wide.count, _widening(wide))
)
_define(math.sqrt)(lambda wide: functions.square_root(wide.count))
for _name, _function in functions.DEFINITIONS.items():
    _define(_name)(lambda wide, function=_function: function)
