"""Running a kernel as plain Python, in a way that can be taken back."""

import ctypes
import time
from collections.abc import Callable, Iterator
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from sdpframe.support.calls import called, reached

# Arguments with more numbers than this would take longer to loop over than to compile for.
MOST_NUMBERS = 200_000
LOOPS_PER_LOOK = 50  # at the clock
_ROUTINE = ctypes.CFUNCTYPE(None).__mro__[1]
_PLAIN = int, float, complex, str, np.generic, np.dtype, type(None), _ROUTINE


class NeedsCompiling(Exception):
    """The call was too long, or is not plain Python. Its arguments are as they were."""


def interpret(
    function: Any, arguments: tuple[Any, ...], keywords: dict[str, Any], seconds: float
) -> Any:
    """What the compiled function would return, to rounding, within so much processor time."""
    leaves = list(_leaves((*arguments, *keywords.values())))
    arrays = [leaf for leaf in leaves if type(leaf) is np.ndarray]
    generators = [leaf.bit_generator for leaf in leaves if isinstance(leaf, np.random.Generator)]
    plain = sum(isinstance(leaf, _PLAIN) for leaf in leaves)
    if plain + len(arrays) + len(generators) < len(leaves):
        raise NeedsCompiling
    if sum(array.size for array in arrays) > MOST_NUMBERS:
        raise NeedsCompiling
    contents = [(array, array.copy()) for array in arrays if array.flags.writeable]
    states = [generator.state for generator in generators]
    # Numba widens small integers before it computes with them, and NumPy wraps them around.
    is_narrow = any(a.dtype.kind == "u" or (a.dtype.kind == "i" and a.itemsize < 4) for a in arrays)
    try:
        with np.errstate(all="ignore", over="raise" if is_narrow else "ignore"):
            value = _plain(function, _timed_range(seconds))(*arguments, **keywords)
    except BaseException as error:
        for array, content in contents:
            array[...] = content
        for generator, state in zip(generators, states, strict=True):
            generator.state = state
        if isinstance(error, Exception):
            raise NeedsCompiling from error
        raise
    return tuple(map(_unboxed, value)) if isinstance(value, tuple) else _unboxed(value)


def _leaves(values: tuple[Any, ...]) -> Iterator[Any]:
    for value in values:
        yield from _leaves(value) if isinstance(value, tuple) else (value,)


def _unboxed(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _timed_range(seconds: float) -> Callable[..., range]:
    end, loops = time.thread_time() + seconds, 0

    def timed(*bounds: Any) -> range:
        nonlocal loops
        loops += 1
        if not loops % LOOPS_PER_LOOK and time.thread_time() > end:
            raise TimeoutError
        return range(*bounds)

    return timed


class _NumPy(SimpleNamespace):
    """NumPy without its global random state, which is the user's and not Numba's."""

    def __getattr__(self, name: str) -> Any:
        if name == "random":
            raise AttributeError(name)
        return vars(self).setdefault(name, getattr(np, name))


def _plain(function: Any, loop: Callable[..., range]) -> Callable[..., Any]:
    """A copy of the function that counts its loops, and calls such copies of other kernels.

    A module's table `UNCOMPILED` gives stand-ins for those of its names that only Numba can run.
    """
    copies = {}
    for original in reached(function):
        scope = original.__globals__ | {"range": loop, "np": _NumPy()}
        code, defaults = original.__code__, original.__defaults__
        copies[original] = FunctionType(code, scope, None, defaults, original.__closure__)
    for original, copy in copies.items():
        copy.__globals__.update({name: copies[other] for name, other in called(original).items()})
        copy.__globals__.update(original.__globals__.get("UNCOMPILED", {}))
    return copies[function]
