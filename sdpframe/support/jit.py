"""The decorator for Numba kernels."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

from sdpframe.support.first_run import first_run

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would make `nan <= tol` true.
_FAST = {"reassoc", "contract"}
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, and cache the machine code wherever a folder is writable.

    The cache watches the kernel's file and those of the kernels that it calls by their plain
    names. It returns numbers or one array: a tuple of arrays would garble Ctrl-C. In a first run
    the built-in kernels may run as plain Python, so they must mean the same there.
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


class _PutOff(Exception):
    """Raised in place of compiling, with the types of the arguments."""


class _Kernel:
    """Stands for Numba's dispatcher, so that Numba is imported only when a kernel is called."""

    def __init__(self, function: Callable[..., Any], fastmath: object, **options: bool) -> None:
        self._function, self._options = function, _OPTIONS | {"fastmath": fastmath} | options

    @cached_property
    def _dispatcher(self) -> Any:
        is_ours = _is_built_in(self._function)  # and so never passed to another as a value
        dispatcher = _numba().njit(**self._options, no_cfunc_wrapper=is_ours)(self._function)
        # With no folder to write to, or a Numba whose cache has changed, it compiles in each run.
        with suppress(RuntimeError, ImportError, AttributeError, OSError):
            from sdpframe.support.kernel_cache import KernelCache

            dispatcher._cache = KernelCache(self._function, is_plain=is_ours)
        if is_ours:
            with suppress(AttributeError):
                self._compile_for = dispatcher._compile_for_args
                dispatcher._compile_for_args = self._on_new_types
        return dispatcher

    def _on_new_types(self, *arguments: Any) -> Any:
        if first_run.is_on:
            types = tuple(map(self._dispatcher.typeof_pyval, arguments))
            if first_run.puts_off(self._dispatcher, types):
                raise _PutOff(types)
        return self._compile_for(*arguments)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return self._dispatcher(*arguments, **keywords)
        except _PutOff as put_off:
            types = put_off.args[0]
        return first_run.call(self._dispatcher, types, arguments, keywords)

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

    class Compilations(event.Listener):  # type: ignore[misc]
        def on_start(self, compilation: Any) -> None:
            if _is_built_in(compilation.data["dispatcher"].py_func):
                first_run.wait.begin()

        def on_end(self, compilation: Any) -> None:
            if _is_built_in(compilation.data["dispatcher"].py_func):
                first_run.wait.end()

    event.register("numba:compile", Compilations())
    return numba
