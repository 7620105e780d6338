"""MATLAB's level 5 files (-v6 and -v7), read with every size and index checked.

SciPy's reader trusts both, so a damaged file can crash the interpreter or fill the memory.
"""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from sdpframe.formats.source import PROBLEM_BYTES, check_growth, check_size, damaged
from sdpframe.support import Array, InputError, Sparse, require_memory

HEADER_SIZE = 128
MATRIX, COMPRESSED = 14, 15
ELEMENT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
ELEMENT_TYPES |= {12: "i8", 13: "u8", 16: "u1", 17: "u2", 18: "u4"}
CELL, STRUCT, CHARACTERS, SPARSE, NUMERIC = 1, 2, 4, 5, range(6, 16)
COMPLEX_FLAG, LOGICAL_FLAG = 0x800, 0x200
# Problems lie in a struct or two; anything nested deeper is not looked at.
DEEPEST = 8
# Compressed bytes unpacked at a time: at most a thousand times as many come out.
PACKED_STEP = 1 << 15

Element = tuple[int, memoryview]


def variables(data: bytes, name: str) -> dict[str, Any]:
    """Arrays and COO matrices; a struct is a dict, a cell an array of objects, the rest None."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{name} is in MATLAB's HDF5 form, -v7.3. Save it with -v7.")
    reader = _Reader(name, "<" if data[126:HEADER_SIZE] == b"IM" else ">")
    with damaged(name, "MATLAB file"):
        return dict(map(reader.variable, reader.elements(memoryview(data)[HEADER_SIZE:])))


class _Reader:
    def __init__(self, name: str, order: str) -> None:
        self.name, self.order = name, order

    def elements(self, data: memoryview) -> Iterator[Element]:
        at = 0
        while at + 8 <= len(data):
            kind, size = np.frombuffer(data, self.order + "u4", 2, at).tolist()
            if kind >> 16:  # up to four bytes share the tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
                at += 8
            elif at + 8 + size > len(data):
                raise ValueError("it is cut short")
            else:
                yield kind, data[at + 8 : at + 8 + size]
                at += 8 + size + (-size % 8) * (kind != COMPRESSED)

    def variable(self, element: Element) -> tuple[str, Any]:
        if element[0] == COMPRESSED:
            (element,) = self.elements(memoryview(self._unpacked(element[1])))
        return self._matrix(element, 0)

    def _unpacked(self, packed: memoryview) -> bytearray:
        stream, data = zlib.decompressobj(), bytearray()
        for start in range(0, len(packed), PACKED_STEP):
            data += stream.decompress(packed[start : start + PACKED_STEP])
            check_growth(len(data), start + PACKED_STEP, self.name)
            check_size(len(data), PROBLEM_BYTES, self.name)
        if not stream.eof:
            raise ValueError("it is cut short")
        return data

    def _numbers(self, element: Element) -> Array:
        return np.frombuffer(element[1], self.order + ELEMENT_TYPES[element[0]])

    def _matrix(self, element: Element, depth: int) -> tuple[str, Any]:
        if element[0] != MATRIX:
            raise ValueError("an array is expected")
        if not len(element[1]) or depth > DEEPEST:
            return "", np.zeros((0, 0))
        head, *parts = self.elements(element[1])
        flags = int(self._numbers(head)[0])
        kind = flags & 0xFF
        if kind not in (CELL, STRUCT, CHARACTERS, SPARSE, *NUMERIC):
            return "", None
        shape = tuple(int(size) for size in self._numbers(parts[0]))
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError("an array has no shape")
        name, parts = bytes(parts[1][1]).decode("latin-1"), parts[2:]
        if kind == CELL:
            items = [self._matrix(part, depth + 1)[1] for part in parts]
            return name, np.fromiter(items, object, len(items)).reshape(shape, order="F")
        if kind == STRUCT:
            return name, self._struct(parts, depth) if math.prod(shape) == 1 else None
        if kind == CHARACTERS:
            return name, "".join(map(chr, self._numbers(parts[0]).tolist())) if parts else ""
        if kind == SPARSE:
            return name, self._sparse(parts, shape, flags)
        return name, self._values(parts, flags).reshape(shape, order="F")

    def _values(self, parts: list[Element], flags: int) -> Array:
        with np.errstate(invalid="ignore"):
            values = self._numbers(parts[0]).astype(complex if flags & COMPLEX_FLAG else float)
            if flags & COMPLEX_FLAG:
                values.imag = self._numbers(parts[1])
        return values

    def _struct(self, parts: list[Element], depth: int) -> dict[str, Any]:
        width, names = int(self._numbers(parts[0])[0]), bytes(parts[1][1]).decode("latin-1")
        fields = [names[k : k + width].split("\0")[0] for k in range(0, len(names), max(width, 1))]
        values = (self._matrix(part, depth + 1)[1] for part in parts[2:])
        return dict(zip(fields, values, strict=True))

    def _sparse(self, parts: list[Element], shape: tuple[int, ...], flags: int) -> Sparse:
        rows, starts = (self._numbers(p).astype(np.int64, casting="same_kind") for p in parts[:2])
        counts = np.diff(starts)
        if len(counts) != shape[1] or starts[0] or (counts < 0).any() or starts[-1] > len(rows):
            raise ValueError("a sparse matrix has broken columns")
        count = int(starts[-1])
        values = np.ones(count) if flags & LOGICAL_FLAG else self._values(parts[2:], flags)[:count]
        columns = np.repeat(np.arange(len(counts)), counts)
        return sp.coo_array((values, (rows[:count], columns)), shape=shape)


def matrix(value: Any, what: str) -> Sparse:
    """A numeric variable as a COO matrix of finite numbers."""
    is_dense = isinstance(value, np.ndarray) and value.dtype != object and value.ndim == 2
    if not (is_dense or sp.issparse(value)):
        raise InputError(f"{what} is not a matrix of numbers.")
    table = sp.coo_array(value)
    if not np.isfinite(table.data).all():
        raise InputError(f"{what} holds NaN or infinity. Replace such entries with numbers.")
    return table


def vector(value: Any, what: str) -> Array:
    table = matrix(value, what)
    if min(table.shape) > 1:
        raise InputError(f"{what} is {table.shape[0]} × {table.shape[1]}. Give a vector.")
    require_memory(64.0 * math.prod(table.shape), what)
    return np.asarray(table.toarray().ravel())


def is_nonzero(value: Any) -> bool:
    """Whether a variable of any kind holds anything but zeros."""
    if isinstance(value, dict):
        return any(map(is_nonzero, value.values()))
    if isinstance(value, np.ndarray):
        return any(map(is_nonzero, value.flat)) if value.dtype == object else bool(value.any())
    return bool(value.data.any() if sp.issparse(value) else value)


def counts(value: Any, what: str) -> list[int]:
    """The positive whole numbers in a variable; zeros and absence stand for none."""
    sizes = np.zeros(0) if value is None else vector(value, what)
    if np.iscomplexobj(sizes) or ((sizes < 0) | (sizes % 1 != 0) | (sizes >= 2**31)).any():
        raise InputError(f"{what} must hold whole numbers, from 0 to 2³¹.")
    return [int(size) for size in sizes if size]
