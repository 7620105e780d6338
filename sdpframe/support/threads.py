"""BLAS thread limits for the length of a solve.

OpenBLAS with threads of its own has one limit for the whole process. From threadpoolctl 3.8, MKL
and OpenBLAS on OpenMP have one for each thread, which a new thread does not inherit.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401 - SciPy's BLAS must be loaded before the pools are listed
import threadpoolctl

Value = TypeVar("Value")

_lock = threading.RLock()
_wishes: list[tuple[int, int | None]] = []  # for each solve under way: its thread, and its limit
_original: list[int] = []  # of the shared pools


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def allowed_threads() -> int:
    """Those that BLAS has of itself, which heeds OMP_NUM_THREADS and its like."""
    return int(max((pool.num_threads for pool in _pools()), default=usable_cores()))


@cache
def _pools() -> list[Any]:
    return list(threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers)


@cache
def _is_shared(pool: Any) -> bool:
    knows_threads = hasattr(threadpoolctl.OpenBLASController, "clear_controlling_thread")
    is_local = pool.internal_api == "mkl" or getattr(pool, "threading_layer", "") == "openmp"
    return not (knows_threads and is_local)


def _apply_shared() -> None:
    most = min(filter(None, (wish for _, wish in _wishes)), default=None)
    has_own_pool = any(_is_from("scipy", pool) for pool in _pools())
    for pool, original in zip(filter(_is_shared, _pools()), _original, strict=True):
        # NumPy's idle threads would spin against SciPy's, which do the work.
        is_rival = has_own_pool and _is_from("numpy", pool)
        # From 3.8 the thread that set a limit keeps the pool, and all others are ignored.
        release = getattr(pool, "clear_controlling_thread", lambda force: None)
        release(force=True)
        pool.set_num_threads(1 if _wishes and is_rival else most or original)
        release(force=True)


@contextmanager
def _own_limits(limit_of: Callable[[Any], int | None]) -> Iterator[None]:
    """Limits on the pools that this thread has to itself."""
    before = [(pool, pool.num_threads) for pool in _pools() if not _is_shared(pool)]
    try:
        for pool, count in before:
            pool.set_num_threads(limit_of(pool) or count)
        yield
    finally:
        for pool, count in before:
            pool.set_num_threads(count)


@contextmanager
def blas_threads(most: int | None) -> Iterator[None]:
    """A shared pool takes the least that any solve asks for, and the last to end restores it."""
    wish = threading.get_ident(), most
    with _lock:
        if not _wishes:
            _original[:] = [pool.num_threads for pool in filter(_is_shared, _pools())]
        _wishes.append(wish)
        _apply_shared()
    try:
        with _own_limits(lambda _: most):
            yield
    finally:
        with _lock:
            _wishes.remove(wish)
            _apply_shared()


def with_these_limits(work: Callable[[], Value]) -> Callable[[], Value]:
    """`work` for another thread to run, under the limits of this one."""
    limits = {pool: pool.num_threads for pool in _pools()}

    def limited() -> Value:
        with _own_limits(limits.get):
            return work()

    return limited


def _forget_other_threads() -> None:
    """A forked child has only the thread that forked, so no other solve will end in it."""
    others = [wish for wish in _wishes if wish[0] != threading.get_ident()]
    _wishes[:] = [wish for wish in _wishes if wish not in others]
    try:
        if others:
            _apply_shared()
    finally:
        _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_forget_other_threads
    )


def _is_from(package: str, pool: Any) -> bool:
    return f"{package}.libs" in pool.filepath or f"{package}/.dylibs" in pool.filepath
