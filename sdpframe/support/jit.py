"""The decorator for Numba kernels."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

from sdpframe.support.clock import compilations

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would make `nan <= tol` true.
_FAST = {"reassoc", "contract"}
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, and cache the machine code wherever a folder is writable.

    The cache watches the kernel's file and those of the kernels that it calls by their plain
    names. It returns numbers or one array: a tuple of arrays would garble Ctrl-C.
    """
    return cast(Function, update_wrapper(_Kernel(function, _FAST), function))


def exact_kernel(function: Function) -> Function:
    """A `kernel` that rounds each operation as it is written, for sums that must cancel alike."""
    return cast(Function, update_wrapper(_Kernel(function, False), function))


def inner_kernel(function: Function) -> Function:
    """A `kernel` that only other kernels may call. It compiles sooner, and may return anything."""
    inner = _Kernel(function, _FAST, no_cpython_wrapper=True)
    return cast(Function, update_wrapper(inner, function))


def inlined_kernel(function: Function) -> Function:
    """An `inner_kernel` whose operators are all put in line, so that a loop of it is vectorised."""
    inner = _Kernel(function, _FAST, no_cpython_wrapper=True, forceinline=True)
    return cast(Function, update_wrapper(inner, function))


class _Kernel:
    """Stands for Numba's dispatcher, so that Numba is imported only when a kernel is called."""

    def __init__(self, function: Callable[..., Any], fastmath: object, **options: bool) -> None:
        self._function, self._options = function, _OPTIONS | {"fastmath": fastmath} | options

    @cached_property
    def _dispatcher(self) -> Any:
        is_ours = _is_built_in(self._function)  # and so never passed to another as a value
        dispatcher = _numba().njit(**self._options, no_cfunc_wrapper=is_ours)(self._function)
        # With a Numba whose cache has changed, it compiles in each run.
        with suppress(ImportError, AttributeError, OSError):
            from sdpframe.support.kernel_cache import KernelCache

            dispatcher._cache = KernelCache(self._function, is_plain=is_ours)
        return dispatcher

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._dispatcher(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in ("_function", "_options", "_dispatcher"):  # for copy
            raise AttributeError(name)
        return getattr(self._dispatcher, name)


def _is_built_in(function: Callable[..., Any]) -> bool:
    return (function.__module__ or "").startswith(("sdpframe.", "sdpframe_plugins."))


@cache
def _numba() -> Any:
    import numba
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            compilations.begin()

        def on_end(self, _: Any) -> None:
            compilations.end()

    event.register("numba:compile", Listener())
    return numba
