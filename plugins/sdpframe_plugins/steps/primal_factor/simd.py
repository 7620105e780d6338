"""Short vectors for Numba kernels.

The rows of a thin factor are too short for LLVM's loop vectoriser, which spends longer on entering
and leaving a loop than inside it. These values stay in vector registers instead; LLVM splits them
to suit the processor. Numba's cache does not watch this file: clear it after a change here.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# Numbers in one value. The width of a factor is a multiple of this.
SIMD_WIDTH = 16


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        number = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(number, SIMD_WIDTH))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    matrix = context.make_array(kind)(context, builder, arguments[0])
    place = [context.cast(builder, arguments[k], signature.args[k], types.intp) for k in (1, 2)]
    first = cgutils.get_item_pointer(context, builder, kind, matrix, place)
    return builder.bitcast(first, context.get_value_type(Vector(kind.dtype)).as_pointer())


def _shuffled(builder: Any, vector: Any, order: Any) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(order)), list(order))
    return builder.shuffle_vector(vector, vector, mask)


def _load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """load(M, i, c) is M[i, c : c + SIMD_WIDTH], of a matrix with contiguous rows."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return Vector(matrix.dtype)(matrix, row, column), emit


def _store(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """store(M, i, c, value) sets M[i, c : c + SIMD_WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, signature, arguments), align=4)

    return types.void(matrix, row, column, Vector(matrix.dtype)), emit


def _spread(_: Any, like: Any, number: Any) -> Any:
    """spread(M, x) has x in every lane, in the precision of M."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        blank = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        value = context.cast(builder, arguments[1], number, like.dtype)
        first = builder.insert_element(blank, value, ir.IntType(32)(0))
        return _shuffled(builder, first, [0] * SIMD_WIDTH)

    return Vector(like.dtype)(like, number), emit


def _total(_: Any, value: Any) -> Any:
    """total(value) is the sum of its lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, size = arguments[0], SIMD_WIDTH
        while size := size // 2:
            halves = (_shuffled(builder, vector, range(k, k + size)) for k in (0, size))
            vector = builder.fadd(*halves)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return value.dtype(value), emit


def _define(operation: Any, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return left if isinstance(left, Vector) and left == right else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=("contract",))

    type_callable(operation)(lambda _: result_type)
    lower_builtin(operation, Vector, Vector)(emit)


register_model(Vector)(_Model)
_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
load, store, spread, total = map(intrinsic, (_load, _store, _spread, _total))
if config.DISABLE_JIT:  # the same, as arrays
    load, store, spread, total = (
        lambda M, i, c: M[i, c : c + SIMD_WIDTH].copy(),
        lambda M, i, c, value: M.__setitem__((i, slice(c, c + SIMD_WIDTH)), value),
        lambda _, number: float(number),
        lambda value: float(np.sum(value)),
    )
